"""The numbering of the pieces' nodes, in which a piece and its mirror images are solved once.

A *piece* is one meshed body, and its *nodes* are its control volumes. In a symmetric furnace, a
piece may be the *image* of an earlier one, its *original*. The two then have the same temperatures,
so the image has no unknowns of its own. There are thus two numberings:

    listed    the nodes of every piece in turn, as the zones and the stored files have them
    solved    the nodes of every original in turn, as the network and the state vector have them

A solved node holds the volume, the area and the energy of all its ``copies``.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.blocks.piece import consecutive_slices

Nodes = slice | np.ndarray  # an index into an array of all the solved nodes


class Image(NamedTuple):
    original: int  # the index of that piece
    nodes: np.ndarray  # for each of the image's nodes, the original's node that it mirrors


class Numbering:
    """For pieces of these ``sizes``. ``images`` has, by index, those that are not originals."""

    def __init__(self, sizes: Sequence[int], images: Mapping[int, Image] = {}) -> None:
        self.originals = [index for index in range(len(sizes)) if index not in images]
        self.original_of = np.arange(len(sizes))  # [piece]; an original's is itself
        self.original_of[[*images]] = [image.original for image in images.values()]
        self.copies = np.bincount(self.original_of)[self.original_of]  # [piece]

        solved_sizes = [sizes[index] for index in self.originals]
        self.size = sum(solved_sizes)  # the number of solved nodes
        self.slices = dict(zip(self.originals, consecutive_slices(solved_sizes), strict=True))
        self.piece_of = np.repeat(np.array(self.originals, int), solved_sizes)  # [solved node]
        self._first_nodes = np.array([nodes.start for nodes in self.slices.values()], int)
        self._position = np.searchsorted(self.originals, self.original_of)  # among the originals
        self.nodes_of: list[Nodes] = []  # [piece]
        for index, original in enumerate(self.original_of.tolist()):
            nodes = self.slices[original]
            self.nodes_of.append(nodes.start + images[index].nodes if index in images else nodes)

        all_solved = np.arange(self.size)
        by_piece = [all_solved[nodes] for nodes in self.nodes_of]
        self.solved_node = np.concatenate([all_solved[:0], *by_piece])  # [listed node]
        is_original = np.repeat(self.original_of == np.arange(len(sizes)), sizes)
        self.listed_node = np.flatnonzero(is_original)  # [solved node]; that of the original

    def totals(self, by_piece: Sequence[np.ndarray]) -> np.ndarray:
        """The sum over each solved node's copies, of values for each piece's nodes."""
        return np.bincount(self.solved_node, np.concatenate([np.empty(0), *by_piece]), self.size)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each piece's share of the sum of ``values`` [solved node], such as their energies."""
        by_original = np.add.reduceat(values[: self.size], self._first_nodes)
        return by_original[self._position] / self.copies

    def of_originals(self, by_piece: Sequence[np.ndarray]) -> np.ndarray:
        """Each solved node's value in its original, from values for each piece's nodes."""
        return np.concatenate([by_piece[index] for index in self.originals] or [np.empty(0)])
