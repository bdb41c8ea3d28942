"""Decides whether FiPy's terms solve a run, and holds its cells if so. It does not import FiPy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

from thermoforge.blocks.blocks import Blocks
from thermoforge.model.base.numerics import Numerics, solver_of
from thermoforge.model.base.values import evaluate
from thermoforge.model.materials.material import ROOM_TEMPERATURE

if TYPE_CHECKING:
    from thermoforge.fipy_solver.cells import PieceCells


class Discretisation(NamedTuple):
    """The cells of every piece; or none, if the nodes hold the heat."""

    cells: Sequence[PieceCells] = ()
    why_not: str = "FiPy's terms do not solve a continuous furnace"


ON_NODES = Discretisation()


# Why FiPy's terms are not to be used, while a case in which they broke down is solved again.
BREAKDOWN: ContextVar[str] = ContextVar("breakdown", default="")
# Pieces are swept with each other's surfaces fixed. That converges too slowly if a contact's
# conductance is more than this many times that of a cell of the best conductor.
_MAX_CONTACT_BIOT = 5.0


def discretise(blocks: Blocks, numerics: Numerics, contact: float = 0.0) -> Discretisation:
    """Cells, if the solver is ``"fipy"`` and it serves every piece. ``contact`` is in W/(m² K)."""
    if solver_of(numerics) != "fipy":
        return ON_NODES
    if BREAKDOWN.get():
        return Discretisation(why_not=BREAKDOWN.get())
    resistances = [
        piece.mesh.spacing / evaluate(material.conductivity, T=ROOM_TEMPERATURE)
        for piece in blocks.pieces
        for material in piece.materials
    ]
    if contact * min(resistances, default=0) > _MAX_CONTACT_BIOT:
        return Discretisation(why_not="the contact is too close for FiPy's sweeps to converge")
    from thermoforge.fipy_solver.cells import PieceCells
    from thermoforge.fipy_solver.meshing import NotServed

    cells = []
    for index, piece in enumerate(blocks.pieces):
        try:
            cells.append(PieceCells(blocks, index))
        except NotServed as reason:
            name = repr(piece.name) if piece.name else "the body"
            return Discretisation(why_not=f"FiPy's terms cannot solve {name}, since {reason}")
    return Discretisation(cells, "there is no metal for FiPy's terms to solve")


def fallback_warning(discretisation: Discretisation, numerics: Numerics) -> Iterator[str]:
    if solver_of(numerics) == "fipy" and not discretisation.cells:
        yield f'This was solved by solver="implicit", not "fipy": {discretisation.why_not}.'
