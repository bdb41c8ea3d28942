"""FiPy's equation, for one or several pieces:

    TransientTerm(ρc) == DiffusionTerm(k) + source - ImplicitSourceTerm(sink)

A sweep of it is a backward Euler step with the coefficients of ``linearising.py``. A prescribed
temperature is one of FiPy's constraints.

FiPy divides k by the distance between its own cell centres. So each face's k is multiplied by that
distance, and divided by the distance between the cells' points. If FiPy takes a body of revolution
to be plane, every coefficient is also multiplied by the radius.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from thermoforge.fipy_solver.cells import PieceCells
from thermoforge.fipy_solver.library import fipy, solvers
from thermoforge.fipy_solver.linearising import Linearised
from thermoforge.fipy_solver.meshing import joined

# Of the residual before the solve. FiPy's default is relative to T, which would stall a slow soak.
_LINEAR_TOLERANCE = 1e-3


class FipyEquation:
    """FiPy's ``temperature`` in K, ``time`` in s, and ``equation``. They are scratch, not state.

    Several pieces must all be 2-D. They share one mesh, since much of a sweep's cost is fixed.
    """

    def __init__(self, pieces: Sequence[PieceCells]) -> None:
        meshes = [cells.geometry.mesh for cells in pieces]
        mesh = joined(meshes) if len(meshes) > 1 else meshes[0]
        self.pieces = pieces
        self.time = fipy.Variable(0.0, name="time")
        self.temperature = fipy.CellVariable(mesh, "temperature", 0.0, hasOld=True)
        self._capacity = fipy.CellVariable(mesh, "heat capacity", 1.0)
        self._conductivity = fipy.FaceVariable(mesh, "conductivity", 1.0)
        self._source = fipy.CellVariable(mesh, "source", 0.0)
        self._sink = fipy.CellVariable(mesh, "sink", 0.0)
        self._held_temperature = fipy.FaceVariable(mesh, "held temperature", 0.0)
        is_held = np.concatenate([cells.on_faces(cells.is_held) for cells in pieces])
        if is_held.any():
            where = fipy.FaceVariable(mesh, value=is_held)
            self.temperature.constrain(self._held_temperature, where=where)
        self.equation: Any = fipy.TransientTerm(self._capacity) == (
            fipy.DiffusionTerm(self._conductivity)
            + self._source
            - fipy.ImplicitSourceTerm(self._sink)
        )

        factors = [_factors(cells, is_joined=len(pieces) > 1) for cells in pieces]
        self._cell_factors, self._face_factors = map(np.concatenate, zip(*factors, strict=True))
        self._solver = solvers.LinearLUSolver(_LINEAR_TOLERANCE, criterion="initial")
        if mesh.dim == 3:  # where LU factors are too large
            self._solver = solvers.LinearBicgstabSolver(
                _LINEAR_TOLERANCE,
                criterion="initial",
                iterations=1000,
                precon=solvers.JacobiPreconditioner(),
            )

    def set_coefficients(self, pieces: Sequence[Linearised]) -> None:
        whole = Linearised(*map(np.concatenate, zip(*pieces, strict=True)))
        self._capacity.setValue(whole.capacity * self._cell_factors)
        self._conductivity.setValue(whole.conductivity * self._face_factors)
        self._source.setValue(whole.source * self._cell_factors)
        self._sink.setValue(whole.sink * self._cell_factors)
        self._held_temperature.setValue(whole.held_temperature)
        self.temperature.setValue(whole.old)
        self.temperature.updateOld()
        self.temperature.setValue(whole.latest)

    def sweep(self, time: float, step: float, pieces: Sequence[Linearised]) -> list[np.ndarray]:
        """Each piece's temperatures at ``time``, which is the end of the ``step``."""
        self.time.setValue(time)
        self.set_coefficients(pieces)
        self.equation.sweep(self.temperature, dt=step, solver=self._solver)
        ends = np.cumsum([cells.size for cells in self.pieces])
        return np.split(np.array(self.temperature), ends[:-1])


def _factors(cells: PieceCells, is_joined: bool) -> tuple[np.ndarray, np.ndarray]:
    """What turns a cell's total, and a face's k, into FiPy's coefficients."""
    geometry = cells.geometry
    cell_factors = 1 / (geometry.volumes * cells.extent)
    face_factors = geometry.fipy_distances / geometry.distances
    if geometry.lacks_radius or (is_joined and geometry.nodal_mesh.form == "revolved"):
        cell_factors *= geometry.volumes / (2 * np.pi * geometry.plane_volumes)
        face_factors *= geometry.face_centres[:, 0]
    return cell_factors, face_factors
