"""The reports of the two studies of convergence."""

import math
from typing import TYPE_CHECKING

import numpy as np

from thermoforge.report.page import (
    Chart,
    Fact,
    Page,
    Section,
    TextTable,
    format_number,
    pretty_unit,
)
from thermoforge.report.pages.inputs import closing_sections
from thermoforge.report.pages.wording import format_measure, format_quantity
from thermoforge.results.studies.convergence import ConvergenceResult, ManufacturedResult
from thermoforge.units import Q

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def page(result: ConvergenceResult) -> Page:
    factors = result.data["refine"].to_numpy()
    answer = []
    rows = []
    charts = []
    for name in result._measure_names():
        row, unit = result._row_and_unit(name)
        band = (
            f"± {format_number(result.band(name).magnitude, 2)} "
            f"{pretty_unit('K' if unit == 'degC' else unit)}"
        )
        if not result.converging(name):
            verdict = "not yet"
        elif math.isnan(result.order(name)):
            verdict = "settled"
        else:
            verdict = "yes"
        answer.append(
            Fact(name.replace("_", " ").capitalize(), format_measure(name, result[name]), band)
        )
        values = [format_number(value, 6) for value in row["value"].to_numpy()]
        rows.append(
            [
                f"{name}, {pretty_unit(unit)}".strip(", "),
                *values,
                format_number(float(row["extrapolated"]), 6),
                format_number(result.order(name), 3),
                verdict,
            ]
        )

        def draw(figure: "Figure", name: str = name) -> None:
            from thermoforge.report.charts import COLOURS, draw_lines

            row, unit = result._row_and_unit(name)
            axes = figure.add_subplot()
            limit = float(row["extrapolated"])
            band = float(row["band"])
            axes.axhspan(limit - band, limit + band, color=COLOURS[0], alpha=0.15, linewidth=0)
            draw_lines(
                axes,
                factors**-2,
                {name: row["value"]},
                "Size squared, over the case's own",
                f"{name}, {pretty_unit(unit)}",
                marker="o",
            )
            axes.plot(0, limit, "o", color=COLOURS[0], markerfacecolor="white")

        charts.append(
            Chart(f"{name}: the runs, the extrapolated value and its band.", draw, height=2.8)
        )
    header = [
        "Measure",
        *(f"Refined ×{each:g}" for each in factors),
        "Extrapolated",
        "Order",
        "Converging",
    ]
    return Page(
        "Convergence of mesh, zones and step",
        answer,
        [Section("Levels", charts)],
        TextTable(header, rows),
        closing_sections(result.case),
    )


def error_chart(result: ManufacturedResult, of: str, caption: str) -> Chart:
    errors = result.data[f"{of}_error"]
    x = errors[errors.dims[0]].to_numpy()

    def draw(figure: "Figure") -> None:
        from matplotlib.ticker import NullLocator

        from thermoforge.report.charts import FAINT, draw_lines

        axes = figure.add_subplot(xscale="log", yscale="log")
        axes.plot(
            x,
            float(errors[0, 0].clip(1e-12)) / 2 * (x / x[0]) ** 2,
            "--",
            color=FAINT,
            linewidth=1,
            label="order 2",
        )
        curves = {"L2 norm": errors[:, 0].clip(1e-13), "greatest": errors[:, 1].clip(1e-13)}
        draw_lines(
            axes,
            x,
            curves,
            "Mesh size, mm" if of == "space" else "Time step, s",
            "Error, K",
            marker="o",
        )
        axes.set_xticks(x, [format_number(each, 2) for each in x])
        axes.xaxis.set_minor_locator(NullLocator())

    return Chart(caption, draw)


def manufactured_page(result: ManufacturedResult) -> Page:
    answer = [
        Fact(
            f"Order in {of}",
            f"{result.order(of):.2f}",
            f"{result.order(of, 'max'):.2f} in the maximum norm",
        )
        for of in ("space", "time")
    ]
    answer.append(
        Fact(
            "Best step over mesh size", format_quantity(Q(float(result.data["best_ratio"]), "s/mm"))
        )
    )
    rows = []
    for of, axis, unit in (("space", "size", "mm"), ("time", "step", "s")):
        x = result.data[axis].to_numpy()
        errors = result.data[f"{of}_error"].to_numpy().clip(1e-300)
        orders = (
            np.diff(np.log(errors), axis=0, prepend=np.nan)
            / np.diff(np.log(x), prepend=np.nan)[:, None]
        )
        for size, (l2, greatest), order in zip(x, errors, orders, strict=True):
            rows.append(
                [
                    of,
                    f"{format_number(size, 3)} {unit}",
                    f"{l2:.2e}",
                    format_number(order[0], 3),
                    f"{greatest:.2e}",
                    format_number(order[1], 3),
                ]
            )
    table = TextTable(
        ("Refining", "Size or step", "L2 error, K", "Order", "Greatest error, K", "Order"), rows
    )
    charts = [
        error_chart(result, "space", "Against the exact solution, with steps too short to matter."),
        error_chart(result, "time", "Against a much shorter step, on the coarsest mesh."),
    ]
    solution = result.case.solution
    formula = solution.expression if solution else "(δ + αt + βx + γy)ⁿ"
    return Page(
        f"The manufactured solution T = {formula}",
        answer,
        [Section("Errors", charts)],
        table,
        closing_sections(result.case),
    )
