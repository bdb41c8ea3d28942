"""Solves a ``Route``: each step as a batch that goes on from the last."""

import functools
from typing import Any, NamedTuple

from thermoforge.drivers.batch import spells
from thermoforge.drivers.batch.programme import SoFar
from thermoforge.errors import CaseError, SolveError
from thermoforge.layout.charging import hull_in
from thermoforge.model.batch import Batch
from thermoforge.model.furnaces import Furnace, Place
from thermoforge.model.heating import HotWalls
from thermoforge.model.placing import names_in
from thermoforge.model.programme import Hold
from thermoforge.model.route import Route, batches_of
from thermoforge.model.spells import changed
from thermoforge.progress import prefixed
from thermoforge.report.page import Page
from thermoforge.report.pages.route import layout_page
from thermoforge.results.joining import Leg
from thermoforge.results.route import RouteResult
from thermoforge.units import Q

_NO_WAIT = 1e-3  # s


class _Left(NamedTuple):
    """A furnace, as its last step left it."""

    furnace: Place
    time: float  # s, on the route's clock
    so_far: SoFar = SoFar(0)


def _batches(route: Route) -> list[Batch]:
    return list(batches_of(route, functools.partial(hull_in, route.numerics)))


def preview(route: Route) -> Page:
    return layout_page(route, [spells.preview(batch) for batch in _batches(route)])


def solve(route: Route) -> RouteResult:
    legs: list[Leg] = []
    waits: dict[int, Leg] = {}  # by the step that each leads up to
    left: dict[Place, _Left] = {}
    states: dict[str, Any] = {}
    for index, (step, batch) in enumerate(zip(route.steps, _batches(route), strict=True)):
        start = Leg.after(legs)
        place, since, so_far = left.get(step.place, _Left(step.place, start))
        if start - since > _NO_WAIT:  # it has been shut, and at its set point
            so_far = SoFar(0)
        try:
            with prefixed(f"Step {index + 1} of {len(route.steps)}, {step.name}: "):
                if start - since > _NO_WAIT and _burns_while_it_waits(place):
                    hold = Batch(place, [], Hold(Q(start - since, "s")), False, route.numerics)
                    waits[index] = Leg(since, spells.solve(hold))
                    place = spells.as_left(place, waits[index].result)
                charge = [*spells.going_on(batch.charge, states)]
                here = changed(batch, furnace=place, charge=charge)
                result, so_far = spells.operate(here, so_far)
                legs.append(Leg(start, result))
        except (CaseError, SolveError) as error:
            error.args = (f"in step {step.name!r}: {error}",)
            raise
        ended = spells.states_of(legs[-1].result)
        states = {name: ended[name] for name in names_in(route.charge) if name in ended}
        left[step.place] = _Left(spells.as_left(place, legs[-1].result), legs[-1].end, so_far)
    return RouteResult.along(route, legs, waits)


def _burns_while_it_waits(place: Place) -> bool:
    return isinstance(place, Furnace) and not isinstance(place.heating, HotWalls)
