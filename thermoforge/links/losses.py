"""Openings and water-cooled parts, which take heat from the walls that they lie in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.zones import Exposure, Zones
from thermoforge.links.chamber import Enclosure
from thermoforge.links.link import Instant, Part, Stiffness
from thermoforge.model.heating import Opening, WaterCooled
from thermoforge.radiation.kernels import black_power
from thermoforge.simulation.system import Plant

WATER = 313.15  # K; an assumption, for every cooled part


class BlackArea(NamedTuple):
    """It takes A σ(T⁴ - T₀⁴) watts from each zone."""

    term: str  # of the balance
    areas: np.ndarray  # A, m², by zone
    temperature: float  # T₀, K

    def loss(self, emitted: np.ndarray) -> np.ndarray:
        return self.areas * (emitted - black_power(self.temperature))

    def exposure(self) -> Exposure:
        return Exposure(self.areas * black_power(self.temperature), self.areas, 0 * self.areas)


def black_areas(
    losses: Sequence[Sequence[object]], shares: np.ndarray, ambient: float
) -> list[BlackArea]:
    """Those of the openings and of the cooled parts. Each list of ``losses`` is spread over the
    zones by its row of ``shares``."""
    openings = [
        sum(each.area * each.view_factor for each in own if isinstance(each, Opening))
        for own in losses
    ]
    cooled = [
        sum(each.area * each.emissivity for each in own if isinstance(each, WaterCooled))
        for own in losses
    ]
    return [
        BlackArea("openings", openings @ shares, ambient),
        BlackArea("cooling", cooled @ shares, WATER),
    ]


class Drain(Part):
    def __init__(self, plant: Plant, zones: Zones, black: BlackArea) -> None:
        self._zones, self._black, self._exposure = zones, black, black.exposure()
        self._loss = plant.total(black.term)

    def add_heat(self, now: Instant) -> None:
        self._zones.add_heat(self._exposure, now)

    def respond(self, now: Instant) -> None:
        now.rate[self._loss] += self._black.loss(self._zones.emitted).sum()

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        self._zones.add_stiffness(self._exposure, now, stiffness)


class CooledZones(Part):
    """Zones at the water's temperature, such as skids."""

    def __init__(self, plant: Plant, enclosure: Enclosure, zones: np.ndarray) -> None:
        self._enclosure, self._zones, self._loss = enclosure, zones, plant.total("cooling")
        enclosure.zones.set_temperature(zones, WATER)

    def respond(self, now: Instant) -> None:
        now.rate[self._loss] += self._enclosure.gained_by(self._zones)
