"""A log's clock times and dates, as seconds. Raises ``ValueError``."""

import datetime
import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from thermoforge.logs.cells import CLOCK, DATE, Notes, am_or_pm, shapes_of

DAY = 86400.0
DATE_ORDERS = ("ymd", "dmy", "mdy")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE = re.compile(r" ?(?:Z|UTC|GMT|(?:UTC|GMT)?([-+])(\d\d):?(\d\d)?)$")
_SECONDS = re.compile(r"1:11:(11(?:[.,]1+|:111)?)(?!1)")  # in a cell's shape
_MAX_SHAPES = 100  # cells of any further shapes are read one by one
_MAX_DIGITS = 10  # likewise those with a run of so many, which might overflow an integer
_MAX_PAUSE = 300 * DAY  # no log pauses for so long, so an order of dates that does is wrong


class Timestamps(NamedTuple):
    seconds: np.ndarray
    # [order, row]: seconds from 1970 by the log's own clock, for each likely order of its dates.
    dates: np.ndarray | None

    @classmethod
    def from_dates(cls, dates: Sequence[np.ndarray]) -> "Timestamps":
        return cls(dates[0] - dates[0].min(), np.array(dates))


@functools.lru_cache(maxsize=4096)
def parse_clock(text: str, unit: str | None) -> float:
    if not (match := CLOCK.fullmatch(text)):
        raise ValueError(f"{text!r} is not a time that can be read; expected one such as 18:30:00")
    hours = int(match["first"])
    minutes = int(match["second"])
    third = match["third"]
    seconds = int(third or 0)
    fraction = match["fraction"]
    if minutes > 59 or seconds > 60:
        raise ValueError(f"{text!r} is not a time")
    if half := match["before"] or match["after"]:
        hours = hours % 12 + (12 if am_or_pm(half) == "pm" else 0)
    elif third is None and (fraction or unit in ("m:ss", "min", "s")):
        hours, minutes, seconds = 0, hours, minutes
    elif third is None and unit not in ("h:mm", "h"):
        raise ValueError(
            f"{text!r} may be hours or minutes; give the time column units= of 'h:mm' or 'm:ss'"
        )
    return 3600 * hours + 60 * minutes + seconds + float(f"0.{(fraction or '.0')[1:]}")


class _Groups(NamedTuple):
    """Rows whose cells agree in some part, so that one example of each group need be read."""

    examples: np.ndarray  # the first row of each group, in ascending order
    group_of: np.ndarray  # [row]

    @staticmethod
    def by(keys: np.ndarray) -> "_Groups":
        _, first, group_of = np.unique(keys, return_index=True, return_inverse=True)
        return _Groups(np.sort(first), np.argsort(np.argsort(first))[group_of])

    def spread(self, of_examples: Any) -> np.ndarray:
        return np.asarray(of_examples)[self.group_of]


def _alike_cells(cells: Sequence[str]) -> tuple[_Groups, _Groups, np.ndarray]:
    """The rows grouped by their dates, and by their clocks less the seconds; and those seconds."""
    date_row = np.arange(len(cells))  # for each row, the first that has its date
    clock_row = date_row.copy()
    seconds = np.zeros(len(cells))
    shapes = np.array(shapes_of(cells), object)
    shape_of, distinct = pd.factorize(shapes)
    written = np.array(cells, object)
    for number, shape in enumerate(distinct[:_MAX_SHAPES]):
        is_digit = np.array([*shape], "U1") == "1"
        if not is_digit.any() or "1" * _MAX_DIGITS in shape:
            continue
        rows = np.flatnonzero(shape_of == number)
        codes = written[rows].astype(f"U{len(shape)}").view(np.uint32).reshape(len(rows), -1)
        place = np.arange(len(shape))
        date = DATE.match(shape)
        in_date = place < (date.end() if date else 0)
        in_seconds = place < 0
        if found := _SECONDS.search(shape, date.end() if date else 0):
            in_seconds = is_digit & (place >= found.start(1)) & (place < found.end(1))
            seconds[rows] = _integers(codes, in_seconds) / 10.0 ** (in_seconds.sum() - 2)
        clocks = 2 * _integers(codes, is_digit & ~in_date & ~in_seconds) + (seconds[rows] >= 61)
        for keys, first_row in (
            (_integers(codes, is_digit & in_date), date_row),
            (clocks, clock_row),
        ):
            groups = _Groups.by(keys)
            first_row[rows] = rows[groups.spread(groups.examples)]
    return _Groups.by(date_row), _Groups.by(clock_row), seconds


def _integers(codes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The number that the digits at these places make, in each row of character ``codes``."""
    numbers = np.zeros(len(codes), np.int64)
    for place in np.flatnonzero(places):
        numbers = 10 * numbers + (codes[:, place] - ord("0"))
    return numbers


def clock_seconds(
    cells: Sequence[str], unit: str | None, elapsed: bool, added: np.ndarray
) -> np.ndarray:
    """Times without dates. A step back of more than twelve hours is midnight."""
    _, clocks, past_minute = _alike_cells(cells)
    of_examples = [parse_clock(cells[row], unit) for row in clocks.examples]
    seconds = clocks.spread(of_examples - past_minute[clocks.examples]) + past_minute + added
    steps = np.diff(seconds, prepend=seconds[0])
    if seconds.max() <= DAY:
        newest_first = np.median((steps[1:] + DAY / 2) % DAY) < DAY / 2 and seconds.max() > DAY / 2
        wraps = -1.0 * (steps > DAY / 2) if newest_first else 1.0 * (steps < -DAY / 2)
        seconds += DAY * np.cumsum(wraps)
    # A column that starts within one interval of zero is elapsed time already.
    counts_from_zero = elapsed or 0 <= seconds.min() <= 1.5 * np.median(np.abs(np.diff(seconds)))
    return seconds if counts_from_zero else seconds - seconds.min()


def _day(written: tuple[str, ...], order: str) -> float:
    parts = dict(zip(order, written, strict=True))
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        raise ValueError("its parts are too long")
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3].lower()) + 1
    year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
    day = datetime.date(year, month, int(parts["d"]))
    return (day - datetime.date(1970, 1, 1)).days * DAY


def _split(cell: str) -> tuple[tuple[str, ...], float, float]:
    """The date's three parts, the seconds into that day, and how far its zone is ahead of UTC."""
    if not (date := DATE.match(cell)):
        raise ValueError(f"{cell!r} is not a date like the others")
    rest = cell[date.end() :].removeprefix("T").strip()
    utc_offset = 0.0
    if zone := _ZONE.search(rest):
        rest = rest[: zone.start()]
        if zone[1]:
            sign = -1.0 if zone[1] == "-" else 1.0
            utc_offset = sign * 60 * (60 * int(zone[2]) + int(zone[3] or 0))
    return date.group(1, 3, 4), parse_clock(rest, "h:mm") if rest else 0.0, utc_offset


def dated_seconds(
    cells: Sequence[str], order: str | None, notes: Notes, added: np.ndarray
) -> Timestamps:
    """Seconds from the earliest date. Asks for the order of a date's parts, where that matters."""
    dates, times, past_minute = _alike_cells(cells)
    parts = {row: _split(cells[row]) for row in np.union1d(dates.examples, times.examples).tolist()}
    days = [parts[row][0] for row in dates.examples]
    of_examples, offsets = np.transpose([parts[row][1:] for row in times.examples])
    clocks = times.spread(of_examples - past_minute[times.examples]) + past_minute
    utc_offsets = times.spread(offsets)
    by_order = {}
    problem = ""
    for each in [order] if order else DATE_ORDERS:
        try:
            starts = [_day(day, each) for day in days]
        except ValueError:
            problem = f" in the order {order}" if order else ""
            continue
        by_order[each] = dates.spread(starts) + clocks + added
    if not by_order:
        raise ValueError(f"{cells[0]!r} and those after it are not all dates{problem}")

    def pause(each: str) -> float:
        return float(np.diff(np.sort(by_order[each])).max())

    likely = [each for each in by_order if pause(each) < _MAX_PAUSE] or [*by_order]
    dotted = re.match(r"\d+\.", cells[0]) and "dmy" in likely  # with dots, the day is usually first
    if dotted and pause("dmy") <= min(map(pause, likely)):
        likely = [
            "dmy",
            *(e for e in likely if e != "dmy" and _alike(by_order[e], by_order["dmy"])),
        ]
    if not all(_alike(by_order[each], by_order[likely[0]]) for each in likely):
        options = " or ".join(f"dates={each!r}" for each in likely)
        raise ValueError(f"the order of the parts of {cells[0]!r} is not plain; give {options}")
    if not all(_alike(each, by_order[likely[0]]) for each in by_order.values()):
        notes.add(f"Its dates were read as {likely[0]}; any other order leaves a long pause in it.")
    seconds = by_order[likely[0]] - utc_offsets
    return Timestamps(seconds - seconds.min(), np.array([by_order[each] for each in likely]))


def _alike(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.ptp(first - second) < 1e-3)
