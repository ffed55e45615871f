"""Where tasks run: this machine's cores, or a Dask cluster."""

import logging
import multiprocessing
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ._grid import Grid

MAX_WORKERS = 1024
_CONNECT_SECONDS = 10
_inherited: Grid | None = None


@dataclass(frozen=True)
class Pool:
    submit: Callable[..., Future[Any]]
    """(task, *arguments) runs task(grid, *arguments)."""
    width: Callable[[], int]
    """How many tasks run at once."""


def cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def local(grid: Grid, workers: int) -> Iterator[Pool]:
    """Forked processes. They start at once, share the grid, and never import the user's script."""
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        with ThreadPoolExecutor(workers) as threads:
            yield Pool(lambda task, *rest: threads.submit(task, grid, *rest), lambda: workers)
        return
    import scipy.special  # noqa: F401  Loaded once, here, for all the workers.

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


@contextmanager
def cluster(grid: Grid, address: str) -> Iterator[Pool]:
    """Dask runs the tasks of a lost worker again, and they give the same answers."""
    client = _connect(address)
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    width, asked = 0, -float("inf")

    def threads() -> int:
        nonlocal width, asked
        if time.monotonic() > asked + 1:
            before, width = width, sum(client.nthreads().values())
            if not width and (before or asked < 0):
                logging.getLogger("gnuradio.energymod").warning(
                    f"The scheduler has no workers. Waiting for one: dask worker {address}"
                )
            asked = time.monotonic()
        return max(width, 1)

    try:
        # A task's result, unlike scattered data, is made again when its worker dies.
        shared = client.submit(_itself, grid, pure=False)
        executor = client.get_executor(pure=False)
        yield Pool(lambda task, *rest: executor.submit(task, shared, *rest), threads)
    except KilledWorker:
        raise OSError(
            "One task has outlived several Dask workers. See their logs, and give them more memory."
        ) from None
    except Exception as error:
        if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
            raise OSError(
                f"Lost the Dask scheduler at {address}. Run the sweep again when it is back."
            ) from None
        if isinstance(error, ImportError | RuntimeError):
            raise OSError(
                f"The cluster could not run a task ({str(error).splitlines()[0]}). Install this "
                "version of gr-energymod for its scheduler and for every worker."
            ) from error
        raise
    finally:
        client.close(timeout=2)


def _connect(address: str) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise ValueError(f"scheduler must be an address such as tcp://host:8786, not {address!r}.")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "A scheduler needs Dask. Install it with: pip install 'gr-energymod[cluster]'"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://host:8786."
        ) from None


def _itself(grid: Grid) -> Grid:
    return grid
