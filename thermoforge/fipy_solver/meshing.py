"""Makes a FiPy mesh of a body's mesh, and chooses the point at which each cell's value is taken.

FiPy's flux between two cells is k (T₂ - T₁) / d. That is consistent only if the line between the
two points is normal to the face. The centres of a grid are so, but the centroids of triangles are
not. Their circumcentres are, since each lies on the perpendicular bisector of every side (Eymard,
Gallouët and Herbin, Finite Volume Methods, 2000, at second hand). If the triangulation is
Delaunay's, they also lie in the right order, so that d ≥ 0. Tetrahedra have no such points.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from thermoforge.fipy_solver.library import Mesh2D, fipy
from thermoforge.meshes.mesh import Mesh, row_labels

_SAME_COORDINATE = 1e-7  # of the body's size
_SAME_CIRCUMCENTRE = 1e-4  # of the length of the side that two triangles share


class NotServed(Exception):
    """FiPy's terms cannot solve this body. The message says why, as a clause."""


class FipyMesh(NamedTuple):
    """A *simplex* is a cell of the body's own mesh. Each lies in one of FiPy's cells."""

    mesh: Any
    points: np.ndarray  # m, [cell, axis]; where each cell's value is taken
    simplices: np.ndarray  # [simplex, corner]; nodes
    cell_of: np.ndarray  # [simplex]
    lacks_radius: bool = False  # it is a body of revolution, but FiPy takes it to be plane


def fipy_mesh_of(mesh: Mesh, made_of: np.ndarray) -> FipyMesh:
    """``made_of`` is the index of each simplex's material. No cell has two materials."""
    grid = _as_grid(mesh, made_of)
    if grid:
        return grid
    if mesh.dimension != 2:
        raise NotServed("it is meshed with tetrahedra")
    return _as_polygons(mesh, made_of)


def joined(meshes: Sequence[Any]) -> Any:
    """FiPy's 2-D meshes as one plane mesh, in which they do not touch. Their order is kept."""
    rows = max(len(mesh.cellFaceIDs) for mesh in meshes)
    face_vertices = []
    cell_faces = []
    vertex_count = face_count = 0
    for mesh in meshes:
        face_vertices.append(np.array(mesh.faceVertexIDs) + vertex_count)
        faces = np.ma.filled(mesh.cellFaceIDs + face_count, -1)
        cell_faces.append(np.pad(faces, ((0, rows - len(faces)), (0, 0)), constant_values=-1))
        vertex_count += mesh.vertexCoords.shape[1]
        face_count += mesh.numberOfFaces
    vertices = np.hstack([mesh.vertexCoords for mesh in meshes])
    return Mesh2D(
        vertices, np.hstack(face_vertices), np.ma.masked_values(np.hstack(cell_faces), -1)
    )


def _as_grid(mesh: Mesh, made_of: np.ndarray) -> FipyMesh | None:
    """One of FiPy's grids, if the nodes lie in full rows and columns."""
    tolerance = _SAME_COORDINATE * np.ptp(mesh.points, axis=0).max()
    lines = [
        values[np.diff(values, prepend=-np.inf) > tolerance] for values in np.sort(mesh.points.T)
    ]
    widths = [np.diff(each) for each in lines]
    box = np.prod([each.sum() for each in widths])
    is_filled = np.isclose(mesh.cell_sizes.sum(), box, rtol=1e-6, atol=0)
    if not is_filled or np.prod([float(len(each)) for each in lines]) != len(mesh.points):
        return None
    centroids = mesh.points[mesh.cells].mean(axis=1)
    indices = [np.searchsorted(*pair) - 1 for pair in zip(lines, centroids.T, strict=True)]
    cell_of = np.ravel_multi_index(indices, [len(each) for each in widths], order="F")
    if len(np.unique(cell_of + made_of * len(cell_of))) != np.prod([*map(len, widths)]):
        return None  # a boundary between materials cuts across a cell

    origin = [[each[0]] for each in lines]
    if mesh.form == "revolved":
        grid = fipy.CylindricalGrid2D(dr=widths[0], dz=widths[1], origin=origin)
    else:
        kind = (fipy.Grid1D, fipy.Grid2D, fipy.Grid3D)[mesh.dimension - 1]
        grid = kind(**dict(zip(("dx", "dy", "dz"), widths, strict=False))) + origin
    return FipyMesh(grid, np.array(grid.cellCenters).T, mesh.cells, cell_of)


def _as_polygons(mesh: Mesh, made_of: np.ndarray) -> FipyMesh:
    """The triangles as cells. Those that share a circumcentre, which have d = 0, are merged."""
    from scipy.sparse import coo_array, csgraph

    triangles = _delaunay(mesh.points, mesh.cells, made_of)
    first, second, distance = _neighbours(mesh.points, triangles)
    merged = (distance < _SAME_CIRCUMCENTRE) & (made_of[first // 3] == made_of[second // 3])
    pairs = first[merged] // 3, second[merged] // 3
    graph = coo_array((np.ones(merged.sum()), pairs), (len(triangles),) * 2)
    cell_count, cell_of = csgraph.connected_components(graph, directed=False)

    kept = np.setdiff1d(np.arange(triangles.size), [first[merged], second[merged]])
    kept = kept[np.argsort(cell_of[kept // 3], kind="stable")]
    ends = _sides(triangles)[kept]
    face_of = row_labels(ends)
    face_vertices = np.empty((face_of.max() + 1, 2), int)
    face_vertices[face_of] = ends
    # FiPy takes each cell's faces as a column, which is masked below the last of them.
    columns = cell_of[kept // 3]
    rows = np.arange(len(kept)) - np.searchsorted(columns, columns)
    cell_faces = np.full((rows.max() + 1, cell_count), -1)
    cell_faces[rows, columns] = face_of
    polygons = Mesh2D(mesh.points.T.copy(), face_vertices.T, np.ma.masked_values(cell_faces, -1))

    points = np.empty((cell_count, 2))
    points[cell_of] = _circumcentres(mesh.points[triangles])
    if (np.bincount(cell_of) == 2).all():
        # A polar grid, as of a tube. Its centres are in line too, and never lie outside the wall.
        points = np.array(polygons.cellCenters).T
    return FipyMesh(polygons, points, triangles, cell_of, lacks_radius=mesh.form == "revolved")


def _sides(triangles: np.ndarray) -> np.ndarray:
    """[side, end]. Side 3 t + c is that of triangle t which is opposite its corner c."""
    return triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2)


def _neighbours(
    points: np.ndarray, triangles: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of sides that coincide, and d over the side's length: (cot α + cot β) / 2.

    α and β are the angles opposite the side, in its two triangles.
    """
    sides = _sides(triangles)
    a, b = np.moveaxis(points[sides] - points[triangles.ravel(), None], 1, 0)
    cotangents = (a * b).sum(axis=1) / (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
    labels = row_labels(sides)
    order = np.argsort(labels, kind="stable")
    shared = np.flatnonzero(np.diff(labels[order]) == 0)
    first = order[shared]
    second = order[shared + 1]
    return first, second, (cotangents[first] + cotangents[second]) / 2


def _delaunay(points: np.ndarray, triangles: np.ndarray, made_of: np.ndarray) -> np.ndarray:
    """Lawson's algorithm: flip each side that has d < 0, unless it lies between two materials."""
    triangles = triangles.copy()
    while True:
        first, second, distance = _neighbours(points, triangles)
        wrong = (distance < -_SAME_CIRCUMCENTRE) & (made_of[first // 3] == made_of[second // 3])
        if not wrong.any():
            return triangles
        sides = _sides(triangles)
        flipped: set[int] = set()
        for one, other in zip(first[wrong], second[wrong], strict=True):
            if flipped.isdisjoint((one // 3, other // 3)):
                flipped |= {one // 3, other // 3}
                start, end = sides[one]
                apex, other_apex = triangles.flat[[one, other]]
                triangles[one // 3] = apex, start, other_apex
                triangles[other // 3] = other_apex, end, apex


def _circumcentres(corners: np.ndarray) -> np.ndarray:
    """From [triangle, corner, axis]. Seen from one corner, 2 c·s = s·s for both its sides s."""
    sides = corners[:, 1:] - corners[:, :1]
    squares = (sides**2).sum(axis=2, keepdims=True)
    return corners[:, 0] + np.linalg.solve(2 * sides, squares)[..., 0]
