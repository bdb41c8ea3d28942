"""The inputs of a simulation: the settings that the code which runs a case changes between steps.

They are read by the links, which are the parts of the right-hand side, such as a thermostat.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from thermoforge.model.cases.programme import Pulsed


class Curve(NamedTuple):
    """A piecewise linear function of time, which is constant before and after its points."""

    times: np.ndarray  # s
    values: np.ndarray

    @staticmethod
    def constant(value: float) -> "Curve":
        return Curve(np.zeros(1), np.array([value], float))

    def __call__(self, time: float) -> float:
        if len(self.values) == 1:  # a short cut: most are constant, and this is called very often
            return self.values.item()
        return float(np.interp(time, self.times, self.values))


FULL_HEATING = Curve.constant(1)


class Inputs(NamedTuple):
    """The settings in force. By default the heating is off and the door is shut.

    A "limit" is a user's bound on the metal, such as a greatest stress. It is kept by cutting the
    heating, or in cooling by slowing the set point's fall.
    """

    programme: Curve | None = None  # K; the set point as the user asked for it
    setpoint: Curve | None = None  # K; the one in force, which differs if limits slow its fall
    allowed: Curve = FULL_HEATING  # the fraction of the heating that limits allow
    power: float | None = None  # W, imposed in place of a set point
    pulsed: Pulsed | None = None  # the band of temperature for on-off firing
    in_air: bool = False  # the hearth is drawn out of the furnace, or there is no furnace
    door: float = 0.0  # the fraction of the front wall that is open
    # Values that the links read and that none of them computes, such as a continuous furnace's set
    # points. Each is copied to the field of that name in every ``Evaluation``.
    signals: Mapping[str, Any] = {}
    door_air: bool = True  # whether air passes through the open door
    limits: tuple[str, ...] = ()  # the texts of those that are kept by ``links/override.py``
    highest_floor: float = 0.0  # K; they never raise the set point above this

    @property
    def is_off(self) -> bool:
        """Whether the heating has been turned off, with the hearth in."""
        return self.power == 0
