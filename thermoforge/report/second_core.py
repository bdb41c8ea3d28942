"""Lets a forked copy of this process draw some of a report's charts.

This process works from the first and the copy from the last. Nothing ever waits for the copy, so
if it fails or hangs, its charts are simply drawn here.
"""

import contextlib
import os
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import IO, NoReturn

from thermoforge.progress import listening

Job = Callable[[], str]

_allowed = ContextVar("allowed", default=False)
_FEWEST_JOBS = 4  # fewer do not repay the fork
_LONGEST_JOB = 60  # s; a copy that hangs then ends by itself
_END = b"\xff"  # of each text; UTF-8 has no such byte


@contextlib.contextmanager
def allowed() -> Iterator[None]:
    """For the command. A library must not fork a program that it knows nothing of."""
    token = _allowed.set(True)
    try:
        yield
    finally:
        _allowed.reset(token)


def texts_of(jobs: Sequence[Job]) -> list[str]:
    with contextlib.ExitStack() as cleanup:
        file = None
        if _allowed.get() and len(jobs) >= _FEWEST_JOBS and _can_fork():
            with contextlib.suppress(OSError):  # no room for the file, or for the process
                file = cleanup.enter_context(tempfile.TemporaryFile())
                _start_copy(jobs, file, cleanup)
        texts: list[str] = []
        while len(texts) + len(last := _finished(file) if file else []) < len(jobs):
            texts.append(jobs[len(texts)]())
        return texts + [text.decode() for text in reversed(last[: len(jobs) - len(texts)])]


def _can_fork() -> bool:
    # Windows cannot, and macOS's own libraries do not survive it.
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return False
    return len(os.sched_getaffinity(0)) > 1


def _finished(file: IO[bytes]) -> list[bytes]:
    """What the copy has written in full, from the last job back."""
    return os.pread(file.fileno(), os.fstat(file.fileno()).st_size, 0).split(_END)[:-1]


def _start_copy(jobs: Sequence[Job], file: IO[bytes], cleanup: contextlib.ExitStack) -> None:
    parent, interrupted = os.getpid(), []
    # Python would swallow a Ctrl-C that came during the fork.
    usual = signal.signal(signal.SIGINT, lambda *_: interrupted.append(True))
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads
            copy = os.fork()
        if not copy:
            _work_backward(jobs, file, parent)
        cleanup.callback(_stop, copy)
    finally:
        signal.signal(signal.SIGINT, usual)
        if interrupted:
            signal.raise_signal(signal.SIGINT)


def _work_backward(jobs: Sequence[Job], file: IO[bytes], parent: int) -> NoReturn:
    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        with listening(None):
            for job in reversed(jobs[1:]):
                if os.getppid() != parent:  # it was killed
                    break
                signal.alarm(_LONGEST_JOB)
                file.write(job().encode() + _END)
                file.flush()
    finally:
        os._exit(0)


def _stop(copy: int) -> None:
    with contextlib.suppress(OSError):  # if children are not waited for, it may be gone
        os.kill(copy, signal.SIGKILL)
        os.waitpid(copy, 0)
