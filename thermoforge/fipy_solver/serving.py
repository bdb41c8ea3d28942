"""Decides whether FiPy's terms solve a run, and holds its cells if so. It does not import FiPy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from thermoforge.blocks.blocks import Blocks
from thermoforge.model.base.numerics import Numerics, solver_of

if TYPE_CHECKING:
    from thermoforge.fipy_solver.cells import PieceCells


class Discretisation(NamedTuple):
    """The cells of every piece; or none, if the nodes hold the heat."""

    cells: Sequence[PieceCells] = ()
    why_not: str = "FiPy's terms do not solve a continuous furnace"


ON_NODES = Discretisation()


def discretise(blocks: Blocks, numerics: Numerics) -> Discretisation:
    """Cells, if the solver is ``"fipy"`` and it serves every piece."""
    if solver_of(numerics) != "fipy":
        return ON_NODES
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
