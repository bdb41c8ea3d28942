"""From a text file to rows of cells. Raises ``ValueError``."""

import codecs
import csv
import re

from thermoforge.logs.cells import Notes, Row, is_data_row, to_half_width
from thermoforge.runtime.files import detect_encoding

_NOT_TEXT = "it is not text; expected CSV, plain text or a workbook, so export it as one of those"
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f]")
_DELIMITERS = ("\t", ";", ",", "|", " ")
_WORD = re.compile(
    r'"[^"]*"|(?:\d+[-./]\d+[-./]\d+ \d{1,2}:\S+|\S+)(?: [AaPp][Mm]\b)?(?: ?[(\[][^)\]]*[)\]])?'
)


def decode(raw: bytes, encoding: str | None, notes: Notes) -> str:
    detected = detect_encoding(raw)
    head = raw[:4000].decode(detected or "latin-1", "replace").rstrip("\x1a\0")
    if not encoding and len(_CONTROL.findall(head)) + head.count("\ufffd") > 1 + len(head) / 100:
        raise ValueError(_NOT_TEXT)
    try:
        return raw.decode(encoding or detected or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding or raw.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise ValueError(
                f"it is not in the encoding {encoding or detected!r}: {error}"
            ) from None
        if detected:
            raise ValueError(_NOT_TEXT) from None
    # Code pages differ only in the names, never in the numbers, so a wrong guess cannot mislead.
    guess = "cp1252"
    if re.search(rb"\xf8[CF\x91]", raw):
        guess = "cp866" if re.search(rb"[\x80-\xaf\xe0-\xef]{3}", raw) else "cp850"
    elif re.search(rb"\xa1[CF]", raw):
        guess = "mac_roman"
    elif re.search(rb"[\xc0-\xff]{3}|\xb0\xd1", raw):
        guess = "cp1251"
    notes.add(
        f"It is not UTF-8, and was read as {guess}; if the names are garbled, give encoding=."
    )
    return raw.decode(guess, "replace")


def lines_of(text: str) -> tuple[list[str], str]:
    """The lines, and the delimiter that makes the most of them rows of data."""
    text = to_half_width(text).rstrip("\x1a\0")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    lines = text.split("\n")
    if any("\0" in line for line in lines[:100]):
        raise ValueError(_NOT_TEXT)
    sample = lines[:: max(len(lines) // 200, 1)]
    scores = [sum(is_data_row(split_line(line, each)) for line in sample) for each in _DELIMITERS]
    delimiter = next(
        each for each, score in zip(_DELIMITERS, scores, strict=True) if score >= 0.8 * max(scores)
    )
    return lines, delimiter


def rows_of(lines: list[str], delimiter: str, lines_above: int = 0) -> list[Row]:
    rows = []
    number = 0
    while number < len(lines):
        line = lines[number]
        first = number + 1
        number += 1
        while (
            line.count('"') % 2
            and number < min(first + 4, len(lines))
            and not is_data_row(split_line(lines[number], delimiter))
        ):
            line = f"{line} {lines[number]}"  # a quoted cell has a line break in it
            number += 1
        rows.append(Row(lines_above + first, split_line(line, delimiter)))
    return rows


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets, a time after its date, and AM or PM stay with what precedes them.
        cells = _WORD.findall(line)
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [*map(clean_cell, cells)]


def clean_cell(cell: str) -> str:
    return " ".join(cell.strip(' "').split())
