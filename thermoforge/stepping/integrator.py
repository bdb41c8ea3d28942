"""Time integration of dy/dt = f(t, y), with adaptive or fixed steps, explicit or implicit.

y is the state *vector*: the energy (J) of each node of a conduction network, and then some other
entries. A ``Stepper`` is a second-order method that takes one step of a given length. The
``Integrator`` chooses that length, and accepts or rejects the step. Times are in s.

An adaptive step Δt is accepted if its *error ratio* ε, the estimated local error over the
tolerance, is at most 1. The next step, or the next attempt, follows the elementary controller

    Δt_new = 0.9 Δt ε^(−1/3).

The ratio Δt_new/Δt is kept between 0.1 and 3, but may exceed 3 after a step that was cut short.
An attempt *fails* if it gives no finite vector, or a temperature out of range. It is then cut to a
quarter. A step that the user has fixed has no error estimate. It is only checked for failure, for
instability, and for a spurious hot or cold node.

The *spectral radius* (1/s) is here an upper bound on that of the Jacobian ∂f/∂y, and sets the
stability of an explicit step. *Mass scaling* lowers that radius by adding thermal inertia between
the nodes of a mesh's few tiny cells. Their temperatures then lag by about 1 / the lowered radius,
so the scaling is switched on only for steps that are long compared with that lag.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.conduction.kernels import all_within
from thermoforge.conduction.properties import MAX_TEMPERATURE
from thermoforge.errors import SolveError
from thermoforge.stepping.equations import Equations, JacobianBounds, Moment
from thermoforge.stepping.step_error import ErrorTolerance

_MIN_STEP = 1e-9  # s
_SAFETY_FACTOR = 0.9
_MIN_STEP_FACTOR = 0.1  # from a rejected attempt to the next
_MAX_STEP_FACTOR = 3  # from an accepted step to the next
_MAX_SPURIOUS_EXTREMUM = 1.0  # K; a fixed step that leaves a greater one is halved
_MAX_SPLITS = 5  # levels of that halving
_BISECTIONS = 22  # they narrow an interval to 2.4e-7 of its length


class Stepper(ABC):
    """A method of taking one step. By default, it is taken to be stable at any step."""

    uses_mass_scaling = True  # an implicit method, which gains nothing by it, sets this false

    @abstractmethod
    def advance(
        self, equations: Equations, past: Sequence[Moment], step: float, spectral_radius: float
    ) -> np.ndarray | None:
        """The vector one ``step`` after the last ``past`` moment; ``None`` on failure.

        There are three past moments only if they lie on a smooth curve.
        """

    def longest_step(self, spectral_radius: float) -> float:
        """The longest step that the method can keep stable."""
        return math.inf

    def is_stable(self, step: float, planned_radius: float, actual_radius: float) -> bool:
        """Whether a step that was planned for one spectral radius is stable at another."""
        return True


def interpolate_moments(moments: Sequence[Moment], time: float) -> np.ndarray:
    """The vector at ``time`` on the Lagrange polynomial through the moments; it may extrapolate.

        y(t) = yₙ + Σᵢ Lᵢ(t) (yᵢ − yₙ),    where yₙ is the last vector

    It is linear in the vectors, so it keeps any balance of energy that they satisfy.
    """
    last = moments[-1].vector
    vector = last.copy()
    for moment, weight in zip(moments[:-1], _lagrange_weights(moments, time), strict=True):
        vector += weight * (moment.vector - last)
    return vector


def _lagrange_weights(moments: Sequence[Moment], time: float) -> list[float]:
    """Lᵢ(t) = Πⱼ (t − tⱼ) / (tᵢ − tⱼ), j ≠ i, for all but the last moment."""
    times = [moment.time for moment in moments]
    return [
        math.prod([(time - t_j) / (t_i - t_j) for t_j in times if t_j != t_i]) for t_i in times[:-1]
    ]


def bisect_first_time(holds: Callable[[float], bool], start: float, end: float) -> float:
    """The time after ``start`` at which ``holds`` becomes true. It must be true at ``end``."""
    for _ in range(_BISECTIONS):
        middle = (start + end) / 2
        if holds(middle):
            end = middle
        else:
            start = middle
    return end


def first_time_positive(margin_at: Callable[[float], float], start: float, end: float) -> float:
    """As ``bisect_first_time``, for a margin that is not negative. It takes far fewer trials.

    This is the Illinois method: false position, in which an end that stays has its margin halved.
    """
    low = margin_at(start)
    high = margin_at(end)
    if not (-math.inf < low < 0 <= high < math.inf):
        return bisect_first_time(lambda time: margin_at(time) >= 0, start, end)
    precision = (end - start) / 2**_BISECTIONS
    held_last = None
    for _ in range(_BISECTIONS):
        if end - start < 2 * precision:
            return end
        time = start + (end - start) * low / (low - high)
        time = min(max(time, start + precision), end - precision)
        margin = margin_at(time)
        if math.isnan(margin):
            break
        holds = margin >= 0
        factor = 0.5 if holds == held_last else 1.0
        held_last = holds
        if holds:
            end, high = time, margin
            low *= factor
        else:
            start, low = time, margin
            high *= factor
    return bisect_first_time(lambda time: margin_at(time) >= 0, start, end)


class Progress(NamedTuple):
    """Where an integration stands, and all that the control of its steps remembers."""

    # Up to three moments, none from before the last abrupt change. The last is the present.
    past: tuple[Moment, ...]
    step_start: float  # s; when the last step began
    next_step: float = 1.0  # s; the length to try next
    steps: int = 0  # accepted so far
    mass_scaled: bool = False  # whether the last step used mass scaling
    # Whether the error of interior nodes counts as much as the surface's. A limit on the rate of
    # heating asks for that, since a rate magnifies any node's error.
    strict: bool = False


class Integrator:
    """Takes a ``Progress`` one step further. ``tolerance`` is in K, and ``fixed_step`` in s."""

    def __init__(
        self,
        equations: Equations,
        stepper: Stepper,
        tolerance: float,
        fixed_step: float | None = None,
    ) -> None:
        self.equations = equations
        self.stepper = stepper
        self.fixed_step = fixed_step
        # Gives the limits on a step's error, from the vector's length and ``Progress.strict``.
        self._tolerance_for = functools.cache(
            functools.partial(ErrorTolerance, tolerance, equations)
        )
        # Only fixed steps are halved for a spurious extremum. An infinite one is exempt: it goes
        # straight to the caller's time limit, to replay a step whose error was already checked.
        self._splits = _MAX_SPLITS if fixed_step and 0 < fixed_step < math.inf else 0

    def step(
        self, progress: Progress, limit: float, longest: float, after_breakpoint: bool
    ) -> Progress:
        """One accepted step, which ends no later than the time ``limit``.

        An adaptive step is also no longer than ``longest``. ``after_breakpoint`` says that an
        input, such as a set point, had a kink within the ``past`` moments. Raises ``SolveError``.
        """
        now = progress.past[-1]
        wanted = self.fixed_step or min(progress.next_step, longest)
        jacobian = self._jacobian_for_step(now, min(wanted, limit - now.time))
        radius = jacobian.spectral_radius
        while True:
            step = self._fit_step(min(wanted, self.stepper.longest_step(radius)), limit - now.time)
            with np.errstate(all="ignore"):
                moments = self._attempt(progress.past, step, limit, radius, after_breakpoint)
                radius_at_end = self._spectral_radius_at(moments[-1]) if moments else math.nan
            if not math.isfinite(radius_at_end):  # the attempt failed
                wanted = step / 4
            elif self.fixed_step and not self.stepper.is_stable(step, radius, radius_at_end):
                # No error estimate would catch the instability, so repeat with more stages.
                radius = radius_at_end
                continue
            else:
                error = 0.0
                if not self.fixed_step:
                    error = self._error_ratio(moments, jacobian, after_breakpoint, progress.strict)
                factor = _SAFETY_FACTOR / max(error, 1e-9) ** (1 / 3)  # finite even if ε = 0
                if error <= 1:
                    break
                wanted = step * max(factor, _MIN_STEP_FACTOR)
                if self.equations.network.mass_scaling:  # decide afresh, for the shorter step
                    jacobian = self._jacobian_for_step(now, wanted)
                    radius = jacobian.spectral_radius
            # The second term stops a step so short that it would be lost in the time's rounding.
            if wanted < _MIN_STEP + 1e-13 * now.time:
                raise SolveError(
                    f"the solution broke down at {now.time:.6g} s: no step is short enough, "
                    f"or a temperature has left the range of 0 to {MAX_TEMPERATURE:g} K"
                )
        # If the limit cut this step short, the next may return at once to the length wanted.
        next_step = min(step * factor, max(_MAX_STEP_FACTOR * step, wanted))
        return Progress(
            past=moments[-3:],
            step_start=now.time,
            next_step=next_step,
            steps=progress.steps + 1,
            mass_scaled=self.equations.mass_scaled,
            strict=progress.strict,
        )

    def _jacobian_for_step(self, now: Moment, step: float) -> JacobianBounds:
        """Switch mass scaling on or off to suit a step of this length, and bound the Jacobian."""
        equations = self.equations
        scaling = equations.network.mass_scaling  # None if the mesh has no tiny cells
        if scaling and self.stepper.uses_mass_scaling:
            radius = equations.jacobian_bounds(*now).spectral_radius
            equations.mass_scaled = scaling.suits_step(step, radius, equations.mass_scaled)
        return equations.jacobian_bounds(*now)

    def _spectral_radius_at(self, moment: Moment) -> float:
        """The spectral radius; NaN if any node is 1 K or more outside 0 to MAX_TEMPERATURE."""
        temperature = self.equations.network.set_state(moment.vector, immutable=True)
        if not all_within(temperature, -1.0, MAX_TEMPERATURE + 1):
            return math.nan
        return self.equations.jacobian_bounds(*moment).spectral_radius

    def _fit_step(self, step: float, time_left: float) -> float:
        """Adjust the last four steps before the limit to be equal, so that the last is not tiny.

        A fixed step keeps its length until the last. Any step may stretch by 1 % to save another.
        """
        if time_left > 4 * step or (step == self.fixed_step and time_left > step * 1.01):
            return step
        if time_left > step:
            return time_left / math.ceil(time_left / step - 0.01)
        return time_left

    def _attempt(
        self,
        past: tuple[Moment, ...],
        step: float,
        limit: float,
        spectral_radius: float,
        after_breakpoint: bool,
    ) -> tuple[Moment, ...]:
        """The ``past`` moments followed by those of a new step, or no moments if it fails."""
        # The error estimate needs earlier moments. With too few, the step's middle supplies one.
        in_halves = len(past) < 3 and not self.fixed_step
        start = past[-1].time
        reaches_limit = limit - start - step < 1e-9 * step  # to within rounding
        end = limit if reaches_limit else start + step
        times = (start + step / 2, end) if in_halves else (end,)
        for time in times:
            smooth_past = past[-2:] if after_breakpoint or in_halves else past
            moment = self._advance_to(smooth_past, time, spectral_radius, self._splits)
            if moment is None:
                return ()
            past = (*past, moment)
        return past

    def _advance_to(
        self, past: Sequence[Moment], end: float, spectral_radius: float, splits_left: int
    ) -> Moment | None:
        """The moment at the time ``end``, or ``None`` if the stepper fails.

        Across a peak of heat capacity, a long fixed step can leave a spurious extremum: one node
        hotter or colder than all around it. The step is then redone in two halves, and so on for at
        most ``splits_left`` levels. The last level is accepted unchecked.
        """
        start = past[-1]
        vector = self.stepper.advance(self.equations, past, end - start.time, spectral_radius)
        if vector is None or not all_within(vector, -math.inf, math.inf):
            return None
        self.equations.impose_temperatures(end, vector)
        if not splits_left:
            return Moment(end, vector)
        mean_rate = (vector - start.vector) / (end - start.time)
        if self.equations.spurious_extremum(end, vector, mean_rate) < _MAX_SPURIOUS_EXTREMUM:
            return Moment(end, vector)
        middle = self._advance_to(past, (start.time + end) / 2, spectral_radius, splits_left - 1)
        if middle is None:
            return None
        return self._advance_to((start, middle), end, spectral_radius, splits_left - 1)

    def _error_ratio(
        self,
        moments: Sequence[Moment],
        jacobian: JacobianBounds,
        after_breakpoint: bool,
        strict: bool,
    ) -> float:
        """ε of the last step, from its end's distance to the polynomial through earlier moments."""
        times, vectors = zip(*moments, strict=True)
        tolerance = self._tolerance_for(len(jacobian.error_weights), strict)
        error = tolerance.error_ratio(times, vectors, jacobian.error_weights)
        if not (after_breakpoint and error > 0.5):
            return error
        # No polynomial predicts a kink, so also compare the step with the trapezoidal rule.
        rates = [self.equations.cached_rate(*moment) for moment in moments[-2:]]
        step = times[-1] - times[-2]
        trapezoidal_error = tolerance.trapezoidal_error_ratio(step, vectors, rates, jacobian)
        # The trapezoidal estimate is lenient. It may accept the step, but the floor ε = 0.5 lets
        # the next step grow by only 13 %.
        return min(error, max(trapezoidal_error, 0.5))
