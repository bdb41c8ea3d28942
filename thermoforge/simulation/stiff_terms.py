"""Makes a furnace's stiffest terms linearly implicit, so that the metal sets an explicit step.

Three terms decay far faster than anything in thick metal: conduction in the thin cells behind the
lining's hot face, a *lag* such as the scale's, and a *control* such as the thermostat. Let -A be
their part of the Jacobian of dy/dt = f(t, y). Within one step, the explicit method integrates

    dy/dt = p + (I + τ A)⁻¹ (f - p).

p(t) is the predicted rate: the derivative of the parabola through the last three states. So f is
changed only by its departure from p, and only in what decays within the time τ. A decay rate λ of A
becomes λ / (1 + τ λ), which is under 1 / τ. τ is a small part of the step, and f - p is of second
order in the step, so the change is of third order. A moves heat without making any, so the heat
balance still closes to rounding. With p = 0 this is the linearised form of an implicit-explicit
Runge-Kutta-Chebyshev method (Verwer and Sommeijer, 2004, at second hand); p is this project's own.

A is tridiagonal in the walls, diagonal for a lag, and of rank one for a control. All else stays
explicit. That includes a hot face's radiation, which now acts on the face's effective capacity.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.surfaces import scatter_add
from thermoforge.conduction.chains import Chains
from thermoforge.links.link import Control, Evaluation, Jacobian
from thermoforge.runtime.compiled import compiled
from thermoforge.stepping.equations import Moment, Rates

# τ over the step. With more, the errors of p could grow where A overstates the true Jacobian.
_MAX_TAU_PER_STEP = 1 / 4
_MAX_CONTROL_TAU_PER_STEP = 1 / 6  # a control's Jacobian is less certain
_MAX_CHANGE = 0.01  # of a control's output, over its distance from the nearer bound
_TAU_TIMES_RADIUS = 4.0  # a longer τ would save little, beside the decay rate of the explicit terms


class _Prediction(NamedTuple):
    """p = rate + acceleration (t - the step's start), for some ``entries`` of the vector."""

    entries: slice
    rate: np.ndarray
    acceleration: np.ndarray

    @staticmethod
    def of(past: Sequence[Moment], entries: slice) -> "_Prediction":
        (t0, y0), (t1, y1), (t2, y2) = past
        earlier_rate = (y1[entries] - y0[entries]) / (t1 - t0)
        later_rate = (y2[entries] - y1[entries]) / (t2 - t1)
        acceleration = (later_rate - earlier_rate) * (2 / (t2 - t0))
        return _Prediction(entries, later_rate + acceleration * ((t2 - t1) / 2), acceleration)


class _ImplicitControl(NamedTuple):
    control: Control
    response: np.ndarray  # K/s for a watt of its output, [node of the walls]
    loop_gain: float  # τ times the decay rate that the control gives


class StiffTerms(Rates):
    """The changed right-hand side for one step, with a bound on its ``spectral_radius`` in 1/s."""

    def __init__(
        self,
        evaluate: Callable[[float, np.ndarray, np.ndarray], Evaluation],
        start: Evaluation,
        jacobian: Jacobian,
        walls: Chains,
        past: Sequence[Moment],
        step: float,
    ) -> None:
        """``evaluate`` writes f. ``start`` and ``jacobian`` are at the last of the three ``past``
        moments, which must also be the network's present state."""
        blocks = start.blocks
        self._evaluate = evaluate
        self._start = start
        radius = max(jacobian.explicit_radius, 1e-30)
        tau = min(_MAX_TAU_PER_STEP * step, _TAU_TIMES_RADIUS / radius)
        self._lags = [
            (_Prediction.of(past, entries), 1 / (1 + tau * jacobian.damping[entries]))
            for entries in jacobian.lags
        ]
        self._factors = None
        wall_radius = 0.0  # of the links' explicit terms, on the walls' effective capacities
        if blocks.lining.size:
            self._factors = factors = walls.factorise(tau)
            self._walls = _Prediction.of(past, blocks.walls)
            conductance = jacobian.link_bounds[blocks.walls] * factors.capacity
            wall_radius = (conductance / factors.effective_capacity).max()
        # A control's output is very sensitive to the error, so it takes the shortest τ of use.
        if jacobian.controls:
            tau = min(
                _MAX_CONTROL_TAU_PER_STEP * step, _TAU_TIMES_RADIUS / max(radius, wall_radius)
            )
        self._control_tau = tau
        self._controls = [self._implicit(control) for control in jacobian.controls]
        self.spectral_radius = max(radius, 1 / tau + wall_radius + jacobian.low_rank)
        self._initial_rate = start.rate.copy()
        self.is_predictable = self._change(start, self._initial_rate)

    def _implicit(self, control: Control) -> _ImplicitControl:
        assert self._factors
        blocks = self._start.blocks
        hot_faces = blocks.lining.hot_face_nodes
        response = np.zeros(blocks.lining.size)
        response[hot_faces] = control.heat[blocks.surfaces.hot_faces]
        self._factors.solve(response)
        loop_gain = (
            self._control_tau * control.gain[blocks.surfaces.hot_faces] @ response[hot_faces]
        )
        return _ImplicitControl(control, response, max(float(loop_gain), 0.0))

    def cached_rate(self, time: float, vector: np.ndarray) -> np.ndarray:
        """The rate at the step's start."""
        return self._initial_rate

    def add_rates(self, time: float, vector: np.ndarray, rate: np.ndarray) -> None:
        self._change(self._evaluate(time, vector, rate), rate)

    def _change(self, now: Evaluation, rate: np.ndarray) -> bool:
        """Turn f, in ``rate``, into the changed right-hand side. Returns whether p suits it."""
        suits = True
        elapsed = now.time - self._start.time
        for (entries, predicted, acceleration), fractions in self._lags:
            departure = _split(rate[entries], predicted, acceleration, elapsed)
            _add_product(rate[entries], fractions, departure)
        if self._factors:
            entries, predicted, acceleration = self._walls
            departure = _split(rate[entries], predicted, acceleration, elapsed)
            self._factors.solve(departure)  # from W to K/s
            for control in self._controls:
                suits &= self._add_control(control, now, departure, rate)
            _add_product(rate[entries], self._factors.capacity, departure)
        return suits

    def _add_control(
        self, implicit: _ImplicitControl, now: Evaluation, departure: np.ndarray, rate: np.ndarray
    ) -> bool:
        """Change a control's output by δ, as if the hot faces were already τ u warmer.

            δ = (shortfall - τ gain · u) / (1 + loop gain),    within the output's bounds.

        That is the Sherman-Morrison formula. u is the walls' ``departure`` from p, in K/s.

        Returns whether δ is small, and the output is off its bounds. If not, the output has a kink
        nearby that p cannot follow, and the power that is recorded would ring for several steps.
        """
        control, response, loop_gain = implicit
        blocks = now.blocks
        surfaces = blocks.surfaces
        shortfall, lowest, highest = control.room(now)
        if lowest == highest:
            return True
        at_hot_faces = departure.take(blocks.lining.hot_face_nodes)
        cut = self._control_tau * control.gain[surfaces.hot_faces].dot(at_hot_faces)
        change = min(max((shortfall - cut) / (1 + loop_gain), lowest), highest)
        if change:
            departure += change * response
            scatter_add(surfaces.exposed_nodes, change * control.heat, rate)
            for term, share in control.terms.items():
                rate[now.totals[term]] += change * share
        return abs(change) < _MAX_CHANGE * min(-lowest, highest)


@compiled
def _split(
    rate: np.ndarray, predicted: np.ndarray, acceleration: np.ndarray, elapsed: float
) -> np.ndarray:
    """Return f - p, and leave p in ``rate``."""
    departure = np.empty(len(rate))
    for i in range(len(rate)):
        prediction = predicted[i] + elapsed * acceleration[i]
        departure[i] = rate[i] - prediction
        rate[i] = prediction
    return departure


@compiled
def _add_product(total: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] += first[i] * second[i]
