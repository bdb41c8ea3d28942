"""Everything that holds heat, joined into one conduction network so that one loop serves it all.

A *block* is either a *piece* (one meshed body) or the furnace's lining (1-D walls). Its *nodes* are
control volumes. No heat is conducted from one block to another. They exchange heat through their
*faces*: the surface nodes that are exposed to the furnace. A *zone* is a group of faces that
radiate as one. The state *vector*, which is integrated in time, begins with each node's energy, J.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from thermoforge.blocks.numbering import Image, Numbering
from thermoforge.blocks.piece import Piece
from thermoforge.blocks.surfaces import Surfaces
from thermoforge.blocks.walls import Walls, no_walls
from thermoforge.blocks.zones import ZonedPiece, Zones
from thermoforge.conduction.network import Network, Region
from thermoforge.model.materials.scale import Scale


class Block(Protocol):
    """A piece or a lining."""

    size: int  # the number of nodes
    term: str  # the heat balance's term for its stored heat, such as "charge" or "lining_storage"

    @property
    def regions(self) -> list[Region]:
        """Its control volumes, material by material, with its nodes numbered from zero."""


class HeldNodes(NamedTuple):
    """Nodes of prescribed temperature (a Dirichlet condition).

    The heat that holds them at it counts in the heat balance's term "surface".
    """

    nodes: np.ndarray
    temperature: Callable[[float], np.ndarray]  # K at each of them, given the time in s
    time_dependent: bool


class Blocks:
    """All the blocks of a simulation, with their nodes numbered as one.

    The pieces' nodes come first. ``nodes_of`` has the index of each piece's, and ``metal`` is the
    slice of them all. A piece shares its nodes with its mirror images; see ``numbering``. The
    lining's nodes follow, in the slice ``walls``. ``held`` lists the nodes of prescribed
    temperature. ``network`` conducts the heat, and ``surfaces`` numbers the faces.
    """

    zones: Zones  # set by ``zoned_blocks``; absent where the faces do not radiate to each other

    def __init__(
        self,
        pieces: Sequence[Piece],
        exposed: Sequence[np.ndarray],
        scale_law: Scale | None = None,
        lining: Walls | None = None,
        present: Sequence[bool] | None = None,
        prescribed: HeldNodes | None = None,
        images: Mapping[int, Image] = {},
    ) -> None:
        """``exposed`` has, for each piece, the area in m² through which each node takes heat.

        ``scale_law`` governs the growth of oxide scale, if there is any. A piece that is not
        ``present`` has been taken out of the furnace: it keeps its nodes, but exchanges nothing.
        ``images`` has, by index, the pieces that mirror an earlier one.
        """
        self.pieces = list(pieces)
        self.lining = lining or no_walls()
        self.ambient = self.lining.ambient  # K, of the shop round the furnace
        self.present = tuple(present or [True] * len(pieces))
        self.prescribed = prescribed
        self.held = prescribed.nodes if prescribed else np.empty(0, np.int64)

        self.numbering = numbering = Numbering([piece.size for piece in pieces], images)
        self.nodes_of = numbering.nodes_of
        self.masses = np.array([piece.gauge.mass for piece in pieces])  # kg, [piece]
        self.node_masses = numbering.totals([piece.masses for piece in pieces])
        self.is_support = np.array([piece.is_support for piece in pieces], bool)
        self.in_charge = np.array(self.present, bool) & ~self.is_support  # [piece]
        self.metal = slice(0, numbering.size)
        self.walls = slice(numbering.size, numbering.size + self.lining.size)

        # Each block that is solved, with its first node and the number of its copies.
        solved: list[tuple[Block, int, int]] = [
            (pieces[index], nodes.start, numbering.copies[index])
            for index, nodes in numbering.slices.items()
        ]
        if self.lining.size:
            solved.append((self.lining, self.walls.start, 1))
        self.terms = [block.term for block, _, _ in solved]
        self._first_nodes = np.array([first_node for _, first_node, _ in solved])
        self.network = Network(
            [
                region.placed(first_node, copies)
                for block, first_node, copies in solved
                for region in block.regions
            ]
        )
        self.surfaces = Surfaces(pieces, numbering, exposed, self.lining, scale_law, self.present)

    def energy_gains(self, vector: np.ndarray, reference: np.ndarray) -> tuple[list[float], float]:
        """The joules that each block of ``terms`` has gained since the ``reference`` vector.

        Also returns ½ Σ |ΔE| over all the nodes, in J. This measures how much heat has moved, even
        if it only moved within a block, whose net gain is then zero.
        """
        gained = (vector - reference)[: self.network.size]
        gain_by_block = np.add.reduceat(gained, self._first_nodes).tolist()
        heat_moved = np.abs(gained).sum() / 2
        return gain_by_block, heat_moved


def zoned_blocks(
    charge: Sequence[ZonedPiece],
    scale_law: Scale | None,
    lining: Walls,
    lining_zones: np.ndarray,
    zone_count: int,
    present: Sequence[bool] | None = None,
    images: Mapping[int, Image] = {},
) -> Blocks:
    """Blocks with ``zones``. A piece is exposed wherever its surface lies in a zone.

    ``charge`` has each piece with the zones of its surface. ``lining_zones`` is the zone of each
    wall's hot face.
    """
    pieces = [zoned.piece for zoned in charge]
    exposed = [zoned.exposed_areas() for zoned in charge]
    blocks = Blocks(pieces, exposed, scale_law, lining, present, images=images)
    blocks.zones = Zones(blocks.surfaces, charge, lining_zones, zone_count)
    return blocks
