"""Hot loops, compiled by Numba and cached on disk. A damaged cache is only a miss."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import IndexDataCacheFile

from thermoforge import progress

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "nogil": True,
}


class _CheckedFiles(IndexDataCacheFile):
    """Numba trusts its own files, and would run damaged machine code. These hooks are private to
    it; a test shows that they still work."""

    def _dump(self, obj: object) -> bytes:
        data = super()._dump(obj)
        return data + hashlib.sha256(data).digest()  # pickle ignores what follows its end

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        return pickle.loads(data) if hashlib.sha256(data[:-32]).digest() == data[-32:] else None

    def load(self, key: object) -> Any:
        if (found := super().load(key)) is None:
            _tell_of_compiling()
        return found

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling raises many kinds
            return {}

    def save(self, key: object, data: object) -> None:
        with contextlib.suppress(OSError):  # a full disk
            super().save(key, data)


def _tell_of_compiling() -> None:
    while progress.on_compiling:
        progress.on_compiling.pop()()


def plain(record: tuple[Any, ...]) -> tuple[Any, ...]:
    """A named tuple, and those in it, without the names. Numba would read every name at each call,
    which takes longer than many a loop. The loop names them again, at no cost."""
    return tuple(plain(each) if isinstance(each, tuple) else each for each in record)


def compiled(function: F) -> F:
    try:
        kernel: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write the cache
        _tell_of_compiling()
        return numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(AttributeError):  # with NUMBA_DISABLE_JIT, a plain function
        kernel._cache._cache_file.__class__ = _CheckedFiles
    return kernel
