"""``thermoforge reproduce``: the published tables beside ours.

Each table is a case file in ``cases/published/``. docs/published.md says what one binds.
"""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thermoforge import casefiles
from thermoforge.errors import CaseError, ModelWarning, suggest
from thermoforge.files import shipped
from thermoforge.progress import announce, listening
from thermoforge.report.page import (
    Block,
    Chart,
    Drawn,
    Fact,
    Grid,
    Page,
    Section,
    number,
    pretty_unit,
)
from thermoforge.studies.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = "figures"


class Cell(NamedTuple):
    row: Any
    column: str
    published: float
    computed: float
    unit: str
    fitted: bool
    label: str

    @property
    def deviation(self) -> float:
        """Relative; NaN for a published zero."""
        return self.computed / self.published - 1 if self.published else math.nan


def table_names() -> list[str]:
    return [
        path.stem
        for path in sorted(shipped("cases").glob("published/[!_]*.py"))
        if path.stem != FIGURES
    ]


def load(name: str) -> dict[str, Any]:
    return casefiles.load(shipped("cases") / "published" / f"{name}.py")


def stored_fit(table: Mapping[str, Any]) -> dict[str, float]:
    return {name: value for name, (value, *_) in table["FITTED"].items()}


def cells_of(table: Mapping[str, Any], rows: Iterable[Any], fit: Mapping[str, float]) -> list[Cell]:
    cells = []
    for row in rows:
        with listening(None), warnings.catch_warnings(action="ignore", category=ModelWarning):
            computed = table["compute"](row, **fit)
        for column, published in table["PUBLISHED"][row].items():
            fitted, label = (
                (row, column) in table["FITTED_ON"],
                table["LABEL"].format(*row if isinstance(row, tuple) else [row]),
            )
            cells.append(
                Cell(
                    row,
                    column,
                    published,
                    float(computed[column]),
                    table["UNITS"][column],
                    fitted,
                    label,
                )
            )
    return cells


def refitted(table: Mapping[str, Any]) -> dict[str, float]:
    """Least squares on the stated cells of every table that shares these values, from mid-range."""
    from scipy.optimize import least_squares

    sharing = [
        other for name in table_names() if (other := load(name))["FITTED"] == table["FITTED"]
    ]
    low, high = np.array([bounds[1:3] for bounds in table["FITTED"].values()]).T

    def values(shares: np.ndarray) -> dict[str, float]:
        return dict(zip(table["FITTED"], (low + (shares - 1) * (high - low)).tolist(), strict=True))

    def misses(shares: np.ndarray) -> list[float]:
        announce(f"Fitting {', '.join(table['FITTED'])}")
        found = [
            cell
            for t in sharing
            for cell in cells_of(t, dict.fromkeys(row for row, _ in t["FITTED_ON"]), values(shares))
        ]
        # A tenth of a figure counts as much as ten kelvins of a temperature.
        return [
            (c.computed - c.published) / 100
            if c.unit == "degC"
            else math.log(max(c.deviation + 1, 1e-3))
            for c in found
            if c.fitted
        ]

    start = np.full(len(low), 1.5)
    return values(
        least_squares(
            misses, start, bounds=(1, 2), diff_step=0.01, xtol=2e-3, ftol=2e-3, max_nfev=15
        ).x
    )


def reproduce(only: str | None = None, refit: bool = False) -> Findings:
    names = [*table_names(), FIGURES]
    if only is not None and only not in names:
        raise CaseError(f"there is no table {only!r}; {suggest(only, names)}")
    tables = {name: load(name) for name in names if only in (None, name)}
    figures = tables.pop(FIGURES, {}).get("FIGURES", {})
    total, done = sum(len(table["PUBLISHED"]) for table in tables.values()) + len(figures), 0
    fits: dict[tuple[str, ...], dict[str, float]] = {}
    sections, summary = [], []
    records: list[dict[str, Any]] = []
    for name, table in tables.items():
        if (shared := tuple(table["FITTED"])) not in fits:
            fits[shared] = refitted(table) if refit and shared else stored_fit(table)
        cells = []
        for row in table["PUBLISHED"]:
            announce(f"Computing {name}", (done := done + 1) / total)
            cells += cells_of(table, [row], fits[shared])
        with listening(None), warnings.catch_warnings(action="ignore", category=ModelWarning):
            verdict, notes = table["judge"](cells, **fits[shared])
        sections.append(
            _section(name, table, cells, fits[shared], [f"Verdict: {verdict}.", *notes])
        )
        summary.append(_summary(name, cells, verdict))
        records += [
            {
                "table": name,
                "cell": f"{c.label}: {c.column}",
                "published": c.published,
                "computed": c.computed,
                "unit": c.unit,
                "fitted": c.fitted,
            }
            for c in cells
        ]
    drawn: list[Block] = []
    for caption, draw in figures.items():
        announce("Redrawing the lost figures", (done := done + 1) / total)
        with listening(None), warnings.catch_warnings(action="ignore", category=ModelWarning):
            drawn.append(Drawn(caption, draw()))
    if drawn:
        sections.append(Section("What the lost figures showed, from our model", drawn))
    answer = [
        Fact("Cells predicted", str(sum(not r["fitted"] for r in records))),
        Fact("Cells fitted", str(sum(r["fitted"] for r in records))),
    ]
    answer += [
        Fact(f"{name}, refitted", number(value))
        for fit in fits.values()
        for name, value in fit.items()
        if refit
    ]
    grid = Grid(
        ("Table", "Verdict", "Cells predicted", "Median deviation", "Worst"), summary, words=2
    )
    return Findings(Page("The published tables beside ours", answer, sections, grid), records)


def _summary(name: str, cells: Sequence[Cell], verdict: str) -> tuple[str, ...]:
    predicted = [cell for cell in cells if not cell.fitted]
    relative = [abs(cell.deviation) for cell in predicted if cell.published and cell.unit != "degC"]
    kelvins = [abs(cell.computed - cell.published) for cell in predicted if cell.unit == "degC"]
    figures = [
        f"{pick(kelvins):.0f} K" if kelvins else f"{pick(relative):.0%}"
        for pick in (np.median, np.max)
    ]
    return name, verdict, str(len(predicted)), *figures


def _section(
    name: str,
    table: Mapping[str, Any],
    cells: Sequence[Cell],
    fit: Mapping[str, float],
    notes: Sequence[str],
) -> Section:
    def deviation(cell: Cell) -> str:
        if cell.unit == "degC" or not cell.published:
            return (
                f"{cell.computed - cell.published:+.1f} {pretty_unit(cell.unit).replace('°C', 'K')}"
            )
        return f"{cell.deviation:+.1%}"

    rows = [
        (
            c.label,
            c.column.replace("_", " ") + f", {pretty_unit(c.unit)}" * bool(c.unit),
            "fitted" * c.fitted,
            f"{c.published:g}",
            number(c.computed),
            deviation(c),
        )
        for c in cells
    ]
    inputs = [*table["INPUTS"]]
    for key, (_, low, high, meaning) in table["FITTED"].items():
        inputs.append((meaning, "fitted", f"{number(fit[key])}, within {low:g} to {high:g}"))
    columns = list(dict.fromkeys(cell.column for cell in cells))
    charts = [
        _chart(column, [c for c in cells if c.column == column])
        for column in columns
        if len(columns) <= 4
    ]
    if not charts:
        charts = [
            _chart(
                "ours over published",
                [c._replace(computed=c.deviation + 1, published=1, unit="") for c in cells],
            )
        ]
    title, _, about = table["__doc__"].partition("\n")
    blocks: list[Block] = [" ".join(about.split()), *notes, *charts]
    blocks += [
        Grid(("Row", "Column", "", "Published", "Computed", "Deviation"), rows, words=3),
        Grid(("Input", "Standing", "Value, or reason"), inputs, words=3),
    ]
    return Section(f"{name}: {title.rstrip('.')}", blocks)


def _chart(column: str, cells: Sequence[Cell]) -> Chart:
    def draw(figure: "Figure") -> None:
        from matplotlib.ticker import MaxNLocator

        from thermoforge.report.charts import COLOURS, lines

        axes, rows = figure.add_subplot(), np.arange(1, len(cells) + 1)
        axes.plot(
            rows,
            [cell.published for cell in cells],
            "o",
            color="#59636e",
            markerfacecolor="white",
            label="published",
        )
        if fitted := [
            (row, cell.computed) for row, cell in zip(rows, cells, strict=True) if cell.fitted
        ]:
            axes.plot(
                *zip(*fitted, strict=True), "s", color=COLOURS[1], markersize=4, label="fitted"
            )
        predicted = [np.nan if cell.fitted else cell.computed for cell in cells]
        lines(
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
