"""Reads a long, regular text log a column at a time, with pandas' parser.

The log's first and last lines are read row by row, which settles its layout. If all the lines
between are rows of that table, pandas reads them. Otherwise the whole log is read row by row, so
the values and the messages are the same either way.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from thermoforge.logs import cells, text, time_column
from thermoforge.logs.cells import Notes
from thermoforge.logs.columns import Column, NumberFormat, data_rows, read_columns, read_numbers
from thermoforge.logs.table import LogTable, find_table

_SAMPLED_LINES = 600  # at each end; more than may stand above a header


class Bulk(NamedTuple):
    table: LogTable  # with only the sampled rows
    columns: list[Column]
    lines: Sequence[int]
    unmatched_units: dict[str, str]


class _NumberCells(Sequence[str]):
    """A column of numbers as they are written. Few logs need more than the first of them."""

    def __init__(self, lines: Sequence[str], delimiter: str, index: int) -> None:
        self._lines = lines
        self._delimiter = delimiter
        self._index = index

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        written = text.split_line(self._lines[row], self._delimiter)
        return written[self._index] if self._index < len(written) else ""

    def __iter__(self) -> Iterator[str]:
        return map(self.__getitem__, range(len(self)))


def read_bulk(
    lines: list[str],
    names: Sequence[str] | None,
    units: Mapping[str, str],
    time: str | None,
    numbers: NumberFormat,
    notes: Notes,
) -> Bulk | None:
    """The table, or ``None`` if the log is short or irregular. The arguments are ``read_log``'s."""
    if len(lines) < 4 * _SAMPLED_LINES:
        return None
    sample_notes = Notes()
    try:
        bulk = _read(lines, names, units, time, numbers, sample_notes)
    except ValueError:  # reading row by row will find the first fault, and name its line
        return None
    notes.texts += sample_notes.texts
    return bulk


def _read(
    lines: list[str],
    names: Sequence[str] | None,
    units: Mapping[str, str],
    time: str | None,
    numbers: NumberFormat,
    notes: Notes,
) -> Bulk:
    if any(cells.parse_number(gap) for gap in numbers.gaps if isinstance(gap, str)):
        raise ValueError("a marker of gaps would be read as a number")
    delimiter = numbers.delimiter
    tail_start = len(lines) - _SAMPLED_LINES
    head = text.rows_of(lines[:_SAMPLED_LINES], delimiter)
    table = find_table(head + text.rows_of(lines[tail_start:], delimiter, tail_start), names)
    unmatched_units = table.apply_units(units)
    key = time_column.key_column(table, time)
    rows = data_rows(table, key, notes)
    sampled = read_columns(table, rows, numbers)
    line_numbers = range(rows[0].line, rows[-1].line + 1)
    body = lines[line_numbers.start - 1 : line_numbers.stop - 1]

    # pandas takes a column as numbers only if it has nothing but the mark that the sample shows.
    written = (cell for each in sampled if each.values is not None for cell in set(each.cells))
    digits = [number[0] for number in map(cells.parse_number, written) if number]
    mark = numbers.mark or cells.decimal_mark(digits, delimiter)
    is_sure = numbers.mark or cells.sure_marks(digits)
    frame = _parse(body, delimiter, mark, len(table.rows[0].cells), len(sampled))

    columns = []
    for index, heading in enumerate(table.headings):
        values = frame[index]
        column = Column(heading.name, heading.full_text, heading.unit, ())
        if values.dtype.kind == "i" or (values.dtype.kind == "f" and is_sure):
            column.cells = _NumberCells(body, delimiter, index)
            column.values = values.to_numpy(float, copy=True)
            if np.isinf(column.values).any():
                raise ValueError("pandas reads more words as infinite than mark a gap")
        elif values.dtype.kind == "O":
            column.cells = _cleaned(values.to_numpy(object, na_value="").tolist())
        else:
            raise ValueError("a column's numbers are ambiguous")
        columns.append(column)
    _check_timed(columns[key])
    read_numbers(columns, line_numbers, numbers, digits)
    return Bulk(table, columns, line_numbers, unmatched_units)


def _parse(body: list[str], delimiter: str, mark: str, width: int, headings: int) -> Any:
    """The lines as a ``DataFrame``, with a row for each. Only an empty cell is NaN."""
    frame = pd.read_csv(
        io.BytesIO("\n".join(body).encode()),
        sep=r"\s+" if delimiter == " " else delimiter,
        header=None,
        decimal=mark,
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        engine="c",
    )
    is_whole = frame.shape == (len(body), width) and width >= headings
    if not (is_whole and frame.iloc[:, headings:].isna().to_numpy().all()):
        raise ValueError("its lines are not all rows of the table")
    return frame


def _cleaned(written: list[Any]) -> list[str]:
    """The cells as ``text.split_line`` leaves them."""
    if set(map(type, written)) != {str}:  # pandas has read "True" or a very long number
        raise ValueError("a column is neither numbers nor text")
    if all(shape == text.clean_cell(shape) for shape in set(cells.shapes_of(written))):
        return written
    return [*map(text.clean_cell, written)]


def _check_timed(key: Column) -> None:
    """Every row must have a number or a time in the column that tells it from other lines."""
    if key.values is not None:
        is_timed = bool(np.isfinite(key.values).all())
    else:
        shapes = set(cells.shapes_of(key.cells))
        is_timed = all(cells.is_time(shape) or cells.parse_number(shape) for shape in shapes)
    if not is_timed:
        raise ValueError("some of its lines are not data")
