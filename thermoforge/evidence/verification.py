"""``thermoforge verify``: runs the benchmarks, and checks the solvers' orders of convergence.

The orders are observed against a manufactured solution, in the L2 norm and the maximum norm, as the
mesh size or the time step is halved. Every solver should be of second order in each.
"""

import itertools
import operator
from collections.abc import Iterator
from typing import Any

import joblib

from thermoforge.evidence import benchmarks, manufactured
from thermoforge.evidence.around_the_metal import AROUND_THE_METAL
from thermoforge.evidence.batch_view_factors import BATCH_VIEW_FACTORS
from thermoforge.evidence.evidence_report import EvidenceReport
from thermoforge.evidence.whole_furnaces import WHOLE_FURNACES
from thermoforge.model.bodies.shapes import Cylinder, Disc, Hexagon, Octagon
from thermoforge.model.materials.library import as_material
from thermoforge.model.materials.material import Material
from thermoforge.model.studies.refinement import Manufactured
from thermoforge.report.page import PageBlock, format_number
from thermoforge.report.pages.studies.convergence import error_chart
from thermoforge.report.pages.verification import Check, page
from thermoforge.results.studies.convergence import ManufacturedResult
from thermoforge.runtime.parallel import parallel_map
from thermoforge.runtime.progress import announce, reporting_to

BENCHMARKS = (*benchmarks.BENCHMARKS, *WHOLE_FURNACES, *AROUND_THE_METAL, *BATCH_VIEW_FACTORS)
SHAPES = (Cylinder("1 m"), Hexagon("1 m"), Octagon("1 m"), Disc("1 m", "0.5 m"))
CONSTANT = Material("constant properties", "7850 kg/m^3", "30 W/(m K)", "600 J/(kg K)")
L2_ORDER_RANGE = (1.85, 2.6)
MIN_ORDER_IN_MAX_NORM = 1.6
TIME_ORDER = 2
TIME_ORDER_TOLERANCE = 0.15
NEARLY_EXACT = 0.01  # K
_PLOTTED_CHECKS = (
    "flux, k(T), c(T), fast",
    "cylinder, flux, fast",
    "octagon, flux, k(T), c(T), fipy",
)


def manufactured_problems() -> Iterator[Manufactured]:
    for solver, shape, boundary, material in itertools.product(
        ("fast", "fipy"),  # the implicit solver has the same error in space as the fast one
        SHAPES,
        ("temperature", "flux"),
        (CONSTANT, as_material("stainless steel")),
    ):
        # Only space is refined here. A solution that changes slowly needs few time steps.
        yield Manufactured(
            shape, material, alpha="1e-5 1/s", boundary=boundary, solver=solver, levels=3
        )


def space_check(study: Manufactured) -> tuple[Check, ManufacturedResult]:
    result = manufactured.solve(study, in_time=False)
    properties = "constant" if study.material == CONSTANT else "k(T), c(T)"
    name = (
        f"Order in space: {type(study.shape).__name__.lower()}, {study.boundary}, {properties}, "
        f"{study.solver}"
    )
    if (
        isinstance(study.shape, Hexagon)
        and study.boundary == "temperature"
        and study.solver != "fipy"
    ):
        # Its triangles are equilateral, and the error is too small to have a clean order.
        worst = float(result.data["space_error"][-1].max())
        passed = worst < NEARLY_EXACT
        return Check(name, "exact", f"error {worst:.1e} K", f"{NEARLY_EXACT} K", passed), result
    l2_order = result.order()
    max_norm_order = result.order(norm="max")
    low, high = L2_ORDER_RANGE
    passed = low <= l2_order <= high and max_norm_order >= MIN_ORDER_IN_MAX_NORM
    observed = f"L2 {l2_order:.2f}, max {max_norm_order:.2f}"
    allowed = f"{low}-{high}, {MIN_ORDER_IN_MAX_NORM}+"
    return Check(name, "exact", observed, allowed, passed), result


def time_check(solver: str, boundary: str) -> tuple[Check, ManufacturedResult]:
    study = Manufactured(SHAPES[0], boundary=boundary, solver=solver)
    result = manufactured.solve(study, in_space=False)
    order = result.order("time")
    name = f"Order in time: cylinder, {boundary}, {solver}"
    allowed = f"{TIME_ORDER} ± {TIME_ORDER_TOLERANCE}"
    passed = abs(order - TIME_ORDER) <= TIME_ORDER_TOLERANCE
    return Check(name, "a far shorter step", f"{order:.2f}", allowed, passed), result


def _run_benchmark(index: int) -> tuple[Check, list[Any]]:
    """A benchmark's check, and the rows of a table of its expected and computed values."""
    benchmark = BENCHMARKS[index]
    with reporting_to(None):
        computed = benchmark.compute()
    worst = benchmark.errors(computed).max()
    observed = f"{format_number(worst, 2)} {benchmark.unit}".strip()
    allowed = f"{benchmark.tolerance:g} {benchmark.unit}".strip()
    name = benchmark.name
    if benchmark.numerics != "default":
        name += f" ({benchmark.numerics})"
    rows = [
        (benchmark.name if row == 0 else "", f"{expected:.8g}", f"{value:.8g}")
        for row, (expected, value) in enumerate(zip(benchmark.expected, computed, strict=True))
    ]
    passed = bool(worst <= benchmark.tolerance)
    return Check(name, benchmark.source, observed, allowed, passed), rows


def _run_order_check(refined_in: str, *arguments: Any) -> tuple[Check, list[Any]]:
    """A check of the order in "space" or "time", and its chart if it is one of the few plotted."""
    with reporting_to(None):
        check, result = space_check(*arguments) if refined_in == "space" else time_check(*arguments)
    if check.name.endswith(_PLOTTED_CHECKS):
        return check, [error_chart(result, refined_in, f"{check.name}.")]
    return check, []


def verify() -> EvidenceReport:
    time_cases = [("fast", "temperature"), ("fast", "flux"), ("implicit", "flux"), ("fipy", "flux")]
    jobs = [
        *((_run_benchmark, index) for index in range(len(BENCHMARKS))),
        *((_run_order_check, "space", study) for study in manufactured_problems()),
        *((_run_order_check, "time", solver, boundary) for solver, boundary in time_cases),
    ]
    checks: list[Check] = []
    details: list[Any] = []
    charts: list[PageBlock] = []
    workers = min(joblib.cpu_count(), 4)  # each takes seconds to start
    for check, rows_or_charts in parallel_map(operator.call, jobs, workers):
        if len(checks) < len(BENCHMARKS):
            details.extend(rows_or_charts)
        else:
            charts.extend(rows_or_charts)
        checks.append(check)
        announce(check.name, len(checks) / len(jobs))

    records = [check._asdict() for check in checks]
    failed = not all(check.passed for check in checks)
    return EvidenceReport(page(checks, charts, details), records, failed)
