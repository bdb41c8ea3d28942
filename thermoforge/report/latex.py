"""A page's main table as LaTeX. It needs only booktabs, and a user's text stays text."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from thermoforge.report.page import Page, TextTable

_MAX_UNWRAPPED = 40  # characters; a column of words with a longer cell is set as paragraphs
_SYMBOLS = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "°": r"$^\circ$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "→": r"$\to$",
    "∞": r"$\infty$",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "…": r"\dots{}",
    "\u00a0": "~",
}
# The Greek letters that TeX has names for. Its other capitals are Latin ones.
_GREEK = {
    letter: name
    for letters, names in (
        ("αβγδεζηθικλμ", "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu"),
        ("νξπρστυφχψωµ", "nu xi pi rho sigma tau upsilon varphi chi psi omega mu"),
        ("ΓΔΘΛΞΠΣΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"),
    )
    for letter, name in zip(letters, names.split(), strict=True)
}
_OTHER_SCRIPTS = (
    "It has letters beyond ASCII. Outside Western Europe's, they need a font encoding that has "
    "them, such as T2A for Cyrillic, or else XeLaTeX or LuaLaTeX."
)


def render(page: Page, warnings: Sequence[str], versions: Mapping[str, str]) -> str:
    """The page's table, or else its answer. What a ``tabular`` cannot hold goes in comments."""
    table = page.table or _answer_as_table(page)
    rows = [r"\toprule"]
    if table.header:
        rows += [_row(table.header), r"\midrule"]
    rows += [*map(_row, table.rows), r"\bottomrule"]
    tabular = "\n".join([rf"\begin{{tabular}}{{{_columns(table)}}}", *rows, r"\end{tabular}"])
    comments = [
        f"{page.title}. {table.caption}",
        *(f"Warning: {text}" for text in warnings),
        ", ".join(f"{name} {version}" for name, version in versions.items()),
        r"It needs \usepackage{booktabs}.",
        "" if tabular.isascii() else _OTHER_SCRIPTS,
    ]
    lines = [f"% {line}" for text in comments for line in textwrap.wrap(_printable(text), 96)]
    return "\n".join([*lines, tabular, ""])


def _answer_as_table(page: Page) -> TextTable:
    count = 3 if any(fact.note for fact in page.answer) else 2
    header = ("Quantity", "Value", "Note")[:count]
    return TextTable(header, [fact[:count] for fact in page.answer], text_columns=count)


def _columns(table: TextTable) -> str:
    rows = [row for row in (table.header, *table.rows) if row]
    lengths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    wrapped = [length > _MAX_UNWRAPPED for length in lengths[: table.text_columns]]
    paragraph = rf"p{{{0.4 / max(sum(wrapped), 1):.2f}\linewidth}}"
    words = "".join(paragraph if is_wrapped else "l" for is_wrapped in wrapped)
    return words + "r" * (len(lengths) - len(wrapped))


def _row(cells: Iterable[str]) -> str:
    text = " & ".join(map(escape, cells))
    if text.startswith(("[", "*", "(")):  # which the rule or the \\ before would take as its option
        text = "{}" + text
    return text + r" \\"


def _printable(text: str) -> str:
    """On one line, with no control characters."""
    return "".join(each if each.isprintable() or each in _SYMBOLS else " " for each in text)


def escape(text: str) -> str:
    text = unicodedata.normalize("NFC", _printable(text))
    text = re.sub(r"(?<![\w)%-])-(?=\d)", "−", text)  # a minus sign, and not a hyphen
    return "".join(map(_character, text))


def _character(character: str) -> str:
    if character in _GREEK:
        return f"$\\{_GREEK[character]}$"
    kind, _, _ = unicodedata.decomposition(character).partition(" ")
    if kind in ("<super>", "<sub>"):
        command = "textsuperscript" if kind == "<super>" else "textsubscript"
        return f"\\{command}{{{escape(unicodedata.normalize('NFKD', character))}}}"
    return _SYMBOLS.get(character, character)
