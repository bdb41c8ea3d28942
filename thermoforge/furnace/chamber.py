"""Pieces and lining in one enclosure, all transient. Every furnace that changes with time is one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.conduction.system import Sensitivity
from thermoforge.furnace.atmosphere import Atmosphere
from thermoforge.furnace.piece import Piece
from thermoforge.furnace.plant import Plant, deposit
from thermoforge.furnace.walls import Walls
from thermoforge.furnace.zones import links, zones_from
from thermoforge.geometry.zoning import Patch
from thermoforge.model.scale import Scale
from thermoforge.radiation import kernels
from thermoforge.results.record import FURNACE_TERMS

WATER = 313.15  # K; an assumption, for every cooled part


class Charged(NamedTuple):
    """A piece, the patches of its surface, and the zone of each."""

    piece: Piece
    patches: Sequence[Patch]
    zones: Sequence[int]


class Drains:
    """Openings and cooled parts, as black areas that take heat from the zones that they lie in."""

    def __init__(self, openings: np.ndarray, cooled: np.ndarray, ambient: float) -> None:
        self.areas = np.array([openings, cooled])
        self.total = openings + cooled
        returned = self.areas * kernels.black_power(np.array([[ambient], [WATER]]))
        self.returned, self._returned = returned.sum(axis=0), returned
        self.any = bool(self.total.any())

    def by_zone(self, emitted: np.ndarray) -> np.ndarray:
        """Watts, [(openings, cooled parts), zone]."""
        return self.areas * emitted - self._returned


class Chamber(Plant):
    """A subclass works the controls in ``operate``."""

    extras: tuple[str, ...] = ("power", "air", "flue", "oxidation", "lining_loss", "openings", "cooling")
    atmosphere: Atmosphere
    burns_fuel = True

    def __init__(
        self,
        charge: Sequence[Charged],
        lining: Walls,
        lining_zones: np.ndarray,
        emissivity: np.ndarray,
        drains: Drains,
        law: Scale | None,
    ) -> None:
        """``emissivity`` is each surface's; it counts only for those of no piece and no wall."""
        pieces = [each.piece for each in charge]
        super().__init__(pieces, [exposed_areas(each) for each in charge], law, lining.parts)
        self.lining, self.drains, self._emissivity = lining, drains, emissivity
        rows = [
            row
            for index, each in enumerate(charge)
            for row in links(each.patches, each.zones, self.surface_nodes(index), self.points_of[index].start)
        ]
        self.zones = zones_from(len(emissivity) + 1, rows, lining_zones, len(self.points), lining.ambient)
        self.faces = np.append(self.points, self.walls.start + lining.faces)
        # Zones of set temperature, whose gain counts in a term of the balance.
        self.sinks: list[tuple[np.ndarray, str, float]] = []
        self._totals = slice(self.entry["power"], self.entry["flue"] + 1)

    def operate(self, time: float, state: np.ndarray) -> None:
        """Set the atmosphere's controls, and any prescribed temperature."""

    def face_temperature(self, temperature: np.ndarray, state: np.ndarray) -> np.ndarray:
        """At the pieces' exposed points, then at the walls' hot faces."""
        outer = temperature[self.faces]
        if self.scale:
            outer[: len(self.points)] += self.scale.drop(state)
        return outer

    def refresh(self, time: float, state: np.ndarray) -> bool:
        outer, count = self.face_temperature(self.network.set_state(state), state), len(self.points)
        each = np.append(self.point_emissivity(outer[:count], state), self.lining.emissivity(outer[count:]))
        self.operate(time, state)
        self.zones.gather(outer)
        emissivity = np.where(self.zones.has_points[:-1], self.zones.mean(each)[:-1], self._emissivity)
        return self.atmosphere.update(emissivity, self.zones.temperature)

    def settle(self, time: float, state: np.ndarray) -> None:
        """Bring the exchange areas into line with the gas that they give."""
        for _ in range(6):
            if not self.refresh(time, state):
                break
            self.rates(time, state, np.empty_like(state))

    def face_heat(self, time: float, outer: np.ndarray, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """Watts into each face. Adds what goes elsewhere to its running total."""
        zones, air, drains = self.zones, self.atmosphere, self.drains
        self.operate(time, state)
        zones.gather(outer)
        air.solve(zones.emitted, zones.temperature)
        rate[self._totals] = air.totals
        for chosen, term, sign in self.sinks:
            rate[self.entry[term]] += sign * air.net(zones.emitted, zones.temperature)[chosen].sum()
        if not drains.any:
            return zones.heat(outer, air.absorbed, air.emitting, air.cooling)
        rate[self.entry["openings"] : self.entry["cooling"] + 1] += drains.by_zone(zones.emitted).sum(axis=1)
        return zones.heat(outer, air.absorbed + drains.returned, air.emitting + drains.total, air.cooling)

    def heat(self, time: float, temperature: np.ndarray, state: np.ndarray, rate: np.ndarray) -> None:
        heat = self.latest_heat = self.face_heat(time, self.face_temperature(temperature, state), state, rate)
        deposit(self.faces, heat, rate)
        rate[self.entry["lining_loss"]] = self.lining.lose(temperature[self.walls], rate[self.walls])
        if self.scale:
            rate[self.entry["oxidation"]] = self.scale.grow(temperature, heat, state, rate)

    def sensitivity(self, time: float, state: np.ndarray, capacity: np.ndarray) -> Sensitivity:
        temperature, air, zones = self.network.temperature, self.atmosphere, self.zones
        outer = self.face_temperature(temperature, state)
        radiant = kernels.net_flux_slope(1.03 * outer, zones.spread(air.emitting + self.drains.total))
        transfer = np.zeros(len(capacity))
        transfer[self.faces] = zones.spread(air.cooling) - radiant
        transfer[self.walls.start + self.lining.backs] += self.lining.casing_transfer(temperature[self.walls])
        return self.base_sensitivity(state, capacity, transfer)

    def balance(self, state: np.ndarray) -> dict[str, float]:
        terms = {name: float(state[index]) for name, index in self.entry.items()}
        terms["fuel" if self.burns_fuel else "electricity"] = terms["power"]
        terms |= {"charge": self.gain(state, self.metal), "lining_storage": self.gain(state, self.walls)}
        return {name: terms.get(name, 0.0) for name in FURNACE_TERMS}


def exposed_areas(charged: Charged) -> np.ndarray:
    """Each node's area that lies in some zone."""
    piece = charged.piece
    areas = np.zeros(piece.size)
    for patch in charged.patches:
        areas[patch.nodes] += patch.areas * piece.extent
    return areas
