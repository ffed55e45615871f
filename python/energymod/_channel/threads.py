"""Sharing the rows of one call between the processor's cores."""

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

# A flowgraph has one reader for what the channel writes, and more threads would only outrun it.
_MOST_THREADS = 4


def available(spare_cores: int) -> int:
    """The threads worth using, on all but so many of the cores that the caller may run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(max((cores or 1) - spare_cores, 1), _MOST_THREADS)


@cache
def _helpers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS - 1, "energymod")


os.register_at_fork(after_in_child=_helpers.cache_clear)


def in_pieces(work: Callable[[int, int], None], rows: int, piece: int, threads: int) -> None:
    """Call work(start, end) on each `piece` rows, from up to `threads` threads, and wait for all.

    The caller works too, and takes whatever is left, so a busy helper delays nothing.
    """
    starts = iter(range(0, rows, piece))

    def drain() -> None:
        for start in starts:
            work(start, min(start + piece, rows))

    helping = []
    # Python refuses new work for threads while it exits, when a flowgraph may still be running.
    with contextlib.suppress(RuntimeError):
        for _ in range(min(threads, rows // piece) - 1):
            helping.append(_helpers().submit(drain))
    try:
        drain()
    finally:
        faults = [helper.exception() for helper in helping if not helper.cancel()]
    if fault := next(filter(None, faults), None):
        raise fault
