"""Divides a compiled loop over very many items among threads. No bit of the answer changes."""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")

_MIN_ENTRIES_PER_THREAD = 50_000  # fewer take less time than waking a thread does
MIN_THREADED_SIZE = 2 * _MIN_ENTRIES_PER_THREAD
_MAX_THREADS = 8  # beyond this, the memory's bandwidth is the limit


def run_in_threads(
    kernel: Callable[..., None], count: int, *arguments: Any, entries_per_item: int = 1
) -> None:
    """Call ``kernel(start, stop, *arguments)`` over ranges that together cover ``count`` items.

    The kernel is compiled, and releases the GIL. The ranges run at the same time, so each must
    write only to its own items. The work is judged by the number of array entries, of which an item
    has ``entries_per_item``. Below ``MIN_THREADED_SIZE`` entries, this thread does it all.
    """
    entries = count * entries_per_item
    if entries < MIN_THREADED_SIZE:
        kernel(0, count, *arguments)
        return
    thread_count = max(min(entries // _MIN_ENTRIES_PER_THREAD, _cores()), 1)
    ends = [count * thread // thread_count for thread in range(thread_count + 1)]
    futures = [
        _pool(os.getpid()).submit(kernel, ends[thread], ends[thread + 1], *arguments)
        for thread in range(1, thread_count)
    ]
    kernel(0, ends[1], *arguments)  # the calling thread takes the first range
    for future in futures:
        future.result()


def map_in_threads(function: Callable[[Any], T], items: Sequence[Any], threads: int) -> Iterator[T]:
    """The function's values in order, of which so many are computed at a time, if cores allow."""
    threads = max(min(threads, _cores()), 1)
    for first in range(0, len(items), threads):
        own, *others = items[first : first + threads]
        futures = [_pool(os.getpid()).submit(function, item) for item in others]
        yield function(own)
        while futures:
            yield futures.pop(0).result()


@functools.cache
def _cores() -> int:
    from thermoforge.runtime.parallel import allowed_threads

    return min(allowed_threads(), _MAX_THREADS)


@functools.cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked process has none of its parent's threads."""
    return ThreadPoolExecutor(_cores() - 1)
