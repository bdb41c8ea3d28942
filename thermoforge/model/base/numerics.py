"""How finely a case is solved: its mesh, its radiation zones and its time steps.

One factor, ``refine``, scales them together for a study of convergence. It divides the sizes and a
fixed step. Its square divides the tolerance, to match the second-order error of the mesh.
"""

from contextvars import ContextVar
from typing import Annotated, Any

from thermoforge import units
from thermoforge.model.base.declaration import (
    Amount,
    Field,
    OptionalAmount,
    OptionalLength,
    choice,
    declaration,
    default,
    parsed_by,
    refuse,
)

DEFAULT_TOLERANCE = 0.5  # K
MAX_STEPS = 2_000_000
SOLVERS = ("auto", "fast", "implicit", "fipy")
# The solver that "auto" stands for. A command sets it for cases that it cannot edit directly.
AUTO_SOLVER: ContextVar[str] = ContextVar("auto", default="auto")
_REFINEMENT = units.QuantityKind("a factor from 0.1 to 64", "2", 0.1, 64)


@declaration
class Numerics:
    """How finely a case is solved. Every field has a default that suits most cases.

    Parameters
    ----------
    mesh_size : length, default None
        The size of a cell. By default it follows the body's size. Example: ``"20 mm"``.
    zone_size : length, default None
        The size of a radiating zone on the open lining. By default it follows the furnace's size.
        Example: ``"0.3 m"``.
    tolerance : temperature difference, default None
        The error allowed to time stepping; by default 0.5 K. Example: ``"0.1 K"``.
    time_step : duration, default None
        A fixed step, in place of the tolerance. Example: ``"30 s"``.
    solver : text, default "auto"
        ``"fast"`` takes explicit steps, ``"implicit"`` implicit ones, and ``"auto"`` whichever
        are less work. ``"fipy"`` is FiPy's own terms on a mesh of cells: a second discretisation,
        and far slower. Example: ``"fipy"``.
    refine : number, default 1
        Divides both sizes and the step, whether given or default. Its square divides the tolerance.
        Example: ``2``.
    bodies : text, default "auto"
        In a batch, ``"section"`` solves long bodies on their middle section, and bodies of
        revolution as axisymmetric; ``"solid"`` solves all in 3-D; ``"auto"`` takes the cheaper
        where it is accurate enough. Example: ``"section"``.
    """

    mesh_size: OptionalLength = default(None)
    zone_size: OptionalLength = default(None)
    tolerance: Annotated[OptionalAmount, parsed_by(units.TOLERANCE, True)] = default(None)
    time_step: Annotated[OptionalAmount, parsed_by(units.TIME_STEP, True)] = default(None)
    solver: Annotated[str, parsed_by(choice(*SOLVERS))] = default("auto")
    refine: Annotated[Amount, parsed_by(_REFINEMENT)] = default(1)
    bodies: Annotated[str, parsed_by(choice("auto", "section", "solid"))] = default("auto")


def tolerance_of(numerics: Numerics) -> float:
    """The error allowed to time stepping, in K, after refinement."""
    return (numerics.tolerance or DEFAULT_TOLERANCE) / numerics.refine**2


def solver_of(numerics: Numerics) -> str:
    return AUTO_SOLVER.get() if numerics.solver == "auto" else numerics.solver


def time_step_of(numerics: Numerics) -> float | None:
    """The fixed step in s after refinement, or ``None`` if the tolerance sets the steps."""
    return numerics.time_step and numerics.time_step / numerics.refine


def zone_size_field(numerics: Numerics) -> str:
    """The field to blame for too many zones."""
    return "refine" if numerics.refine > 1 and not numerics.zone_size else "zone_size"


def check_steps(numerics: Numerics, duration: float) -> None:
    """Refuse a fixed step that would take too long over so many seconds."""
    step = time_step_of(numerics)
    if step and duration > MAX_STEPS * step:
        problem = f"{duration:.6g} s would take more than the limit of {MAX_STEPS:,} steps"
        refuse(numerics, "time_step", problem)


def _parse_numerics(value: Any) -> Numerics:
    if not isinstance(value, Numerics | None):
        raise ValueError("expected tf.Numerics(...)")
    return value or Numerics()


NumericsOption = Annotated[Field[Numerics, Numerics | None], parsed_by(_parse_numerics)]
