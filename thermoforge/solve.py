"""The one call that runs every kind of case and study."""

import functools
import importlib
import warnings
from typing import Any

from thermoforge.errors import CaseError, ModelWarning
from thermoforge.results.base import Result

# By the name of the case's class, and imported only when needed: each brings heavy libraries.
_SOLVERS = {
    "Conduction": "single",
    "Batch": "batch",
    "Enclosure": "enclosure",
    "Continuous": "continuous.steady",
    "MillDelay": "continuous.delay",
    "Design": "continuous.design",
    "FastestHeating": "fastest",
}


class Study:
    """A case that runs other cases, and so brings its own solver."""

    def _run(self) -> Result:
        raise CaseError("expected a particular kind of study")


def run(case: Any) -> Any:
    """Solve a case or run a study, and return its ``Result``.

    Raises ``CaseError`` for bad input or a condition out of reach, and ``SolveError`` for a
    numerical failure. Each of the result's warnings is also issued as a ``ModelWarning``.
    """
    result = solve(case)
    for text in result.warnings:
        warnings.warn(text, ModelWarning, stacklevel=2)
    return result


def solve(case: Any) -> Any:
    """As ``run``, leaving the warnings in the result."""
    if isinstance(case, Study):
        return case._run()
    solver = solver_of(case)
    # The matrices are small, so threads only slow them, and would change their last digits.
    with _thread_pools().limit(limits=1):
        return solver.solve(case)


def solver_of(case: Any) -> Any:
    """The module with this case's ``prepare`` and ``solve``."""
    if type(case).__name__ not in _SOLVERS or not type(case).__module__.startswith("thermoforge"):
        kinds = ", ".join(f"tf.{name}" for name in _SOLVERS)
        raise CaseError(f"case = {case!r:.80}: expected {kinds} or a study")
    return importlib.import_module(f"thermoforge.furnace.{_SOLVERS[type(case).__name__]}")


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
