"""Solves a ``Conduction`` case: one body under prescribed conditions."""

from collections.abc import Iterator

import numpy as np

from thermoforge.blocks.piece import Piece
from thermoforge.checks import cautions
from thermoforge.drivers.prescribed import Prescribed
from thermoforge.links.boundaries import (
    Boundaries,
    Facets,
    FluxPatch,
    Source,
    SurroundingsPatch,
    facets_of,
    hold_of,
)
from thermoforge.links.oxidation import Oxidation
from thermoforge.meshes.volumes import node_areas
from thermoforge.model.batch import conditions_in
from thermoforge.model.conditions import Ending
from thermoforge.model.conduction import (
    Conduction,
    HeatFlux,
    Surroundings,
    Temperature,
    prescribed_values,
)
from thermoforge.model.scale import scale_law
from thermoforge.model.shapes import length_of
from thermoforge.model.values import Formula, knots
from thermoforge.report.page import Page
from thermoforge.report.pages.section import Placed, layout_page
from thermoforge.results.heating import HeatingResult
from thermoforge.simulation.simulation import Drive, Run, keeping_partial
from thermoforge.simulation.system import Plant
from thermoforge.simulation.turns import Places, Turns

TERMS = ("surface", "source", "oxidation")


def assemble(prescribed: Prescribed) -> Plant:
    case, piece = prescribed.case, prescribed.piece
    exposed = np.unique(np.concatenate([np.empty(0, int), *prescribed.surfaces.values()]))
    areas = node_areas(piece.mesh, exposed) * piece.extent
    plant = Plant([piece], [areas], TERMS, scale_law(case.scale))
    patches: list[FluxPatch | SurroundingsPatch] = []
    held: list[tuple[Temperature, Facets]] = []
    sources: list[Source] = []
    for term in prescribed.terms:
        samples = prescribed.samples(term)
        match term.given:
            case Temperature():
                held.append((term.given, facets_of(plant, samples)))
            case HeatFlux():
                patches.append(FluxPatch(term.given, facets_of(plant, samples)))
            case Surroundings():
                patches.append(SurroundingsPatch(term.given, facets_of(plant, samples)))
            case None:
                sources.append(Source(plant, case, samples))
    if held:
        plant.prescribe(hold_of(held, piece.mesh))
    plant.parts = [Boundaries(plant, patches), *sources, Oxidation(plant)]
    plant.set_start()
    return plant


def units_of(piece: Piece) -> dict[str, str]:
    """A slab's totals are per square metre; a section's per metre, unless it has a length."""
    endless = piece.mesh.form == "section" and length_of(piece.body.shape) is None
    per = "/m^2" if piece.mesh.form == "slab" else "/m" * endless
    return {"mass": f"kg{per}", "balance": f"MJ{per}"}


def prepare(prescribed: Prescribed) -> Run:
    run = Run(assemble(prescribed), prescribed.case.numerics)
    run.watch(conditions_in(prescribed.case))
    return run


def preview(case: Conduction) -> Page:
    (piece,) = prepare(Prescribed(case)).plant.pieces
    return layout_page(case, [Placed(piece.name, piece.mesh)])


def _drive(prescribed: Prescribed) -> Drive:
    values = [value for *_, value in prescribed_values(prescribed.case)]
    drive = Drive(np.unique(np.concatenate([knots(value, "t") for value in values])))
    drive.bounds = prescribed.bounds()
    if formulas := list(_formulas_in_time(prescribed)):
        drive.restless, drive.turns = True, Turns(formulas)
    return drive


def _formulas_in_time(prescribed: Prescribed) -> Iterator[tuple[Formula, Places]]:
    """Each with the places where it applies."""
    for term in prescribed.terms:
        for value in term.values:
            if isinstance(value, Formula) and "t" in value.variables:
                yield value, prescribed.piece.mesh.coordinates(prescribed.samples(term).places)


def solve(case: Conduction) -> HeatingResult[Conduction]:
    prescribed = Prescribed(case)
    result = _solve(prescribed)
    missed = prescribed.missed(result.data["time"].to_numpy())
    if missed and prescribed.changes_with_time():  # it was narrow when it had not been looked at
        result = _solve(prescribed)
        missed = prescribed.missed(result.data["time"].to_numpy())
    result.warnings += missed
    return result


def _solve(prescribed: Prescribed) -> HeatingResult[Conduction]:
    case, run = prescribed.case, prepare(prescribed)

    def result() -> HeatingResult[Conduction]:
        data = run.recorder.dataset(run.march.state, units_of(run.plant.pieces[0]))
        times = run.recorder.times()
        run.bounds = prescribed.bounds(np.append(times, (times[1:] + times[:-1]) / 2))
        warnings = [*prescribed.overlaps(), *prescribed.blunted()]
        warnings += cautions.of_run(run, data, case.scale)
        return HeatingResult(case, data, warnings, steps=run.march.steps)

    with keeping_partial(result):
        run.until(case, "until", Ending.of(case.until), _drive(prescribed))
    return result()
