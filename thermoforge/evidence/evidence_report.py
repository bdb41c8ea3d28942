"""What ``verify`` and ``reproduce`` end with: a page, its records, and a table for the docs."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from thermoforge.errors import CaseError
from thermoforge.report.html import render
from thermoforge.report.page import Page
from thermoforge.runtime import files, writing

_GENERATED = re.compile(r"(?<=<!-- generated -->\n).*?(?=<!-- end -->)", re.S)


class EvidenceReport(NamedTuple):
    page: Page
    records: list[dict[str, Any]]
    failed: bool = False
    warnings: Sequence[str] = ()  # for the terminal

    def markdown(self) -> str:
        assert self.page.table
        header = self.page.table.header
        text_columns = self.page.table.text_columns
        rows = [
            header,
            ["---" if i < text_columns else "---:" for i in range(len(header))],
            *self.page.table.rows,
        ]
        return "".join(f"| {' | '.join(row)} |\n" for row in rows)

    @writing.atomic_group()
    def write(self, folder: Path, docs: Path | None = None) -> None:
        """Write the report's files, and replace the generated table in the page ``docs``."""
        writing.write_text(folder / "report.html", render(self.page, ()))
        writing.write_text(folder / "summary.md", self.markdown())
        names = list(dict.fromkeys(name for record in self.records for name in record))
        rows = [[record.get(name, "") for name in names] for record in self.records]
        writing.write_csv(folder / "table.csv", [names, *rows])
        if docs:
            text, replacements = _GENERATED.subn(lambda _: self.markdown(), files.read_text(docs))
            if not replacements:
                raise CaseError(f"{docs} has no table between <!-- generated --> and <!-- end -->")
            writing.write_text(docs, text)
