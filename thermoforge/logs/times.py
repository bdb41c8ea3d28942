"""A log's clock times and dates, as seconds. Raises ``ValueError``."""

import contextlib
import datetime
import re
from collections.abc import Sequence

import numpy as np

from thermoforge.logs.cells import CLOCK, DATE

DAY = 86400.0
ORDERS = ("ymd", "dmy", "mdy")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _clock(text: str, unit: str | None) -> float:
    if not (match := CLOCK.fullmatch(text)):
        raise ValueError(f"{text!r} is not a time like the others")
    first, second, third, fraction, half = match.groups()
    hours, minutes, seconds = int(first), int(second), int(third or 0)
    if minutes > 59 or seconds > 60:
        raise ValueError(f"{text!r} is not a time")
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    elif third is None and (fraction or unit in ("m:ss", "min", "s")):
        hours, minutes, seconds = 0, hours, minutes
    elif third is None and unit not in ("h:mm", "h"):
        raise ValueError(
            f"{text!r} may be hours or minutes; give the time column units= of 'h:mm' or 'm:ss'"
        )
    return 3600 * hours + 60 * minutes + seconds + float((fraction or "0").replace(",", "."))


def clock_seconds(cells: Sequence[str], unit: str | None, elapsed: bool) -> np.ndarray:
    """Times without dates. A step back of more than twelve hours is midnight."""
    seconds = np.array([_clock(cell, unit) for cell in cells])
    steps = np.diff(seconds, prepend=seconds[0])
    if seconds.max() <= DAY:
        newest_first = np.median((steps[1:] + DAY / 2) % DAY) < DAY / 2 and seconds.max() > DAY / 2
        wraps = -1.0 * (steps > DAY / 2) if newest_first else 1.0 * (steps < -DAY / 2)
        seconds += DAY * np.cumsum(wraps)
    # A column that starts within one interval of zero is elapsed time already.
    counts_from_zero = elapsed or 0 <= seconds.min() <= 1.5 * np.median(np.abs(np.diff(seconds)))
    return seconds if counts_from_zero else seconds - seconds.min()


def _moment(cell: str, order: str) -> float:
    cell = re.sub(r"(?<=\d)T(?=\d)", " ", cell)
    if not (date := DATE.match(cell)):
        raise ValueError(f"{cell!r} is not a date like the others")
    parts = dict(zip(order, date.group(1, 3, 4), strict=True))
    month = parts["m"] if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3].lower()) + 1
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        raise ValueError(f"{cell!r} is not a date")
    day = datetime.date(
        int(parts["y"]) + 2000 * (len(parts["y"]) == 2), int(month), int(parts["d"])
    )
    clock, offset = cell[date.end() :].strip(), 0.0
    if zone := re.search(r" ?(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)$", clock):
        clock = clock[: zone.start()]
        offset = (
            float(f"{zone[1]}1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0)) if zone[1] else 0
        )
    return (day.toordinal() - 730000) * DAY + (_clock(clock, "h:mm") if clock else 0) - offset


def dated_seconds(cells: Sequence[str], order: str | None) -> np.ndarray:
    """From the earliest. Asks for the order of day and month, where that matters."""
    first = DATE.match(re.sub(r"(?<=\d)T(?=\d)", " ", cells[0]))
    if order or (first and len(first[1]) == 4 and first[1].isdigit()):
        orders = [order or "ymd"]
    else:  # nobody writes the month first with dots
        orders = ["dmy"] if first and first[2] == "." and first[1].isdigit() else ["dmy", "mdy"]
    readings: list[np.ndarray] = []
    for each in orders:
        with contextlib.suppress(*([ValueError] if readings or each != orders[-1] else [])):
            seconds = np.array([_moment(cell, each) for cell in cells])
            readings.append(seconds - seconds.min())
    if len(readings) > 1 and np.ptp(readings, axis=0).max() > 1e-3:
        raise ValueError(
            f"in {cells[0]!r} the day or the month may be first; say which with dates='dmy' or "
            "'mdy'"
        )
    return readings[0]
