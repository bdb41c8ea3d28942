"""Joins a plant's faces to the zones that radiate for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.piece import Piece
from thermoforge.blocks.walls import Walls
from thermoforge.compiled import compiled
from thermoforge.geometry.strips import Patch
from thermoforge.links.link import WARMER, Instant, Stiffness
from thermoforge.model.scale import Scale
from thermoforge.radiation import kernels
from thermoforge.simulation.system import Plant

_black_power = compiled(kernels.black_power)


class Charged(NamedTuple):
    """A piece, the patches of its surface, and the zone of each."""

    piece: Piece
    patches: Sequence[Patch]
    zones: Sequence[int]

    def exposed_areas(self) -> np.ndarray:
        """Each node's area that lies in some zone, m²."""
        areas = np.zeros(self.piece.size)
        for patch in self.patches:
            areas[patch.nodes] += patch.areas * self.piece.extent
        return areas


class Exposure(NamedTuple):
    """Zone z gains ``absorbed[z] - emitting[z] * σT⁴ - cooling[z] * T`` watts."""

    absorbed: np.ndarray  # W, by radiation and convection
    emitting: np.ndarray  # m²
    cooling: np.ndarray  # W/K

    def of(self, zones: np.ndarray | int) -> "Exposure":
        return Exposure(self.absorbed[zones], self.emitting[zones], self.cooling[zones])

    def net(self, emitted: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        return self.absorbed - self.emitting * emitted - self.cooling * temperature

    def transfer(self, temperature: np.ndarray) -> np.ndarray:
        """W/K: how much less each zone gains for a kelvin more of its own."""
        return self.cooling - kernels.net_flux_slope(temperature, self.emitting)


class Links(NamedTuple):
    """Each gives a face a share of a zone."""

    face: np.ndarray
    zone: np.ndarray
    share: np.ndarray


class Zones:
    """Each zone's mean ``temperature`` and mean σT⁴, ``emitted``.

    A zone with no faces keeps the temperature that it is set to, at first the ambient.
    """

    def __init__(
        self, plant: Plant, charge: Sequence[Charged], lining_zones: np.ndarray, count: int
    ) -> None:
        surfaces, rows = plant.surfaces, []
        for each, points, nodes in zip(charge, surfaces.points_of, surfaces.own_nodes, strict=True):
            for patch, zone in zip(each.patches, each.zones, strict=True):
                faces = points.start + np.searchsorted(nodes, patch.nodes)
                rows.append([faces, np.full(len(faces), zone), patch.areas])
        hot_faces = np.arange(len(surfaces.points), len(surfaces.faces))
        rows.append([hot_faces, lining_zones, np.ones(len(hot_faces))])
        faces, zones, areas = (np.concatenate(column) for column in zip(*rows, strict=True))
        order = _taking_turns(zones)
        faces, zones = faces[order].astype(np.uint32), zones[order].astype(np.uint32)
        areas = areas[order]

        self.surfaces = surfaces
        self.links = Links(faces, zones, areas / np.bincount(zones, areas, count)[zones])
        self.has_faces = np.bincount(zones, minlength=count) > 0
        self.temperature, self.emitted = np.zeros(count), np.zeros(count)
        self.set_temperature(~self.has_faces, plant.ambient)

    def set_temperature(self, zones: np.ndarray, temperature: float) -> None:
        self.temperature[zones], self.emitted[zones] = temperature, kernels.black_power(temperature)

    def gather(self, outer: np.ndarray) -> None:
        """Find the zones' means from their faces' temperatures."""
        _gather(*self.links, outer, self.temperature, self.emitted)

    def emissivity(self, outer: np.ndarray, state: np.ndarray) -> np.ndarray:
        faces, zones, shares = self.links
        emissivity = self.surfaces.face_emissivity(outer, state)
        return np.bincount(zones, shares * emissivity[faces], len(self.emitted))

    def spread(self, totals: np.ndarray) -> np.ndarray:
        """Each zone's total, shared among its faces."""
        faces, zones, shares = self.links
        return np.bincount(faces, shares * totals[zones], len(self.surfaces.faces))

    def add_heat(self, exposure: Exposure, now: Instant) -> None:
        """A face absorbs its zones' mean, but emits at its own temperature."""
        _scatter(*self.links, *exposure, now.outer, now.face_heat)

    def add_stiffness(self, exposure: Exposure, now: Instant, stiffness: Stiffness) -> None:
        radiative = -kernels.net_flux_slope(WARMER * now.outer, self.spread(exposure.emitting))
        stiffness.transfer[self.surfaces.faces] += self.spread(exposure.cooling) + radiative


def charged_plant(
    charge: Sequence[Charged], terms: Sequence[str], scale_law: Scale | None, lining: Walls
) -> Plant:
    """A plant whose pieces are exposed wherever they lie in a zone."""
    pieces, exposed = [each.piece for each in charge], [each.exposed_areas() for each in charge]
    return Plant(pieces, exposed, terms, scale_law, lining)


def _taking_turns(zones: np.ndarray) -> np.ndarray:
    """An order in which nearby zones' links alternate, so that no sum waits for the one before."""
    by_zone = np.argsort(zones, kind="stable")
    zones = zones[by_zone]
    turn = np.arange(len(zones)) - np.searchsorted(zones, zones)
    return by_zone[np.lexsort((turn, zones // 16))]


# The tuples are passed spread out, which Numba unpacks faster.
@compiled
def _gather(
    faces: np.ndarray,
    zones: np.ndarray,
    shares: np.ndarray,
    outer: np.ndarray,
    temperature: np.ndarray,
    emitted: np.ndarray,
) -> None:
    for zone in zones:
        temperature[zone] = emitted[zone] = 0.0
    for link, zone in enumerate(zones):
        temperature[zone] += shares[link] * outer[faces[link]]
        emitted[zone] += shares[link] * _black_power(outer[faces[link]])


@compiled
def _scatter(
    faces: np.ndarray,
    zones: np.ndarray,
    shares: np.ndarray,
    absorbed: np.ndarray,
    emitting: np.ndarray,
    cooling: np.ndarray,
    outer: np.ndarray,
    heat: np.ndarray,
) -> None:
    for link, zone in enumerate(zones):
        own = outer[faces[link]]
        heat[faces[link]] += shares[link] * (
            absorbed[zone] - emitting[zone] * _black_power(own) - cooling[zone] * own
        )
