"""From a file to rows of text. Raises ``ValueError``."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from typing import Any, NamedTuple

from thermoforge.errors import suggest
from thermoforge.files import marked_encoding
from thermoforge.logs.cells import is_data

MAX_BYTES = 100_000_000
_PLAIN = {0xFEFF: None} | {
    wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)
}  # full-width forms
_DELIMITERS = ("\t", ";", ",", "|", " ")
_WORD = re.compile(
    r'"[^"]*"|(?:\d+[-./]\d+[-./]\d+ \d{1,2}:\S+|\S+)(?: [AaPp][Mm]\b)?(?: ?[(\[][^)\]]*[)\]])?'
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    try:
        return raw.decode(encoding or marked_encoding(raw) or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding or marked_encoding(raw):
            raise ValueError(
                f"it is not in the encoding {encoding or marked_encoding(raw)!r}: {error}"
            ) from None
    # Code pages differ only in the names, never in the numbers, so a wrong guess cannot mislead.
    guess = "cp1252"
    if re.search(rb"\xf8[CF\x91]", raw):
        guess = "cp866" if re.search(rb"[\x80-\xaf\xe0-\xef]{3}", raw) else "cp850"
    elif re.search(rb"\xa1[CF]", raw):
        guess = "mac_roman"
    elif re.search(rb"[\xc0-\xff]{3}|\xb0\xd1", raw):
        guess = "cp1251"
    notes.append(
        f"It is not UTF-8, and was read as {guess}; if the names are garbled, give encoding=."
    )
    return raw.decode(guess, "replace")


def text_rows(text: str) -> tuple[list[Row], str]:
    """Split by whichever delimiter makes the most rows of data; and that delimiter."""
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text.translate(_PLAIN).rstrip("\x1a\0"))
    if any("\0" in line for line in lines[:100]):
        raise ValueError("it is not text; expected CSV, plain text or xlsx")
    sample = lines[:: max(len(lines) // 200, 1)]
    scores = [sum(is_data(_split(line, each)) for line in sample) for each in _DELIMITERS]
    delimiter = next(
        each for each, score in zip(_DELIMITERS, scores, strict=True) if score >= 0.8 * max(scores)
    )
    rows, number = [], 0
    while number < len(lines):
        line, first = lines[number], number + 1
        number += 1
        while (
            line.count('"') % 2
            and number < min(first + 4, len(lines))
            and not is_data(_split(lines[number], delimiter))
        ):
            line, number = f"{line} {lines[number]}", number + 1  # a cell with a line break in it
        rows.append(Row(first, _split(line, delimiter)))
    return rows, delimiter


def _split(line: str, delimiter: str) -> list[str]:
    if (
        delimiter == " "
    ):  # a unit in brackets, a time after its date and AM or PM stay with what precedes
        cells = _WORD.findall(line)
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [" ".join(cell.strip(' "').split()) for cell in cells]


def workbook_rows(raw: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        if (
            sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            > 5 * MAX_BYTES
        ):
            raise ValueError(f"it unpacks to more than the limit of {5 * MAX_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()  # some writers state them wrongly
                rows = enumerate(page.iter_rows(values_only=True), 1)
                sheets[page.title] = [
                    Row(line, [_text(cell) for cell in cells]) for line, cells in rows
                ]
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(f"it cannot be read as an xlsx workbook: {error}") from None
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"sheet = {sheet!r}: {suggest(sheet, sheets)}")
    with_data = [
        name for name, rows in sheets.items() if sum(is_data(row.cells) for row in rows[:500]) > 1
    ]
    if sheet is None and len(with_data) > 1:
        raise ValueError(
            f"several sheets hold data; choose one with sheet=: {', '.join(with_data)}"
        )
    return sheets.get(sheet or next(iter(with_data), ""), [])


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    if isinstance(cell, float):
        return f"{cell:.17e}"  # in a form that cannot be taken for thousands
    return "" if cell is None else " ".join(str(cell).split())
