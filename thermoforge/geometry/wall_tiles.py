"""Cuts a furnace's walls into tiles: small near the charge, and cut at the edges of contacts.

A *tile* is the smallest part that a radiation zone can be made of. The walls come as *panels*,
each of one or more quadrilaterals (*quads*, [quad, corner, xyz] in m). The bodies come as
*occluders*. A nearer body casts a sharper shadow, so the quads are halved until, for every body,

    side ≤ max(the body's smallest useful tile, growth × distance from the body)

Along a long body of constant section the shadow changes only near the ends. In that direction the
distance to the nearer end counts, if it is greater. The rule is this project's own.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from thermoforge.geometry.chamber import Panel
from thermoforge.geometry.contact import Occluder, Plane, contact_region, cut_tiles
from thermoforge.geometry.scene import area_vector
from thermoforge.geometry.tiles import Tiles, tiles_without_nodes
from thermoforge.model.bodies.hull import area_vectors

_GROWTH = 0.35  # m of a tile's side, for each metre from the nearest body
_OVERSIZE = 1.1  # a side may exceed its limit by this factor before it is halved
_SURFACE_SAMPLES = 6000  # points on a body, to which distances are measured
_LAST_REFINED_COUNT = 75_000  # with this many quads, no more are halved


def wall_tiles(
    panels: Sequence[Panel], occluders: Sequence[Occluder], fineness: float
) -> tuple[Tiles, np.ndarray]:
    """All the walls' tiles, and the index of each tile's panel. ``fineness`` divides the growth.

    A tile is a refined quad. One that a body's flat face partly covers is cut along that edge.
    """
    quads = np.concatenate([panel.quads for panel in panels])
    panel_of = np.repeat(np.arange(len(panels)), [len(panel.quads) for panel in panels])
    limits = [_SizeLimit(occluder, fineness) for occluder in occluders]
    quads, panel_of = _refine(quads, panel_of, limits)
    corners = quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)  # two triangles each
    has_area = area_vectors(corners).any(axis=1)  # one has none at the centre of a round hearth
    tiles = tiles_without_nodes(corners[has_area], np.arange(len(quads)).repeat(2)[has_area])

    # Any one quad gives a flat wall's plane. The "side" of a round furnace is curved.
    quad_of_flat_wall = {panel.wall: panel.quads[-1] for panel in panels if panel.wall != "side"}
    for quad in quad_of_flat_wall.values():
        normal = area_vector(quad)
        axis = int(np.abs(normal).argmax())
        plane = Plane(axis, int(np.sign(normal[axis])), quad[0, axis])
        covered = contact_region(plane, occluders)
        if not covered.is_empty:
            tiles, parents = cut_tiles(tiles, plane, covered)
            panel_of = panel_of[parents]
    return tiles, panel_of


class _SizeLimit:
    """How long a quad's sides may be near one body."""

    def __init__(self, occluder: Occluder, fineness: float) -> None:
        self._corners = occluder.corners
        self.axis = occluder.axis  # along which its section is constant; the zero vector if none
        self.min_size = occluder.min_tile_size
        self.growth = _GROWTH / fineness
        points = occluder.corners.reshape(-1, 3)
        self.low, self.high = points.min(axis=0), points.max(axis=0)  # its bounding box
        along_axis = points @ self.axis
        self.ends = along_axis.min(), along_axis.max()

    @functools.cached_property
    def surface(self) -> Any:
        """A tree of points on the body. One in the midst of a charge never needs it."""
        from scipy.spatial import KDTree

        return KDTree(sample_points(self._corners, _SURFACE_SAMPLES))

    def too_long(self, centres: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """A mask [quad, side], from the quads' centres and two ``sides`` [quad, side, xyz]."""
        lengths = np.linalg.norm(sides, axis=2)
        radius = np.hypot(*lengths.T) / 2  # from a quad's centre to its corners
        # The distance to the bounding box is a cheap lower bound, which clears most quads.
        beyond_box = np.maximum(self.low - centres, centres - self.high).clip(0)
        lower_bound = self.growth * (np.linalg.norm(beyond_box, axis=1) - radius)
        near = np.flatnonzero(lengths.max(axis=1) > np.maximum(lower_bound, self.min_size))
        mask = np.zeros(sides.shape[:2], bool)
        if not len(near):
            return mask

        # A sample up to 10 % further away than the nearest will do, and is far quicker to find.
        distance = self.surface.query(centres[near], eps=0.1)[0] - radius[near]
        max_across = np.maximum(self.min_size, self.growth * distance)[:, None]
        to_end = np.abs((centres[near] @ self.axis)[:, None] - self.ends).min(axis=1)
        max_along = np.maximum(max_across, self.growth * (to_end - radius[near])[:, None])
        # Each side's components along and across the body's axis. With no axis, all is across.
        along = sides[near] @ self.axis
        across = np.sqrt((lengths[near] ** 2 - along**2).clip(0))
        mask[near] = (across > _OVERSIZE * max_across) | (np.abs(along) > _OVERSIZE * max_along)
        return mask


def sample_points(corners: np.ndarray, count: int) -> np.ndarray:
    """Points spread uniformly by area over triangles [triangle, corner, xyz] with the corners c.

        point = (1 - r) c₀ + r ((1 - s) c₁ + s c₂)

    For k = ½, 1½, ..., r² = frac(k/ρ) and s = frac(k/ρ²), where ρ³ = ρ + 1. This is the
    quasi-random R2 sequence (Roberts, at second hand). Returns ``count`` points, [point, xyz].
    """
    cumulative_area = np.cumsum(np.linalg.norm(area_vectors(corners), axis=1))
    k = np.arange(count) + 0.5
    chosen = corners[np.searchsorted(cumulative_area, k / count * cumulative_area[-1])]
    r = np.sqrt(k * 0.7548776662 % 1)[:, None]
    s = (k * 0.5698402910 % 1)[:, None]
    return chosen[:, 0] * (1 - r) + r * (chosen[:, 1] * (1 - s) + chosen[:, 2] * s)


def _refine(
    quads: np.ndarray, panel_of: np.ndarray, limits: Sequence[_SizeLimit]
) -> tuple[np.ndarray, np.ndarray]:
    """Halve the quads, in each direction separately, until none is too long for any body."""
    finished_quads: list[np.ndarray] = []
    finished_panels = []
    while len(quads):
        # Side 0 is the mean of ab and dc, and side 1 the mean of ad and bc.
        a, b, c, d = np.swapaxes(quads, 0, 1)
        sides = np.stack([b + c - a - d, c + d - a - b], axis=1) / 2
        centres = quads.mean(axis=1)
        too_long = np.zeros((len(quads), 2), bool)
        if len(quads) + sum(map(len, finished_quads)) < _LAST_REFINED_COUNT:
            for limit in limits:
                too_long |= limit.too_long(centres, sides)
        done = ~too_long.any(axis=1)
        finished_quads.append(quads[done])
        finished_panels.append(panel_of[done])
        quads = quads[~done]
        panel_of = panel_of[~done]
        too_long = too_long[~done]
        for side in range(2):
            chosen = too_long[:, side]
            quads = np.concatenate([quads[~chosen], *_halves(quads[chosen], side)])
            # Both halves inherit their quad's panel, and its need to be halved the other way.
            parents = np.concatenate([np.flatnonzero(mask) for mask in (~chosen, chosen, chosen)])
            panel_of = panel_of[parents]
            too_long = too_long[parents]
    return np.concatenate(finished_quads), np.concatenate(finished_panels)


def _halves(quads: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The two halves of each quad abcd, cut through ab and dc (``side`` 0) or ad and bc (1)."""
    if side == 0:
        other_end = [1, 0, 3, 2]  # for each corner, of its edge that is cut
        in_first_half = np.array([True, False, False, True])[:, None]
    else:
        other_end = [3, 2, 1, 0]
        in_first_half = np.array([True, True, False, False])[:, None]
    midpoints = (quads + quads[:, other_end]) / 2
    return np.where(in_first_half, quads, midpoints), np.where(in_first_half, midpoints, quads)
