"""The walls of a batch furnace, as zones. x is across, y up from the hearth, z along."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from thermoforge.geometry.scene import Polygons, facing, revolve
from thermoforge.geometry.zoning import ROUND_SEGMENTS
from thermoforge.model.furnaces import (
    ChamberFurnace,
    Flame,
    Furnace,
    RoundFurnace,
    UpperAndLower,
    width_of,
)


def default_zone_size(furnace: Furnace) -> float:
    if isinstance(furnace, RoundFurnace):
        return (furnace.diameter + furnace.height) / 20
    width, height, length = furnace.width, furnace.height, furnace.length
    return math.sqrt((width * height + height * length + length * width) / 59)


def _cuts(start: float, end: float, size: float, multiple: int = 1) -> np.ndarray:
    return np.linspace(start, end, multiple * math.ceil((end - start) / size / multiple - 1e-9) + 1)


def _heights(furnace: Furnace, size: float) -> np.ndarray:
    if isinstance(furnace.gas_zones, UpperAndLower):
        middle = furnace.gas_zones.height
        return np.append(_cuts(0, middle, size), _cuts(middle, furnace.height, size)[1:])
    return _cuts(0, furnace.height, size)


def wall_zones(furnace: Furnace, size: float) -> Iterator[tuple[str, Polygons]]:
    return _box(furnace, size) if isinstance(furnace, ChamberFurnace) else _round(furnace, size)


def _round(furnace: RoundFurnace, size: float) -> Iterator[tuple[str, Polygons]]:
    radius, top = furnace.diameter / 2, furnace.height
    radii = _cuts(0, radius, size)
    profiles = {
        "hearth": [(r, 0) for r in radii],
        "side": [(radius, y) for y in _heights(furnace, size)],
        "roof": [(r, top) for r in radii[::-1]],
    }
    for wall, profile in profiles.items():
        for ring in itertools.pairwise(profile):
            yield wall, revolve(np.array(ring, dtype=float), ROUND_SEGMENTS)


def _box(furnace: ChamberFurnace, size: float) -> Iterator[tuple[str, Polygons]]:
    """The charge is centred along the furnace, so a zone takes in its mirror image."""
    half, reach, top = width_of(furnace) / 2, furnace.length / 2, furnace.height
    flame = furnace.gas_zones.zones if isinstance(furnace.gas_zones, Flame) else 1
    # A body's strips run its whole length, so fine zones along it or on the ends would gain
    # nothing.
    coarse = max(size, default_zone_size(furnace) / 2)
    x, y, z = _cuts(-half, half, size, flame), _heights(furnace, size), _cuts(0, reach, coarse)
    end = _cuts(-half, half, coarse, flame), _heights(furnace, coarse)
    walls: dict[
        str, tuple[Any, ...]
    ] = {  # the cuts along each axis, and the way that the wall faces
        "hearth": (_cuts(-half, half, size / 2, flame), [0], z, (0, 1, 0)),  # in the shadows
        "roof": (x, [top], z, (0, -1, 0)),
        "left": ([-half], y, z, (1, 0, 0)),
        "right": ([half], y, z, (-1, 0, 0)),
        "front": (*end, [reach], (0, 0, -1)),
        "back": (*end, [-reach], (0, 0, 1)),
    }
    for wall, (*cuts, inward) in walls.items():
        spans = [list(itertools.pairwise(each)) or [each] for each in cuts]
        for span in itertools.product(*spans):
            panel = facing(
                np.array(list(itertools.product(*span)), dtype=float)[[0, 1, 3, 2]], inward
            )
            yield wall, [panel] if inward[2] else [panel, (panel * (1, 1, -1))[::-1]]
