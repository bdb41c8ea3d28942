"""The ``compiled`` decorator, which makes a hot loop a Numba kernel and caches it safely on disk.

Numba's own cache has two gaps, which this module closes:

- Numba builds other files' constants and functions into a kernel, but notices a change only to the
  kernel's own file. So the cache's folder is named after a hash of that file and all it imports.
- Numba trusts its cached files, and would run damaged machine code. So they get a checksum.

A damaged cache or a full disk then costs only the time to compile again.
"""

import contextlib
import functools
import inspect
import re
import shutil
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numba.extending

from thermoforge.runtime import cache, progress

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,  # nothing calls a kernel from C
}
_PACKAGE = Path(__file__).parents[1]
# Matches "from thermoforge<.module> import <names>". No other form of import is followed.
_IMPORT = re.compile(rb"^\s*from thermoforge([\w.]*) import (\([^)]*\)|.*)", re.M)
_VERSIONS_KEPT = 3  # of one file's kernels
_config_lock = threading.Lock()  # Numba's cache folder is a global setting


def plain_tuple(record: tuple[Any, ...]) -> tuple[Any, ...]:
    """A named tuple, and any nested in it, as plain tuples to pass to a kernel.

    Numba would read every field's name at each call, which takes longer than many a kernel does.
    The kernel can rebuild the named tuple at no cost.
    """
    return tuple(plain_tuple(each) if isinstance(each, tuple) else each for each in record)


def inner(function: F) -> F:
    """A function that kernels call. It is compiled into them, and from Python it is plain Python.

    That takes far less time to compile than a kernel of its own.
    """
    return numba.extending.register_jitable(**_OPTIONS)(function)


def compiled(function: F) -> F:
    """``numba.njit``, cached beside the package, or else in the user's cache, or not at all."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    default_root = numba.config.CACHE_DIR or _PACKAGE / "__pycache__"  # type: ignore[attr-defined]
    for root in (Path(default_root), cache.cache_folder()):
        with contextlib.suppress(OSError, RuntimeError):  # nowhere to write
            folder = _folder_for(Path(inspect.getfile(function)), root) / function.__name__
            return _cached_kernel(folder, function)
    _announce_compiling()
    return numba.njit(**_OPTIONS)(function)


def awaits_cache(kernel: Any) -> bool:
    """Whether the kernel has a cache on disk, and nothing sound in it yet."""
    folder = getattr(getattr(kernel, "stats", None), "cache_path", None)
    return bool(folder) and not _checksum_file(Path(str(folder))).exists()


def _cached_kernel(folder: Path, function: Callable[..., Any]) -> Any:
    """The kernel, with its cache in ``folder``. Raises ``OSError`` if that cannot be written."""
    config: Any = numba.config
    with _config_lock:
        previous = config.CACHE_DIR
        config.CACHE_DIR = str(folder)
        try:
            kernel: Any = numba.njit(cache=True, **_OPTIONS)(function)
        finally:
            config.CACHE_DIR = previous
    if not Path(kernel.stats.cache_path).is_relative_to(folder):
        raise OSError(f"Numba cannot write in {folder}")
    kernel.compile = functools.partial(
        _checked_compile, kernel.compile, Path(kernel.stats.cache_path)
    )
    return kernel


def _checked_compile(numba_compile: Callable[[Any], Any], folder: Path, signature: Any) -> Any:
    """Numba's compile step, after deleting any cached files that do not match their checksum."""
    if not _checksum_file(folder).exists():
        _announce_compiling()
        for path in folder.glob("*"):
            with contextlib.suppress(OSError):
                path.unlink()
    try:
        entry_point = numba_compile(signature)
    except OSError:  # a full disk: the kernel is compiled, and only saving it failed
        return numba_compile(signature)
    with contextlib.suppress(OSError):
        _checksum_file(folder).touch()
    return entry_point


def _checksum_file(folder: Path) -> Path:
    """The path of an empty marker file, named after a hash of Numba's files as they are now."""
    contents = []
    for path in sorted(folder.glob("*.nb[ic]")):
        with contextlib.suppress(OSError):  # another process is replacing it
            contents.append(path.read_bytes())
    return folder / f"{cache.digest(*contents)}.sound"


def _announce_compiling() -> None:
    """Call each waiting callback once, so that the user is told why the run is slow to start."""
    while progress.on_compiling:
        progress.on_compiling.pop()()


@functools.cache
def _folder_for(source: Path, root: Path) -> Path:
    """The cache's folder for one file's kernels. Making a new version removes the oldest ones."""
    sources = (_contents(path) for path in sorted(_dependencies(source)))
    name = f"{source.parent.name}.{source.stem}"
    folder = root / "compiled" / f"{name}-{cache.digest(sys.version, numba.__version__, *sources)}"
    if not folder.exists():
        folder.mkdir(parents=True, exist_ok=True)
        versions = sorted(folder.parent.glob(f"{name}-*"), key=lambda path: -path.stat().st_mtime)
        for old in versions[_VERSIONS_KEPT:]:
            shutil.rmtree(old, ignore_errors=True)
    return folder


def _dependencies(source: Path) -> set[Path]:
    """The file, and all of this package's files that it imports, however indirectly."""
    reached = {source}
    waiting = [source]
    while waiting:
        new = _imported_by(waiting.pop()) - reached
        reached |= new
        waiting += new
    return reached


@functools.cache
def _imported_by(source: Path) -> set[Path]:
    """This package's files that the source imports directly."""
    paths = set()
    for module, names in _IMPORT.findall(_contents(source)):
        target = _PACKAGE.joinpath(*module.decode().split("."))
        paths |= {target.with_suffix(".py"), target / "__init__.py"}
        if target.is_dir():
            paths |= {target / f"{name}.py" for name in re.findall(r"\w+", names.decode())}
    return {path for path in paths if path.is_file()}


@functools.cache
def _contents(source: Path) -> bytes:
    return source.read_bytes()
