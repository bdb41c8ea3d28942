"""A network as a FiPy mesh: a cell for each node, a face for each edge."""

import sys
from typing import Any
from unittest import mock

import numpy as np

from thermoforge.conduction.network import Network

with mock.patch.object(sys, "argv", sys.argv[:1]):  # FiPy reads the command line as it loads
    import fipy
    from fipy.meshes.mesh2D import Mesh2D


class NodeMesh(Mesh2D):
    """FiPy needs only the cells' volumes, and each face's area over its cells' distance.

    So the nodes are laid along a line, whatever the body's shape, and each face gets the area
    that gives it its edge's weight. The three hooks are private to FiPy, hence its bounded version.
    """

    def __init__(self, network: Network) -> None:
        self._ends = network.node_of[network.edges]
        self._weights = network.weights
        self._volumes = np.bincount(network.node_of, network.volume)

        by_node = np.argsort(self._ends.ravel(), kind="stable")
        nodes = self._ends.ravel()[by_node]
        place = np.arange(len(nodes)) - np.searchsorted(nodes, nodes)
        faces_of = np.full((place.max() + 1, network.size), -1)
        faces_of[place, nodes] = by_node // 2

        middle = self._ends.mean(axis=1)
        vertices = np.array([middle.repeat(2), np.tile([-0.5, 0.5], len(middle))])
        super().__init__(
            vertexCoords=vertices,
            faceVertexIDs=np.arange(2 * len(middle)).reshape(-1, 2).T,
            cellFaceIDs=np.ma.masked_values(faces_of, -1),
        )

    def _calcCellCenters(self) -> Any:
        return np.array([np.arange(len(self._volumes)), np.zeros(len(self._volumes))])

    def _calcFaceAreas(self) -> Any:
        return self._weights * np.abs(self._ends[:, 0] - self._ends[:, 1])

    def _calcCellVolumes(self) -> Any:
        return self._volumes


__all__ = ["NodeMesh", "fipy"]
