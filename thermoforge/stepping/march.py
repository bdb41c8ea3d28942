"""Stepping through time with error control, for either solver."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.conduction.kernels import is_within
from thermoforge.conduction.properties import HOTTEST
from thermoforge.errors import SolveError
from thermoforge.stepping.equations import Sensitivity, System
from thermoforge.stepping.step_error import Allowance

_SHORTEST_STEP = 1e-9  # s
_FALSE_SPOT = 1.0  # K; a fixed step that leaves a greater one is split
_MOST_SPLITS = 5


class Moment(NamedTuple):
    time: float
    state: np.ndarray


class Stepper(ABC):
    tames_slivers = True

    @abstractmethod
    def advance(
        self, system: System, past: Sequence[Moment], step: float, decay: float
    ) -> np.ndarray | None:
        """The state one step after the last moment, or ``None`` if it cannot be found."""

    def longest_step(self, decay: float) -> float:
        return math.inf

    def is_stable(self, step: float, assumed: float, decay: float) -> bool:
        """Whether a step planned for one rate of decay still holds at another."""
        return True


def through(moments: Sequence[Moment], time: float) -> np.ndarray:
    """The polynomial through the moments. Being linear in them, it conserves what they do."""
    last = moments[-1].state
    state = last.copy()
    for moment, weight in zip(moments[:-1], _weights(moments, time), strict=True):
        state += weight * (moment.state - last)
    return state


def _weights(moments: Sequence[Moment], time: float) -> list[float]:
    """Lagrange's, for all but the last moment."""
    times = [moment.time for moment in moments]
    return [math.prod([(time - t) / (own - t) for t in times if t != own]) for own in times[:-1]]


def first_moment(holds: Callable[[float], bool], start: float, end: float) -> float:
    """When ``holds`` comes true between ``start`` and ``end``, where it is known to be true."""
    for _ in range(22):
        middle = (start + end) / 2
        start, end = (start, middle) if holds(middle) else (middle, end)
    return end


class March:
    """A system's state, moving forward."""

    def __init__(
        self,
        system: System,
        stepper: Stepper,
        state: np.ndarray,
        tolerance: float,
        fixed_step: float | None = None,
    ) -> None:
        self.system, self.stepper, self.fixed_step = system, stepper, fixed_step
        self.allowance = Allowance(tolerance, system, len(state))
        self._next_step = 1.0
        # An endless fixed step is the replay of steps whose error was checked.
        self._splits = _MOST_SPLITS if 0 < (fixed_step or 0) < math.inf else 0
        self.steps = 0
        self.restart(Moment(0.0, state))

    @property
    def time(self) -> float:
        return self.past[-1].time

    @property
    def state(self) -> np.ndarray:
        return self.past[-1].state

    def fork(self) -> "March":
        """One that can go its own way."""
        other = object.__new__(March)
        vars(other).update(vars(self))
        return other

    def restart(self, moment: Moment | None = None) -> None:
        """Forget the earlier steps, after something has changed abruptly."""
        time, state = moment or self.past[-1]
        state = state.copy()
        self.system.hold(time, state)
        self.system.known.clear()
        self.past: tuple[Moment, ...] = (Moment(time, state),)
        self.began = time  # when the last step did
        self._survey: tuple[Sensitivity, float] | None = None

    def state_at(self, time: float) -> np.ndarray:
        """The state at a time within the last step. Do not change it."""
        if time == self.time:
            return self.state
        state = through(self.past, time)
        self.system.hold(time, state)
        return state

    def step(self, limit: float, longest: float = math.inf, bent: bool = False) -> None:
        """Take one step, which ends no later than ``limit``.

        With ``bent``, what drives the system turned a corner within the last few steps.
        """
        if self.system.refresh(*self.past[-1]):
            self._survey = None
            self.system.known.clear()
        network = self.system.network
        wanted = self.fixed_step or min(self._next_step, longest)
        sensitivity, decay = self._surveyed_for(min(wanted, limit - self.time))
        while True:
            step = self._fit(min(wanted, self.stepper.longest_step(decay)), limit)
            with np.errstate(all="ignore"):
                past = self._try(step, limit, decay)
                survey = past and self.system.survey(*past[-1])
            if not (survey and math.isfinite(survey[1]) and self._is_physical()):
                wanted = step / 4
            elif self.fixed_step and not self.stepper.is_stable(step, decay, survey[1]):
                decay = survey[1]  # no error estimate would catch the instability
                continue
            else:
                error = 0.0 if self.fixed_step else self._error(past, sensitivity, bent)
                change = 0.9 / max(error, 1e-9) ** (1 / 3)
                if error <= 1:
                    break
                wanted = step * max(change, 0.1)
                if network.slivers:
                    sensitivity, decay = self._surveyed_for(wanted)
            if wanted < _SHORTEST_STEP + 1e-13 * self.time:
                raise SolveError(
                    f"the solution broke down at {self.time:.6g} s: no step is short enough, "
                    f"or a temperature has left the range of 0 to {HOTTEST:g} K"
                )
        # A step cut short by the limit says little about how long the next may be.
        self._next_step = min(step * change, max(3 * step, wanted))
        self.began, self.past, self._survey = self.time, past[-3:], survey
        self.steps += 1

    def _surveyed_for(self, step: float) -> tuple[Sensitivity, float]:
        """The survey of the present state, with any slivers tamed if the step is long enough."""
        if (slivers := self.system.network.slivers) and self.stepper.tames_slivers:
            slivers.in_use = slivers.suit(step, self.system.survey(*self.past[-1])[1])
            self._survey = None
            self.system.known.clear()
        return self._survey or self.system.survey(*self.past[-1])

    def _fit(self, step: float, limit: float) -> float:
        """Reach the limit in even steps, not with a sliver at the end."""
        left = limit - self.time
        if left > 4 * step or (step == self.fixed_step and left > step * 1.01):
            return step
        return left / math.ceil(left / step - 0.01) if left > step else left

    def _try(self, step: float, limit: float, decay: float) -> tuple[Moment, ...]:
        """The moments with the new ones; none if the step fails."""
        # With no earlier steps to judge it by, a step is taken in halves.
        halves = len(self.past) < 3 and not self.fixed_step
        end = limit if limit - self.time - step < 1e-9 * step else self.time + step
        past = self.past
        for time in (self.time + step / 2, end) if halves else (end,):
            if (moment := self._reach(past, time, decay, self._splits)) is None:
                return ()
            past = (*past, moment)
        return past

    def _reach(
        self, past: Sequence[Moment], end: float, decay: float, splits: int
    ) -> Moment | None:
        """In one step; or in halves, each of which may be split again, if that leaves a false spot.

        Across a peak of heat capacity a long step can do that, and nothing else checks a fixed one.
        """
        begin = past[-1]
        state = self.stepper.advance(self.system, past, end - begin.time, decay)
        if state is None or not is_within(state, -math.inf, math.inf):
            return None
        self.system.hold(end, state)
        if not splits:
            return Moment(end, state)
        mean_rate = (state - begin.state) / (end - begin.time)
        if self.system.false_spot(end, state, mean_rate) < _FALSE_SPOT:
            return Moment(end, state)
        middle = self._reach(past, (begin.time + end) / 2, decay, splits - 1)
        return middle and self._reach((begin, middle), end, decay, splits - 1)

    def _error(self, past: Sequence[Moment], sensitivity: Sensitivity, bent: bool) -> float:
        """As a share of what is allowed."""
        times, states = zip(*past, strict=True)
        error = self.allowance.share_used(times, states, sensitivity.kelvins)
        if not (bent and error > 0.5):
            return error
        # The earlier steps could not point round the corner, so judge this one by itself.
        rates = [self.system.rates_of(*moment) for moment in past[-2:]]
        alone = self.allowance.share_used_alone(times[-1] - times[-2], states, rates, sensitivity)
        # That may excuse it, but is too lenient to earn the next step much more length.
        return min(error, max(alone, 0.5))

    def _is_physical(self) -> bool:
        return is_within(self.system.network.temperature, -1.0, HOTTEST + 1)
