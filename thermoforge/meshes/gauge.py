"""The *measures* of the metal: single temperatures, such as "coldest", that sum up a field.

    mean                         weighted by mass, over the whole body
    centre                       interpolated at the centroid; NaN if that is outside the metal
    coldest, hottest             the lowest and highest temperature of a node
    section_spread               the hottest node less the coldest
    surface_min, _max, _spread   the lowest, the highest and their difference, on the surface
    coldest_anywhere, hottest_anywhere   the extremes over every node

A long body may be solved in 3-D, with its cross-section (a mesh of the form "section") repeated at
*stations* along its length. So that its measures keep the meaning that they have in 2-D, most are
read on the middle station alone. The exceptions are the mean and the two that say "anywhere", which
cover the whole body, and "coldest", which also covers every station that is over half the section's
thickness from an end. Any other body is read whole.

A field has one temperature for each *solved node*, which may stand for several points, such as
mirror images. Temperatures are in K, and masses in kg.
"""

import functools
from collections.abc import Sequence

import numpy as np

from thermoforge.meshes.mesh import Mesh
from thermoforge.meshes.stations import Stations

TEMPERATURE_MEASURES = (
    "coldest", "hottest", "coldest_anywhere", "hottest_anywhere", "mean", "centre",
    "surface_min", "surface_max", "surface_spread", "section_spread",
)  # fmt: skip
# Over several bodies these take the lowest value; see ``combine_measure``.
_LOWEST_OVER_BODIES = ("coldest", "coldest_anywhere", "surface_min", "centre")


class Gauge:
    """Reads the measures of one body."""

    def __init__(
        self,
        mesh: Mesh,
        masses: np.ndarray,
        surface: np.ndarray | None = None,
        stations: Stations | None = None,
    ) -> None:
        """``masses`` has one for each node that is solved.

        ``surface`` lists the mesh's nodes that count as surface; by default, its whole boundary.
        """
        self.mass = float(masses.sum())
        self._mass_fractions = masses / self.mass
        stations = stations or Stations.single(mesh)
        boundary, centre = _boundary_and_centre(mesh)
        # Tables of solved nodes, [station, node of the mesh].
        measured = stations.node_of
        away_from_ends = stations.node_of
        if mesh.form == "section":
            measured = stations.node_of[[stations.middle]]
            from_end = stations.bounds[-1] - np.abs(stations.places)  # z = 0 is the middle
            half_thickness = np.ptp(mesh.points, axis=0).min() / 2
            away_from_ends = np.vstack([measured, stations.node_of[from_end > half_thickness]])
        self.nodes = _distinct(measured)  # those that most measures read
        self.inner = _distinct(away_from_ends)  # those that "coldest" reads
        self._surface = _distinct(measured[:, boundary if surface is None else surface])
        # The nodes and weights that interpolate at the centre, averaged over the stations read.
        self.centre: tuple[np.ndarray, np.ndarray] | None = None
        if centre is not None:
            corners, weights = centre
            count = len(measured)
            self.centre = measured[:, corners].ravel(), np.tile(weights, count) / count

    def read(self, name: str, temperature: np.ndarray) -> np.ndarray:
        """The measure of this name, from one field or a stack of fields, [..., node].

        It also reads "section_min", the coldest node of those that "section_spread" reads.
        """
        if name == "mean":
            return temperature @ self._mass_fractions
        if name == "centre":
            if self.centre is None:
                return np.full(temperature.shape[:-1], np.nan)
            nodes, weights = self.centre
            return temperature[..., nodes] @ weights
        if name.endswith("anywhere"):
            return temperature.min(-1) if name.startswith("coldest") else temperature.max(-1)
        if name.startswith("surface"):
            nodes = self._surface
        elif name == "coldest":
            nodes = self.inner
        else:
            nodes = self.nodes
        if len(nodes) < len(self._mass_fractions):  # otherwise spare the copy
            temperature = temperature[..., nodes]
        if name.endswith("spread"):
            return np.ptp(temperature, axis=-1)
        if name in ("coldest", "surface_min", "section_min"):
            return temperature.min(-1)
        assert name in ("hottest", "surface_max"), name
        return temperature.max(-1)


def _distinct(nodes: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.bincount(nodes.ravel()))  # far quicker than np.unique


@functools.lru_cache(maxsize=4)
def _boundary_and_centre(mesh: Mesh) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
    """The mesh's boundary nodes; and the nodes and weights that interpolate at its centroid."""
    return np.unique(mesh.facets), mesh.locate(mesh.centre)


def combine_measure(
    name: str, values: Sequence[np.ndarray | float], masses: Sequence[np.ndarray | float]
) -> np.ndarray:
    """A measure of all the metal, from each body's ``values`` and ``masses``, [body, ...].

    The measure "mass" is the sum. The mean, and the fraction of metal lost as oxide scale, are
    weighted by mass. Any other is the highest of the bodies' values, or the lowest for those in
    _LOWEST_OVER_BODIES. A body that has left the furnace has no mass, and does not count.
    """
    value = np.array(values, dtype=float)
    mass = np.array(masses, dtype=float)
    if name == "mass":
        return mass.sum(axis=0)
    if name in ("mean", "scale_loss"):
        with np.errstate(invalid="ignore"):  # NaN where no body is present
            return np.where(mass > 0, value * mass, 0).sum(axis=0) / mass.sum(axis=0)
    sign = -1 if name in _LOWEST_OVER_BODIES else 1
    extreme = np.where(mass > 0, sign * value, -np.inf).max(axis=0)
    return np.where(np.isinf(extreme), np.nan, sign * extreme)  # infinite if no body is present
