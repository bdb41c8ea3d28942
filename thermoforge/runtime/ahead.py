"""Compiles a furnace's kernels on a second core, while the first run meshes and traces its rays.

Numba compiles one kernel at a time in a process. So a helper process compiles those that
``signatures.json`` lists, the slowest first, into the cache on disk. The run finds them there when
it needs them, and compiles for itself any that are not ready. A stale list costs only time.
"""

import atexit
import functools
import importlib
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba

from thermoforge.runtime.compiled import awaits_cache

SIGNATURES = Path(__file__).with_name("signatures.json")
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from thermoforge.runtime.ahead import compile_listed; compile_listed()"
)


def listed_kernels() -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each kernel, with the types of its arguments."""
    for name, types in json.loads(SIGNATURES.read_text("utf-8")):
        module, _, function = name.rpartition(".")
        kernel = getattr(importlib.import_module(module), function)
        yield kernel, tuple(map(_numba_type, types))


def _numba_type(described: str | list[Any]) -> Any:
    """From a name such as "float64", with ":2" for a 2-D array; or from a list, for a tuple."""
    if isinstance(described, list):
        return numba.types.BaseTuple.from_types([*map(_numba_type, described)])
    name, _, dimensions = described.partition(":")
    scalar = getattr(numba.types, name)
    return numba.types.Array(scalar, int(dimensions), "C") if dimensions else scalar


def compile_listed() -> None:
    for kernel, types in listed_kernels():
        if awaits_cache(kernel):
            kernel.compile(types)


@functools.cache
def start_compiling() -> None:
    """Start the helper, if nothing is cached yet and a core is free. It ends with this process."""
    slowest, _ = next(listed_kernels())
    if not awaits_cache(slowest):
        return
    from thermoforge.runtime.parallel import allowed_threads  # joblib is slow to import

    if allowed_threads() < 2:
        return
    config: Any = numba.config
    try:
        helper = subprocess.Popen(
            [sys.executable, "-c", _START, *(os.fspath(each) or "." for each in sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"NUMBA_CACHE_DIR": config.CACHE_DIR, "OPENBLAS_NUM_THREADS": "1"},
        )
    except OSError:  # the run then compiles everything itself
        return
    atexit.register(helper.wait)
    atexit.register(helper.kill)  # the later of the two is called first
