"""Pockets: bores, wedges and closed spaces that the open gas does not reach, each with its own gas.

A zone's *sheltered* area is that by which its unreached area exceeds its exposed one. Sheltered
zones that see each other are in one pocket. Its gas is well stirred and holds no heat, so it is at
the mean temperature

    T_pocket = Σ h A T / Σ h A

of its zones, and a zone gains h A (T_pocket - T). A is the sheltered area.

In a bath, the surfaces that the liquid does not wet also radiate to each other.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thermoforge.radiation.ray_paths import RayPaths
from thermoforge.runtime.compiled import compiled

_MIN_VIEW_FACTOR = 0.05  # from each of two zones to the other, for them to share a pocket
_MIN_VENTING = 1e-3  # a pocket with less of its area exposed is closed
_MIN_AREA = 1e-9  # m², so that nothing divides by zero


class Pockets(NamedTuple):
    zones: np.ndarray  # those that have a sheltered area
    pocket_of: np.ndarray  # [one of those zones]
    conductance: np.ndarray  # h A in W/K, [one of those zones]


@compiled
def add_pocket_gains(
    zones: np.ndarray,
    pocket_of: np.ndarray,
    conductance: np.ndarray,
    temperature: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Add h A T_pocket to ``gains`` [zone]. The first three are the fields of ``Pockets``."""
    weighted = np.zeros(len(zones))  # Σ h A T, [pocket]
    total = np.zeros(len(zones))  # Σ h A
    for i in range(len(zones)):
        weighted[pocket_of[i]] += conductance[i] * temperature[zones[i]]
        total[pocket_of[i]] += conductance[i]
    for i in range(len(zones)):
        gains[zones[i]] += conductance[i] * weighted[pocket_of[i]] / total[pocket_of[i]]


def pockets_of(paths: RayPaths, convection: np.ndarray) -> Pockets | None:
    """The scene's pockets, or ``None``. ``convection`` is h in W/(m² K), [zone]."""
    conductance = (paths.unreached - paths.exposed).clip(0) * convection
    zones = np.flatnonzero(conductance > 0)
    if not len(zones):
        return None
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size = paths.size + paths.sensors
    one_way = coo_array((paths.weight, (paths.source, paths.target)), (size, size)).tocsr()
    between = (one_way + one_way.T)[zones][:, zones].tocoo()
    smaller = np.minimum(paths.areas[zones][between.row], paths.areas[zones][between.col])
    between.data = between.data > _MIN_VIEW_FACTOR * smaller
    between.eliminate_zeros()
    _, pocket_of = connected_components(between, directed=False)
    return Pockets(zones, pocket_of, conductance[zones])


def vented_areas(paths: RayPaths, wall_zones: np.ndarray) -> np.ndarray:
    """Each zone's unreached area in m², unless it lies in a closed pocket.

    The ``wall_zones`` vent nothing: one may lie on both sides of a cover's rim.
    """
    areas = paths.unreached.copy()
    if pockets := pockets_of(paths, np.ones(len(areas))):
        vents = paths.exposed[pockets.zones] * ~np.isin(pockets.zones, wall_zones)
        exposed = np.bincount(pockets.pocket_of, vents)
        is_vented = exposed > _MIN_VENTING * np.bincount(pockets.pocket_of, areas[pockets.zones])
        areas[pockets.zones] *= is_vented[pockets.pocket_of]
    return areas


def dry_paths(paths: RayPaths) -> RayPaths:
    """A bath's scene with only the radiation between its dry surfaces, and only their areas.

    A zone's dry area is all that is not ``exposed``. It is taken to lie where the zone sees other
    zones, and a path counts by the drier of its two ends. The sensors' paths stay as they are.
    """
    size = paths.size + paths.sensors

    def areas_of(weight: np.ndarray) -> np.ndarray:
        return np.bincount(paths.source, weight, size) + np.bincount(paths.target, weight, size)

    between_zones = (paths.source < paths.ambient) & (paths.target < paths.ambient)
    weight = np.where(between_zones, paths.weight.clip(0), 0)
    dryness = np.zeros(size)
    seeing_zones = areas_of(weight)[: paths.ambient].clip(_MIN_AREA)
    dryness[: paths.ambient] = ((paths.areas - paths.exposed) / seeing_zones).clip(0, 1)
    weight *= np.maximum(dryness[paths.source], dryness[paths.target])
    weight += _MIN_AREA * (paths.source == paths.target)  # every zone has a path to itself
    return replace(
        paths,
        areas=areas_of(weight)[: paths.ambient],
        weight=np.where(paths.source >= paths.size, paths.weight, weight),
    )
