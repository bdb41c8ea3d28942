"""Arrays that are slow to make, kept in memory and on disk. A damaged cache is only a miss."""

import contextlib
import functools
import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
import platformdirs

from thermoforge.runtime.writing import atomic_write

Arrays = dict[str, np.ndarray]
T = TypeVar("T")

MEMORY_BYTES = 80e6
MEMORY_ENTRIES = 64
DISK_BYTES = 1e9
_memory: OrderedDict[str, Arrays] = OrderedDict()
_lock = threading.Lock()


class LruCache(Generic[T]):
    """The last few values of a function whose arguments cannot be hashed, by a key for them."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: dict[Hashable, T] = {}

    def get(self, key: Hashable, make: Callable[..., T], *arguments: object) -> T:
        if key in self._values:
            value = self._values.pop(key)
        else:
            if len(self._values) == self._size:
                del self._values[next(iter(self._values))]
            value = make(*arguments)
        self._values[key] = value
        return value


def cache_folder() -> Path:
    return Path(os.environ.get("THERMOFORGE_CACHE") or platformdirs.user_cache_dir("thermoforge"))


@functools.cache
def code_version(subpackage: str = "") -> str:
    """A digest of the source, so that what another version cached is never used."""
    root = Path(__file__).parents[1] / subpackage
    sources = (path for path in sorted(root.rglob("*.py")) if "_data" not in path.parts)
    return digest(*(path.read_bytes() for path in sources))


def digest(*parts: object) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hasher.update(repr(part.shape).encode())
            hasher.update(part.tobytes())
        else:
            hasher.update(part if isinstance(part, bytes) else repr(part).encode())
        hasher.update(b"|")
    return hasher.hexdigest()[:32]


def cached(subpackage: str, inputs: tuple[object, ...], make: Callable[[], Arrays]) -> Arrays:
    """``make()``, cached by the inputs and the subpackage's source. Do not modify the arrays."""
    key = f"{subpackage}-{digest(code_version(subpackage), *inputs)}"
    with _lock:
        arrays = _memory.pop(key, None)
    arrays = arrays or _read(key)
    if arrays is None:
        arrays = make()
        _write(key, arrays)
    with _lock:
        _memory[key] = arrays
        while len(_memory) > MEMORY_ENTRIES or (
            len(_memory) > 2 and _bytes_in_memory() > MEMORY_BYTES
        ):
            _memory.popitem(last=False)
    return arrays


def _bytes_in_memory() -> int:
    return sum(array.nbytes for arrays in _memory.values() for array in arrays.values())


def _read(key: str) -> Arrays | None:
    try:
        with (cache_folder() / f"{key}.npz").open("rb") as file, np.load(file) as stored:
            arrays = dict(stored)
        return arrays if str(arrays.pop("_names")) == " ".join(arrays) else None
    except Exception:  # missing, cut short or failing its checksum: make it again
        return None


def _write(key: str, arrays: Arrays) -> None:
    with contextlib.suppress(OSError):
        with atomic_write(cache_folder() / f"{key}.npz") as scratch:
            np.savez(scratch, allow_pickle=False, _names=" ".join(arrays), **arrays)
        # Only our own files: the folder may be one that the user also keeps other things in.
        ours = cache_folder().glob("*-" + "[0-9a-f]" * 32 + ".npz")
        total = 0
        for path in sorted(ours, key=lambda path: -path.stat().st_mtime):
            total += path.stat().st_size
            if total > DISK_BYTES:
                path.unlink()
