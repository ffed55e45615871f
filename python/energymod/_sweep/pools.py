"""Where tasks run: a pool, and the one of this machine's cores."""

import multiprocessing
import os
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .grid import Grid

MAX_WORKERS = 1024
_inherited: Grid | None = None


@dataclass(frozen=True)
class Pool:
    submit: Callable[..., Future[Any]]
    """(task, *arguments) runs task(grid, *arguments)."""
    width: Callable[[], int]
    """How many tasks run at once."""


@contextmanager
def local(grid: Grid, workers: int) -> Iterator[Pool]:
    """Forked processes. They start at once, share the grid, and never import the user's script."""
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        with ThreadPoolExecutor(workers) as threads:
            yield Pool(lambda task, *rest: threads.submit(task, grid, *rest), lambda: workers)
        return
    import scipy.optimize  # noqa: F401  Loaded once, here, for the workers of every sweep.

    watched, held = os.pipe()
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (grid, watched, held))
    try:
        # The first task forks. Ctrl-C must not reach a worker before it can ignore it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            pool.submit(int)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield Pool(lambda *task: pool.submit(_on_inherited_grid, *task), lambda: workers)
    except BrokenExecutor:
        raise OSError(
            "A worker process was killed, perhaps for lack of memory. Run the sweep again, with "
            "fewer workers if it recurs."
        ) from None
    finally:
        os.write(held, b"\0")
        pool.shutdown()
        os.close(held)
        os.close(watched)


def _start_worker(grid: Grid, watched: int, held: int) -> None:
    """The worker ends, even within a task, when its parent writes to the pipe or dies."""
    global _inherited
    _inherited = grid
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.close(held)

    def watch() -> None:
        poller = select.poll()
        poller.register(watched, select.POLLIN)
        poller.poll()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _on_inherited_grid(task: Callable[..., Any], *arguments: Any) -> Any:
    return task(_inherited, *arguments)
