"""What works a batch furnace's heating: a thermostat, a pulsing switch, or walls at a set point."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thermoforge.links.chamber import Enclosure
from thermoforge.links.link import Instant, Part, Readings, Stiffness
from thermoforge.model.programme import Pulsed
from thermoforge.simulation.system import Plant
from thermoforge.stepping.march import March, Moment, first_moment

# s; an assumption. Pulsed firing switches on a sheathed thermocouple, which is slow to respond.
THERMOCOUPLE_LAG = 30.0


def everything(time: float) -> float:
    return 1.0


@dataclass
class Controls:
    """What the programme sets, stage by stage, and the parts obey."""

    setpoint: Callable[[float], float] | None = None  # K, by time; with None the heating is off
    allowed: Callable[[float], float] = everything  # the share of the heating that limits leave
    pulsed: Pulsed | None = None
    in_air: bool = False  # the hearth is drawn out, or there is no furnace
    working: float = 1.0  # the share of the heaters that an open door has not cut off
    door: float = 0.0  # the share of the front wall that is open


class Thermostat(Part):
    """Asks for the power that holds the thermocouple at the set point, up to the ``rating``."""

    def __init__(self, enclosure: Enclosure, controls: Controls, rating: float) -> None:
        self._enclosure, self._controls, self._rating = enclosure, controls, rating

    def prepare(self, now: Instant) -> None:
        atmosphere, controls = self._enclosure.atmosphere, self._controls
        if not controls.setpoint:
            atmosphere.demand(0.0, 0.0, 0.0)
        elif not controls.pulsed:
            most = self._rating * controls.working * controls.allowed(now.time)
            atmosphere.demand(controls.setpoint(now.time), 0.0, most)


class PulsingSwitch(Part):
    """In a pulsed stage the burners are full on or off, by a thermocouple that lags:
    dT/dt = (T_furnace - T) / THERMOCOUPLE_LAG."""

    def __init__(
        self, plant: Plant, enclosure: Enclosure, controls: Controls, rating: float
    ) -> None:
        self._enclosure, self._controls, self._rating = enclosure, controls, rating
        self._sheath, self._lit = plant.claim(), plant.claim()

    def started(self, state: np.ndarray, reading: float, lit: bool) -> np.ndarray:
        """The state at the start of a pulsed stage."""
        state = state.copy()
        state[self._sheath], state[self._lit] = reading, lit
        return state

    def prepare(self, now: Instant) -> None:
        if self._controls.pulsed:
            power = self._rating * self._controls.allowed(now.time) * now.state[self._lit]
            self._enclosure.atmosphere.demand(0.0, power, power)

    def respond(self, now: Instant) -> None:
        if self._controls.pulsed:
            furnace = self._enclosure.atmosphere.thermocouples()[0]
            now.rate[self._sheath] = (furnace - now.state[self._sheath]) / THERMOCOUPLE_LAG

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        if self._controls.pulsed:
            stiffness.kelvins[self._sheath] = 1
            stiffness.damping[self._sheath] = 1 / THERMOCOUPLE_LAG

    def readings(self, now: Instant) -> Readings:
        return {"furnace": now.state[self._sheath]} if self._controls.pulsed else {}

    def switch(self, march: March) -> Moment | None:
        if not (band := self._controls.pulsed):
            return None
        lit = march.state[self._lit] > 0.5

        def trips(time: float) -> bool:
            reading = march.state_at(time)[self._sheath]
            return bool(reading >= band.high if lit else reading <= band.low)

        if not trips(march.time):
            return None
        time = first_moment(trips, march.began, march.time)
        state = march.state_at(time).copy()
        state[self._lit] = not lit
        return Moment(time, state)


class WallsAtSetpoint(Part):
    """The walls' zones are at the set point, and what they give off counts as the power."""

    def __init__(
        self, plant: Plant, enclosure: Enclosure, controls: Controls, zones: np.ndarray
    ) -> None:
        self._enclosure, self._controls, self._zones = enclosure, controls, zones
        self._ambient, self._openings = plant.ambient, plant.total("openings")

    def _temperature(self, time: float) -> float:
        setpoint = self._controls.setpoint
        rise = setpoint(time) - self._ambient if setpoint else 0
        return self._ambient + self._controls.allowed(time) * rise

    def prepare(self, now: Instant) -> None:
        self._enclosure.zones.set_temperature(self._zones, self._temperature(now.time))

    def respond(self, now: Instant) -> None:
        gained = self._enclosure.gained_by(self._zones)
        if self._controls.in_air:  # they are then a part of the surroundings
            now.rate[self._openings] += gained
        else:
            now.rate[self._enclosure.supply] -= gained

    def readings(self, now: Instant) -> Readings:
        return {"furnace": self._temperature(now.time)}
