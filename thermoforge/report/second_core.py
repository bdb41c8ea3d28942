"""Lets a forked copy of this process draw some of a report's charts.

This process works from the first and the copy from the last. Nothing ever waits for the copy, so
if it fails or hangs, its charts are simply drawn here.
"""

import contextlib
import os
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path

from thermoforge.progress import listening

Job = Callable[[], str]

_allowed = ContextVar("allowed", default=False)
_FEWEST_JOBS = 4  # fewer do not repay the fork


@contextlib.contextmanager
def allowed() -> Iterator[None]:
    """For the command. A library must not fork a program that it knows nothing of."""
    token = _allowed.set(True)
    try:
        yield
    finally:
        _allowed.reset(token)


def texts_of(jobs: Sequence[Job]) -> list[str]:
    texts = []
    with contextlib.ExitStack() as cleanup:
        folder = None
        if _allowed.get() and len(jobs) >= _FEWEST_JOBS and _has_second_core():
            with contextlib.suppress(OSError):  # no room for the files, or for the process
                folder = cleanup.enter_context(_copy_working_on(jobs))
        for index, job in enumerate(jobs):
            done = folder and folder / str(index)
            texts.append(done.read_bytes().decode() if done and done.exists() else job())
    return texts


def _has_second_core() -> bool:
    # Windows cannot fork, and macOS's own libraries do not survive it.
    return sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1


@contextlib.contextmanager
def _copy_working_on(jobs: Sequence[Job]) -> Iterator[Path]:
    """The folder in which each job's text appears, whole, under its index."""
    with tempfile.TemporaryDirectory(prefix="thermoforge-", ignore_cleanup_errors=True) as folder:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads
            copy = os.fork()
        if not copy:
            try:
                _work_backward(jobs, Path(folder))
            finally:
                os._exit(0)
        try:
            yield Path(folder)
        finally:
            with contextlib.suppress(OSError):  # if children are not waited for, it may be gone
                os.kill(copy, signal.SIGKILL)
                os.waitpid(copy, 0)


def _work_backward(jobs: Sequence[Job], folder: Path) -> None:
    with listening(None):
        for index in range(len(jobs) - 1, 0, -1):
            (folder / "partial").write_bytes(jobs[index]().encode())
            (folder / "partial").rename(folder / str(index))
