"""Turns the gaps of a batch into the elements of its contact link.

A *gap* is where two nodes face each other closely, or touch. A *joint* is a gap between two
insulators. Zones would carry heat along a joint far better than the insulators do, so its radiation
is left out of them, and is added to the elements.
"""

from typing import NamedTuple

import numpy as np

from thermoforge.blocks.blocks import Blocks
from thermoforge.conduction import properties
from thermoforge.conduction.gap_conductance import fading, gas_conductivity, resistance_and_width
from thermoforge.layout.batch import BatchLayout
from thermoforge.links.contact import Contact, Elements
from thermoforge.radiation.gas_reach import NARROW_GAP
from thermoforge.radiation.kernels import SIGMA
from thermoforge.radiation.sampled_paths import joint_fraction

_TYPICAL_TEMPERATURE = 800.0  # K; where gaps of several widths are merged into one
# A contact has at least this fraction of the resistance of its nodes' own depths. Less would only
# make the equations stiff.
_LEAST_RESISTANCE = 0.01


class _Nodes(NamedTuple):
    """Every node of the network, and then a hearth that is held at the set point."""

    owner: np.ndarray  # the index of its piece; the number of pieces for the hearth
    resistance: np.ndarray  # m² K/W, of a surface node's own depth
    emissivity: np.ndarray  # of a surface node


def contact_link(layout: BatchLayout, blocks: Blocks) -> Contact | None:
    """The link, or ``None`` if no heat crosses any gap."""
    zoning = layout.zoning
    size = blocks.network.size
    nodes = _nodes_of(blocks)
    # The gaps number the walls' zones after the pieces' nodes.
    hot_faces = blocks.walls.start + blocks.lining.hot_face_nodes
    wall_nodes = hot_faces if len(hot_faces) else np.full(len(layout.wall_zones), size)
    ends = np.append(blocks.numbering.solved_node, wall_nodes)[zoning.gap_nodes]
    is_present = np.array([*blocks.present, True])[nodes.owner[ends]].all(axis=1)
    is_present &= nodes.owner[ends[:, 0]] != nodes.owner[ends[:, 1]]  # no heat crosses a mirror

    # For each row of the gaps: G₀, G at the typical temperature, G's derivative with ln h_c, εA.
    contact = layout.configuration.contact
    areas = zoning.gap_areas * is_present * fading(zoning.gap_widths, NARROW_GAP)
    declared, widths = resistance_and_width(contact, zoning.gap_widths)
    least = _LEAST_RESISTANCE * nodes.resistance[ends].sum(axis=1)
    solid = declared + least
    conductivity = gas_conductivity(_TYPICAL_TEMPERATURE)
    typical = 1 / (solid + widths / conductivity)
    own_share = 1 - typical * (least + zoning.gap_widths / conductivity)
    is_body = np.array([*(not piece.is_support for piece in blocks.pieces), False])
    own_share *= is_body[nodes.owner[ends]].any(axis=1)
    joint_gaps = layout.joint_gaps()[nodes.owner[ends]].min(axis=1)
    radiating = zoning.gap_areas * is_present * joint_fraction(zoning.gap_widths, joint_gaps)
    emitting = radiating / ((1 / nodes.emissivity[ends]).sum(axis=1) - 1)
    rows = np.column_stack([areas / solid, areas * typical, areas * typical * own_share, emitting])

    is_used = rows.any(axis=1)
    if not is_used.any():
        return None
    hot_hearth_zone = layout.wall_zones[0] if (ends == size).any() else None
    return Contact(_elements(ends[is_used], rows[is_used], nodes.owner), size, hot_hearth_zone)


def _nodes_of(blocks: Blocks) -> _Nodes:
    network = blocks.network
    surfaces = blocks.surfaces
    faces = surfaces.faces
    tables = network.tables
    column = np.searchsorted(tables.grid, _TYPICAL_TEMPERATURE)
    conductivity = tables.values[network.slot_material[faces], column, properties.CONDUCTIVITY]
    resistance = np.zeros(network.size + 1)
    depths = network.node_volumes[faces] / np.append(surfaces.areas, blocks.lining.areas)
    resistance[faces] = depths / conductivity

    typical = np.full(len(faces), _TYPICAL_TEMPERATURE)
    of_pieces = [
        piece.emissivity(nodes, typical[: len(nodes)]) for piece, _, nodes in surfaces.originals()
    ]
    of_walls = blocks.lining.emissivity(typical[surfaces.hot_faces])
    emissivity = np.ones(network.size + 1)
    emissivity[faces] = np.concatenate([*of_pieces, of_walls]).clip(1e-9)

    of_hearth = np.full(blocks.lining.size + 1, len(blocks.pieces))
    return _Nodes(np.append(blocks.numbering.piece_of, of_hearth), resistance, emissivity)


def _elements(ends: np.ndarray, rows: np.ndarray, owner: np.ndarray) -> Elements:
    """An element for each coarse node and each piece that faces it, from the gaps' four columns."""
    from scipy.sparse import csr_array

    coarse, facing = _coarse_first(ends, owner).T
    _, first, element_of = np.unique(
        coarse * len(owner) + owner[facing], return_index=True, return_inverse=True
    )
    solid, typical, derivative, emitting = (np.bincount(element_of, column) for column in rows.T)
    conductance = rows[:, 1] + 4 * SIGMA * _TYPICAL_TEMPERATURE**3 * rows[:, 3]
    shares = conductance / np.bincount(element_of, conductance)[element_of]
    weights = csr_array((shares, (element_of, facing)))

    typical = typical.clip(1e-300)  # with no contact, a joint only radiates
    gas_path = gas_conductivity(_TYPICAL_TEMPERATURE) * (1 / typical - 1 / solid.clip(1e-300))
    return Elements(
        coarse_nodes=coarse[first],
        starts=weights.indptr.astype(np.int64),
        facing_nodes=weights.indices.astype(np.int64),
        weights=weights.data,
        solid_conductance=solid,
        gas_path=gas_path.clip(0),
        emitting_area=emitting,
        own_share=derivative / typical,
    )


def _coarse_first(pairs: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """The pairs, each with that node first whose piece has fewer nodes facing the other piece."""
    _, interface_of = np.unique(owner[pairs], axis=0, return_inverse=True)
    first_count, second_count = (
        np.bincount(np.unique(np.column_stack([interface_of, side]), axis=0)[:, 0])
        for side in pairs.T
    )
    return np.where((first_count <= second_count)[interface_of, None], pairs, pairs[:, ::-1])
