"""The page that sets published tables beside ours."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thermoforge.report.page import (
    Chart,
    Fact,
    Page,
    PageBlock,
    ReadyChart,
    Section,
    TextTable,
    format_number,
    pretty_unit,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNKNOWN = "an input is unknown"
CONTRADICTS = "the table contradicts itself or physics"
DIFFERS = "our model differs"
_TWO_ANSWERS = (
    "The prediction fits a few unprinted inputs on the cells marked as fitted. The nearest fits "
    "the same inputs on all of a table's cells, so it is a fit and predicts nothing. It is the "
    "least sum of misses that was found, which need not be the least median. Deviations of the "
    "prediction leave out its fitted cells."
)


class Cell(NamedTuple):
    row: Any
    column: str
    published: float
    computed: float
    unit: str
    fitted: bool
    label: str
    nearest: float = math.nan  # computed with the inputs fitted to all of the table's cells
    miss_reason: tuple[str, str] | None = None  # if not reproduced: the verdict, and the reason

    @property
    def deviation(self) -> float:
        """Relative; NaN for a published zero."""
        return self.computed / self.published - 1 if self.published else math.nan


class ReproducedTable(NamedTuple):
    name: str
    table: Mapping[str, Any]  # what its case file binds
    cells: Sequence[Cell]
    fit: Mapping[str, float]
    nearest_fit: Mapping[str, float]
    summary: str
    notes: Sequence[str]
    variants: Mapping[str, Sequence[float]]  # each cell's value under other inputs
    warnings: Sequence[str]  # of the prediction's runs


def page(
    tables: Sequence[ReproducedTable], figures: Mapping[str, "Figure"], refitted: bool
) -> Page:
    sections = [Section("Two answers", [_TWO_ANSWERS]), *map(_section, tables)]
    if figures:
        drawn: list[PageBlock] = [
            ReadyChart(caption, figure) for caption, figure in figures.items()
        ]
        sections.append(Section("What the lost figures showed, from our model", drawn))
    cells = [cell for each in tables for cell in each.cells]
    fitted = sum(cell.fitted for cell in cells)
    verdicts = [c.miss_reason[0] for c in cells if c.miss_reason]
    answer = [
        Fact("Cells predicted", str(len(cells) - fitted)),
        Fact("Cells fitted", str(fitted)),
        *(
            Fact(f"Missed: {each}", str(verdicts.count(each)))
            for each in (UNKNOWN, CONTRADICTS, DIFFERS)
        ),
    ]
    if refitted:
        for each in tables:
            answer += _fit_facts(each)
    header = ("Table", "Prediction", "Cells", "Median", "Nearest (a fit)", "Misses: U, C, D")
    note = (
        "Medians of the deviation. U: an input is unknown. C: the table contradicts itself or "
        "physics. D: our model differs."
    )
    summary = TextTable(header, [*map(_summary, tables)], note, text_columns=2)
    return Page("The published tables beside ours", answer, sections, summary)


def _fit_facts(table: ReproducedTable) -> list[Fact]:
    meanings = {name: entry[-1] for name, entry in table.table["FITTED"].items()}
    facts = []
    for label, fit in (("prediction", table.fit), ("nearest", table.nearest_fit)):
        if fit:
            values = "; ".join(f"{k} {value:.4g} ({meanings[k]})" for k, value in fit.items())
            facts.append(Fact(f"{table.name}, {label}", "", values))
    return facts


def _median(cells: Sequence[Cell]) -> str:
    if cells and all(cell.unit == "degC" for cell in cells):
        return f"{np.median([abs(cell.computed - cell.published) for cell in cells]):.0f} K"
    deviations = [abs(cell.deviation) for cell in cells if cell.published]
    return f"{np.median(deviations):.0%}" if deviations else "–"


def _summary(table: ReproducedTable) -> tuple[str, ...]:
    predicted = [cell for cell in table.cells if not cell.fitted]
    nearest = [cell._replace(computed=cell.nearest) for cell in table.cells]
    verdicts = [cell.miss_reason[0] for cell in table.cells if cell.miss_reason]
    return (
        table.name,
        table.summary,
        str(len(table.cells)),
        _median(predicted),
        _median(nearest) if table.nearest_fit else "–",
        ", ".join(str(verdicts.count(each)) for each in (UNKNOWN, CONTRADICTS, DIFFERS)),
    )


def _deviation(cell: Cell) -> str:
    if cell.unit == "degC" or not cell.published:
        return f"{cell.computed - cell.published:+.1f} {pretty_unit(cell.unit).replace('°C', 'K')}"
    return f"{cell.deviation:+.1%}"


def _cell_table(table: ReproducedTable) -> TextTable:
    rows = [
        (
            cell.label,
            cell.column.replace("_", " ") + (f", {pretty_unit(cell.unit)}" if cell.unit else ""),
            "fitted" if cell.fitted else "",
            f"{cell.published:g}",
            format_number(round(cell.computed, 6)),
            _deviation(cell),
            format_number(round(cell.nearest, 6)),
            *(format_number(values[index]) for values in table.variants.values()),
        )
        for index, cell in enumerate(table.cells)
    ]
    header = ("Row", "Column", "", "Published", "Prediction", "Deviation", "Nearest (a fit)")
    return TextTable((*header, *table.variants), rows, text_columns=3)


def _misses(cells: Sequence[Cell]) -> list[PageBlock]:
    by_reason: dict[tuple[str, str], list[str]] = {}
    for cell in cells:
        if cell.miss_reason:
            by_reason.setdefault(cell.miss_reason, []).append(f"{cell.label}: {cell.column}")
    rows = [(why[0].capitalize(), why[1], "; ".join(names)) for why, names in by_reason.items()]
    return [TextTable(("Verdict", "Reason", "Cells missed"), rows, text_columns=3)] if rows else []


def _inputs(table: ReproducedTable) -> TextTable:
    inputs = [*table.table["INPUTS"]]
    for key, (_, low, high, meaning) in table.table["FITTED"].items():
        text = f"{format_number(table.fit[key])}, within {low:g} to {high:g}"
        if key in table.nearest_fit:
            text += f"; {format_number(table.nearest_fit[key])} for the nearest"
        inputs.append((meaning, "fitted", text))
    return TextTable(("Input", "Standing", "Value, or reason"), inputs, text_columns=3)


def _section(table: ReproducedTable) -> Section:
    cells = table.cells
    columns = list(dict.fromkeys(cell.column for cell in cells))
    if len(columns) <= 4:
        charts = [_chart(column, [c for c in cells if c.column == column]) for column in columns]
    else:
        ratios = [
            c._replace(computed=c.deviation + 1, nearest=math.nan, published=1, unit="")
            for c in cells
        ]
        charts = [_chart("ours over published", ratios)]
    title, _, about = (table.table["__doc__"] or "your own table").strip().partition("\n")
    blocks: list[PageBlock] = [" ".join(about.split()), f"The prediction: {table.summary}."]
    blocks += [*table.notes, *charts, *_misses(cells), _cell_table(table)]
    if (inputs := _inputs(table)).rows:
        blocks.append(inputs)
    if table.warnings:
        rows = [(text,) for text in table.warnings]
        blocks.append(TextTable(("Its runs warned, with one example of each kind",), rows))
    return Section(f"{table.name}: {title.rstrip('.')}", blocks)


def _chart(column: str, cells: Sequence[Cell]) -> Chart:
    def draw(figure: "Figure") -> None:
        from matplotlib.ticker import MaxNLocator

        from thermoforge.report.charts import COLOURS, draw_lines

        axes = figure.add_subplot()
        rows = np.arange(1, len(cells) + 1)
        axes.plot(
            rows,
            [cell.published for cell in cells],
            "o",
            color="#59636e",
            markerfacecolor="white",
            label="published",
        )
        fitted = [
            (row, cell.computed) for row, cell in zip(rows, cells, strict=True) if cell.fitted
        ]
        if fitted:
            axes.plot(
                *zip(*fitted, strict=True), "s", color=COLOURS[1], markersize=4, label="fitted"
            )
        if any(abs(cell.nearest - cell.computed) > 0 for cell in cells):
            nearest = [cell.nearest for cell in cells]
            axes.plot(rows, nearest, "x", color=COLOURS[2], markersize=4, label="nearest (a fit)")
        predicted = [np.nan if cell.fitted else cell.computed for cell in cells]
        draw_lines(
            axes,
            rows,
            {"predicted": predicted},
            "Row of the table",
            pretty_unit(cells[0].unit),
            marker="o",
            markersize=3.5,
            linestyle="",
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    return Chart(f"{column.replace('_', ' ').capitalize()}.", draw, height=2.7)
