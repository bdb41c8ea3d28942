"""Solves a ``Conduction`` case: one body under prescribed conditions."""

from collections.abc import Iterator
from typing import TypeGuard

import numpy as np

from thermoforge.conduction.threads import SHARED_FROM
from thermoforge.meshes.volumes import node_areas
from thermoforge.model.batch import conditions_in
from thermoforge.model.conditions import Ending
from thermoforge.model.conduction import (
    Conduction,
    HeatFlux,
    Surroundings,
    Temperature,
    check_against_body,
    conditions_on,
    prescribed_values,
)
from thermoforge.model.declaration import fields_of
from thermoforge.model.scale import scale_law
from thermoforge.model.shapes import Polygon, Revolved, length_of
from thermoforge.model.values import Formula, knots
from thermoforge.operation import cautions
from thermoforge.operation.run import Drive, Run, keeping_partial
from thermoforge.operation.turns import Places, Turns
from thermoforge.plant.parts.boundaries import (
    Boundaries,
    Facets,
    FluxPatch,
    Source,
    SurroundingsPatch,
    facets_of,
    hold_of,
)
from thermoforge.plant.parts.oxidation import Oxidation
from thermoforge.plant.parts.plain_surface import PlainSurface, is_plain
from thermoforge.plant.piece import Piece, piece_of
from thermoforge.plant.plant import Plant
from thermoforge.report.page import Page
from thermoforge.report.pages.section import Placed, layout_page
from thermoforge.results.heating import HeatingResult

TERMS = ("surface", "source", "oxidation")


def assemble(case: Conduction) -> Plant:
    piece = piece_of(case.body, case.numerics, _changes_of_condition(case))
    check_against_body(case, piece.mesh.surfaces, piece.mesh.form)
    surfaces = dict(_surfaces(case, piece))
    exposed = np.unique(np.concatenate([np.empty(0, int), *surfaces.values()]))
    areas = node_areas(piece.mesh, exposed) * piece.extent
    plant = Plant([piece], [areas], TERMS, scale_law(case.scale))
    patches: list[FluxPatch | SurroundingsPatch] = []
    held: list[tuple[Temperature, Facets]] = []
    for name, chosen in surfaces.items():
        facets = facets_of(plant, chosen)
        for given in conditions_on(case, name):
            match given:
                case Temperature():
                    held.append((given, facets))
                case HeatFlux():
                    patches.append(FluxPatch(given, facets))
                case Surroundings():
                    patches.append(SurroundingsPatch(given, facets))
    if held:
        plant.prescribe(hold_of(held, piece.mesh))
    sources = [] if case.source is None else [Source(plant, case)]
    plant.parts = [Boundaries(plant, patches), *sources, Oxidation(plant)]
    plant.set_start()
    if is_plain(case, plant, patches):
        surface = PlainSurface(plant, patches)
        plant.parts = [surface]
        if plant.network.size < SHARED_FROM:  # past that, the threads gain more
            plant.shortcut = surface.stages
    return plant


def _changes_of_condition(case: Conduction) -> tuple[int, ...]:
    """The points of an outline that lie between sides with different conditions."""
    shape = case.body.shape
    if not isinstance(shape, Polygon | Revolved):
        return ()
    conditions = [conditions_on(case, side) for side in shape._surface_names()]
    return tuple(i for i, own in enumerate(conditions) if own != conditions[i - 1])


def _surfaces(case: Conduction, piece: Piece) -> Iterator[tuple[str, np.ndarray]]:
    """Those that have a condition, with their facets. ``all`` is what has no name of its own."""
    mesh = piece.mesh
    named = [mesh.surfaces[name] for name in case.boundaries if name != "all"]
    rest = np.setdiff1d(np.arange(len(mesh.facets)), np.concatenate([np.empty(0, int), *named]))
    for name in case.boundaries:
        facets = rest if name == "all" else mesh.surfaces[name]
        if len(facets) and conditions_on(case, name):
            yield name, facets


def units_of(piece: Piece) -> dict[str, str]:
    """A slab's totals are per square metre; a section's per metre, unless it has a length."""
    endless = piece.mesh.form == "section" and length_of(piece.body.shape) is None
    per = "/m^2" if piece.mesh.form == "slab" else "/m" * endless
    return {"mass": f"kg{per}", "balance": f"MJ{per}"}


def prepare(case: Conduction) -> Run:
    run = Run(assemble(case), case.numerics)
    run.watch(conditions_in(case))
    return run


def preview(case: Conduction) -> Page:
    (piece,) = prepare(case).plant.pieces
    return layout_page(case, [Placed(piece.name, piece.mesh)])


def _drive(case: Conduction, plant: Plant) -> Drive:
    values = [value for *_, value in prescribed_values(case)]
    drive = Drive(np.unique(np.concatenate([knots(value, "t") for value in values])))
    if formulas := list(_formulas_in_time(case, plant)):
        drive.restless, drive.turns = True, Turns(formulas)
    return drive


def _formulas_in_time(case: Conduction, plant: Plant) -> Iterator[tuple[Formula, Places]]:
    """Each with the places where it applies."""
    (piece,) = plant.pieces
    if _is_formula_in_time(case.source):
        yield case.source, piece.mesh.coordinates()
    for name, chosen in _surfaces(case, piece):
        for given in conditions_on(case, name):
            for value in filter(_is_formula_in_time, fields_of(given).values()):
                yield value, facets_of(plant, chosen).places


def _is_formula_in_time(value: object) -> TypeGuard[Formula]:
    return isinstance(value, Formula) and "t" in value.variables


def solve(case: Conduction) -> HeatingResult[Conduction]:
    run = prepare(case)
    drive = _drive(case, run.plant)

    def result() -> HeatingResult[Conduction]:
        data = run.recorder.dataset(run.march.state, units_of(run.plant.pieces[0]))
        return HeatingResult(case, data, cautions.of_run(run, case.scale), steps=run.march.steps)

    with keeping_partial(result):
        run.until(case, "until", Ending.of(case.until), drive)
    return result()
