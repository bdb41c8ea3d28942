"""Ambient air that is blown through a furnace, to bring it down to its set point."""

import numpy as np

from thermoforge.atmosphere.atmosphere import Atmosphere
from thermoforge.atmosphere.firing import FIRED_CONVECTION, air_heat
from thermoforge.combustion.chemistry import TEMPERATURES
from thermoforge.links.chamber import Enclosure
from thermoforge.links.controls import Controls
from thermoforge.links.link import Instant, Part, Readings, Stiffness
from thermoforge.simulation.system import Plant

# W for each m² of lining and each kelvin over the set point. It keeps the furnace within a kelvin
# or two; more would only make the equations stiff.
_GAIN = 5000.0
_DEAD_BAND = 0.01  # K; so that no air flows while the heating holds the set point
_NEAR_SETPOINT = 30.0  # K; further under it, the air stays off for a step
# The air's heat capacity flow over h₀A, and what h/h₀ and the heat taken over h₀AΔT then are.
_FLOWS = np.append(0, np.geomspace(1e-4, 1e5, 721))
_BOOSTS = np.maximum(_FLOWS**0.8, 1)
_HEATS = _FLOWS * _BOOSTS / (_FLOWS + _BOOSTS)


class CoolingAir(Part):
    """The control asks for Q = _GAIN A_lining (T_furnace - T_set), up to what the most air takes.

    The air is clear and well stirred, so C (T_air - T_ambient) = Σ h A (T_face - T_air) = Q, where
    C is its heat capacity flow. By assumption h is h₀, that of burners' gas, until C passes h₀A;
    then it grows as the flow to the power 0.8. The heat counts as ``flue``.
    """

    def __init__(
        self,
        plant: Plant,
        enclosure: Enclosure,
        controls: Controls,
        most: float,
        convection: float,
    ) -> None:
        """``most`` is in Nm³/s, and ``convection`` is the furnace's own coefficient."""
        self._enclosure, self._controls, self._most = enclosure, controls, most
        self._convection = max(convection, FIRED_CONVECTION)
        self._faces, self._ambient = plant.surfaces.faces, plant.ambient
        self._gain, self._loss = _GAIN * plant.lining.areas.sum(), plant.total("flue")
        self._heat = air_heat(TEMPERATURES, plant.ambient)
        self._conductances = np.empty(0)  # h₀A, by face
        self._conductances_in: Atmosphere | None = None
        self.flow = 0.0  # Nm³/s, in the last evaluation
        self._setpoint, self._air, self._boost = np.inf, plant.ambient, 0.0

    def _excess(self) -> float:
        """K, of the thermocouple over the set point."""
        return float(self._enclosure.atmosphere.thermocouples()[0] - self._setpoint)

    def prepare(self, now: Instant) -> None:
        controls, atmosphere = self._controls, self._enclosure.atmosphere
        setpoint = None if controls.pulsed else controls.setpoint
        self._setpoint = setpoint(now.time) if setpoint else np.inf
        if atmosphere is not self._conductances_in:
            wetted = np.append(atmosphere.layout.wetted().sum(axis=1), 0)
            self._conductances = self._convection * self._enclosure.zones.spread(wetted)
            self._conductances_in = atmosphere

    def add_heat(self, now: Instant) -> None:
        """List this part after the enclosure, whose thermocouple it reads."""
        self.flow = self._boost = 0.0
        if not (demand := self._gain * (self._excess() - _DEAD_BAND)) > 0:
            return
        total = self._conductances.sum()
        mean = self._conductances @ now.outer / total
        if not (rise := mean - self._ambient) > 1e-3:
            return
        self._air = mean
        for _ in range(3):  # since the air's heat capacity follows its temperature
            capacity = np.interp(self._air, TEMPERATURES, self._heat) / (self._air - self._ambient)
            most = self._most * capacity / total
            relative = min(np.interp(demand / (total * rise), _HEATS, _FLOWS), most)
            self._boost = max(relative**0.8, 1)
            self._air = self._ambient + rise * self._boost / (self._boost + relative)
        self.flow = relative * total / capacity
        lost = self._boost * self._conductances * (now.outer - self._air)
        # The stirring starts with the flow; without it, this would even the faces out for nothing.
        stirring = min(relative / 0.02, 1)
        lost = stirring * lost + (1 - stirring) * lost.sum() * self._conductances / total
        now.face_heat -= lost
        now.rate[self._loss] += lost.sum()

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        setpoint, heating = self._controls.setpoint, self._enclosure.atmosphere.supply.power > 0
        falling = setpoint and setpoint(now.time + 1) < setpoint(now.time)
        if (falling or not heating) and self._excess() > -_NEAR_SETPOINT:
            stiffness.transfer[self._faces] += 1.5 * max(self._boost, 1) * self._conductances
            shares = self._conductances / self._conductances.sum()
            stiffness.control += (
                2 * self._gain * (shares**2 / stiffness.capacity[self._faces]).sum()
            )

    def readings(self, now: Instant) -> Readings:
        if not self.flow:
            return {"cooling_air": 0.0}
        flue: Readings = (
            {"flue": self._air} if self._enclosure.atmosphere.firing.fuel_per_joule else {}
        )
        return {"cooling_air": self.flow, "gas": self._air} | flue
