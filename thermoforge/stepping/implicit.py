"""The implicit stepper: Alexander's two-stage diagonally implicit Runge-Kutta method (SDIRK2).

For dy/dt = f(t, y), a step Δt from y₀ is

    Y₁ = y₀ + γ Δt f(t + γ Δt, Y₁),                          γ = 1 − 1/√2
    y₁ = y₀ + (1 − γ)/γ · (Y₁ − y₀) + γ Δt f(t + Δt, y₁).

It is of second order and L-stable. Each stage is a backward Euler step of length γ Δt from a
*base*, which is the part of its equation without f. It is solved by Newton iterations with an
approximate Jacobian. Their unknown is the change of temperature. If it were the temperature itself,
the small changes of a slow soak would be lost within the linear solver's relative tolerance.

y is the state *vector*: the energy (J) of each node of a conduction network, and then other
entries, such as the oxide scale and the running totals of the heat balance. A ``Moment`` is a time
(s) and its vector. *Held* nodes have prescribed temperatures. An entry's *error weight* turns a
change in it into kelvins. A *fixed* step is one whose length the user has set; no error estimate
checks it, so this file guards it against overshoot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.stepping.anderson import Anderson
from thermoforge.stepping.equations import Equations, JacobianBounds, Moment
from thermoforge.stepping.integrator import Stepper, interpolate_moments
from thermoforge.stepping.linear import NewtonSystem

_GAMMA = 1 - 0.5**0.5
_MAX_NEWTON_ITERATIONS = 40
_NEWTON_TOLERANCE = 2e-3  # as a fraction of the tolerance of the time integration
_ANDERSON_MEMORY = 12  # how many earlier iterations the acceleration combines
_MAX_OVERSHOOT = 3.0  # K; a fixed step is split if its indicator of overshoot is larger
_MAX_SPLITS = 4  # levels of splitting
_PENALTY = 1e9  # a held node's diagonal is made this many times larger, so that its ΔT is about 0


class _Step(NamedTuple):
    vector: np.ndarray  # y₁
    # K; the most by which the second stage moves a node against the direction of the first:
    # the maximum over the nodes of (second base − y₁) · sign(Y₁ − y₀) · error weight.
    # It is an indicator that the step has overshot, and not the size of the overshoot.
    overshoot: float


class ImplicitStepper(Stepper):
    """SDIRK2. It is stable at any step, so it ignores the Jacobian's spectral radius, and has no
    use for mass scaling, which lowers that radius for explicit methods."""

    uses_mass_scaling = False

    def __init__(self, tolerance: float, fixed: bool) -> None:
        """``tolerance`` is that of the time integration, in K."""
        self._fixed = fixed
        self.newton_tolerance = _NEWTON_TOLERANCE * tolerance
        self._newton_system: NewtonSystem | None = None

    def advance(
        self, equations: Equations, past: Sequence[Moment], step: float, spectral_radius: float
    ) -> np.ndarray | None:
        return self._step_or_split(equations, past, step, _MAX_SPLITS if self._fixed else 0)

    def _step_or_split(
        self, equations: Equations, past: Sequence[Moment], step: float, splits_left: int
    ) -> np.ndarray | None:
        """The vector one ``step`` after the last ``past`` moment; ``None`` on failure.

        The method's stability function falls to about −0.2. So a step much longer than a transient
        overshoots, by up to a fifth of what was left of that transient. While ``splits_left`` is
        not zero, a step that overshoots or fails is taken again in two parts, of a third and two
        thirds of its length. Each part may split again.
        """
        whole = self._step(equations, past, step)
        if not splits_left or (whole and whole.overshoot < _MAX_OVERSHOOT):
            return whole.vector if whole else None
        after_third = self._step_or_split(equations, past, step / 3, splits_left - 1)
        if after_third is None:
            return None
        between = Moment(past[-1].time + step / 3, after_third)
        equations.impose_temperatures(*between)
        return self._step_or_split(equations, [past[-1], between], 2 * step / 3, splits_left - 1)

    def _step(self, equations: Equations, past: Sequence[Moment], step: float) -> _Step | None:
        """One step from the last of the ``past`` moments; ``None`` if a stage does not converge.

        Each stage's first guess is a linear extrapolation.
        """
        time, start = past[-1]
        jacobian = equations.jacobian_bounds(time, start)
        if self._newton_system is None:
            self._newton_system = NewtonSystem(equations.network)
        solver = self.stage_solver(equations, self._newton_system, jacobian, start, _GAMMA * step)
        stage_time = time + _GAMMA * step
        stage = solver.solve(stage_time, start, interpolate_moments(past[-2:], stage_time))
        if stage is None:
            return None
        base = start + (stage - start) * (1 - _GAMMA) / _GAMMA
        guess = interpolate_moments([past[-1], Moment(stage_time, stage)], time + step)
        end = solver.solve(time + step, base, guess)
        if end is None:
            return None
        reversal = (base - end) * np.sign(stage - start) * jacobian.error_weights
        return _Step(end, reversal[equations.control_volumes].max())

    def stage_solver(
        self,
        equations: Equations,
        newton_system: NewtonSystem,
        jacobian: JacobianBounds,
        start: np.ndarray,
        stage_step: float,
    ) -> "StageSolver":
        """For the step from the vector ``start``."""
        return StageSolver(
            equations, newton_system, jacobian, stage_step, self.newton_tolerance, equations.held
        )


class StageSolver:
    """Solves Y = base + h f(t, Y) for both stages of one step, where h = γ Δt is ``stage_step``.

    With the residual r = (base − Y)/h + f(t, Y), a Newton correction ΔY is given by

        (C/h + G + coupling + K k) ΔT = r,    ΔY = C ΔT      at the nodes
        (1/h + damping) ΔY = r                               at the other entries.

    C is a node's heat capacity (J/K), and G its conductance to the surroundings (W/K). K k is
    −∂f/∂T of conduction (W/K): the mesh's diffusion matrix times the conductivities. The coupling
    is −∂f/∂T of any other exchange between nodes. ``newton_system`` holds K k and solves the first
    equation. The damping is −∂fᵢ/∂yᵢ (1/s), without conduction. Radiation from one surface to
    another is missing from this Jacobian, and Anderson acceleration makes up for that.
    """

    relative_tolerance = 1e-3  # of the stage's own change

    def __init__(
        self,
        equations: Equations,
        newton_system: NewtonSystem,
        jacobian: JacobianBounds,
        stage_step: float,
        tolerance: float,
        held: np.ndarray,
    ) -> None:
        """``tolerance`` is in K. The Newton correction leaves the ``held`` nodes as they are."""
        self.equations = equations
        self.stage_step = stage_step
        self.weights = jacobian.error_weights  # of each entry, in the test of convergence
        self._newton_system = newton_system
        self._jacobian = jacobian
        self._tolerance = tolerance
        self._held = held
        network = equations.network
        self._outer_conductance = jacobian.outer_conductance(network)
        diagonal = newton_system.conductance + network.min_capacity / stage_step  # K k + C/h
        self._outer_conductance[held] = _PENALTY * diagonal[held]
        self._anderson = Anderson(memory=_ANDERSON_MEMORY)

    def solve(self, time: float, base: np.ndarray, guess: np.ndarray) -> np.ndarray | None:
        """Y, or ``None`` if the iterations do not converge. At least two are always made."""
        self._anderson.start_next_problem()
        vector = guess
        for iteration in range(_MAX_NEWTON_ITERATIONS):
            correction = self.correction(time, base, vector)
            if correction is None:
                return None
            # The heat must balance even in a stage that changes little. So the correction must
            # also be a small part of max|Y − base|, in K. That limit is never below 1e-8 K, which
            # is near rounding.
            weighted_correction = correction * self.weights  # K
            stage_change = np.abs((vector - base) * self._jacobian.error_weights).max()  # K
            tolerance = max(min(self._tolerance, self.relative_tolerance * stage_change), 1e-8)
            if iteration > 0 and np.abs(weighted_correction).max() < tolerance:
                return vector + correction
            vector = self._anderson.next_iterate(vector + correction, weighted_correction)
        return None

    def correction(self, time: float, base: np.ndarray, vector: np.ndarray) -> np.ndarray | None:
        """ΔY at the iterate ``vector``; ``None`` if that has gone astray."""
        residual = (base - vector) / self.stage_step
        rate = np.zeros(len(vector))
        self.equations.add_rates(time, vector, rate)
        return self.newton_correction(residual + rate)

    def newton_correction(self, residual: np.ndarray) -> np.ndarray | None:
        """ΔY for this r, at the network's present state."""
        network = self.equations.network
        h = self.stage_step
        residual[self._held] = 0
        if not np.isfinite(residual).all():
            return None
        capacity = network.capacity()
        correction = residual / (1 / h + self._jacobian.damping)  # replaced below at the nodes
        delta_t = self._newton_system.newton_correction(
            capacity / h + self._outer_conductance,
            self._jacobian.coupling,
            residual[: network.size],
        )
        correction[: network.size] = capacity * delta_t
        return correction
