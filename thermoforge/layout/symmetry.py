"""Finds the mirror planes of a batch, so that what is alike on both sides is solved once.

The candidates are the vertical planes x = 0 and z = 0, through the middle of the furnace. A plane
is a mirror if the furnace, the charge and their initial temperatures are all symmetric about it.

A *piece* is one meshed body of the charge. Its mesh may be 2-D, and repeated at *stations* along
its length or round its axis. A "revolved" mesh with a single station is solved in 2-D, and each of
its *nodes* (control volumes) is a whole ring. A piece's *pose* is its place in the furnace. To
*fold* a piece is to give mirrored points one node between them. A piece that mirrors an earlier one
is that one's *image*, and is not solved at all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.numbering import Image
from thermoforge.blocks.piece import Piece
from thermoforge.layout.configuration import Configuration, X, Z
from thermoforge.meshes.coincidence import point_labels
from thermoforge.model.base.earlier_result import EarlierResult
from thermoforge.model.furnaces.lining import layers_of
from thermoforge.model.furnaces.places import ChamberFurnace, Flame, OpenAirOrBath, carries_heaters

MIRROR_TOLERANCE = 1e-7  # m; a point this near the image of another mirrors it
_VALUE_TOLERANCE = 0.02  # between mirrored nodes: in K of temperature, and in µm of oxide scale
_FACING_WALLS = {X: ("left", "right"), Z: ("front", "back")}
_NO_IMAGE = -1


class Mirror(NamedTuple):
    axis: int  # the coordinate whose sign it reverses: X or Z
    image: list[int]  # for each piece, the index of its mirror image, which may be itself


def mirrors_of(configuration: Configuration, pieces: Sequence[Piece]) -> list[Mirror]:
    """Those of the planes in ``configuration.symmetry`` about which the batch is symmetric."""
    tables = [_node_table(piece) for piece in pieces]
    mirrors = []
    for axis in configuration.symmetry:
        if not _furnace_is_symmetric(configuration, axis):
            continue
        image = _find_images(axis, pieces, tables)
        # Taking out one of a pair breaks the symmetry. Taking out a piece on the plane does not.
        paired = {piece.name for index, piece in enumerate(pieces) if image[index] != index}
        if _NO_IMAGE not in image and paired.isdisjoint(configuration.absent):
            mirrors.append(Mirror(axis, image))
    return mirrors


def _furnace_is_symmetric(configuration: Configuration, axis: int) -> bool:
    furnace = configuration.furnace
    if isinstance(furnace, OpenAirOrBath):
        return True
    if axis == Z and configuration.door_opens:  # the door is the front wall
        return False
    if isinstance(furnace.initial, EarlierResult):  # its lining starts as an earlier run left it
        assert furnace.initial.furnace is not None
        # Only that run's mirrors still hold. If it did not store them, z = 0 is assumed.
        if axis not in furnace.initial.furnace.get("mirrors", (Z,)):
            return False
    if not isinstance(furnace, ChamberFurnace):  # a round furnace
        return True
    if axis == X and isinstance(furnace.gas_zones, Flame):  # a flame runs along x
        return False
    wall, opposite = _FACING_WALLS[axis]
    same_lining = layers_of(furnace.lining, wall) == layers_of(furnace.lining, opposite)
    return same_lining and carries_heaters(furnace, wall) == carries_heaters(furnace, opposite)


def _points_and_nodes(piece: Piece) -> tuple[np.ndarray, np.ndarray]:
    """Each point of the piece's mesh at each station, [point, xyz] in the furnace, and its node."""
    stations = piece.stations
    points = stations.points().reshape(-1, 3)
    nodes = stations.node_of.ravel()
    if piece.mesh.form == "revolved" and not stations.is_multiple:
        # Each node is a whole ring. Four points, a quarter of a turn apart, stand for it.
        on_x_axis = points
        on_z_axis = points[:, [2, 1, 0]]
        half_turn = (-1, 1, -1)
        points = np.vstack([on_x_axis, on_x_axis * half_turn, on_z_axis, on_z_axis * half_turn])
        nodes = np.tile(nodes, 4)
    return piece.pose.to_furnace(points), nodes


def _node_table(piece: Piece) -> np.ndarray:
    """The piece's initial state, with a row for each point of its mesh at each station.

    The six columns are x, y and z in the furnace in m, the index of the material, the temperature
    in K, and the thickness of oxide scale in µm.
    """
    points, nodes = _points_and_nodes(piece)
    # The 0 is the least thickness of scale: only what an earlier run left can be asymmetric.
    fields = piece.material_at, piece.initial_temperature(), 1e6 * piece.initial_scale(0)
    return np.column_stack([points, *(field[nodes] for field in fields)])


def _find_images(axis: int, pieces: Sequence[Piece], tables: Sequence[np.ndarray]) -> list[int]:
    """For each piece, the index of the one that mirrors it. Any ``_NO_IMAGE`` ends the search."""
    flip = np.where(np.arange(6) == axis, -1, 1)  # for a table's columns
    centres = np.array([table[:, :3].mean(axis=0) for table in tables])
    image = [_NO_IMAGE] * len(pieces)
    for index, piece in enumerate(pieces):
        if image[index] != _NO_IMAGE:
            continue
        # Cheap tests come first, since matching every point needs a sort.
        centres_apart = np.abs(centres - flip[:3] * centres[index]).max(axis=1)
        for other in np.flatnonzero(centres_apart < MIRROR_TOLERANCE).tolist():
            candidate = pieces[other]
            if (
                tables[other].shape == tables[index].shape
                and candidate.materials == piece.materials
                and candidate.is_support == piece.is_support
                and candidate.extent == piece.extent  # the length of a section in 2-D
                and _tables_match(tables[other], flip * tables[index])
            ):
                image[index] = other
                image[other] = index
                break
        else:
            break
    return image


def _tables_match(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two node tables have the same points, in any order, with nearly the same values."""
    points = np.vstack([first, second])[:, :3]
    labels = point_labels(points, MIRROR_TOLERANCE).reshape(2, -1)  # equal where points coincide
    first_order, second_order = np.argsort(labels, axis=1)
    if not np.array_equal(labels[0, first_order], labels[1, second_order]):
        return False
    # One tolerance serves all the columns, since two materials' indices differ by at least 1.
    return np.abs(first[first_order] - second[second_order]).max() < _VALUE_TOLERANCE


def fold_pieces(pieces: Sequence[Piece], mirrors: Sequence[Mirror]) -> list[Piece]:
    """The pieces, with each that is its own image folded, so that only one side of it is solved."""
    folded = []
    for index, piece in enumerate(pieces):
        axes = [axis for axis, image in mirrors if image[index] == index]
        nodes_are_rings = piece.mesh.form == "revolved" and not piece.stations.is_multiple
        if axes and not nodes_are_rings:
            points = piece.pose.to_furnace(piece.stations.points())  # [station, node, xyz]
            points[..., axes] = np.abs(points[..., axes])
            labels = point_labels(points.reshape(-1, 3), MIRROR_TOLERANCE).reshape(points.shape[:2])
            piece = piece.with_stations(piece.stations.merge_nodes(labels))
        folded.append(piece)
    return folded


def images_of(pieces: Sequence[Piece], mirrors: Sequence[Mirror]) -> dict[int, Image]:
    """By index, those of the folded ``pieces`` that mirror an earlier one."""
    original_of = np.arange(len(pieces))
    for _, image in mirrors:
        original_of = np.minimum(original_of, original_of[image])
    axes = [mirror.axis for mirror in mirrors]
    images = {}
    for index in np.flatnonzero(original_of < np.arange(len(pieces))).tolist():
        original = int(original_of[index])
        original_points, original_nodes = _points_and_nodes(pieces[original])
        points, nodes = _points_and_nodes(pieces[index])
        both = np.vstack([original_points, points])
        both[:, axes] = np.abs(both[:, axes])
        original_labels, labels = point_labels(both, MIRROR_TOLERANCE).reshape(2, -1)
        node_at_label = np.empty(len(both), int)
        node_at_label[original_labels] = original_nodes
        mirrored = np.empty(pieces[index].size, int)
        mirrored[nodes] = node_at_label[labels]
        # Two meshes with the same points may still join them otherwise, and weigh them otherwise.
        if np.allclose(pieces[original].masses[mirrored], pieces[index].masses, 1e-6, 0):
            images[index] = Image(original, mirrored)
    return images
