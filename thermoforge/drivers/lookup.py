"""Hands each kind of case to its solver. One is imported when needed, with its heavy libraries."""

import functools
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from thermoforge.errors import CaseError
from thermoforge.model.batch import Batch
from thermoforge.model.cases import Case
from thermoforge.model.conduction import Conduction
from thermoforge.model.declaration import within
from thermoforge.model.enclosure import Enclosure
from thermoforge.model.fastest import FastestHeating
from thermoforge.model.ignored import ignored
from thermoforge.model.materials import Material
from thermoforge.model.plausible import implausible
from thermoforge.model.production import Continuous, Design, MillDelay
from thermoforge.model.route import Route, ambiguous_furnaces
from thermoforge.model.unbuildable import unbuildable

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

    from thermoforge.report.page import Page
    from thermoforge.results.base import Result


class Solver(NamedTuple):
    solve: Callable[[Any], "Result"]
    preview: Callable[[Any], "Page"]  # checks the case as far as it can without solving it


def solver_of(case: object) -> Solver:
    match case:
        case Conduction():
            from thermoforge.drivers import conduction

            return Solver(conduction.solve, conduction.preview)
        case Batch():
            from thermoforge.drivers.batch import solving

            return Solver(solving.solve, solving.preview)
        case Route():
            from thermoforge.drivers import route

            return Solver(route.solve, route.preview)
        case Enclosure():
            from thermoforge.drivers import enclosure

            return Solver(enclosure.solve, enclosure.preview)
        case Continuous():
            from thermoforge.drivers.continuous import steady

            return Solver(steady.solve, steady.preview)
        case MillDelay():
            from thermoforge.drivers.continuous import delay

            return Solver(delay.solve, delay.preview)
        case Design():
            from thermoforge.drivers.continuous import design

            return Solver(design.solve, design.preview)
        case FastestHeating():
            from thermoforge.drivers.fastest import heating

            return Solver(heating.solve, heating.preview)
    kinds = ", ".join(f"tf.{kind.__name__}" for kind in get_args(Case))
    raise CaseError(f"case = {case!r:.80}: expected {kinds} or a study")


def solve(case: object) -> "Result":
    """Solve one case, leaving its warnings in the result."""
    solver = solver_of(case)
    # The matrices are small, so threads only slow them, and would change their last digits.
    with _thread_pools(len(sys.modules)).limit(limits=1):
        result = solver.solve(case)
    result.warnings += dict.fromkeys(_doubts(case))
    return result


def _doubts(case: object) -> Iterator[str]:
    """The warnings that follow from the declarations alone."""
    for declared in within(case):
        if isinstance(declared, Material):
            yield from implausible(declared)
        if isinstance(declared, Route):
            yield from ambiguous_furnaces(declared)
        yield from unbuildable(declared)
        yield from ignored(declared)


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> "ThreadpoolController":
    """Those of the libraries loaded so far. They are found again once there are more modules."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
