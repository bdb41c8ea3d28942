"""Loads a table's file, from ``cases/published/`` or a user's own, and computes its cells."""

import contextlib
import inspect
import math
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from thermoforge.errors import CaseError, ModelWarning, suggest
from thermoforge.model.base.numerics import AUTO_SOLVER
from thermoforge.report.pages.published import Cell
from thermoforge.runtime import casefiles
from thermoforge.runtime.files import shipped_folder
from thermoforge.runtime.progress import reporting_to
from thermoforge.units import Q, Quantity

FIGURES = "figures"
_CELSIUS = ("°C", "°С", "C", "deg C", "celsius", "degree_Celsius")  # other spellings
_DEFAULT_AIM = 0.1  # of the published value; for a cell in °C, of a hundred kelvins

PublishedTable = Mapping[str, Any]  # the names that its file binds; see docs/published.md
Fit = Mapping[str, float]  # values of the inputs that the paper does not print


def shipped_tables() -> dict[str, Path]:
    """By name, with the file of the lost figures last."""
    paths = sorted(shipped_folder("cases").glob("published/[!_]*.py"))
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem == FIGURES)}


def find(name: str) -> Path:
    """A file, or else a shipped table, as ``thermoforge run`` finds a case."""
    for path in (Path(name), Path(f"{name}.py")):
        if path.is_file():
            return path
    shipped = shipped_tables()
    if name.removesuffix(".py") not in shipped:
        raise CaseError(f"there is no file or table {name!r}; {suggest(Path(name).stem, shipped)}")
    return shipped[name.removesuffix(".py")]


def load(path: Path) -> dict[str, Any]:
    """The names that the file binds, checked, with a default for each that it may leave out."""
    names = casefiles.run_file(path)
    if "FIGURES" in names and "PUBLISHED" not in names:
        return names
    defaults: dict[str, Any] = {
        "UNITS": {},
        "FITTED": {},
        "FITTED_ON": (),
        "NEAREST": {},
        "INPUTS": (),
    }
    table = defaults | {"meets": _meets} | names
    table.setdefault("judge", lambda cells, **_: _judge(cells, table["meets"]))
    _check(table, path)
    return table


def _meets(cell: Cell) -> bool:
    scale = 100 if cell.unit == "degC" else abs(cell.published)
    return abs(cell.computed - cell.published) <= _DEFAULT_AIM * scale


def _judge(cells: Iterable[Cell], meets: Any) -> tuple[str, list[str]]:
    met = [meets(cell) for cell in cells if not cell.fitted]
    return f"meets {sum(met)} of {len(met)} cells", []


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _refuse(table: PublishedTable, what: str, value: Any, expected: str) -> NoReturn:
    raise CaseError(f"{table['__file__']}: {what} = {value!r:.80}: expected {expected}")


def _check(table: PublishedTable, path: Path) -> None:
    if "PUBLISHED" not in table or not callable(table.get("compute")):
        raise CaseError(
            f"{path} is not a table; expected PUBLISHED = {{row: {{column: value}}}}, and a "
            "function compute(row) that gives our value for each column"
        )
    for name in ("PUBLISHED", "UNITS", "FITTED", "NEAREST"):
        if not isinstance(table[name], Mapping) or not table["PUBLISHED"]:
            _refuse(table, name, table[name], "a dict, with the entries that the manual describes")
    cells = []
    for row, values in table["PUBLISHED"].items():
        has_numbers = (
            isinstance(values, Mapping) and values and all(map(_is_number, values.values()))
        )
        if not has_numbers or not all(isinstance(column, str) for column in values):
            _refuse(table, f"PUBLISHED[{row!r}]", values, "plain numbers, by their columns' names")
        cells += [(row, column) for column in values]
        _label(table, row)
    for column in table["UNITS"].keys() - {column for _, column in cells}:
        _refuse(table, "a name in UNITS", column, "a column of PUBLISHED")
    try:
        inspect.signature(table["compute"]).bind(None, **dict.fromkeys(table["FITTED"]))
    except TypeError:
        _refuse(table, "FITTED", [*table["FITTED"]], "compute to take a row, and then these names")
    for name, entry in table["FITTED"].items():
        is_valid = isinstance(entry, tuple | list) and len(entry) == 4
        if not (is_valid and all(map(_is_number, entry[:3])) and entry[1] <= entry[0] <= entry[2]):
            _refuse(table, f"FITTED[{name!r}]", entry, "(value, low, high, meaning), in that range")
    for cell in table["FITTED_ON"]:
        if not isinstance(cell, tuple) or cell not in cells:
            _refuse(table, "a cell of FITTED_ON", cell, "a (row, column) of PUBLISHED")
    for name in table["NEAREST"].keys() - table["FITTED"].keys():
        _refuse(table, "a name in NEAREST", name, "one of FITTED")
    for entry in table["INPUTS"]:
        if len(entry) != 3 or not all(isinstance(each, str) for each in entry):
            _refuse(table, "an entry of INPUTS", entry, "three texts: input, standing and value")


def _label(table: PublishedTable, row: Any) -> str:
    keys = row if isinstance(row, tuple) else (row,)
    try:
        return str(table.get("LABEL", ", ".join(["{}"] * len(keys))).format(*keys))
    except (AttributeError, IndexError, KeyError, ValueError):
        _refuse(table, "LABEL", table["LABEL"], f"a text with a {{}} for each part of {row!r}")


def stored_fit(table: PublishedTable) -> dict[str, float]:
    return {name: value for name, (value, *_) in table["FITTED"].items()}


def compute_cells(table: PublishedTable, rows: Iterable[Any], fit: Fit) -> list[Cell]:
    """Each published number of these rows, with our value beside it."""
    cells = []
    for row in rows:
        computed = table["compute"](row, **fit)
        for column, value in table["PUBLISHED"][row].items():
            if not isinstance(computed, Mapping) or column not in computed:
                _refuse(table, f"compute({row!r})", computed, f"a dict that has {column!r}")
            unit = table["UNITS"].get(column, "")
            unit = "degC" if unit in _CELSIUS else unit
            ours = _in_unit(table, f"compute({row!r})[{column!r}]", computed[column], unit)
            fitted = (row, column) in table["FITTED_ON"]
            cells.append(Cell(row, column, value, ours, unit, fitted, _label(table, row)))
    return cells


def _in_unit(table: PublishedTable, what: str, value: Any, unit: str) -> float:
    """A plain number is taken to be in the column's unit already."""
    try:
        number = value.m_as(Q(1, unit).units) if isinstance(value, Quantity) else value
        if np.ndim(number) or not math.isfinite(number):
            raise ValueError
        return float(number)
    except (TypeError, ValueError):
        _refuse(table, what, value, f"one finite value, in the unit {unit!r} that UNITS gives it")


@contextlib.contextmanager
def quietly() -> Iterator[list[str]]:
    """No progress is shown, and nothing is printed. The list gathers the models' warnings."""
    texts: list[str] = []
    with reporting_to(None), contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
        show = warnings.showwarning

        def gather(message: Any, category: Any, *more: Any) -> None:
            if issubclass(category, ModelWarning):
                texts.append(str(message))
            else:
                show(message, category, *more)

        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = gather  # type: ignore[assignment]
        yield texts


@contextlib.contextmanager
def using_solver(solver: str) -> Iterator[None]:
    token = AUTO_SOLVER.set(solver)
    try:
        yield
    finally:
        AUTO_SOLVER.reset(token)
