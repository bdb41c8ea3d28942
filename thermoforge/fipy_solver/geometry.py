"""The sizes of FiPy's cells and faces, and how values pass between them and the mesh's nodes.

A *side* is a face as one of its two cells sees it. Its *depth* is the distance to it from the
cell's point, along the outward normal; it is negative if that point lies beyond it. Areas and
volumes are the mesh's own: per metre for a section, and the whole way round for a revolved body.
"""

import itertools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from thermoforge.fipy_solver.meshing import NotServed, fipy_mesh_of
from thermoforge.meshes.mesh import Mesh, signed_sizes

# Both are fractions of the distance between the centroids, or from a centroid to the surface.
_MIN_DISTANCE = 1e-4  # keeps a conductance finite
_MAX_OUTSIDE = 8.0  # how far beyond the surface a cell's point may lie
_CURVATURE_WEIGHT = 1e-3  # small, so that a fit explains all that it can by the gradient


class CellGeometry:
    """Sides are numbered with each face's first cell first, so that side f belongs to face f."""

    def __init__(self, mesh: Mesh, made_of: np.ndarray) -> None:
        """``made_of`` is the index of the material of each of the mesh's simplices."""
        converted = fipy_mesh_of(mesh, made_of)
        self.nodal_mesh = mesh
        self.mesh = converted.mesh
        self.points = converted.points
        self.lacks_radius = converted.lacks_radius
        self.made_of = np.zeros(len(self.points), int)
        self.made_of[converted.cell_of] = made_of

        sizes = np.abs(signed_sizes(mesh.points, converted.simplices))
        centroids = mesh.points[converted.simplices].mean(axis=1)
        self.plane_volumes = np.bincount(converted.cell_of, sizes)  # not swept round an axis
        self.volumes = np.bincount(converted.cell_of, sizes * self._sweep(centroids))
        vertices = np.array(self.mesh.vertexCoords).T
        node_of_vertex = KDTree(mesh.points).query(vertices)[1]
        self.face_nodes = node_of_vertex[np.array(self.mesh.faceVertexIDs).T]  # [face, corner]
        corners = mesh.points[self.face_nodes]
        self.face_centres = corners.mean(axis=1)
        self._plane_areas = _plane_areas(corners)
        # Each corner has an equal part of the face, which is swept at that part's own middle.
        middles = (corners + self.face_centres[:, None]).reshape(-1, mesh.dimension) / 2
        sweeps = self._sweep(middles).reshape(self.face_nodes.shape)
        self.corner_areas = self._plane_areas[:, None] * sweeps / sweeps.shape[1]
        self.areas = self.corner_areas.sum(axis=1)

        first, second = np.ma.filled(self.mesh.faceCellIDs, -1)
        is_exterior = np.array(self.mesh.exteriorFaces)
        self.interior = np.flatnonzero(~is_exterior)
        self.surface = np.flatnonzero(is_exterior & (self.areas > 0))  # which leaves out an axis
        self.side_cell = np.append(first, second[self.interior])
        self.side_face = np.append(np.arange(len(first)), self.interior)

        # FiPy measures d from its own centres, which are the centroids of triangles.
        centres = np.array(self.mesh.cellCenters).T
        beyond = np.where(is_exterior[:, None], self.face_centres, centres[second])
        spans = beyond - centres[first]
        self.fipy_distances = np.linalg.norm(spans, axis=1)
        normals = _normals(corners, spans)
        self._normals = np.vstack([normals, -normals[self.interior]])  # [side, axis]; outward
        self._to_faces = self.face_centres[self.side_face] - self.points[self.side_cell]
        self.depths = (self._to_faces * self._normals).sum(axis=1)
        distances = np.bincount(self.side_face, self.depths)
        if (distances < -_MAX_OUTSIDE * self.fipy_distances).any():
            raise NotServed("its mesh has very obtuse triangles")
        self.distances = np.maximum(distances, _MIN_DISTANCE * self.fipy_distances)  # d, [face]

        # A *corner* is a node of a cell.
        cells = self.side_cell.repeat(self.face_nodes.shape[1])
        nodes = self.face_nodes[self.side_face].ravel()
        keys = np.unique(cells.astype(np.int64) * len(mesh.points) + nodes)
        self.corner_cell, self.corner_node = np.divmod(keys, len(mesh.points))

    def _sweep(self, places: np.ndarray) -> np.ndarray:
        """2π r for a body of revolution, and otherwise 1."""
        if self.nodal_mesh.form == "revolved":
            return 2 * np.pi * places[:, 0]
        return np.ones(len(places))

    def overlaps(self) -> Any:
        """The volume that each cell shares with each node's control volume: [cell, node].

        Each side is the base of a pyramid with the cell's point as its apex. That is divided
        equally among the side's nodes. A negative part counts as next to nothing.
        """
        mesh = self.nodal_mesh
        nodes = self.face_nodes[self.side_face]
        count = nodes.shape[1]
        pyramids = self._plane_areas[self.side_face] * self.depths / mesh.dimension
        middles = (self.face_centres[self.side_face] + self.points[self.side_cell])[:, None]
        centroids = ((middles + mesh.points[nodes]) / 3).reshape(-1, mesh.dimension)
        parts = pyramids.repeat(count) / count * self._sweep(centroids)
        shape = len(self.volumes), len(mesh.points)
        overlaps = sparse.csr_array((parts, (self.side_cell.repeat(count), nodes.ravel())), shape)
        overlaps.data = overlaps.data.clip(1e-9 * self.volumes.min())
        return overlaps

    def from_nodes(self) -> Any:
        """The matrix [cell, node] that gives, at each cell's point, the plane through its nodes."""
        corners, is_there = _padded(self.corner_cell)
        nodes = self.corner_node[corners]
        offsets = self.nodal_mesh.points[nodes] - self.points[:, None]
        offsets /= np.abs(offsets).max(axis=(1, 2), keepdims=True)
        design = np.dstack([np.ones(nodes.shape), offsets]) * is_there[..., None]
        weights = np.linalg.pinv(design)[:, 0][is_there]
        return sparse.csr_array((weights, (self.corner_cell, self.corner_node)))

    def rise_to_corners(self) -> Any:
        """The matrix [corner, side] from a field's outward derivatives to its rise to each corner.

        In each cell the field is taken to rise by g·r + ½ r·H r from the cell's point. The gradient
        g and the least Hessian H are those that give the derivative n·(g + H r) at each face's
        centre. H is then diagonal in a rectangle, and a multiple of the identity in a triangle.
        """
        sides, is_there = _padded(self.side_cell)
        sizes = np.abs(self._to_faces[sides]).max(axis=(1, 2))

        def basis(cells: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
            """What multiplies g and the scaled H in a·g + a·H b."""
            products = (a[:, :, None] * b[:, None]).reshape(len(a), -1)
            return np.hstack([a, _CURVATURE_WEIGHT * products / sizes[cells, None]])

        derivatives = basis(self.side_cell, self._normals, self._to_faces)
        fits = np.linalg.pinv(derivatives[sides] * is_there[..., None], rtol=1e-7)
        cells = self.corner_cell
        r = self.nodal_mesh.points[self.corner_node] - self.points[cells]
        weights = np.einsum("cu,cus->cs", basis(cells, r, r / 2), fits[cells]) * is_there[cells]
        rows = np.arange(len(cells)).repeat(sides.shape[1])
        return sparse.csr_array((weights.ravel(), (rows, sides[cells].ravel())))


def _padded(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items of each cell, [cell, place], given each item's cell; and which places are filled.

    An empty place repeats the cell's last item.
    """
    counts = np.bincount(cells)[:, None]
    places = np.arange(counts.max())
    starts = np.cumsum(counts, axis=0) - counts
    order = np.argsort(cells, kind="stable")
    return order[starts + np.minimum(places, counts - 1)], places < counts


def _plane_areas(corners: np.ndarray) -> np.ndarray:
    """The sizes of faces [face, corner, axis], which are points, segments or rectangles."""
    lengths = [np.linalg.norm(a - b, axis=1) for a, b in itertools.pairwise(corners.swapaxes(0, 1))]
    return np.prod([np.ones(len(corners)), *lengths[:2]], axis=0)


def _normals(corners: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The faces' unit normals, on the side of ``spans``. In a grid those are normal already."""
    normals = spans
    if corners.shape[2] == 2:
        normals = (corners[:, 1] - corners[:, 0])[:, ::-1] * (1, -1)
        normals = normals * np.sign((normals * spans).sum(axis=1, keepdims=True))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)
