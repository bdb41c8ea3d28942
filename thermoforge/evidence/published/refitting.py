"""``thermoforge reproduce --refit``: fits again the inputs that the published tables do not print.

A *cell* is one number of a table. Each table has two fits:

- the *prediction* sees only the few cells in ``FITTED_ON``, so that the others test the model.
  Tables of one furnace have the same ``FITTED`` inputs, and share one prediction;
- the *nearest* sees all of one table's cells, and varies the inputs in its ``NEAREST``.

A *point* is a vector of inputs, each normalised to run from 0 to 1 between its bounds.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from thermoforge.evidence.published import search
from thermoforge.evidence.published.tables import (
    Fit,
    PublishedTable,
    compute_cells,
    load,
    quietly,
    shipped_tables,
    stored_fit,
    using_solver,
)
from thermoforge.report.pages.published import Cell
from thermoforge.runtime.parallel import map_on_all_cores
from thermoforge.runtime.progress import announce


class Fits(NamedTuple):
    """The fitted inputs of one table."""

    prediction: Fit
    nearest: Fit


def stored_fits(table: PublishedTable) -> Fits:
    return Fits(stored_fit(table), stored_fit(table) | table["NEAREST"])


class _Problem(NamedTuple):
    """What one search varies, and which cells it sees."""

    inputs: Sequence[str]
    tables: Sequence[Path]
    only_fitted_cells: bool


Sample = dict[Path, list[Cell]]  # the cells at one point, by table
Inputs = tuple[str, ...]  # the names of a furnace's fitted inputs, which identify it


def refit_tables(paths: Sequence[Path], solver: str) -> dict[Path, Fits]:
    """Both fits of each of these tables. All the searches of one furnace share their samples.

    A user's table is fitted on its own cells alone, and keeps its values if it names none.
    """
    shipped = shipped_tables().values()
    loaded = {path: load(path) for path in (shipped if set(paths) <= set(shipped) else paths)}
    tables = {path: table for path, table in loaded.items() if "PUBLISHED" in table}
    inputs_of = {path: tuple(table["FITTED"]) for path, table in tables.items()}
    furnaces: dict[Inputs, list[Path]] = {inputs_of[path]: [] for path in paths}
    for path, table in tables.items():
        if table["FITTED"] and table["FITTED_ON"] and inputs_of[path] in furnaces:
            furnaces[inputs_of[path]].append(path)
    furnaces = {inputs: members for inputs, members in furnaces.items() if members}

    points = [(inputs, point) for inputs in furnaces for point in search.sobol_samples(len(inputs))]
    jobs = [(_Problem(inputs, furnaces[inputs], False), point, solver) for inputs, point in points]
    samples: dict[Inputs, list[Sample]] = {inputs: [] for inputs in furnaces}
    for index, sample in enumerate(map_on_all_cores(_sample, jobs)):
        announce("Sampling the unprinted inputs", index / len(jobs))
        inputs, _ = points[index]
        samples[inputs].append(sample)

    # The key is the furnace, and then a table's path for a nearest, or None for the prediction.
    problems: dict[tuple[Inputs, Path | None], _Problem] = {
        (inputs, None): _Problem(inputs, members, True) for inputs, members in furnaces.items()
    }
    for inputs, members in furnaces.items():
        for path in members:
            if path in paths and tables[path]["NEAREST"]:
                problems[inputs, path] = _Problem(list(tables[path]["NEAREST"]), [path], False)
    searches = [
        (problem, inputs, samples[inputs], solver) for (inputs, _), problem in problems.items()
    ]
    solutions: dict[tuple[Inputs, Path | None], dict[str, float]] = {}
    for key, fit in zip(problems, map_on_all_cores(_search, searches), strict=True):
        announce("Searching", len(solutions) / len(problems))
        solutions[key] = fit

    fits = {}
    for path in paths:
        prediction = solutions.get((inputs_of[path], None), stored_fit(tables[path]))
        fits[path] = Fits(prediction, prediction | solutions.get((inputs_of[path], path), {}))
    return fits


def _values_at(problem: _Problem, point: np.ndarray) -> dict[str, float]:
    fitted = load(problem.tables[0])["FITTED"]  # each entry begins: value, lower bound, upper bound
    return search.values_at({name: fitted[name][1:3] for name in problem.inputs}, point)


def _sample(problem: _Problem, point: np.ndarray, solver: str) -> Sample:
    sample = {}
    for path in problem.tables:
        table = load(path)
        fitted_rows = dict.fromkeys(row for row, _ in table["FITTED_ON"])
        rows = fitted_rows if problem.only_fitted_cells else table["PUBLISHED"]
        with quietly(), using_solver(solver):
            fit = stored_fit(table) | _values_at(problem, point) | table.get("SEARCH_WITH", {})
            sample[path] = compute_cells(table, rows, fit)
    return sample


def _search(
    problem: _Problem, sampled_inputs: Sequence[str], samples: Sequence[Sample], solver: str
) -> dict[str, float]:
    """The problem's best inputs.

    The ``samples`` varied all the ``sampled_inputs``. They serve a problem with fewer inputs too,
    since its cells do not depend on the others.
    """

    def residuals_of(sample: Sample) -> np.ndarray:
        by_table = []
        for path in problem.tables:
            cells = [cell for cell in sample[path] if cell.fitted or not problem.only_fitted_cells]
            cells.sort(key=lambda cell: (cell.label, cell.column))
            by_table.append(search.residuals(cells))
        return np.concatenate(by_table)

    columns = [sampled_inputs.index(name) for name in problem.inputs]
    best = search.surrogate_minimum(
        lambda point: residuals_of(_sample(problem, point, solver)),
        search.sobol_samples(len(sampled_inputs))[:, columns],
        np.array([residuals_of(sample) for sample in samples]),
    )
    return _values_at(problem, best)
