"""``thermoforge verify``: the manufactured solution and the benchmarks."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from thermoforge.model.materials import Material
from thermoforge.model.shapes import Cylinder, Disc, Hexagon, Octagon
from thermoforge.model.studies import Manufactured
from thermoforge.progress import announce, listening
from thermoforge.report.page import Block, Fact, Grid, Page, Section, number
from thermoforge.results.convergence import ManufacturedResult
from thermoforge.results.pages.convergence import error_chart
from thermoforge.studies import manufactured
from thermoforge.studies.benchmarks import BENCHMARKS
from thermoforge.studies.findings import Findings

SHAPES = (Cylinder("1 m"), Hexagon("1 m"), Octagon("1 m"), Disc("1 m", "0.5 m"))
CONSTANT = Material("constant properties", "7850 kg/m^3", "30 W/(m K)", "600 J/(kg K)")
L2_ORDERS, LEAST_MAX_ORDER, TIME_ORDER, TIME_SLACK = (1.85, 2.6), 1.6, 2, 0.15
NEARLY_EXACT = 0.01  # K


class Check(NamedTuple):
    name: str
    against: str
    found: str
    allowed: str
    passed: bool


def problems() -> Iterator[Manufactured]:
    for solver, shape, boundary, material in itertools.product(
        ("fast", "fipy"), SHAPES, ("temperature", "flux"), (CONSTANT, "stainless steel")
    ):
        # A slow change in time lets few steps do, where only space is being refined.
        yield Manufactured(
            shape, material, alpha="1e-5 1/s", boundary=boundary, solver=solver, levels=3
        )


def space_check(study: Manufactured) -> tuple[Check, ManufacturedResult]:
    result = manufactured.solve(study, in_time=False)
    properties = "constant" if study.material is CONSTANT else "k(T), c(T)"
    name = (
        f"Order in space: {type(study.shape).__name__.lower()}, {study.boundary}, {properties}, "
        f"{study.solver}"
    )
    if isinstance(study.shape, Hexagon) and study.boundary == "temperature":
        # Its triangles are equilateral, and the error is too small to have a clean order.
        worst = float(result.data["space_error"][-1].max())
        return Check(
            name, "exact", f"error {worst:.1e} K", f"{NEARLY_EXACT} K", worst < NEARLY_EXACT
        ), result
    l2, most = result.order(), result.order(norm="max")
    passed = L2_ORDERS[0] <= l2 <= L2_ORDERS[1] and most >= LEAST_MAX_ORDER
    return Check(
        name,
        "exact",
        f"L2 {l2:.2f}, max {most:.2f}",
        "{}-{}, {}+".format(*L2_ORDERS, LEAST_MAX_ORDER),
        passed,
    ), result


def time_check(solver: str, boundary: str) -> tuple[Check, ManufacturedResult]:
    result = manufactured.solve(
        Manufactured(SHAPES[0], boundary=boundary, solver=solver), in_space=False
    )
    order = result.order("time")
    found = f"{order:.2f}", f"{TIME_ORDER} ± {TIME_SLACK}", abs(order - TIME_ORDER) <= TIME_SLACK
    return Check(
        f"Order in time: cylinder, {boundary}, {solver}", "a far shorter step", *found
    ), result


def verify() -> Findings:
    studies, timed = list(problems()), [("fast", "temperature"), ("fast", "flux"), ("fipy", "flux")]
    total, charts, details = len(BENCHMARKS) + len(studies) + len(timed), [], []
    checks: list[Check] = []
    for benchmark in BENCHMARKS:
        announce(benchmark.name, len(checks) / total)
        computed = benchmark.compute()
        errors, unit = benchmark.errors(computed), benchmark.unit
        figures = (
            f"{number(errors.max(), 2)} {unit}".strip(),
            f"{benchmark.tolerance:g} {unit}".strip(),
        )
        name = benchmark.name + f" ({benchmark.numerics})" * (benchmark.numerics != "default")
        checks.append(
            Check(name, benchmark.source, *figures, bool(errors.max() <= benchmark.tolerance))
        )
        details += [
            (benchmark.name * (i == 0), f"{a:.8g}", f"{b:.8g}")
            for i, (a, b) in enumerate(zip(benchmark.expected, computed, strict=True))
        ]
    orders: list[Any] = [*studies, *timed]
    for each in orders:
        announce("The manufactured solution", len(checks) / total)
        with listening(None):
            check, result = (
                space_check(each) if isinstance(each, Manufactured) else time_check(*each)
            )
        checks.append(check)
        if check.name.endswith(
            ("flux, k(T), c(T), fast", "cylinder, flux, fast", "cylinder, flux, fipy")
        ):
            charts.append(
                error_chart(
                    result, "space" if isinstance(each, Manufactured) else "time", f"{check.name}."
                )
            )

    failed = sum(not check.passed for check in checks)
    rows = [(c.name, c.against, c.found, c.allowed, "pass" if c.passed else "FAIL") for c in checks]
    blocks: list[Block] = [*charts]
    sections = [
        Section("The manufactured solution", blocks),
        Section("The benchmarks' values", [Grid(("Benchmark", "Expected", "Computed"), details)]),
    ]
    table = Grid(("Check", "Against", "Worst error, or order", "Allowed", "Verdict"), rows, words=2)
    page = Page(
        "Verification",
        [Fact("Checks", str(len(checks))), Fact("Failed", str(failed))],
        sections,
        table,
    )
    records: list[dict[str, Any]] = [check._asdict() for check in checks]
    return Findings(page, records, bool(failed))
