"""What a furnace's meters show."""

import numpy as np

from thermoforge.atmosphere.firing import Firing
from thermoforge.links.chamber import Enclosure
from thermoforge.links.link import Instant, Part, Readings
from thermoforge.model.measures import COAL
from thermoforge.simulation.system import Plant


class Meters(Part):
    """The power, and the energy, fuel and CO2 so far."""

    def __init__(self, plant: Plant, enclosure: Enclosure, firing: Firing) -> None:
        self._plant, self._supply, self._firing = plant, enclosure.supply, firing
        self._mass = sum(piece.gauge.mass for piece in plant.pieces if not piece.is_support)

    def readings(self, now: Instant) -> Readings:
        energy = now.state[self._supply]
        efficiency = np.nan if now.time else 0.0
        if energy > 1:
            efficiency = self._plant.charge_gain(now.state) / energy
        readings: Readings = {
            "power": now.rate[self._supply],
            "fuel": max(energy, 0.0) * self._firing.fuel_per_joule,
            "energy": energy,
            "efficiency": efficiency,
            "co2": energy * self._firing.co2_per_joule,
        }
        if self._mass:
            readings["specific_energy"] = energy / self._mass
            readings["coal_equivalent"] = energy / self._mass / COAL
        return readings


class GasProbes(Part):
    """The flue's temperature, and each gas zone's if there are several."""

    def __init__(self, enclosure: Enclosure, gas_zones: int) -> None:
        self._enclosure, self._gas_zones = enclosure, gas_zones

    def readings(self, now: Instant) -> Readings:
        atmosphere, ambient = self._enclosure.atmosphere, self._enclosure.ambient
        closed = len(atmosphere.gas) > 0
        readings: Readings = {"flue": atmosphere.flue() if closed else ambient}
        if self._gas_zones > 1:
            readings["zone_gas"] = (
                atmosphere.gas.copy() if closed else np.full(self._gas_zones, ambient)
            )
        return readings


class LiningProbes(Part):
    """The lining's hot face and its casing, as means by area."""

    def __init__(self, plant: Plant) -> None:
        self._lining, self._nodes = plant.lining, plant.walls
        self._shares = plant.lining.areas / plant.lining.areas.sum()

    def readings(self, now: Instant) -> Readings:
        temperature = now.temperature[self._nodes]
        return {
            "hot_face": temperature[self._lining.faces] @ self._shares,
            "casing": temperature[self._lining.backs] @ self._shares,
        }
