"""What one cell of a log can be: a number, a gap, a time, or a heading with its unit."""

import contextlib
import re
from collections.abc import Iterable, Sequence

from thermoforge.units import parse_unit

_GAP = re.compile(
    r"[-–—_.?*]*|\*?(oc|ol|open|over|under|burn ?out|error|err)\*?"
    r"|nan|n/?a|null|none|#[a-z/0]+[!?]?",
    re.I,
)
_NUMBER = re.compile(
    r"'?([-+−]?(?:\d[\d.,' ’]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([°º]?[^\W\d][\w/³]*)?"
)
CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d))?([.,]\d+)? ?([ap])?\.?m?\.?", re.I)
DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})\.?([-./ ]) ?(\d{1,2}|[a-z]{3,9})[-./, ]+(\d{4}|\d\d?)\b\.?,?", re.I
)
TIME_NAME = re.compile(
    r"^t$|time|date|elapsed|clock|^(s|sec(ond)?s?|min(ute)?s?|h|hours?)$|zeit|datum|temps$|tiempo|fecha|время|дата|час",
    re.I,
)
# In a heading, case means nothing, and C is no coulomb.
_UNITS = {
    "degC": r"[°º˚o]? ?[cс]|℃|deg\.? ?(rees? ?)?c(elsius)?|celsius|град\.? ?с?",
    "degF": r"[°º˚o]? ?f|℉|deg\.? ?(rees? ?)?f(ahrenheit)?|fahrenheit",
    "K": r"°?[kк]|kelvins?",
    "s": r"s|secs?\.?|seconds?|сек\.?",
    "ms": r"ms|msec",
    "min": r"mins?\.?|minutes?|мин\.?",
    "h": r"h|hrs?\.?|hours?|ч\.?|час",
    "Nm3": r"[nн]?[mм]\^?[3³]",
    "Nm3/h": r"[nн]?[mм]\^?[3³]/(h|hr|ч)",
    "kW": r"kw|квт",
    "kWh": r"kwh",
    "MW": r"mw|мвт",
    "kg": r"kg|кг",
    "h:mm": r"hh?:mm(:ss)?",
    "m:ss": r"mm?:ss",
}
_HEADING = re.compile(
    r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|[,/_] ?([^,/_]+(?:/\w+)?)| ([°º]\w|deg ?\w))"
)


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell))


def number_in(cell: str) -> tuple[str, str | None] | None:
    """The digits of a number, and any unit written after it."""
    match = _NUMBER.fullmatch(cell)
    if not match or DATE.fullmatch(cell) or re.search(r"[ '’](?!\d{3}(?!\d))", match[1].strip()):
        return None
    if match[2] and not unit_in(match[2]):
        return None
    return re.sub(r"[ '’]", "", match[1]).replace("−", "-"), match[2] and unit_in(match[2])


def is_time(cell: str) -> bool:
    return bool(CLOCK.fullmatch(cell) or DATE.match(re.sub(r"(?<=\d)T(?=\d)", " ", cell)))


def is_data(cells: Sequence[str]) -> bool:
    read = sum(bool(number_in(cell)) or is_time(cell) for cell in cells)
    words = sum(not is_gap(cell) for cell in cells) - read
    return (
        read >= max(words, 1)
        and len(cells) - words >= 2
        and not any(TIME_NAME.search(cell) for cell in cells)
    )


def unit_in(text: str) -> str | None:
    text = text.strip(" ()[]")
    for unit, spellings in _UNITS.items():
        if re.fullmatch(spellings, text, re.I):
            return unit
    with contextlib.suppress(ValueError):
        # Only what a furnace logs: "(top)" or "(t)" is part of a name, whatever pint makes of it.
        if len(text) > 1 and any(
            parse_unit(text).measures(each)
            for each in ("W", "J", "kg", "kg/s", "m^3", "m^3/s", "W/m^2", "Pa")
        ):
            return text
    return None


def heading_of(cell: str) -> tuple[str, str | None]:
    """A column's name and its unit."""
    match = _HEADING.fullmatch(cell)
    unit = match and unit_in(next(group for group in match.groups()[1:] if group is not None))
    if (
        match and unit and (match[4] or "").upper() not in ("C", "F", "K")
    ):  # "TC_C" may be the third
        return match[1] or cell, unit
    return cell, unit_in(cell) if TIME_NAME.search(cell) else None


def decimal_mark(numbers: Iterable[str], delimiter: str) -> str:
    """Raises ``ValueError`` where the numbers do not tell."""
    sure: dict[str, str] = {}
    unsure: dict[str, str] = {}
    for digits in numbers:
        marks = re.findall("[.,]", digits)
        if not marks or re.search(r"\.\d{17}e", digits):  # a spreadsheet's own number
            continue
        if len(marks) > 1:
            sure[marks[-1] if marks[0] != marks[-1] else {".": ",", ",": "."}[marks[0]]] = digits
        else:
            (unsure if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits) else sure)[marks[0]] = (
                digits
            )
    if len(sure) > 1:
        raise ValueError(
            f"it mixes {sure['.']} and {sure[',']}; expected one decimal mark throughout"
        )
    if sure:
        return next(iter(sure))
    if "," in unsure or (unsure and delimiter == ";"):
        raise ValueError(
            f"{[*unsure.values()][-1]} may be decimal or thousands; say which with decimal=',' or "
            "'.'"
        )
    return "."


def to_float(digits: str, mark: str) -> float:
    other = {".": ",", ",": "."}[mark]
    if re.search(r"\.\d{17}e", digits):
        return float(digits)
    if other in digits and not re.fullmatch(
        rf"[-+]?\d{{1,3}}(\{other}\d{{3}})+(\{mark}\d*)?", digits
    ):
        raise ValueError(f"{digits} is not a number with the decimal mark {mark!r}")
    return float(digits.replace(other, "").replace(mark, "."))
