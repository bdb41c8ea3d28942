"""The subcommands."""

import ast
import contextlib
import dataclasses
import enum
import re
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import thermoforge
from thermoforge.cli import terminal
from thermoforge.cli.garbage_collection import loading_libraries
from thermoforge.cli.terminal import exit_on_error, progress, say
from thermoforge.errors import CaseError, SolveError, suggest
from thermoforge.report.page import TextTable
from thermoforge.runtime import casefiles, files, writing

if TYPE_CHECKING:
    from thermoforge.evidence.evidence_report import EvidenceReport
    from thermoforge.results.base import Result

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Case = Annotated[str, typer.Argument(help="A case file, or the name of a shipped case.")]
Out = Annotated[
    Path | None, typer.Option(help="The folder to write to; by default under results/.")
]
Docs = Annotated[Path | None, typer.Option(help="Also rewrite the table in this Markdown page.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]


class Units(enum.StrEnum):
    SI = "si"
    US = "us"


class Solver(enum.StrEnum):
    AUTO = "auto"
    FAST = "fast"
    IMPLICIT = "implicit"
    FIPY = "fipy"


SolverOption = Annotated[
    Solver | None, typer.Option(case_sensitive=False, help="In place of the cases' own.")
]


def _version(wanted: bool) -> None:
    if wanted:
        say(f"thermoforge {thermoforge.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Heating of steel in furnaces: time, evenness, fuel, scale and risk of cracking."""


def _folder(out: Path | None, name: str) -> Path:
    folder = out or Path("results") / name
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise CaseError(f"--out = {str(folder)!r}: a file is in the way; expected a folder")
    return folder


@app.command()
def run(
    case: Case,
    out: Out = None,
    as_json: Json = False,
    stress: Annotated[bool, typer.Option("--stress", help="Also find the thermal stress.")] = False,
    paraview: Annotated[bool, typer.Option("--paraview", help="Also write fields.pvd.")] = False,
    units: Annotated[
        Units, typer.Option(case_sensitive=False, help="Of the report and the printed answer.")
    ] = Units.SI,
    solver: SolverOption = None,
) -> None:
    """Solve a case, print the answer, and write report.html, result.nc and history.csv."""
    with exit_on_error():
        path = casefiles.find(case)
        folder = _folder(out, path.stem)
    with exit_on_error(path), progress(in_logs=True), contextlib.redirect_stdout(sys.stderr):
        with loading_libraries():
            from thermoforge.api.dispatch import run_quietly
            from thermoforge.model.studies.sweeps import Sweep, Uncertainty
            from thermoforge.report.lookup import page_and_warnings
            from thermoforge.studies.variants import with_solver

        declared = casefiles.load(path)["case"]
        if solver:
            declared = with_solver(declared, solver.value)
        if isinstance(declared, Sweep | Uncertainty) and declared.folder is None:
            declared = dataclasses.replace(declared, folder=folder / "runs")
        try:
            result = run_quietly(declared)
        except SolveError as error:
            if error.partial:
                error.partial.save(folder / "failed.nc")
                say(f"What was computed is in {folder / 'failed.nc'}", stderr=True)
            raise
        try:
            with writing.atomic_group():
                written = _write_data(result, folder, stress, paraview)
                result.report(folder / "report.html", path.stem, units)
                written.insert(0, folder / "report.html")
        except CaseError:
            result.save(folder / "failed.nc")
            say(f"What was computed is in {folder / 'failed.nc'}", stderr=True)
            raise
    if as_json:
        terminal.show_json(_as_json(result) | {"files": list(map(str, written))})
    else:
        terminal.show_page(*page_and_warnings(result, units))
        say(f"Wrote {', '.join(map(str, written))}")
    if result._failed():
        raise typer.Exit(terminal.FAILED)


def _write_data(result: "Result", folder: Path, stress: bool, paraview: bool) -> list[Path]:
    from thermoforge.results.heating import HeatingResult

    written = [folder / name for name in ("result.nc", "history.csv")]
    result.save(written[0])
    if isinstance(result, HeatingResult):
        if stress:
            result.history("stress")
        if paraview:
            written.append(folder / "fields.pvd")
            result.to_paraview(written[-1])
    elif stress or paraview:
        result.warnings.append("--stress and --paraview do not apply to this kind of case.")
    result.to_csv(written[1])
    return written


def _as_json(result: "Result") -> dict[str, Any]:
    from thermoforge.results.heating import HeatingResult

    balance = result.balance if isinstance(result, HeatingResult) else {}
    parts = {"summary": result._summary(), "balance": balance}
    plain = {
        k: {name: terminal.quantity_as_json(q) for name, q in part.items()}
        for k, part in parts.items()
        if part
    }
    remarks = {"warnings": result.warnings, "assumptions": result.assumptions}
    return {"summary": {}} | plain | remarks


@app.command()
def check(case: Case, out: Out = None) -> None:
    """Validate a case and draw its layout, solving nothing."""
    with exit_on_error():
        path = casefiles.find(case)
        target = _folder(out, path.stem) / "layout.html"
    with exit_on_error(path), progress():
        from thermoforge.api.dispatch import preview
        from thermoforge.report.html import render

        page = preview(casefiles.load(path)["case"])
        writing.write_text(target, render(page, (), path.stem))
    terminal.show_page(page)
    say(f"Wrote {target}")


@app.command()
def new(name: Annotated[str | None, typer.Argument(help="The case to copy.")] = None) -> None:
    """List the shipped cases, or copy one here to edit."""
    cases = casefiles.shipped_cases()
    if name is None:
        docstrings = {
            n: ast.get_docstring(ast.parse(files.read_text(path))) or ""
            for n, path in cases.items()
        }
        terminal.show_table(
            TextTable(
                (), [(n, text.partition("\n")[0]) for n, text in docstrings.items()], text_columns=2
            )
        )
        return
    with exit_on_error():
        if (name := name.removesuffix(".py")) not in cases:
            raise CaseError(f"no shipped case is called {name!r}; {suggest(name, cases)}")
        source = cases[name]
        if Path(source.name).exists():
            raise CaseError(f"{source.name} is already here; rename or remove it first")
        text = files.read_text(source)
        needed = [
            p
            for p in sorted(source.parent.glob("*.*"))
            if re.search(rf'^(import|from) {p.stem}\b|"{p.name}"', text, re.M)
        ]
        for path in dict.fromkeys([source, *needed]):
            if not Path(path.name).exists():
                shutil.copyfile(path, path.name)
                say(f"Wrote {path.name}")
    say(f"Edit it, then: thermoforge run {source.name}")


@app.command()
def materials(
    name: Annotated[str | None, typer.Argument(help="A name, or a .toml file.")] = None,
) -> None:
    """List the materials and fuels, or show one's values and sources."""
    from thermoforge.cli import library

    with exit_on_error():
        if name:
            library.show(name)
        else:
            library.show_all()


@app.command()
def verify(as_json: Json = False, out: Out = None, docs: Docs = None) -> None:
    """Check the solvers against the manufactured solution and the benchmarks."""
    with exit_on_error(), progress():
        from thermoforge.evidence import verification

        folder = _folder(out, "verify")
        findings = verification.verify()
        findings.write(folder, docs)
    _conclude(findings, folder, as_json)


@app.command()
def reproduce(
    table: Annotated[
        str | None, typer.Argument(help="A table's file, or a shipped table such as antonov_7.")
    ] = None,
    as_json: Json = False,
    out: Out = None,
    refit: Annotated[bool, typer.Option("--refit", help="Fit the unprinted inputs again.")] = False,
    docs: Docs = None,
    solver: SolverOption = None,
) -> None:
    """Compute the published tables, and set ours beside them."""
    with exit_on_error():
        from thermoforge.evidence.published import reproduction, tables

        if docs and table:
            raise CaseError("--docs summarises every table; expected no TABLE with it")
        path = tables.find(table) if table else None
        folder = _folder(out, path.stem if path else "reproduce")
    for name, shipped in tables.shipped_tables().items():
        found = tables.find(name)
        if found == path != shipped:
            say(f"Using your {found}, not the shipped table.", stderr=True)
        elif not path and found != shipped:
            say(f"Your {found} is not used; for that, run: reproduce {found}", stderr=True)
    with exit_on_error(path), progress(in_logs=True):
        findings = reproduction.reproduce(path, refit, (solver or Solver.AUTO).value)
        findings.write(folder, docs)
    _conclude(findings, folder, as_json)


def _conclude(findings: "EvidenceReport", folder: Path, as_json: bool) -> None:
    if as_json:
        terminal.show_json(findings.records)
    else:
        terminal.show_page(findings.page, findings.warnings)
        say(f"Wrote report.html, table.csv and summary.md in {folder}")
    if findings.failed:
        raise typer.Exit(terminal.FAILED)
