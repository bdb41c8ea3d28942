"""The outside of a body as triangles: where it comes to rest, and whether it overlaps another.

A *hull* is a closed, triangulated surface. It need not be convex. A *pose* is a body's position
and rotation in the furnace. Lengths are in metres. The y axis points up, so the *plan* (the view
from above) is the x-z plane.

Arrays of ``triangles`` or ``corners`` have the shape [triangle, corner, xyz], and their corners
run anticlockwise as seen from outside. Arrays of ``edges`` are [edge, end, xyz].

Bodies are meant to touch, and curved ones are faceted. So each hull has a *contact tolerance*,
and overlap is judged between *inset surfaces*: hulls that are offset inward by that tolerance.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from thermoforge.model.bodies.shapes import Shape, length_of, widening_of
from thermoforge.runtime import cache

_SECTORS = 120  # facets round a body of revolution
_CONTACT_TOLERANCE_OVER_WIDTH = 1e-4
_BATCH_SIZE = 2000  # edges, or pairs of triangles, in one vectorised test
_PLAN = [0, 2]  # the indices of x and z
# Overlaps and lifts, by the two hulls' digests. A study places the same bodies for every run.
_answers: dict[object, float] = {}
_MAX_ANSWERS = 10_000


class Pose(NamedTuple):
    """Where a body's origin lies in the furnace, and how the body is rotated about it.

    An ``upright`` body is first stood on its back end: its own z points up, and its own y away from
    the door. ``turn`` is a rotation about the vertical, in radians, anticlockwise from above.
    """

    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    turn: float = 0.0
    upright: bool = False

    @property
    def axes(self) -> np.ndarray:
        """The directions of the body's own x, y and z in the furnace, [own axis, xyz]."""
        # Rounded, so that a right angle leaves faces exactly square to the walls.
        cos = round(math.cos(self.turn), 15)
        sin = round(math.sin(self.turn), 15)
        if self.upright:
            return np.array([[cos, 0, -sin], [-sin, 0, -cos], [0, 1, 0]])
        return np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])

    def rotate(self, vectors: np.ndarray) -> np.ndarray:
        """Vectors [..., xyz], from the body's own axes to the furnace's."""
        return vectors @ self.axes

    def rotate_back(self, vectors: np.ndarray) -> np.ndarray:
        """Vectors [..., xyz], from the furnace's axes to the body's own."""
        return vectors @ self.axes.T

    def to_furnace(self, points: np.ndarray) -> np.ndarray:
        """Points [..., xyz], from the body's own coordinates to the furnace's."""
        return self.rotate(points) + self.origin


@dataclass(frozen=True, eq=False)
class Hull:
    """A body's closed surface, as triangles that share their points."""

    points: np.ndarray  # [point, xyz]
    faces: np.ndarray  # [triangle, corner]: indices of points
    contact_tolerance: float  # m; the overlap that still counts as touching

    @functools.cached_property
    def low(self) -> np.ndarray:
        """The lower corner of the bounding box, [xyz]."""
        return self.points.min(axis=0)

    @functools.cached_property
    def high(self) -> np.ndarray:
        """The upper corner of the bounding box, [xyz]."""
        return self.points.max(axis=0)

    @functools.cached_property
    def corners(self) -> np.ndarray:
        """The triangles' coordinates, [triangle, corner, xyz]."""
        return self.points[self.faces]

    @functools.cached_property
    def inset_corners(self) -> np.ndarray:
        """The triangles of the inset surface, [triangle, corner, xyz]."""
        return offset_inward(self.points, self.faces, self.contact_tolerance)[self.faces]

    @functools.cached_property
    def digest(self) -> str:
        """A hash of the geometry."""
        return cache.digest(self.points, self.faces, self.contact_tolerance)

    def at_pose(self, pose: Pose) -> "Hull":
        """This hull, moved from the body's own coordinates to the furnace's."""
        return Hull(pose.to_furnace(self.points), self.faces, self.contact_tolerance)

    def contains(self, point: np.ndarray) -> bool:
        """Whether a point [xyz] is inside, by the solid angle that the surface subtends there.

        That angle is 4π from inside and 0 from outside. A triangle whose corners lie at a, b
        and c from the point subtends Ω, by Van Oosterom and Strackee's formula (at second hand):

            tan(Ω/2) = a·(b×c) / (|a||b||c| + (a·b)|c| + (b·c)|a| + (c·a)|b|)
        """
        a, b, c = np.swapaxes(self.corners - point, 0, 1)
        norm_a, norm_b, norm_c = (np.linalg.norm(vectors, axis=1) for vectors in (a, b, c))
        denominator = (
            norm_a * norm_b * norm_c
            + np.vecdot(a, b) * norm_c
            + np.vecdot(b, c) * norm_a
            + np.vecdot(c, a) * norm_b
        )
        half_angles = np.arctan2(np.vecdot(a, np.cross(b, c)), denominator)
        return bool(half_angles.sum() > math.pi)  # midway between 0 and 2π

    def overlaps(self, other: "Hull") -> bool:
        """Whether the two bodies interpenetrate, by more than their contact tolerances.

        They do if one inset surface has a point within the other body, or if the two inset
        surfaces cross. One point is enough to try: surfaces that do not cross are either nested
        or apart.
        """
        if _box_overlap(self, other).min() <= min(self.contact_tolerance, other.contact_tolerance):
            return False
        return bool(_remembered(Hull._interpenetrates, self, other))

    def _interpenetrates(self, other: "Hull") -> bool:
        return (
            other.contains(self.inset_corners[0, 0])
            or self.contains(other.inset_corners[0, 0])
            or _any_edge_pierces(self.inset_corners, other.inset_corners)
            or _any_edge_pierces(other.inset_corners, self.inset_corners)
        )

    def lift_to_rest_on(self, lower: "Hull") -> float:
        """How far this hull must move up to rest on ``lower``, as if lowered onto it from above.

            lift = max over the plan of (y of the top of ``lower`` - y of this hull's underside)

        The lift is negative if the hull must move down, and -∞ if it would pass ``lower`` by.
        The body does not tip or slide.
        """
        if _box_overlap(self, lower)[_PLAN].min() <= self.contact_tolerance:
            return -math.inf
        return _remembered(Hull._lift, self, lower)

    def _lift(self, lower: "Hull") -> float:
        # The y of an area vector is the triangle's signed area in plan. Upright ones have none.
        undersides = self.corners[area_vectors(self.corners)[:, 1] < -(self.contact_tolerance**2)]
        tops = lower.corners[area_vectors(lower.corners)[:, 1] > lower.contact_tolerance**2]
        underside_of_pair, top_of_pair = _pairs_in_plan(undersides, tops)

        # Branch and bound: try the pairs that could need most lift first, until none can need more.
        highest_top = tops[top_of_pair, :, 1].max(axis=1)
        lowest_underside = undersides[underside_of_pair, :, 1].min(axis=1)
        upper_bound = highest_top - lowest_underside
        order = np.argsort(-upper_bound)
        min_width = min(self.contact_tolerance, lower.contact_tolerance) / 2
        lift = -math.inf
        for start in range(0, len(order), _BATCH_SIZE):
            if upper_bound[order[start]] <= lift + 1e-12:
                break
            pairs = order[start : start + _BATCH_SIZE]
            batch_lift = _lift_of_pairs(
                undersides[underside_of_pair[pairs]], tops[top_of_pair[pairs]], min_width
            )
            lift = max(lift, batch_lift)
        return lift


def _box_overlap(first: Hull, second: Hull) -> np.ndarray:
    """How far two bounding boxes overlap along each axis, [xyz]. It is negative across a gap."""
    return np.minimum(first.high, second.high) - np.maximum(first.low, second.low)


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """Each triangle's outward unit normal times its area, [triangle, xyz], in m²."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def unit_normals(corners: np.ndarray) -> np.ndarray:
    """Each triangle's right-hand normal, [triangle, xyz]; zero if it has no area."""
    vectors = area_vectors(corners)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)


def _remembered(question: Callable[[Hull, Hull], float], first: Hull, second: Hull) -> float:
    """The answer for two hulls. A charge is placed several times, as it is checked and solved."""
    key = question, first.digest, second.digest
    answer = _answers.get(key)
    if answer is None:
        if len(_answers) > _MAX_ANSWERS:
            _answers.clear()
        answer = _answers[key] = question(first, second)
    return answer


def offset_inward(points: np.ndarray, faces: np.ndarray, depth: float) -> np.ndarray:
    """The points of a closed surface, each moved inward by ``depth`` along its normal.

    A point's normal is the angle-weighted pseudonormal: the sum of its triangles' unit normals,
    each times the triangle's angle at that point. So it does not depend on how a flat side was
    cut into triangles. ``points`` and ``faces`` are as in ``Hull``.
    """
    corners = points[faces]
    normals = area_vectors(corners)
    areas = np.linalg.norm(normals, axis=1, keepdims=True)
    to_next = np.roll(corners, -1, axis=1) - corners
    to_previous = np.roll(corners, 1, axis=1) - corners
    # The cross product of the two edges at any corner has twice the triangle's area as its length.
    angles = np.arctan2(2 * areas, np.vecdot(to_next, to_previous))  # [triangle, corner]
    outward = np.zeros_like(points)
    np.add.at(outward, faces, angles[..., None] * (normals / areas.clip(1e-300))[:, None])
    lengths = np.linalg.norm(outward, axis=1, keepdims=True).clip(1e-300)  # never 0/0
    return points - depth * outward / lengths


def _pairs_in_plan(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The pairs of edges or triangles whose bounding boxes meet in plan.

    The result is [2, pair]: a row of indices into ``first``, and a row into ``second``.
    """

    def plan_boxes(elements: np.ndarray) -> np.ndarray:
        return shapely.box(*elements.min(axis=1).T[_PLAN], *elements.max(axis=1).T[_PLAN])

    return shapely.STRtree(plan_boxes(second)).query(plan_boxes(first))


def _lift_of_pairs(undersides: np.ndarray, tops: np.ndarray, min_width: float) -> float:
    """The greatest height of triangle ``tops[i]`` over ``undersides[i]``, where they meet in plan.

    Both are plane, so the greatest is at a vertex of the polygon that they share in plan. A polygon
    narrower than ``min_width`` is a graze, and bears nothing. With no polygon the result is -∞.
    """
    shared = shapely.intersection(
        shapely.polygons(undersides[:, :, _PLAN]), shapely.polygons(tops[:, :, _PLAN])
    )
    # A thin strip's width is twice its area over its perimeter.
    shared[2 * shapely.area(shared) <= min_width * shapely.length(shared)] = None
    vertices, pair_of_vertex = shapely.get_coordinates(shared, return_index=True)  # [vertex, xz]

    def height(triangles: np.ndarray) -> np.ndarray:
        """The y of each vertex in its triangle's plane, from normal·(point - corner) = 0."""
        normals = area_vectors(triangles)[pair_of_vertex]
        corner = triangles[pair_of_vertex, 0]
        drop = np.vecdot(vertices - corner[:, _PLAN], normals[:, _PLAN]) / normals[:, 1]
        return corner[:, 1] - drop

    return float((height(tops) - height(undersides)).max(initial=-math.inf))


def _elements_near(elements: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The edges or triangles whose bounding boxes meet the one box round all of ``others``."""
    low = others.min(axis=(0, 1), initial=np.inf)
    high = others.max(axis=(0, 1), initial=-np.inf)
    return elements[((elements.max(axis=1) >= low) & (elements.min(axis=1) <= high)).all(axis=1)]


def _any_edge_pierces(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether any edge of the triangles ``first`` passes through one of the triangles ``second``.

    Only pairs whose bounding boxes meet are given the exact test.
    """
    all_edges = first[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2, 3)
    near_edges = _elements_near(all_edges, second)
    for start in range(0, len(near_edges), _BATCH_SIZE):
        edges = near_edges[start : start + _BATCH_SIZE]
        triangles = _elements_near(second, edges)
        edge, triangle = _pairs_in_plan(edges, triangles)
        edge_y = edges[..., 1]
        triangle_y = triangles[..., 1]
        meet_in_height = edge_y.max(axis=1)[edge] >= triangle_y.min(axis=1)[triangle]
        meet_in_height &= edge_y.min(axis=1)[edge] <= triangle_y.max(axis=1)[triangle]
        if _pierces(edges[edge[meet_in_height]], triangles[triangle[meet_in_height]]).any():
            return True
    return False


def _pierces(edges: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Whether ``edges[i]`` passes through ``triangles[i]``, for each i, by signed volumes.

    The edge's ends p and q must lie on opposite sides of the triangle's plane. Its line must also
    pass inside the triangle: ((a - p) × (b - p))·(q - p) has one sign for all three sides ab.
    """
    side_of_plane = np.vecdot(edges - triangles[:, :1], area_vectors(triangles)[:, None])
    crosses_plane = side_of_plane.prod(axis=1) < 0
    to_corners = triangles - edges[:, :1]
    direction = np.diff(edges, axis=1)
    volumes = np.vecdot(np.cross(to_corners, np.roll(to_corners, -1, axis=1)), direction)
    passes_inside = (volumes >= 0).all(axis=1) | (volumes <= 0).all(axis=1)
    return passes_inside & crosses_plane


def closed_hull(corners: np.ndarray) -> Hull:
    """A hull from separate triangles. Equal points are merged, and empty triangles are dropped.

    Its contact tolerance is a small fraction of the body's width. It is also at most a fiftieth of
    the volume over the area, so that the inset surface of a thin wall does not turn inside out.
    """
    # Adding zero turns -0.0 into 0.0.
    points, faces = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    normals = area_vectors(corners)
    areas = np.linalg.norm(normals, axis=1)
    volume = np.vecdot(corners[:, 0], normals).sum() / 3  # by the divergence theorem
    # The geometric mean of the two shorter sides of the bounding box.
    width = math.sqrt(np.sort(np.ptp(points, axis=0))[:2].prod())
    tolerance = min(_CONTACT_TOLERANCE_OVER_WIDTH * width, volume / areas.sum() / 50)
    return Hull(points, faces.reshape(-1, 3)[areas > 0], tolerance)


def triangulate_plane(region: shapely.Geometry) -> np.ndarray:
    """A plane region as anticlockwise triangles, [triangle, corner, xy]."""
    triangles = shapely.orient_polygons(shapely.constrained_delaunay_triangles(region))
    # shapely closes each triangle with a fourth point, which repeats the first.
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]


def _boundary_edges(region: shapely.Geometry) -> np.ndarray:
    """The edges round a plane region, with the region on their left, [edge, end, xy]."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
    lines = [shapely.get_coordinates(ring) for ring in rings]
    return np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])


def swept_triangles(near: np.ndarray, far: np.ndarray) -> np.ndarray:
    """The strip that edges sweep in moving from ``near`` to ``far``: two triangles an edge."""
    quads = np.concatenate([near, far[:, ::-1]], axis=1)
    return quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def extruded(section: shapely.Geometry, length: float, widening: float = 0.0) -> Hull:
    """The hull of a prism: a ``section`` in x and y, from z = -length/2 to length/2.

    With a ``widening`` it is a frustum, whose section at z is scaled by 1 + widening × z.
    """

    def at_z(plane_points: np.ndarray, z: float) -> np.ndarray:
        scaled = plane_points * (1 + widening * z)
        return np.pad(scaled, ((0, 0), (0, 0), (0, 1)), constant_values=z)

    edges = _boundary_edges(section)
    cap = triangulate_plane(section)
    half = length / 2
    sides = swept_triangles(at_z(edges, -half), at_z(edges, half))
    front = at_z(cap, half)
    back = at_z(cap[:, ::-1], -half)  # reversed, so that it faces outward too
    return closed_hull(np.vstack([sides, front, back]))


def revolve_points(profile: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
    """Points [..., (r, y)] as [..., xyz], at ``angle`` radians about the y axis from x toward z."""
    r = profile[..., 0]
    y = profile[..., 1]
    return np.stack(np.broadcast_arrays(r * np.cos(angle), y, r * np.sin(angle)), axis=-1)


def revolved(profile: shapely.Geometry) -> Hull:
    """The hull of a body of revolution about the y axis, from its ``profile`` in r and y."""
    edges = _boundary_edges(profile)
    meridians = [revolve_points(edges, 2 * math.pi * step / _SECTORS) for step in range(_SECTORS)]
    return closed_hull(
        np.vstack([swept_triangles(meridians[i - 1], meridians[i]) for i in range(_SECTORS)])
    )


@functools.lru_cache(maxsize=32)
def hull_of(shape: Shape) -> Hull | None:
    """A shape's hull in its own coordinates.

    It is ``None`` for an endless shape, and for a user's geometry file, which must be meshed first.
    """
    profile = shape._profile()
    if profile is None:
        return None
    if shape._form == "revolved":
        return revolved(profile)
    length = length_of(shape)
    return extruded(profile, float(length), widening_of(shape)) if length else None
