"""Hands each kind of case to its driver, which is imported only when needed, with its libraries."""

import functools
import importlib
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from types import ModuleType
from typing import TYPE_CHECKING

from threadpoolctl import ThreadpoolController

from thermoforge.errors import CaseError, SolveError
from thermoforge.fipy_solver.serving import BREAKDOWN
from thermoforge.model.base.declaration import declarations_in
from thermoforge.model.base.numerics import solver_of
from thermoforge.model.cases.batch import Batch
from thermoforge.model.cases.buildability import buildability_warnings
from thermoforge.model.cases.conduction import Conduction
from thermoforge.model.cases.enclosure import Enclosure
from thermoforge.model.cases.fastest import FastestHeating
from thermoforge.model.cases.ignored_fields import ignored_field_warnings
from thermoforge.model.cases.production import Continuous, Design, MillDelay
from thermoforge.model.cases.route import Route, ambiguous_furnace_warnings
from thermoforge.model.materials.material import Material
from thermoforge.model.materials.plausibility import plausibility_warnings

if TYPE_CHECKING:
    from thermoforge.results.base import Result

# Each module has ``solve``. Unless its case holds another case, it also has ``preview``, which
# checks the case as far as can be done without solving it.
_DRIVERS = {
    Conduction: "conduction",
    Batch: "batch.solving",
    Route: "route",
    Enclosure: "enclosure",
    Continuous: "continuous.outcome",
    MillDelay: "continuous.delay",
    Design: "continuous.design",
    FastestHeating: "fastest.heating",
}


def driver_of(case: object) -> ModuleType:
    """The module that solves this kind of case."""
    for kind, name in _DRIVERS.items():
        if isinstance(case, kind):
            return importlib.import_module(f"thermoforge.drivers.{name}")
    kinds = ", ".join(f"tf.{kind.__name__}" for kind in _DRIVERS)
    raise CaseError(f"case = {case!r:.80}: expected {kinds} or a study")


def solve(case: object) -> "Result":
    """Solve one case, leaving its warnings in the result."""
    driver = driver_of(case)
    with one_thread():
        try:
            result = driver.solve(case)
        except SolveError as error:
            if not isinstance(case, Conduction | Batch | Route | FastestHeating):
                raise
            if solver_of(case.numerics) != "fipy":
                raise
            result = _solve_without_fipy(driver, case, error)
    result.warnings += dict.fromkeys(declaration_warnings(case))
    return result


def _solve_without_fipy(driver: ModuleType, case: object, error: SolveError) -> "Result":
    token = BREAKDOWN.set(f"with FiPy's terms {str(error).partition(':')[0]}")
    try:
        return driver.solve(case)
    finally:
        BREAKDOWN.reset(token)


def one_thread() -> AbstractContextManager[object]:
    """A context in which BLAS and OpenMP use one thread.

    The matrices are small, so threads only slow them, and would change their last digits.
    """
    return _thread_pools(len(sys.modules)).limit(limits=1)


def declaration_warnings(case: object) -> Iterator[str]:
    """The warnings that follow from the declarations alone."""
    for declared in declarations_in(case):
        if isinstance(declared, Material):
            yield from plausibility_warnings(declared)
        if isinstance(declared, Route):
            yield from ambiguous_furnace_warnings(declared)
        yield from buildability_warnings(declared)
        yield from ignored_field_warnings(declared)


@functools.lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> ThreadpoolController:
    """The loaded libraries' thread pools. The argument only renews the cache after an import."""
    return ThreadpoolController()
