"""Joins the points on surfaces to the zones that radiate for them."""

from collections.abc import Sequence

import numpy as np

from thermoforge.compiled import compiled
from thermoforge.geometry.zoning import Patch
from thermoforge.radiation import kernels

_black_power = compiled(kernels.black_power)


class Zones:
    """Each link gives a point a share of a zone. Zones without points keep the temperature set."""

    def __init__(
        self, count: int, point: np.ndarray, zone: np.ndarray, area: np.ndarray, rest: float
    ) -> None:
        self.point, self.zone = point, zone
        self.share = area / np.bincount(zone, area, count)[zone]
        self.has_points = np.bincount(zone, minlength=count) > 0
        self.temperature, self.emitted = np.zeros(count), np.zeros(count)
        self._points = int(point.max(initial=-1)) + 1
        self.fix(~self.has_points, rest)

    def fix(self, zones: np.ndarray, temperature: float) -> None:
        self.temperature[zones], self.emitted[zones] = temperature, kernels.black_power(temperature)

    def gather(self, outer: np.ndarray) -> None:
        """Find each zone's mean T and mean σT⁴ from its points' temperatures."""
        _gather(self.point, self.zone, self.share, outer, self.temperature, self.emitted)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.zone, self.share * values[self.point], len(self.emitted))

    def spread(self, totals: np.ndarray) -> np.ndarray:
        """Each zone's total, shared among its points."""
        return np.bincount(self.point, self.share * totals[self.zone], self._points)

    def heat(
        self, outer: np.ndarray, absorbed: np.ndarray, emitting: np.ndarray, cooling: np.ndarray
    ) -> np.ndarray:
        """Watts into each point, which absorbs its zones' mean but emits for itself."""
        return _scatter(self.point, self.zone, self.share, outer, absorbed, emitting, cooling)


def links(
    patches: Sequence[Patch], zones: Sequence[int], nodes: np.ndarray, first_point: int
) -> list[np.ndarray]:
    """Rows of point, zone and area for a piece whose exposed ``nodes`` start at ``first_point``."""
    return [
        np.column_stack(
            [
                first_point + np.searchsorted(nodes, patch.nodes),
                np.full(len(patch.nodes), zone),
                patch.areas,
            ]
        )
        for patch, zone in zip(patches, zones, strict=True)
    ]


def zones_from(
    count: int, rows: Sequence[np.ndarray], faces: np.ndarray, first_face: int, rest: float
) -> Zones:
    """From the pieces' links, and the zone of each wall's hot face."""
    walls = np.column_stack([first_face + np.arange(len(faces)), faces, np.ones(len(faces))])
    point, zone, area = np.vstack([*rows, walls]).T
    return Zones(count, point.astype(np.int64), zone.astype(np.int64), area.copy(), rest)


@compiled
def _gather(
    point: np.ndarray,
    zone: np.ndarray,
    share: np.ndarray,
    outer: np.ndarray,
    mean: np.ndarray,
    emitted: np.ndarray,
) -> None:
    for z in zone:
        mean[z] = emitted[z] = 0.0
    for link, z in enumerate(zone):
        mean[z] += share[link] * outer[point[link]]
        emitted[z] += share[link] * _black_power(outer[point[link]])


@compiled
def _scatter(
    point: np.ndarray,
    zone: np.ndarray,
    share: np.ndarray,
    outer: np.ndarray,
    absorbed: np.ndarray,
    emitting: np.ndarray,
    cooling: np.ndarray,
) -> np.ndarray:
    heat = np.zeros(len(outer))
    for link, z in enumerate(zone):
        own = outer[point[link]]
        heat[point[link]] += share[link] * (
            absorbed[z] - emitting[z] * _black_power(own) - cooling[z] * own
        )
    return heat
