"""The one call that runs every kind of case and study."""

import importlib
import warnings
from typing import Any

from thermoforge.errors import ModelWarning
from thermoforge.solve import solve, solver_of

# By the name of the study's class, and imported only when needed.
_STUDIES = {
    "Sweep": "sweep",
    "Convergence": "convergence",
    "Manufactured": "manufactured",
    "Calibration": "calibration",
    "Optimisation": "optimisation",
    "Uncertainty": "uncertainty",
}


def run(case: Any) -> Any:
    """Solve a case or run a study, and return its ``Result``.

    Raises ``CaseError`` for bad input or a condition out of reach, and ``SolveError`` for a
    numerical failure. Each of the result's warnings is also issued as a ``ModelWarning``.
    """
    result = run_quietly(case)
    for text in result.warnings:
        warnings.warn(text, ModelWarning, stacklevel=2)
    return result


def run_quietly(case: Any) -> Any:
    study = _study_of(case)
    return study.solve(case) if study else solve(case)


def preview(case: Any) -> Any:
    """Check a case as far as can be done without solving it, and return the page of its layout.

    For a study, that is its first case.
    """
    if study := _study_of(case):
        case = study.first_case(case)
    return solver_of(case).preview(case)


def _study_of(case: Any) -> Any:
    if type(case).__module__ != "thermoforge.model.studies":
        return None
    return importlib.import_module(f"thermoforge.studies.{_STUDIES[type(case).__name__]}")
