"""Splits a log into channels, each in order of time. Raises ``ValueError``.

A channel is a column, or in a historian's export the rows that have one *tag* (a signal's name).
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermoforge.logs import cells
from thermoforge.logs.cells import Notes
from thermoforge.logs.columns import UNIT_NAME, Column

_SURELY_TAG = re.compile(r"\btag|varname|channel|sensor|signal|kanal|тег|канал|датчик", re.I)
_TAG = re.compile(
    _SURELY_TAG.pattern
    + r"|name|\bvar|(?<!set)(?<!set )point|item|parameter|\b(id|ch|tc)\b|параметр|имя",
    re.I,
)
_QUALITY = re.compile(r"quality|validity|status|качество", re.I)
_VALUE = re.compile(r"(\w+[ _]?)?val(ue|eur|or)?|reading|result|pv|(mess)?wert|значение", re.I)
_MAX_TAGS = 500


class Channel(NamedTuple):
    name: str
    full_heading: str
    unit: str | None
    rows: np.ndarray  # of the table, in the order of time
    values: np.ndarray


def read_channels(
    columns: Sequence[Column], seconds: np.ndarray, lines: Sequence[int], notes: Notes
) -> list[Channel]:
    """Each column of numbers; or each tag, where rows hold a tag, a time and a value."""
    numeric = [column for column in columns if column.values is not None and column.name]
    tag = _tag_column(columns, numeric, seconds)
    numeric = [column for column in numeric if column is not tag]
    if not numeric:
        raise ValueError("it has no column of numbers beside the time")
    units = next((each for each in columns if tag and UNIT_NAME.fullmatch(each.name)), None)
    tags = list(dict.fromkeys(tag.cells)) if tag else []
    values = [column for column in numeric if _VALUE.fullmatch(column.name)] or numeric
    channels = []
    if len(tags) < 2:
        rows = _in_order(np.arange(len(seconds)), seconds, numeric, lines)
        channels += [_channel(column, column.name, rows) for column in numeric]
    tag_of_row = np.array([*tag.cells] if tag else [])
    for name in tags:
        rows = _in_order(np.flatnonzero(tag_of_row == name), seconds, values, lines)
        for column in values:
            channel = _channel(column, f"{name} {column.name}" if len(values) > 1 else name, rows)
            tag_units = {*map(units.cells.__getitem__, rows.tolist())} if units else set()
            if len(tag_units) > 1:
                raise ValueError(f"{name!r} mixes the units {' and '.join(sorted(tag_units))}")
            stated = units and cells.parse_log_unit(units.cells[rows[0]])
            heading = cells.parse_heading(channel.name)
            channels.append(
                Channel(
                    heading.name,
                    channel.name,
                    stated or heading.unit or channel.unit,
                    rows,
                    channel.values,
                )
            )
    for each in channels:
        if each.unit == "K" and re.match(r"(?i)t/?c|thermo", each.name):
            notes.warn(f"{each.name!r} is read in kelvins. If K is its type, give its units=.")
    if len(tags) < 2 and seconds[-1] < seconds[0]:
        notes.add("Its rows were taken to be newest first.")
    used = [tag, units, *(values if len(tags) > 1 else numeric)]
    for column in columns:
        if column.first_cell and not any(column is each for each in used):
            if tags and _QUALITY.search(column.name) and len(set(column.cells)) > 1:
                notes.warn(f"Every row was kept, whatever its {column.name!r} says of it.")
            note = notes.warn if column.unit and column.values is None else notes.add
            note(f"Column {column.name!r} was left out; it begins with {column.first_cell[:40]!r}.")
    return channels


def _channel(column: Column, name: str, rows: np.ndarray) -> Channel:
    return Channel(name, column.full_heading, column.unit, rows, column.numbers[rows])


def _tag_column(
    columns: Sequence[Column], numeric: Sequence[Column], seconds: np.ndarray
) -> Column | None:
    """The column that says what each row's value is a reading of, if there is one."""
    has_value = any(_VALUE.fullmatch(column.name) for column in numeric)
    in_order = _advances(seconds)
    for column in sorted(columns, key=lambda each: not _TAG.search(each.name)):
        has_tag_name = bool(_TAG.search(column.name))
        if column.values is not None:  # a channel's number, but not the readings of "TC 1"
            if not (has_tag_name and column.unit is None and not re.search(r"\d", column.name)):
                continue
            if not column.is_integer or len(numeric) < 2 or (in_order and not has_value):
                continue
        number_of = {name: number for number, name in enumerate(dict.fromkeys(column.cells))}
        names = [*number_of]
        if len(names) > min(_MAX_TAGS, len(seconds) - 1) or "" in names:
            continue
        group = np.array([*map(number_of.get, column.cells)])
        alternates = 2 * np.count_nonzero(np.diff(group)) > len(group)
        if (has_tag_name and alternates) or (_SURELY_TAG.search(column.name) and has_value):
            return column
        if has_value and alternates and not UNIT_NAME.fullmatch(column.name):
            return column
        may_be_tags = not in_order and (has_tag_name or len(numeric) == 1)
        if may_be_tags and all(_advances(seconds[group == each]) for each in range(len(names))):
            return column
    return None


def _advances(seconds: np.ndarray) -> bool:
    steps = np.diff(seconds)
    return bool((steps > 0).all() or (steps < 0).all())


def _in_order(
    rows: np.ndarray, seconds: np.ndarray, columns: Sequence[Column], lines: Sequence[int]
) -> np.ndarray:
    """The rows by rising time, which a log may list newest first; a repeated row counts once."""
    is_oldest_first = seconds[rows[-1]] >= seconds[rows[0]]
    if not is_oldest_first:
        rows = rows[::-1]
    table = np.nan_to_num([column.numbers[rows] for column in columns])
    steps = np.diff(seconds[rows])
    repeated = (steps == 0) & (table[:, 1:] == table[:, :-1]).all(axis=0)
    wrong = (steps <= 0) & ~repeated
    if wrong.any():
        raise ValueError(
            f"line {lines[rows[wrong.argmax() + 1]]}: its time is no later than the row before; "
            "expected times that only advance"
        )
    return rows[np.append(True, ~repeated)]
