"""A body's surface in 3-D, as *tiles*: the smallest parts that a radiation zone can be made of.

A tile is a few triangles for rays to hit, together with the surface area that each *node* (control
volume) of the conduction mesh has in it. The mesh's *facets* are the elements of its boundary.

A solid has a 3-D mesh. Any other body is a 2-D mesh that is repeated at *stations*: a section along
its length, or a profile round its axis of revolution. Each station stands for one slice of the
body, and ``stations.node_of[station, mesh node]`` is the node that is solved there. The stations
lie at ``places`` and their slices end at ``bounds``, both as z or as an angle. A slice's *extent*
is its length, or its fraction of a turn. A body solved in 2-D has one station. Lengths are in m.
"""

import math
from typing import NamedTuple

import numpy as np

from thermoforge.geometry.strips import CORNER_ANGLE, region_of
from thermoforge.meshes.coincidence import point_labels, snap_points
from thermoforge.meshes.mesh import Mesh
from thermoforge.meshes.stations import ROUND_SEGMENTS, Stations
from thermoforge.meshes.volumes import body_control_volumes, facet_areas
from thermoforge.model.bodies.hull import (
    Hull,
    closed_hull,
    offset_inward,
    swept_triangles,
    triangulate_plane,
)

# The two axes (0 is x, 1 is y, 2 is z) along each face of a box, anticlockwise from outside.
_BOX_FACES = {
    "left": (2, 1),
    "right": (1, 2),
    "bottom": (0, 2),
    "top": (2, 0),
    "back": (1, 0),
    "front": (0, 1),
}
COINCIDENCE_TOLERANCE = 1e-9  # m; coordinates that are nearer than this are the same


class NodeAreas(NamedTuple):
    """The area that each node has in each tile, as the entries of a sparse matrix."""

    tile: np.ndarray
    node: np.ndarray
    area: np.ndarray  # m²


class Tiles(NamedTuple):
    """A tiled surface."""

    corners: np.ndarray  # [triangle, corner, xyz], anticlockwise from outside
    tile_of: np.ndarray  # of each triangle
    node_areas: NodeAreas

    @property
    def size(self) -> int:
        """The number of tiles."""
        return int(self.tile_of.max(initial=-1)) + 1

    def sorted_by_tile(self) -> "Tiles":
        """With the triangles listed tile by tile, as everything that takes tiles expects."""
        order = np.argsort(self.tile_of, kind="stable")
        return Tiles(self.corners[order], self.tile_of[order], self.node_areas)


def concatenate_tiles(parts: list[Tiles]) -> Tiles:
    """The parts as one surface. The tiles are numbered on, and the nodes keep their numbers."""
    renumbered = []
    first_tile = np.int64(0)
    for part in parts:
        tile, node, area = part.node_areas
        renumbered.append((part.corners, part.tile_of + first_tile, tile + first_tile, node, area))
        first_tile += part.size
    corners, tile_of, tile, node, area = map(np.concatenate, zip(*renumbered, strict=True))
    return Tiles(corners, tile_of, NodeAreas(tile, node, area))


def tiles_without_nodes(corners: np.ndarray, tile_of: np.ndarray) -> Tiles:
    return Tiles(corners, tile_of, NodeAreas(np.empty(0, int), np.empty(0, int), np.empty(0)))


def body_tiles(stations: Stations, upright: bool = False) -> Tiles:
    """A body's tiles, in its own coordinates.

    Where it can be, a tile is one node's part of one face. A tile has one irradiation, so a tile
    that two nodes shared would carry heat between them, by way of any near surface that it faces.
    That matters on the ends of a section only if it is ``upright``, and so bears on them.
    """
    mesh = stations.mesh
    if mesh.bricks is not None:  # a box, meshed on a rectangular grid
        return concatenate_tiles([_box_face(stations, name) for name in _BOX_FACES])
    if mesh.form == "solid":  # each triangular facet is a tile, which its three nodes share
        tiles = np.arange(len(mesh.facets))
        nodes = stations.node_of[0, mesh.facets].ravel()
        node_areas = NodeAreas(tiles.repeat(3), nodes, facet_areas(mesh).ravel())
        return Tiles(mesh.points[mesh.facets], tiles, node_areas)
    if mesh.form == "revolved":  # a whole turn is drawn as at least ROUND_SEGMENTS flat sides
        return _swept_sides(stations, math.ceil(ROUND_SEGMENTS / len(stations.places)))
    sides = _swept_sides(stations, 1)
    end_face = _end_face_by_nodes if upright and stations.is_multiple else _end_face
    return concatenate_tiles([sides, end_face(stations, 0), end_face(stations, -1)])


def _box_face(stations: Stations, name: str) -> Tiles:
    """A rectangle for each node of one face, reaching half way to the neighbouring nodes."""
    mesh = stations.mesh
    facets = mesh.facets[mesh.surfaces[name]]
    nodes, node_index = np.unique(facets, return_inverse=True)
    points = mesh.points[nodes]
    # The bounding box of the facets round each node, which is then halved about the node.
    low = points.copy()
    high = points.copy()
    np.minimum.at(low, node_index, mesh.points[facets].min(axis=1, keepdims=True))
    np.maximum.at(high, node_index, mesh.points[facets].max(axis=1, keepdims=True))
    low = (points + low) / 2
    high = (points + high) / 2

    first_axis, second_axis = _BOX_FACES[name]
    is_high = np.zeros((4, 3), bool)  # [corner of the rectangle, xyz]
    is_high[[1, 2], first_axis] = True
    is_high[[2, 3], second_axis] = True
    rectangles = np.where(is_high, high[:, None], low[:, None])
    corners = rectangles[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)  # two triangles each
    areas = (high - low)[:, [first_axis, second_axis]].prod(axis=1)
    tiles = np.arange(len(nodes))
    return Tiles(corners, tiles.repeat(2), NodeAreas(tiles, stations.node_of[0, nodes], areas))


def _swept_sides(stations: Stations, segments: int) -> Tiles:
    """The surface that a 2-D mesh's outline sweeps, with a tile for each node at each station.

    Each station's slice is drawn as this many flat ``segments``.
    """
    mesh = stations.mesh
    station_count = len(stations.places)
    starts, ends = np.swapaxes(mesh.points[mesh.facets], 0, 1)
    middles = (starts + ends) / 2
    half_facets = np.stack([starts, middles, middles, ends], axis=1).reshape(-1, 2, 2)
    tile_in_slice = _tile_of_half_facets(mesh)
    tiles_per_slice = tile_in_slice.max() + 1
    tiles = tile_in_slice + tiles_per_slice * np.arange(station_count)[:, None]  # [station, half]

    # The segments' ends, as z or as an angle; and the half facets there, [cut, half, end, xyz].
    in_slices = np.arange(station_count * segments + 1) / segments
    cuts = np.interp(in_slices, range(station_count + 1), stations.bounds)
    outlines = stations.to_xyz(half_facets, cuts)
    corners = swept_triangles(outlines[:-1].reshape(-1, 2, 3), outlines[1:].reshape(-1, 2, 3))
    tile_of = tiles.repeat(segments, axis=0).repeat(2)  # a half facet sweeps two triangles

    areas = stations.side_areas()  # [station, facet, its two nodes]
    node_areas = NodeAreas(tiles.ravel(), stations.node_of[:, mesh.facets].ravel(), areas.ravel())
    # On an axis of revolution, two of a triangle's corners coincide.
    is_degenerate = (corners == np.roll(corners, 1, axis=1)).all(axis=2).any(axis=1)
    return Tiles(corners[~is_degenerate], tile_of[~is_degenerate], node_areas).sorted_by_tile()


def _tile_of_half_facets(mesh: Mesh) -> np.ndarray:
    """The tile of each half of each facet of a 2-D mesh, [2 × facet + half].

    The two halves that meet at a node are one tile, unless the outline has a corner there.
    """
    starts, ends = np.swapaxes(mesh.points[mesh.facets], 0, 1)
    directions = (ends - starts) @ (1, 1j)  # as complex numbers
    leaving = np.zeros(len(mesh.points), complex)  # the outline's direction after each node
    arriving = np.zeros(len(mesh.points), complex)
    leaving[mesh.facets[:, 0]] = directions
    arriving[mesh.facets[:, 1]] = directions
    is_corner = np.abs(np.angle(leaving * arriving.conj())) > CORNER_ANGLE
    # A half is labelled 2 × its node, plus 1 if it is a facet's second half and ends at a corner.
    # So the two halves at a node have one label, except at a corner.
    labels = 2 * mesh.facets + is_corner[mesh.facets] * (0, 1)
    return np.unique(labels.ravel(), return_inverse=True)[1]


def _end_face(stations: Stations, station: int) -> Tiles:
    """The end of a section's body at ``station`` 0 or -1, with a tile for each cell of the mesh.

    If the section is solved in 2-D alone, its end is one tile with no nodes, and takes no heat.
    """
    mesh = stations.mesh
    flat = mesh.points[mesh.cells] if stations.is_multiple else triangulate_plane(region_of(mesh))
    if station == 0:  # this end faces -z
        flat = flat[:, ::-1]
    corners = stations.to_xyz(flat, stations.bounds[[station]])[0]
    if not stations.is_multiple:
        return tiles_without_nodes(corners, np.zeros(len(corners), int))
    # A cell is divided equally among its nodes. Each node's parts are then scaled to add up to the
    # area of its control volume, or a uniform flux would not heat uniformly.
    nodes = (mesh.cells[:, ::-1] if station == 0 else mesh.cells).ravel()  # in the corners' order
    cell_areas = mesh.cell_sizes.repeat(3)
    # A section's volumes are per metre of length, and so are areas.
    correction = body_control_volumes(mesh).volumes / np.bincount(nodes, cell_areas)
    correction *= stations.scale_at(stations.bounds[station]) ** 2
    tiles = np.arange(len(mesh.cells))
    solved_nodes = stations.node_of[station, nodes]
    node_areas = NodeAreas(tiles.repeat(3), solved_nodes, cell_areas * correction[nodes])
    return Tiles(corners, tiles, node_areas)


def _end_face_by_nodes(stations: Stations, station: int) -> Tiles:
    """The same end, with a tile for each node. Each cell is cut along its medians, into six."""
    mesh = stations.mesh
    cells = mesh.cells[:, ::-1] if station == 0 else mesh.cells  # the first end faces -z
    corners = stations.to_xyz(mesh.points[cells], stations.bounds[[station]])[0]
    ahead = (corners + np.roll(corners, -1, axis=1)) / 2
    behind = (corners + np.roll(corners, 1, axis=1)) / 2
    centroids = corners.mean(axis=1, keepdims=True).repeat(3, axis=1)
    sixths = np.stack([corners, ahead, centroids, corners, centroids, behind], axis=2)
    areas = body_control_volumes(mesh).volumes * stations.scale_at(stations.bounds[station]) ** 2
    node_areas = NodeAreas(np.arange(len(areas)), stations.node_of[station], areas)
    tile_of = cells.ravel().repeat(2).astype(np.int64)
    return Tiles(sixths.reshape(-1, 3, 3), tile_of, node_areas).sorted_by_tile()


def shrink_surface(corners: np.ndarray, depth: float) -> np.ndarray:
    """A closed surface's triangles, offset inward so that touching bodies never overlap."""
    snapped = snap_points(corners, COINCIDENCE_TOLERANCE).reshape(-1, 3)
    _, first, faces = np.unique(point_labels(snapped, 0), return_index=True, return_inverse=True)
    faces = faces.reshape(-1, 3)
    return offset_inward(snapped[first], faces, depth)[faces]


def hull_of_mesh(mesh: Mesh, length: float) -> Hull:
    """The closed surface of a body whose shape only its mesh gives. ``length`` is a section's."""
    corners = body_tiles(Stations.single(mesh, length)).corners
    return closed_hull(snap_points(corners, COINCIDENCE_TOLERANCE))
