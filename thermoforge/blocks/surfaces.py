"""The faces through which bodies and walls take heat, and the oxide scale that lies on them.

A *node* is a control volume, and a *piece* is one meshed body. A *face* is a node that is exposed
to the furnace or the surroundings. The pieces' faces come first, piece by piece, and then the one
hot face of each wall of the lining. Nodes are numbered in the same order: pieces, then lining.
A piece shares its nodes and faces with its mirror images.

The state *vector* holds each node's energy, and after those the state of the scale on the pieces'
faces. Scale is a thermal resistance, so a face's temperature is that of its outside:

    T_face = T_node + ΔT,    in K.

ΔT is the drop across the scale, positive when heat flows in. It is part of the scale's state.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from thermoforge.blocks.numbering import Numbering
from thermoforge.blocks.piece import Piece
from thermoforge.blocks.walls import Walls
from thermoforge.metal.scale import ScaleLayer
from thermoforge.model.base.values import variables_of
from thermoforge.model.materials.material import grows_scale
from thermoforge.model.materials.scale import Scale
from thermoforge.runtime.compiled import compiled


class Surfaces:
    """The numbering of the faces, and their temperatures, emissivities and scale."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        numbering: Numbering,
        exposed: Sequence[np.ndarray],
        lining: Walls,
        scale_law: Scale | None,
        present: Sequence[bool],
    ) -> None:
        """``exposed`` has each piece's exposed area in m², [node of the piece].

        Scale grows by ``scale_law``, on the pieces that are still ``present`` in the furnace.
        """
        self.pieces = pieces
        self.numbering = numbering
        self.lining = lining
        node_areas = numbering.totals(exposed)
        self.exposed_nodes = np.flatnonzero(node_areas)  # the node of each face of the pieces
        self.areas = node_areas[self.exposed_nodes]  # m², of those faces with all their copies
        # The node of every face, and the slice of the faces that are the lining's.
        self.faces = np.append(self.exposed_nodes, numbering.size + lining.hot_face_nodes)
        self.hot_faces = slice(len(self.exposed_nodes), None)

        # For each piece: its exposed nodes, in its own numbering; their faces; and the faces that
        # its ``gauge`` reads for reported values, such as the hottest surface. Those are all its
        # faces, except on a long body solved in 3-D, where only the middle section's count.
        face_of_node = np.cumsum(node_areas > 0) - 1
        self.piece_nodes = [np.flatnonzero(node_areas[nodes]) for nodes in numbering.nodes_of]
        self.faces_of = [
            face_of_node[nodes][own]
            for nodes, own in zip(numbering.nodes_of, self.piece_nodes, strict=True)
        ]
        self.gauged_faces = [
            faces[np.isin(own, piece.gauge.nodes)]
            for piece, faces, own in zip(pieces, self.faces_of, self.piece_nodes, strict=True)
        ]
        self._piece_of = numbering.piece_of[self.exposed_nodes]  # [face of the pieces]
        self._masses = np.array([piece.gauge.mass for piece in pieces])
        self.piece_areas = numbering.sums(node_areas)  # m², [piece]

        self.scale: ScaleLayer | None = None
        materials = [material for piece in pieces for material in piece.materials]
        if scale_law and any(map(grows_scale, materials)):
            metal = self._oxidisable_metal()
            self.oxidises = metal > 0  # [face of the pieces]
            # A piece that has been removed gets no metal, so its scale stops growing.
            metal *= np.array(present)[self._piece_of]
            first_entry = numbering.size + lining.size  # of the scale, in the vector
            self.scale = ScaleLayer(scale_law, self.exposed_nodes, self.areas, metal, first_entry)
        self._bare_emissivity: np.ndarray | None = None
        self._emissivity_varies = any(variables_of(material.emissivity) for material in materials)

    def originals(self) -> Iterator[tuple[Piece, np.ndarray, np.ndarray]]:
        """Each piece that is no mirror image, with its ``faces_of`` and ``piece_nodes``."""
        for index in self.numbering.originals:
            yield self.pieces[index], self.faces_of[index], self.piece_nodes[index]

    def _oxidisable_metal(self) -> np.ndarray:
        """The kg/m² that can turn to scale behind each face: its piece's mass over exposed area.

        It is zero where the material does not oxidise, since ``oxidises`` is a boolean factor.
        """
        metal = self._masses[self._piece_of] / self.piece_areas[self._piece_of]
        for piece, faces, nodes in self.originals():
            metal[faces] *= piece.oxidises(nodes)
        return metal

    def face_temperature(self, node_temperature: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """T_face in K, [face]."""
        temperature = np.empty(len(self.faces))
        drop = self.scale.temperature_drop(vector) if self.scale else temperature[:0]  # or empty
        _face_temperatures(self.faces, node_temperature, drop, temperature)
        return temperature

    def piece_emissivity(self, face_temperature: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """The emissivity of the pieces' faces: the bare metal's, tending to scale's as it grows."""
        if self._bare_emissivity is None or self._emissivity_varies:
            self._bare_emissivity = np.empty(len(self.exposed_nodes))
            temperature = face_temperature.clip(1, 4000)  # K; a trial time step may go anywhere
            for piece, faces, nodes in self.originals():
                self._bare_emissivity[faces] = piece.emissivity(nodes, temperature[faces])
        if self.scale:
            return self.scale.emissivity(vector, self._bare_emissivity)
        return self._bare_emissivity

    def scale_thickness(self, vector: np.ndarray) -> list[np.ndarray]:
        """The scale in m at each piece's nodes. If none can grow, it is what each came with."""
        if not self.scale:
            return [piece.initial_scale(0) for piece in self.pieces]
        by_node = np.bincount(self.exposed_nodes, self.scale.thickness(vector), self.numbering.size)
        return [by_node[nodes] for nodes in self.numbering.nodes_of]

    def scale_measures(self, vector: np.ndarray, start: np.ndarray) -> np.ndarray:
        """[2, piece]: the thickest scale on the ``gauged_faces`` in m, and the fraction of the
        piece's mass that has oxidised since the state vector was ``start``."""
        measures = np.zeros((2, len(self.pieces)))
        if self.scale:
            thickness = self.scale.thickness(vector)
            iron_lost = self.scale.iron_mass(thickness - self.scale.thickness(start))  # kg, [face]
            for index in self.numbering.originals:
                measures[0, index] = thickness[self.gauged_faces[index]].max(initial=0)
            measures[1] = np.bincount(self._piece_of, iron_lost, len(self.pieces))
            measures[1] /= self.numbering.copies * self._masses
        return measures[:, self.numbering.original_of]


# In these loops an unsigned index spares Numba's check for a negative one.
@compiled
def _face_temperatures(
    face_nodes: np.ndarray, node_temperature: np.ndarray, drop: np.ndarray, temperature: np.ndarray
) -> None:
    """Write T_face into ``temperature``. Only the first ``len(drop)`` faces have scale."""
    for face, node in enumerate(face_nodes):
        temperature[face] = node_temperature[np.uint64(node)] + (
            drop[face] if face < len(drop) else 0.0
        )


@compiled
def scatter_add(nodes: np.ndarray, heat: np.ndarray, rate: np.ndarray) -> float:
    """Add each ``heat[i]`` to ``rate[nodes[i]]``, and return their sum. A node may be repeated."""
    total = 0.0
    for index, node in enumerate(nodes):
        rate[np.uint64(node)] += heat[index]
        total += heat[index]
    return total
