"""Case files: finding and running them."""

import contextlib
import sys
import types
from pathlib import Path
from typing import Any

from thermoforge.errors import CaseError, suggest
from thermoforge.runtime.files import read_text, shipped_folder


def shipped_cases() -> dict[str, Path]:
    paths = sorted(shipped_folder("cases").glob("*.py")) + sorted(
        shipped_folder("cases").glob("*/*.py")
    )
    return {path.stem: path for path in paths if not path.name.startswith("_")}


def find(name: str) -> Path:
    """A file, or else a shipped case."""
    for path in (Path(name), Path(f"{name}.py")):
        if path.is_file():
            return path
    cases = shipped_cases()
    stem = name.removesuffix(".py")
    if stem not in cases:
        raise CaseError(
            f"{name!r} is neither a file nor a shipped case; {suggest(Path(stem).name, cases)}"
        )
    return cases[stem]


def load(path: Path) -> dict[str, Any]:
    """Run a case file, and return the names that it binds."""
    names = run_file(path)
    if "case" not in names:
        raise CaseError(f"{path} binds no `case`; expected a line such as case = tf.Batch(...)")
    return names


def run_file(path: Path) -> dict[str, Any]:
    """Run any file of the user's, and return the names that it binds."""
    module = types.ModuleType("case_file")
    module.__file__ = str(path)
    source = read_text(path)
    if "\0" in source:
        raise CaseError(f"{path} is not text; expected a case file in Python")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the case's own helpers
    # Registered only while it runs, so that a study's functions are pickled by value, not by name.
    sys.modules[module.__name__] = module
    try:
        with contextlib.redirect_stdout(sys.stderr):
            exec(compile(source, str(path), "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    return vars(module)
