"""How a stage's limits hold a batch furnace back."""

from collections.abc import Callable

import numpy as np

from thermoforge.drivers.batch.following import DEVIATION
from thermoforge.links.controls import Controls, everything

# K; how far a falling set point may go back up in one interval. Steel that ends its transformation
# cools faster in the same furnace.
_BACK = 20.0


class HoldingBack:
    """A level of 1 follows the programme. A lower one caps the power; or, where the furnace is
    coming down to its set point, lets it come only that share of the way."""

    def __init__(
        self, controls: Controls, first: float, reading: Callable[[], float], smooth: bool
    ) -> None:
        """The stage starts from ``first`` kelvins; ``reading`` gives them for later intervals.

        A ``smooth`` cap moves evenly over each interval. A rate of heating needs that, since it
        answers a step at once; a measure that answers late would ring.
        """
        assert controls.setpoint
        self._controls, self._programme = controls, controls.setpoint
        self._reading, self._smooth = reading, smooth
        self._start: float | None = None  # of the interval that is being tried
        self._first = self._setpoint_then = first
        self._cap_then: float | None = None

    def __call__(self, level: float, start: float, end: float) -> None:
        controls, aim = self._controls, self._programme(end)
        if self._start is not None and start != self._start:
            self._begin(start)
        self._start = start
        if controls.pulsed or self._setpoint_then <= aim:
            cap_then = level if self._cap_then is None else self._cap_then
            controls.setpoint = self._programme
            controls.allowed = _between(start, end, cap_then, level)
        else:
            top = max(min(self._setpoint_then + _BACK, self._first), self._setpoint_then)
            reached = top + level * (aim - top)
            controls.setpoint = _between(start, end, self._setpoint_then, reached)
            controls.allowed = everything

    def _begin(self, start: float) -> None:
        """Go on from the last interval's set point, unless the furnace was not keeping to it."""
        assert self._controls.setpoint
        last, reading = self._controls.setpoint(start), self._reading()
        self._setpoint_then = last if abs(reading - last) < DEVIATION else reading
        if self._smooth:
            self._cap_then = self._controls.allowed(start)


def _between(start: float, end: float, first: float, last: float) -> Callable[[float], float]:
    if first == last:
        return lambda time: last
    return lambda time: float(np.interp(time, (start, end), (first, last)))
