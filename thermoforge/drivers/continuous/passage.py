"""One station's stock, and any hearth that travels with it, from door to door."""

import math
from typing import NamedTuple

import numpy as np

from thermoforge.atmosphere.firing import Firing
from thermoforge.atmosphere.oxidant import Oxidant, offer, reach_of, use_by_zone
from thermoforge.blocks.walls import Walls
from thermoforge.blocks.zones import Charged, Exposure, Zones, charged_plant
from thermoforge.links.casing import Casing
from thermoforge.links.link import Instant, Part, Stiffness
from thermoforge.links.oxidation import Oxidation
from thermoforge.model.numerics import Numerics
from thermoforge.model.scale import Scale
from thermoforge.simulation.history import Recorder
from thermoforge.simulation.simulation import march_of
from thermoforge.simulation.system import Plant


class Trip(NamedTuple):
    states: np.ndarray  # at each station's entry, and at the discharge door
    emitted: np.ndarray  # each zone's mean σT⁴ over its stay, [station, zone]
    temperature: np.ndarray
    emissivity: np.ndarray
    oxygen_use: np.ndarray  # the share that scale took of what reached it, [station, oxidant, zone]
    capacity: np.ndarray  # J/K of the stock, at each station
    steps: list[list[float]]  # the times at which they ended, by station


class _GivenExposure(Part):
    """Takes what the zones absorb at a station as given, and adds up their σT⁴ and T over time."""

    exposure: Exposure
    slope: np.ndarray  # W/s, of what is absorbed
    middle: float  # s; the time at which that has its mean

    def __init__(self, plant: Plant, zones: Zones) -> None:
        self._zones, count = zones, len(zones.emitted)
        first = plant.claim(2 * count)
        self.emitted = slice(first, first + count)
        self.temperature = slice(first + count, first + 2 * count)

    def add_heat(self, now: Instant) -> None:
        zones, (absorbed, emitting, cooling) = self._zones, self.exposure
        zones.gather(now.outer)
        now.rate[self.emitted], now.rate[self.temperature] = zones.emitted, zones.temperature
        absorbed = absorbed + (now.time - self.middle) * self.slope
        zones.add_heat(Exposure(absorbed, emitting, cooling), now)

    def add_stiffness(self, now: Instant, stiffness: Stiffness) -> None:
        self._zones.add_stiffness(self.exposure, now, stiffness)


class Way(NamedTuple):
    """What the furnace offers the stock at each station."""

    exposure: Exposure  # [station, zone]
    convected: np.ndarray  # W/K, [station, zone, gas zone]
    composition: np.ndarray  # of the gas zones


class _GivenOxidant(Part):
    """Adds up over time the share of the oxidants at each zone that the scale takes."""

    def __init__(self, plant: Plant, zones: Zones, firing: Firing) -> None:
        self._scale, self._firing, self._count = plant.surfaces.scale, firing, len(zones.emitted)
        self._oxidant = self._scale and Oxidant.of(self._scale, zones, firing)
        first = plant.claim(2 * self._count)
        self.use = slice(first, first + 2 * self._count)
        if self._scale:
            self._scale.in_flue_gas(firing.co2 + firing.h2o, firing.reduction_heat)

    def enter(self, convected: np.ndarray, composition: np.ndarray) -> None:
        if self._oxidant and self._scale:
            reach = self._oxidant.by_gas(reach_of(convected, self._firing))
            offer(tuple(self._oxidant), reach, composition, self._scale.supply)

    def respond(self, now: Instant) -> None:
        if self._oxidant and self._scale:
            use = use_by_zone(tuple(self._oxidant), self._scale.use, self._count)
            now.rate[self.use] = use.ravel()


class Passage:
    """From what its zones absorb at each station, it finds what they emit there."""

    def __init__(
        self, charged: Charged, hearth: Walls, dwell: float, scale_law: Scale | None, firing: Firing
    ) -> None:
        """``dwell`` is the seconds spent at each station."""
        self.dwell, metal_zones = dwell, max(charged.zones) + 1
        self.plant = plant = charged_plant([charged], ("lining_loss",), scale_law, hearth)
        count = metal_zones + len(hearth.faces)
        self.zones = Zones(plant, [charged], np.arange(metal_zones, count), count)
        self._given = _GivenExposure(plant, self.zones)
        casing = [Casing(plant)] if len(hearth.faces) else []
        self._oxidant = _GivenOxidant(plant, self.zones, firing)
        plant.parts = [self._given, *casing, Oxidation(plant), self._oxidant]

    def travel(
        self,
        way: Way,
        numerics: Numerics,
        steps: list[list[float]] | None = None,
        recorder: Recorder | None = None,
    ) -> Trip:
        """Taking the ``steps`` of an earlier trip again makes it a smooth function of the way."""
        plant, given, exposure = self.plant, self._given, way.exposure
        slopes = _slopes(exposure.absorbed) / self.dwell
        march = march_of(plant, numerics, math.inf if steps else None)
        states, taken, marks = [plant.start], [], [self._mark(plant.start)]
        for station, slope in enumerate(slopes):
            given.exposure, given.slope = exposure.of(station), slope
            given.middle = (station + 0.5) * self.dwell
            self._oxidant.enter(way.convected[station], way.composition)
            march.restart()
            if recorder and not station:
                recorder.add(recorder.frame(0.0, plant.start), plant.start)
            ends: list[float] = []
            for limit in steps[station] if steps else [(station + 1) * self.dwell]:
                while march.time < limit:
                    march.step(limit)
                    ends += [moment.time for moment in march.past if moment.time > march.began]
                    if recorder:
                        recorder.add(recorder.frame(*march.past[-1]), march.state)
            states.append(march.state)
            taken.append(ends)
            marks.append(self._mark(march.state))
        means = np.diff(states, axis=0) / self.dwell
        middles = (np.array(marks[1:]) + marks[:-1]) / 2
        return Trip(
            np.array(states),
            emitted=means[:, given.emitted],
            temperature=means[:, given.temperature],
            emissivity=middles[:, 1:],
            oxygen_use=means[:, self._oxidant.use].clip(0).reshape(len(means), 2, -1),
            capacity=middles[:, 0],
            steps=taken,
        )

    def emissivity(self, state: np.ndarray) -> np.ndarray:
        """Of each zone."""
        surfaces = self.plant.surfaces
        outer = np.empty(len(surfaces.faces))
        surfaces.find_outer(self.plant.network.set_state(state), state, outer)
        return self.zones.emissivity(outer, state)

    def stock_temperature(self, state: np.ndarray) -> np.ndarray:
        return self.plant.network.set_state(state)[self.plant.metal].copy()

    def _mark(self, state: np.ndarray) -> np.ndarray:
        """The stock's heat capacity, then the zones' emissivities."""
        emissivity = self.emissivity(state)
        return np.append(self.plant.network.capacity()[self.plant.metal].sum(), emissivity)


def _slopes(means: np.ndarray) -> np.ndarray:
    """The change across each station: the harmonic mean of those beside it, so no new peak."""
    change = np.diff(means, axis=0)
    before, after = np.vstack([change[:1], change]), np.vstack([change, change[-1:]])
    total = before + after
    slopes = np.divide(
        2 * before * after, total, out=np.zeros_like(total), where=before * after > 0
    )
    return slopes.clip(-means, means)
