"""What one cell of a log can be: a number, a gap, a time, or a heading with its unit."""

import contextlib
import functools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from thermoforge.units import parse_unit

TIME_UNITS = ("s", "ms", "min", "h", "day")
_HALF_WIDTH = {0xFEFF: None} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_DIGITS_TO_ONE = str.maketrans("0123456789", "1" * 10)
_GAP = re.compile(
    r"[-–—_.?*+]*|[-+*]?(oc|ol|open|over|under|burn ?out|error|err|inf)\*?"
    r"|nan|n/?a|null|none|#[a-z/0]+[!?]?",
    re.I,
)
# As Windows writes them in English, Spanish, Czech, German, Greek, Chinese, Japanese and Korean.
_AM = r"a\.? ?m?\.?|dop\.?|vorm\.?|π\.?μ\.?|上午|午前|오전"
_PM = r"p\.? ?m?\.?|odp\.?|nachm\.?|μ\.?μ\.?|下午|午後|오후"
_NUMBER = re.compile(
    r"'?([-+−]?(?:\d[\d.,' ’]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([°º]?[^\W\d][\w/³]*)?"
)
CLOCK = re.compile(
    rf"(?:(?P<before>{_AM}|{_PM}) ?)?(?P<first>\d+):(?P<second>\d\d)(?::(?P<third>\d\d))?"
    rf"(?P<fraction>[.,]\d+|:\d{{3}})? ?(?P<after>{_AM}|{_PM})?",
    re.I,
)
DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})\.?([-./ ]) ?(\d{1,2}|[a-z]{3,9})[-./, ]+(\d{4}|\d\d?)"
    r"(?:\b|(?=T\d))\.?,?",
    re.I,
)
TIME_NAME = re.compile(
    r"^t$|time|date|elapsed|clock|^(s|sec(ond)?s?|min(ute)?s?|h|hours?|x_value)$"
    r"|zeit|datum|temps$|tiempo|fecha|время|дата|\bчас",
    re.I,
)
# The spellings of each unit. Case is ignored, and C means Celsius, not coulombs.
_UNITS = {
    "degC": r"[°º˚o]? ?[cс]|℃|deg\.? ?(rees? ?)?c(elsius)?|celsius|град\.? ?с?",
    "degF": r"[°º˚o]? ?f|℉|deg\.? ?(rees? ?)?f(ahrenheit)?|fahrenheit",
    "K": r"°?[kк]|kelvins?",
    "s": r"s|secs?\.?|seconds?|сек\.?",
    "ms": r"ms|msec",
    "min": r"mins?\.?|minutes?|мин\.?",
    "h": r"h|hrs?\.?|hours?|ч\.?|час",
    "day": r"days?",
    "Nm3": r"[nн]?[mм]\^?[3³]",
    "Nm3/h": r"[nн]?[mм]\^?[3³]/(h|hr|ч)",
    "kW": r"kw|квт",
    "kWh": r"kwh",
    "MW": r"(?-i:M)w|(?-i:mw)|мвт",
    "kg": r"kg|кг",
    "%": r"%",
    "h:mm": r"hh?:mm(:ss)?",
    "m:ss": r"mm?:ss",
}
_OTHER_MARK = {".": ",", ",": "."}
_BRACKETED = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_TRAILING = re.compile(r"(.*?)\s*(?:[,/_] ?([^,/_]+(?:/\w+)?)| ([°º]\w|℃|deg ?\w))")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Heading(NamedTuple):
    full_text: str
    name: str
    unit: str | None
    remark: str = ""  # what follows the unit


class Notes:
    """What was skipped or assumed. A note that could change the numbers is also a warning."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self.warning_texts: list[str] = []

    def add(self, text: str) -> None:
        self.texts.append(text)

    def warn(self, text: str) -> None:
        self.texts.append(text)
        self.warning_texts.append(text)


def to_half_width(text: str) -> str:
    """Replace East Asian full-width characters by ASCII, and drop byte-order marks."""
    return text if text.isascii() else text.translate(_HALF_WIDTH)


def shapes_of(cells: Sequence[str]) -> list[str]:
    """Each cell with its digits made 1. Cells of one shape are laid out alike."""
    return "\n".join(cells).translate(_DIGITS_TO_ONE).split("\n")


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell))


def parse_number(cell: str) -> tuple[str, str | None] | None:
    """The digits of a number, and any unit written after it."""
    match = _NUMBER.fullmatch(cell)
    if not match or DATE.fullmatch(cell) or re.search(r"[ '’](?!\d{3}(?!\d))", match[1].strip()):
        return None
    if match[2] and not parse_log_unit(match[2]):
        return None
    return re.sub(r"[ '’]", "", match[1]).replace("−", "-"), match[2] and parse_log_unit(match[2])


def is_date(cell: str) -> bool:
    return bool(DATE.match(cell))


def is_time(cell: str) -> bool:
    return is_date(cell) or bool(CLOCK.fullmatch(cell))


def am_or_pm(cell: str) -> str | None:
    """``"am"`` or ``"pm"``, if that is what it says."""
    halves = (("am", _AM), ("pm", _PM))
    return next((half for half, marks in halves if re.fullmatch(marks, cell, re.I)), None)


def is_data_row(cells: Sequence[str]) -> bool:
    values = sum(bool(parse_number(cell)) or is_time(cell) for cell in cells)
    if cells and is_time(cells[0]) and any(map(parse_number, cells[1:])):
        return True  # whatever remarks follow
    words = sum(not is_gap(cell) for cell in cells) - values
    return (
        values >= max(words, 1)
        and len(cells) - words >= 2
        and not any(TIME_NAME.search(cell) for cell in cells)
    )


@functools.lru_cache(maxsize=512)
def parse_log_unit(text: str) -> str | None:
    text = text.strip(" ()[]")
    for unit, spellings in _UNITS.items():
        if re.fullmatch(spellings, text, re.I):
            return unit
    with contextlib.suppress(ValueError):
        # Only what a furnace logs: "(top)" or "(t)" is part of a name, whatever pint makes of it.
        if len(text) > 1 and any(
            parse_unit(text).has_dimension_of(each)
            for each in ("W", "J", "kg", "kg/s", "m^3", "m^3/s", "W/m^2", "Pa")
        ):
            return text
    return None


def parse_heading(cell: str) -> Heading:
    # Unless the name is that of a time, "Roof (S)" and "Temp_min" state no unit of time.
    is_timed = bool(TIME_NAME.search(re.split(r"[(\[_]", cell)[0].strip()))
    stated = []
    for bracket in _BRACKETED.finditer(cell):
        unit = parse_log_unit(bracket[1] or bracket[2] or "")
        if unit and (is_timed or bracket[0].strip() not in ("(S)", "(H)")):
            stated.append((unit, bracket))
    if stated:
        # Beside another unit, (K) is the type of a thermocouple.
        unit, bracket = ([each for each in stated if each[0] != "K"] or stated)[-1]
        name = cell[: bracket.start()].rstrip(" ,_")
        remark = cell[bracket.end() :].strip()
        return Heading(cell, name or remark or cell, unit, remark if name else "")
    match = _TRAILING.fullmatch(cell)
    unit = parse_log_unit(match[2] or match[3]) if match else None
    if match and unit in TIME_UNITS and cell[len(match[1])] == "_" and not is_timed:
        unit = None
    # A lone letter is not taken for a unit: TC_C may follow TC_A and TC_B.
    if match and unit and (match[2] or "").upper() not in ("C", "F", "K"):
        return Heading(cell, match[1] or cell, unit)
    if cell.casefold() == "x_value":  # LabVIEW's time
        return Heading(cell, cell, "s")
    return Heading(cell, cell, parse_log_unit(cell) if TIME_NAME.search(cell) else None)


def _marks(numbers: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The separators that are surely decimal, and those that may be; each with an example."""
    sure: dict[str, str] = {}
    unsure: dict[str, str] = {}
    for digits in numbers:
        marks = re.findall("[.,]", digits)
        if not marks or re.search(r"\.\d{17}e", digits):  # as workbooks.py writes a float
            continue
        if len(marks) > 1 and marks[0] != marks[-1]:  # as in 1,020.25
            sure[marks[-1]] = digits
        elif len(marks) > 1:  # a repeated mark separates thousands
            sure[_OTHER_MARK[marks[0]]] = digits
        elif re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits):  # as in 1,020
            unsure[marks[0]] = digits
        else:
            sure[marks[0]] = digits
    return sure, unsure


def sure_marks(numbers: Iterable[str]) -> list[str]:
    return [*_marks(numbers)[0]]


def decimal_mark(numbers: Iterable[str], delimiter: str) -> str:
    """The decimal separator that the numbers use. Raises ``ValueError`` if it is ambiguous."""
    sure, unsure = _marks(numbers)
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
    other = _OTHER_MARK[mark]
    if other not in digits:
        return float(digits.replace(mark, "."))
    if re.search(r"\.\d{17}e", digits):
        return float(digits)
    if not re.fullmatch(rf"[-+]?\d{{1,3}}(\{other}\d{{3}})+(\{mark}\d*)?", digits):
        raise ValueError(f"{digits} is not a number with the decimal mark {mark!r}")
    return float(digits.replace(other, "").replace(mark, "."))
