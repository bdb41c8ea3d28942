"""Keeps Python's searches for garbage from slowing the command.

The libraries make very many lasting objects as they load, and a search goes through them all.
"""

import atexit
import contextlib
import gc
import sys
from collections.abc import Iterator
from pathlib import Path


def search_seldom() -> None:
    gc.set_threshold(100_000)
    atexit.register(_end_quickly)  # the first, and so called last


@contextlib.contextmanager
def loading_libraries() -> Iterator[None]:
    """All that exists by the end is never searched again. So it must come before a user's code."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _end_quickly() -> None:
    """Python's last searches for garbage take most of a second. They also close what was left open,
    so they are spared only once the user's own code is gone."""
    installed = sys.prefix, sys.base_prefix, str(Path(__file__).parents[1])
    modules = [each for each in sys.modules.copy().values() if each is not sys.modules["__main__"]]
    paths = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    if all(str(path).startswith(installed) for path in paths if path):
        gc.collect()
        gc.freeze()
