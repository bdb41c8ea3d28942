"""Runs many cases: in this process, on all cores, or on a cluster.

If the study has a folder, each result is stored there as soon as it ends, under a name made from
its case. A later study reads such a result, and does not run the case again.
"""

import contextlib
import functools
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from thermoforge.drivers.lookup import driver_of, solve
from thermoforge.errors import CaseError, SolveError
from thermoforge.model.base.declaration import refuse
from thermoforge.model.codec import fingerprint
from thermoforge.results import checksum, storage
from thermoforge.results.heating import HeatingResult
from thermoforge.runtime import writing
from thermoforge.runtime.progress import announce, reporting_to
from thermoforge.studies.cluster import ClusterError, on_cluster, other_version

# Part of each stored run's name. Raise it when a change alters results, to have them made again.
PHYSICS = 12


class RunOutcome(NamedTuple):
    measures: Mapping[str, Any]  # quantities by measure; empty if the run failed
    remarks: Sequence[str] = ()  # its warnings and assumptions
    failure: str | None = None
    stored: bytes | None = None  # the result's file, on its way from a worker
    balance: Mapping[str, Any] = {}  # quantities by term, if this kind of case has a balance


def solve_silently(case: Any) -> Any:
    with reporting_to(None):
        return solve(case)


def _outcome_of(result: Any, measures: Sequence[str]) -> RunOutcome:
    requested = {measure: result[measure] for measure in measures}
    balance = result.balance if isinstance(result, HeatingResult) else {}
    return RunOutcome(result._study_measures() | requested, result._remarks(), balance=balance)


def _failed(error: Exception) -> RunOutcome:
    if isinstance(error, CaseError | SolveError | ClusterError):
        return RunOutcome({}, failure=str(error))
    return RunOutcome({}, failure=f"{type(error).__name__}: {error}")


def _attempt(key: str, case: Any, measures: Sequence[str], store: bool) -> tuple[str, RunOutcome]:
    """One job, as a worker runs it. ``key`` is returned, since jobs end in any order."""
    try:
        result = solve_silently(case)
        outcome = _outcome_of(result, measures)
        return key, outcome._replace(stored=result._netcdf_bytes() if store else None)
    except Exception as error:  # one run's failure, of whatever kind, must not lose the rest
        return key, _failed(error)


def file_name(case: Any) -> str:
    return f"{fingerprint(case)}-{PHYSICS}.nc"


def run_all(study: Any, cases: Sequence[Any]) -> tuple[list[RunOutcome], int]:
    """Each case's outcome, and how many were found in the study's folder.

    In place of a case there may be the exception that building it raised.
    """
    if all(isinstance(case, Exception) for case in cases):
        raise cases[0]
    folder = study.folder and Path(study.folder)
    for case in cases:
        if not isinstance(case, Exception):
            driver_of(case)  # raises if this is not a case
    keys = [None if isinstance(case, Exception) else file_name(case) for case in cases]
    waiting = {key: case for key, case in zip(keys, cases, strict=True) if key}
    done: dict[str, RunOutcome] = {}
    if folder:
        for key in list(waiting):
            announce("Reading earlier runs", len(done) / (len(done) + len(waiting)))
            with contextlib.suppress(CaseError):  # missing or damaged: it is run again
                result = storage.read(folder / key, require_checksum=True)
                done[key] = _outcome_of(result, study.measures)
                del waiting[key]
    if folder and waiting:
        _check_writable(study, folder)
    reused = len(done)
    total = len(done) + len(waiting)
    announce(f"Run {reused} of {total}", reused / total)
    jobs = [(key, case, study.measures, bool(folder)) for key, case in waiting.items()]
    if study.scheduler:
        finished = _on_cluster(jobs, study.scheduler)
    else:
        finished = _on_cores(jobs, study.workers)
    for key, outcome in finished:
        done[key] = _keep(outcome, folder / key) if folder else outcome
        announce(f"Run {len(done)} of {total}", len(done) / total)
    outcomes = [done[key] if key else _failed(case) for key, case in zip(keys, cases, strict=True)]
    return outcomes, reused


def run_whole(cases: Sequence[Any], workers: int | None) -> list[RunOutcome]:
    """Each case's outcome, with its whole result ``stored`` in it."""
    keys = [*map(file_name, cases)]
    jobs = [(key, case, (), True) for key, case in dict(zip(keys, cases, strict=True)).items()]
    done: dict[str, RunOutcome] = {}
    announce(f"Run 0 of {len(jobs)}", 0)
    for key, outcome in _on_cores(jobs, workers):
        done[key] = outcome
        announce(f"Run {len(done)} of {len(jobs)}", len(done) / len(jobs))
    return [done[key] for key in keys]


def _check_writable(study: Any, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"probe")
    except OSError as error:
        problem = f"runs cannot be kept there ({error.strerror}); expected a folder to write in"
        refuse(study, "folder", problem)


def _keep(outcome: RunOutcome, path: Path) -> RunOutcome:
    """Write the run's file. If the disk has filled meanwhile, its measures still count."""
    try:
        if outcome.stored:
            writing.write_bytes(path, checksum.with_checksum(outcome.stored))
    except OSError as error:
        warning = f"The run was not kept in the folder: {error.strerror}."
        outcome = outcome._replace(remarks=[*outcome.remarks, warning])
    return outcome._replace(stored=None)


def _on_cores(jobs: list[Any], workers: int | None) -> Iterator[tuple[str, RunOutcome]]:
    import joblib
    from joblib.externals.loky import BrokenProcessPool

    from thermoforge.runtime.parallel import parallel_map

    count = workers or joblib.cpu_count()
    if min(count, len(jobs)) < 2:
        yield from (_attempt(*job) for job in jobs)
        return
    waiting = {job[0]: job for job in jobs}
    deaths = 0
    while waiting:
        # A dead worker takes the whole pool with it. After two deaths the jobs are run one at a
        # time, so that a third shows which job is the cause.
        batch = list(waiting.values())
        if deaths >= 2:
            batch = batch[:1]
        try:
            for key, outcome in parallel_map(_attempt, batch, count, ordered=False):
                del waiting[key]
                yield key, outcome
        except BrokenProcessPool:
            deaths += 1
            if deaths > 2:
                deaths = 0
                key = batch[0][0]
                del waiting[key]
                yield key, RunOutcome({}, failure="its worker died; was it out of memory?")


def _attempt_with(physics: int, *job: Any) -> tuple[str, RunOutcome]:
    """A worker that was running while its files were upgraded still holds the earlier code."""
    if physics != PHYSICS:
        raise other_version(f"physics {PHYSICS}", f"physics {physics}")
    return _attempt(*job)


def _on_cluster(jobs: list[Any], address: str) -> Iterator[tuple[str, RunOutcome]]:
    for job, answer in on_cluster(functools.partial(_attempt_with, PHYSICS), jobs, address):
        yield (job[0], _failed(answer)) if isinstance(answer, ClusterError) else answer
