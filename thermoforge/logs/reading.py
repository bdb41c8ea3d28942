"""``read_log``, in its steps: decode, find the table, read its columns, and find the time."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from thermoforge.errors import CaseError, ModelWarning, suggest
from thermoforge.logs import text, time_column, timestamps, workbooks
from thermoforge.logs.bulk import read_bulk
from thermoforge.logs.cells import Notes
from thermoforge.logs.columns import NumberFormat, data_rows, mask_gaps, read_columns
from thermoforge.logs.series import Channel, read_channels
from thermoforge.logs.table import find_table
from thermoforge.model.base.declaration import resolve_case_path, with_plain_signature
from thermoforge.model.studies.log import Log
from thermoforge.runtime.files import read_bytes

MAX_BYTES = 100_000_000


@with_plain_signature
def read_log(
    path: str | Path,
    *,
    units: Mapping[str, str] | None = None,
    time: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Sequence[str] | None = None,
    gaps: Sequence[str | float] = (),
) -> Log:
    """Read a thermocouple or furnace log.

    The options settle what a file leaves open, and an error names the one that it needs. What was
    skipped or assumed is in the log's ``notes``.

    Parameters
    ----------
    path : path
        A CSV or text file, or a workbook: xlsx, xls or ods. Example: ``"trial.csv"``.
    units : mapping, default None
        From a column, or ``"all"`` for the rest, to its unit. Example: ``{"all": "degC"}``.
    time : text, default None
        The name of the time column. Example: ``"Elapsed"``.
    dates : text, default None
        The order of a date's parts: ``"dmy"``, ``"mdy"`` or ``"ymd"``. Example: ``"dmy"``.
    decimal : text, default None
        The decimal mark. Example: ``","``.
    encoding : text, default None
        The encoding of a text file. Example: ``"cp1251"``.
    sheet : text, default None
        The sheet of a workbook. Example: ``"Trial 2"``.
    columns : list of text, default None
        The columns' names, where the file has none. Example: ``["Time", "Core"]``.
    gaps : list, default ()
        Further markers of a missing reading. Example: ``[-999]``.
    """
    path = Path(path) if Path(path).exists() else resolve_case_path(path)
    raw = read_bytes(path, MAX_BYTES)
    notes = Notes()
    order = dates and dates.lower()
    try:
        _check_option("dates", order, timestamps.DATE_ORDERS)
        _check_option("decimal", decimal, (".", ","))
        lines: list[str] = []
        delimiter = ""
        if not workbooks.is_workbook(raw):
            lines, delimiter = text.lines_of(text.decode(raw, encoding, notes))
        numbers = NumberFormat(decimal, delimiter, gaps)
        if bulk := read_bulk(lines, columns, units or {}, time, numbers, notes):
            table, parsed, line_numbers, more_units = bulk
        else:
            rows = text.rows_of(lines, delimiter) or workbooks.workbook_rows(raw, sheet, notes)
            table = find_table(rows, columns)
            more_units = table.apply_units(units or {})
            rows = data_rows(table, time_column.key_column(table, time), notes)
            parsed = read_columns(table, rows, numbers)
            line_numbers = [row.line for row in rows]
        time_axis = time_column.find_time(table, parsed, time, order, notes)
        others = [column for index, column in enumerate(parsed) if index not in time_axis.columns]
        channels = read_channels(others, time_axis.seconds, line_numbers, notes)
        channels = _with_units(channels, more_units)
    except ValueError as error:
        raise CaseError(f"{path}: {error}", value=path.name) from None
    for note in notes.warning_texts:
        warnings.warn(f"{path.name}: {note}", ModelWarning, stacklevel=2)

    used = np.flatnonzero(np.bincount(np.concatenate([each.rows for each in channels])))
    seconds, first = np.unique(time_axis.seconds[used], return_index=True)
    values = np.full((len(channels), len(seconds)), np.nan)
    for row, each in zip(values, channels, strict=True):
        row[np.searchsorted(seconds, time_axis.seconds[each.rows])] = mask_gaps(each.values, gaps)
    return Log(
        path.name,
        tuple(each.name for each in channels),
        tuple(each.unit for each in channels),
        seconds.round(6),
        values,
        tuple(notes.texts),
        tuple(each.full_heading for each in channels),
        None if time_axis.dates is None else time_axis.dates[:, used[first]],
    )


def _check_option(name: str, value: str | None, choices: Sequence[str]) -> None:
    if value not in (None, *choices):
        raise ValueError(f"{name} = {value!r}: expected one of {', '.join(map(repr, choices))}")


def _with_units(channels: Sequence[Channel], units: Mapping[str, str]) -> list[Channel]:
    """Apply the units that the user gave for tags, and ``"all"`` to channels that have none."""
    names = [each.name.casefold() for each in channels]
    for name in units:
        if name != "all" and name.casefold() not in names:
            hint = suggest(name, (each.name for each in channels))
            raise ValueError(f"units names no column {name!r}; {hint}")
    unit_by_name = {name.casefold(): unit for name, unit in units.items()}
    return [
        each._replace(unit=unit_by_name.get(name) or each.unit or unit_by_name.get("all"))
        for each, name in zip(channels, names, strict=True)
    ]
