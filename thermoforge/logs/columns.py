"""Reads a table's cells, a column at a time. Raises ``ValueError``."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thermoforge.logs import cells
from thermoforge.logs.cells import Notes, Row
from thermoforge.logs.table import LogTable, trim_row

UNIT_NAME = re.compile(r"(\w+[ _]?)?units?|uom|einheit|ед\.? ?изм\.?", re.I)
_OVERLOAD = 9e36  # instruments write ±9.9E+37 for a reading that they could not take
_INTEGER_OR_STORED = re.compile(r"(?:-?\d+(?:\.\d{17}e[-+]\d+)?)?")  # or a workbook's float


class NumberFormat(NamedTuple):
    """How a file writes numbers. ``mark`` is the decimal separator, if the user gave it."""

    mark: str | None
    delimiter: str
    gaps: Sequence[str | float]


@dataclass
class Column:
    name: str
    full_heading: str
    unit: str | None
    cells: Sequence[str]
    values: np.ndarray | None = None  # with NaN in its gaps, if it holds numbers

    @property
    def numbers(self) -> np.ndarray:
        assert self.values is not None
        return self.values

    @property
    def is_integer(self) -> bool:
        return self.values is not None and not (self.values % 1).any()

    @property
    def first_cell(self) -> str:
        return next((cell for cell in self.cells if not cells.is_gap(cell)), "")


def data_rows(table: LogTable, key: int, notes: Notes) -> list[Row]:
    """The rows with a number or a time in the ``key`` column, padded to the header's width."""
    width = len(table.headings)
    timed = [
        len(row.cells) > key
        and bool(cells.is_time(row.cells[key]) or cells.parse_number(row.cells[key]))
        for row in table.rows
    ]
    last = max((index for index, is_timed in enumerate(timed) if is_timed), default=-1)
    rows = []
    skipped = []
    for index, row in enumerate(table.rows):
        written = trim_row(row.cells)
        if timed[index]:
            if len(written) > width:
                raise ValueError(
                    f"line {row.line} has {len(written)} cells, but the header has {width}"
                )
            rows.append(Row(row.line, written + [""] * (width - len(written))))
        elif (
            index < last
            and written not in table.preamble
            and written[0][:1] not in ("#", "!")
            and any(map(cells.parse_number, written))
        ):
            raise ValueError(
                f"line {row.line} has readings, but no time that can be read: "
                f"{written[: key + 1][-1]!r}"
            )
        elif index < last and written not in table.preamble and _is_a_header(written, key):
            raise ValueError(
                f"line {row.line} is another header, which differs from the first; split the file "
                "there"
            )
        else:
            skipped.append(row.line)
    if skipped:
        notes.add(f"{len(skipped)} lines that are not data were skipped, from line {skipped[0]}.")
    if len(rows) < 2:
        raise ValueError("it has fewer than two rows of data")
    return rows


def _is_a_header(row: Sequence[str], key: int) -> bool:
    return len(row) > max(key, 1) and bool(cells.TIME_NAME.search(row[key]))


def read_columns(table: LogTable, rows: Sequence[Row], numbers: NumberFormat) -> list[Column]:
    by_column = zip(*(row.cells for row in rows), strict=True)
    columns = [
        Column(heading.name, heading.full_text, heading.unit, written)
        for heading, written in zip(table.headings, by_column, strict=True)
    ]
    read_numbers(columns, [row.line for row in rows], numbers)
    return columns


def read_numbers(
    columns: Sequence[Column],
    lines: Sequence[int],
    numbers: NumberFormat,
    other_digits: Sequence[str] = (),
) -> None:
    """Fill in the values of each column of numbers that has none yet.

    ``other_digits`` are further numbers of the file, which may show its decimal mark.
    """
    gap_markers = {gap.casefold() for gap in numbers.gaps if isinstance(gap, str)}
    pending = []
    for column in columns:
        if column.values is not None or cells.is_time(column.first_cell):
            continue
        distinct = set(column.cells)
        if all(map(_INTEGER_OR_STORED.fullmatch, distinct)) and not gap_markers & distinct:
            column.values = np.array([float(cell or "nan") for cell in column.cells])
        elif (digits := _digits(column, gap_markers, lines)) is not None:
            pending.append((column, digits))
    all_digits = [*other_digits, *(each for _, digits in pending for each in digits.values())]
    mark = numbers.mark or cells.decimal_mark(all_digits, numbers.delimiter)
    for column, digits in pending:
        values = {}
        for cell, each in digits.items():
            try:
                values[cell] = cells.to_float(each, mark)
            except ValueError as error:
                raise ValueError(f"line {lines[column.cells.index(cell)]}: {error}") from None
        column.values = np.array([values.get(cell, np.nan) for cell in column.cells])
    for column, beside in itertools.pairwise(columns):  # a column of units after each channel
        if column.unit is None and UNIT_NAME.fullmatch(beside.name) and len(set(beside.cells)) == 1:
            column.unit = (
                cells.parse_log_unit(beside.first_cell) if column.values is not None else None
            )


def mask_gaps(values: np.ndarray, gaps: Sequence[str | float]) -> np.ndarray:
    marked = np.isin(values, [gap for gap in gaps if not isinstance(gap, str)])
    return np.where(marked | (np.abs(values) > _OVERLOAD), np.nan, values)


def _digits(column: Column, gap_markers: set[str], lines: Sequence[int]) -> dict[str, str] | None:
    """The digits of each cell that is not a gap; ``None`` for a column of words.

    A unit that is written in the cells becomes the column's.
    """
    parsed = {
        cell: cells.parse_number(cell)
        for cell in dict.fromkeys(column.cells)
        if not cells.is_gap(cell) and cell.casefold() not in gap_markers
    }
    numbers = {cell: number for cell, number in parsed.items() if number}
    if words := [cell for cell in parsed if cell not in numbers]:
        number_count, cell_count = (
            sum(cell in each for cell in column.cells) for each in (numbers, parsed)
        )
        if numbers and (column.unit or 2 * number_count > cell_count):
            raise ValueError(
                f"line {lines[column.cells.index(words[0])]}: {words[0]!r} in column "
                f"{column.name!r} is not a number; if it marks a gap, say so with "
                f"gaps=[{words[0]!r}]"
            )
        return None
    stated = {unit for unit in (column.unit, *(unit for _, unit in numbers.values())) if unit}
    if len(stated) > 1:
        raise ValueError(f"column {column.name!r} mixes the units {' and '.join(sorted(stated))}")
    column.unit = next(iter(stated), None)
    return {cell: digits for cell, (digits, _) in numbers.items()}
