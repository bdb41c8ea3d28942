"""``thermoforge reproduce``: computes the published tables, and redraws the papers' lost figures.

A *cell* is one number of a table. The papers leave some inputs unprinted, so each table gets two
*answers*: the *prediction*, with those inputs fitted to a few cells only, and the *nearest*, with
them fitted to all its cells. A *variant* is a further answer, under another assumption.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from thermoforge.evidence.evidence_report import EvidenceReport
from thermoforge.evidence.published import refitting, search, verdicts
from thermoforge.evidence.published.refitting import Fits
from thermoforge.evidence.published.tables import (
    Fit,
    PublishedTable,
    compute_cells,
    load,
    quietly,
    shipped_tables,
    using_solver,
)
from thermoforge.report.pages import published
from thermoforge.report.pages.published import Cell, ReproducedTable
from thermoforge.runtime.parallel import map_on_all_cores
from thermoforge.runtime.progress import announce

_PREDICTION = "prediction"
_NEAREST = "nearest"
_WARNING_KEY = 40  # the characters that tell one kind of warning from another


class _Answer(NamedTuple):
    cells: list[Cell]
    summary: str
    notes: list[str]
    warnings: list[str]


def reproduce(
    only: Path | None = None, refit: bool = False, solver: str = "auto"
) -> EvidenceReport:
    """One table's file, or by default all those that are shipped."""
    loaded = {path: load(path) for path in ([only] if only else shipped_tables().values())}
    tables = {path: names for path, names in loaded.items() if "PUBLISHED" in names}
    figures = {k: draw for names in loaded.values() for k, draw in names.get("FIGURES", {}).items()}
    fits = {path: refitting.stored_fits(table) for path, table in tables.items()}
    if refit:
        fits |= refitting.refit_tables([*tables], solver)

    # The last tables are the slowest, so they go first.
    jobs = {
        (path, kind): (path, fit, solver)
        for path in reversed(tables)
        for kind, fit in _fits_to_run(tables[path], fits[path]).items()
    }
    pending = map_on_all_cores(_answer, [*jobs.values()])
    drawn: dict[str, Any] = {}
    answers: dict[tuple[Path, str], _Answer] = {}
    total = len(jobs) + len(figures)
    for caption, draw in figures.items():  # here, while the workers compute the tables
        announce("Redrawing the lost figures", len(drawn) / total)
        with quietly(), using_solver(solver):
            drawn[caption] = draw()
    for key, answer in zip(jobs, pending, strict=True):
        announce(f"Computing {key[0].stem}", (len(drawn) + len(answers)) / total)
        answers[key] = answer

    reproduced = []
    for path, table in tables.items():
        by_kind = {kind: answer for (of_table, kind), answer in answers.items() if of_table == path}
        reproduced.append(_reproduced(path.stem, table, fits[path], by_kind))
    records = [_record(table.name, cell) for table in reproduced for cell in table.cells]
    # Those of all the tables together would bury the summary; the page has them by table.
    warnings = reproduced[0].warnings if only and reproduced else ()
    return EvidenceReport(published.page(reproduced, drawn, refit), records, warnings=warnings)


def _fits_to_run(table: PublishedTable, fits: Fits) -> dict[str, Fit]:
    """The inputs of each answer. A nearest that equals the prediction is not run again."""
    nearest = {_NEAREST: fits.nearest} if fits.nearest != fits.prediction else {}
    variants = {
        name: {**fits.prediction, **changes} for name, changes in table.get("VARIANTS", {}).items()
    }
    return {_PREDICTION: fits.prediction} | nearest | variants


def _answer(path: Path, fit: Fit, solver: str) -> _Answer:
    with quietly() as warnings, using_solver(solver):
        table = load(path)
        cells = compute_cells(table, table["PUBLISHED"], fit)
        summary, notes = table["judge"](cells, **fit)
    # One of each kind, since the rows' warnings differ only in their figures.
    distinct = {re.sub(r"[\d.]+", "", text)[:_WARNING_KEY]: text for text in warnings}
    return _Answer(cells, summary, notes, [*distinct.values()])


def _reproduced(
    name: str, table: PublishedTable, fits: Fits, answers: Mapping[str, _Answer]
) -> ReproducedTable:
    prediction = answers[_PREDICTION]
    nearest = answers.get(_NEAREST, prediction)
    # A search may use coarser numerics than these, and so end at a point that is no better.
    if _cost(prediction) < _cost(nearest):
        nearest = prediction
        fits = fits._replace(nearest=fits.prediction)
    pairs = zip(prediction.cells, nearest.cells, strict=True)
    cells = [cell._replace(nearest=other.computed) for cell, other in pairs]
    variants = table.get("VARIANTS", {})
    return ReproducedTable(
        name,
        table,
        verdicts.with_verdicts(table, cells),
        fits.prediction,
        {input_name: fits.nearest[input_name] for input_name in table["NEAREST"]},
        prediction.summary,
        [*prediction.notes, *(f"{kind}, it {answers[kind].summary}." for kind in variants)],
        {kind: [cell.computed for cell in answers[kind].cells] for kind in variants},
        prediction.warnings,
    )


def _cost(answer: _Answer) -> float:
    return float(search.robust_cost(search.residuals(answer.cells)))


def _record(name: str, cell: Cell) -> dict[str, Any]:
    return {
        "table": name,
        "cell": f"{cell.label}: {cell.column}",
        "published": cell.published,
        "computed": cell.computed,
        "nearest": cell.nearest,
        "unit": cell.unit,
        "fitted": cell.fitted,
        "verdict": cell.miss_reason[0] if cell.miss_reason else "met",
    }
