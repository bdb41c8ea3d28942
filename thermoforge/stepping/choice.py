"""The time-stepping method for each value of the user's setting ``Numerics.solver``.

``"fast"`` is explicit Runge-Kutta-Legendre (RKL2). ``"implicit"`` is diagonally implicit
Runge-Kutta (SDIRK2). ``"auto"`` takes whichever is less work, step by step. ``"fipy"`` has its
own stepper, in ``fipy_solver``; where that does not serve, it stands for ``"implicit"``.
"""

from collections.abc import Sequence

import numpy as np

from thermoforge.stepping.equations import Equations, Moment
from thermoforge.stepping.integrator import Stepper
from thermoforge.stepping.legendre import MAX_STAGES, LegendreStepper, explicit_step

# An implicit step is taken to cost as much as this many explicit stages, plus some for each node
# of the conduction matrix's mean half-bandwidth, which stands for the work of its linear solves.
_IMPLICIT_COST = 300
_COST_PER_BANDWIDTH = 4


def stepper_for(solver: str, tolerance: float, fixed: bool) -> Stepper:
    """``tolerance`` is the error allowed, in K. ``fixed`` says that the user set the time step."""
    if solver in ("implicit", "fipy"):
        from thermoforge.stepping.implicit import ImplicitStepper  # SciPy is slow to import

        return ImplicitStepper(tolerance, fixed)
    return LegendreStepper(fixed) if solver == "fast" else AutomaticStepper(tolerance, fixed)


class AutomaticStepper(LegendreStepper):
    """Takes an explicit step, unless that needs more stages than an implicit step costs.

    A stage is one evaluation of the right-hand side. An explicit step of Δt seconds needs about
    √(2 Δt λ) of them, where λ is the Jacobian's spectral radius in 1/s. Past ``MAX_STAGES`` the
    step is always implicit, so stability never limits its length. The choice is by counts, never
    by the clock, so that a run always gives the same answer.
    """

    def __init__(self, tolerance: float, fixed: bool) -> None:
        super().__init__(fixed)
        self._tolerance = tolerance
        self._was_implicit = False  # whether the last step was
        self._implicit: Stepper | None = None  # made when it is first needed

    def longest_step(self, spectral_radius: float) -> float:
        return np.inf

    def is_stable(self, step: float, planned_radius: float, actual_radius: float) -> bool:
        return self._was_implicit or super().is_stable(step, planned_radius, actual_radius)

    def advance(
        self, equations: Equations, past: Sequence[Moment], step: float, spectral_radius: float
    ) -> np.ndarray | None:
        """The state one ``step`` after the last of the ``past`` states; ``None`` on failure."""
        rates, stages = self.plan(equations, past, step, spectral_radius)
        # The first comparison spares most runs the work of finding the bandwidth.
        self._was_implicit = stages > _IMPLICIT_COST and stages > min(
            _IMPLICIT_COST + _COST_PER_BANDWIDTH * equations.network.bandwidth, MAX_STAGES
        )
        if self._was_implicit:
            vector = self._implicit_step(equations, past, step)
            if vector is not None or stages > MAX_STAGES:
                return vector
            # Its iterations did not converge. Shorter steps would cost more than these stages.
            self._was_implicit = False
        return explicit_step(rates, past[-1], step, stages)

    def _implicit_step(
        self, equations: Equations, past: Sequence[Moment], step: float
    ) -> np.ndarray | None:
        self._implicit = self._implicit or stepper_for("implicit", self._tolerance, self._fixed)
        # Mass scaling, which slows a mesh's tiny cells to lower λ, helps only an explicit step.
        was_mass_scaled = equations.mass_scaled
        equations.mass_scaled = False
        vector = self._implicit.advance(equations, past, step, 0.0)
        equations.mass_scaled = was_mass_scaled and vector is None
        return vector
