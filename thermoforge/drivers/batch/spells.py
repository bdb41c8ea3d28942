"""Solves a batch. One that is charged or reshaped on the way is solved spell by spell."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from thermoforge.assembly.batch import assemble
from thermoforge.drivers.batch.programme import Operator, SoFar, describe
from thermoforge.layout.charging import hull_in
from thermoforge.model.batch import Batch, conditions_in
from thermoforge.model.conditions import Condition
from thermoforge.model.earlier import EarlierResult
from thermoforge.model.furnaces import Outside, Place
from thermoforge.model.heating import HotWalls
from thermoforge.model.measures import VOCABULARY
from thermoforge.model.programme import Hold
from thermoforge.model.spells import Piece, Spell, changed, has_changes, spells_of
from thermoforge.report.page import Page
from thermoforge.report.pages.layout import batch_page
from thermoforge.results.heating import HeatingResult
from thermoforge.results.joined import JoinedResult
from thermoforge.results.joining import Leg
from thermoforge.simulation.simulation import keeping_partial
from thermoforge.units import Q

States = Mapping[str, Mapping[str, Any]]  # of bodies, by name, as ``EarlierResult`` has them


def preview(case: Batch) -> Page:
    """With the most pieces that it holds at once."""
    if has_changes(case.programme):
        case = _batch_of(
            case, max(_spells(case), key=lambda spell: len(spell.charge)), case.furnace
        )
    furnace = assemble(case)
    return batch_page(case, furnace.plant, furnace.layout.zone_count)


def solve(case: Batch) -> HeatingResult[Batch]:
    return operate(case, SoFar(0))[0]


def operate(case: Batch, earlier: SoFar) -> tuple[HeatingResult[Batch], SoFar]:
    """With the hearth and the controls as ``earlier`` left them. Time and fuel start afresh."""
    so_far = SoFar(len(case.programme), in_air=earlier.in_air, held_back=earlier.held_back)
    if not has_changes(case.programme):
        operator = Operator(case, so_far)
        with keeping_partial(operator.result):
            for stage in case.programme:
                operator.perform(stage)
        return operator.result(), operator.so_far()

    legs: list[Leg] = []
    stages: list[dict[str, Any]] = []
    place = case.furnace
    states: States = {}
    for spell in _spells(case):
        charge = [*going_on(spell.charge, states, spell.reshaped)]
        start = Leg.after(legs)
        stages += (
            {"stage": describe(each), "start": start, "end": start} for each in spell.changes
        )
        operator = Operator(
            _batch_of(case, spell._replace(charge=charge), place),
            so_far._replace(stages=len(stages)),
        )
        operator.run.watch(_over_time(case, charge))
        with keeping_partial(operator.result):
            for stage in spell.stages:
                operator.perform(stage)
            if not spell.stages:
                operator.pause()
        legs.append(Leg(start, operator.result()))
        stages += legs[-1].stages()
        so_far, place = operator.so_far(), as_left(place, legs[-1].result)
        states = states_of(legs[-1].result)
    return JoinedResult.of(case, legs, stages), so_far


def _over_time(case: Batch, charge: Sequence[Piece]) -> Iterator[Condition]:
    """The conditions on a greatest or a least, which must be followed through every spell."""
    bodies = [piece.name for piece in charge]
    for condition in conditions_in(case):
        name, body, over = condition.measure
        if over and body in (None, *bodies) and (bodies or VOCABULARY[name].of != "metal"):
            yield condition


def _spells(case: Batch) -> list[Spell]:
    hulls = functools.partial(hull_in, case.numerics)
    return spells_of(case.furnace, case.charge, case.programme, hulls)


def _batch_of(case: Batch, spell: Spell, place: Place) -> Batch:
    programme = spell.stages or [Hold("0 s")]
    return changed(case, furnace=place, charge=spell.charge, programme=programme)


def states_of(result: HeatingResult) -> States:
    return {state["name"]: state for state in result._final_state().bodies}


def going_on(
    pieces: Sequence[Piece], states: States, reshaped: Sequence[str] = ()
) -> Iterator[Piece]:
    """Each as it was left, if it has been solved before."""
    for piece in pieces:
        if piece.name in states:
            state = {**states[str(piece.name)], "goes_on": True, "reshaped": piece.name in reshaped}
            piece = changed(piece, initial=EarlierResult((state,), None))
        yield piece


def as_left(place: Place, result: HeatingResult) -> Place:
    """The furnace, with the lining and the set point that this result ended with."""
    if isinstance(place, Outside):
        return place
    if isinstance(place.heating, HotWalls):
        return changed(place, initial=Q(result._about["setpoint"], "K"))
    return changed(place, initial=EarlierResult((), result._final_state().furnace))
