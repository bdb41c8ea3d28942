"""Pieces and walls whose faces radiate through zones."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.conduction.system import Sensitivity
from thermoforge.furnace.piece import Piece
from thermoforge.furnace.plant import Plant, deposit
from thermoforge.furnace.walls import Walls
from thermoforge.furnace.zones import links, zones_from
from thermoforge.geometry.zoning import Patch
from thermoforge.model.scale import Scale
from thermoforge.radiation import kernels


class Charged(NamedTuple):
    """A piece, the patches of its surface, and the zone of each."""

    piece: Piece
    patches: Sequence[Patch]
    zones: Sequence[int]

    def exposed_areas(self) -> np.ndarray:
        """Each node's area that lies in some zone."""
        areas = np.zeros(self.piece.size)
        for patch in self.patches:
            areas[patch.nodes] += patch.areas * self.piece.extent
        return areas


class Lined(Plant):
    """Its faces are the pieces' exposed points, then the walls' hot faces."""

    extras: tuple[str, ...] = ("oxidation", "lining_loss")

    def __init__(
        self,
        charge: Sequence[Charged],
        lining: Walls,
        lining_zones: np.ndarray,
        zone_count: int,
        law: Scale | None,
        spare: int = 0,
    ) -> None:
        exposed = [each.exposed_areas() for each in charge]
        super().__init__([each.piece for each in charge], exposed, law, lining.parts, spare)
        self.lining = lining
        rows = [
            row
            for index, each in enumerate(charge)
            for row in links(
                each.patches, each.zones, self.surface_nodes(index), self.points_of[index].start
            )
        ]
        self.zones = zones_from(zone_count, rows, lining_zones, len(self.points), lining.ambient)
        self.faces = np.append(self.points, self.walls.start + lining.faces)

    @abstractmethod
    def face_heat(
        self, time: float, outer: np.ndarray, state: np.ndarray, rate: np.ndarray
    ) -> np.ndarray:
        """Watts into each face. Adds what goes elsewhere to its running total."""

    @abstractmethod
    def zone_coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """What each zone loses for each unit of its σT⁴, and of its T."""

    def face_temperature(self, temperature: np.ndarray, state: np.ndarray) -> np.ndarray:
        outer = temperature[self.faces]
        if self.scale:
            outer[: len(self.points)] += self.scale.drop(state)
        return outer

    def zone_emissivity(self, outer: np.ndarray, state: np.ndarray) -> np.ndarray:
        count = len(self.points)
        metal, lining = (
            self.point_emissivity(outer[:count], state),
            self.lining.emissivity(outer[count:]),
        )
        return self.zones.mean(np.append(metal, lining))

    def heat(
        self, time: float, temperature: np.ndarray, state: np.ndarray, rate: np.ndarray
    ) -> None:
        heat = self.latest_heat = self.face_heat(
            time, self.face_temperature(temperature, state), state, rate
        )
        deposit(self.faces, heat, rate)
        rate[self.entry["lining_loss"]] = self.lining.lose(
            temperature[self.walls], rate[self.walls]
        )
        if self.scale:
            rate[self.entry["oxidation"]] = self.scale.grow(temperature, heat, state, rate)

    def sensitivity(self, time: float, state: np.ndarray, capacity: np.ndarray) -> Sensitivity:
        temperature, transfer = self.network.temperature, np.zeros(len(capacity))
        emitting, cooling = map(self.zones.spread, self.zone_coefficients())
        warmer = 1.03 * self.face_temperature(temperature, state)  # by the end of the step
        transfer[self.faces] = cooling - kernels.net_flux_slope(warmer, emitting)
        transfer[self.walls.start + self.lining.backs] += self.lining.casing_transfer(
            temperature[self.walls]
        )
        return self.base_sensitivity(state, capacity, transfer)
