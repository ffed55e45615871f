# SPDX-License-Identifier: GPL-3.0-or-later
"""This machine's cores as a pool of forked processes.

They start at once, share the grid, and never import the user's script. But a fork copies no thread,
so the user's code may wait for ever there on OpenMP, a thread pool or a lock, and CUDA refuses to
run. Such libraries cannot all be known. Instead, a task that fails or stalls in a worker is tried
in this process, and if it runs here, so does the rest of the sweep.
"""

import logging
import multiprocessing
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .grid import Grid
from .pools import POLL_SECONDS, Pool, Task, in_process

# Seconds without an answer after which workers are suspected. One that waits mostly sleeps, but
# OpenMP can be set to spin.
_ASLEEP_SECONDS, _BUSY_SECONDS = 1.0, 8.0
_NOT_FROM_FORKING = BrokenExecutor, MemoryError
_KILLED = (
    "A worker process was killed, perhaps for lack of memory. Run the sweep again, with fewer "
    "workers if it recurs."
)
_OR_CRASHED = (
    " Or your own code crashed: try it with Link.simulate. If it runs there, it uses a library "
    "whose threads or OpenMP do not survive a fork. Start the sweep before that library is first "
    "used, or run it on a Dask scheduler."
)
_inherited: Grid | None = None


@contextmanager
def local(grid: Grid, workers: int) -> Iterator[Pool]:
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        with in_process(grid, workers) as pool:
            yield pool
        return
    import scipy.optimize  # noqa: F401  Loaded once, here, for the workers of every sweep.

    watched, held = os.pipe()
    pool = _Forked(grid, workers, watched, held)
    try:
        pool.fork()
        yield pool
    except BrokenExecutor:
        raise OSError(_KILLED + _OR_CRASHED * grid.has_own_code) from None
    finally:
        pool.end()
        os.close(held)
        os.close(watched)


class _Forked(Pool):
    def __init__(self, grid: Grid, workers: int, watched: int, held: int) -> None:
        super().__init__(grid, workers)
        context = multiprocessing.get_context("fork")
        self._executor = ProcessPoolExecutor(workers, context, _start_worker, (grid, watched, held))
        # The executor has no public way to end a worker within a task.
        inside: Any = self._executor
        self._processes = inside._processes
        self._their_ends = inside._call_queue._reader, inside._result_queue._writer
        self._watching, self._given_up = grid.has_own_code, False
        self._answered = self._awake = time.monotonic()
        self._longest_wait = 0.0

    def fork(self) -> None:
        """The first task forks. Ctrl-C must not reach a worker before it can ignore it."""
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._executor.submit(int)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        # While this process holds them, the executor would wait for ever on a message that was cut
        # short. They are closed now because its threads close them too, once a worker is killed.
        for pipe in self._their_ends:
            pipe.close()

    def end(self) -> None:
        """The workers are killed, since they may hang with the GIL held."""
        for process in list(self._processes.values()):
            process.kill()
        self._executor.shutdown()

    def _start(self, task: Task) -> Future[Any]:
        if self._given_up:
            return super()._start(task)
        return self._executor.submit(_on_inherited_grid, task.function, *task.arguments)

    def collect(self) -> None:
        if not self._watching:
            return super().collect()
        done, _ = wait(self.running, POLL_SECONDS, FIRST_COMPLETED)
        for future in done:
            if (error := future.exception()) and not isinstance(error, _NOT_FROM_FORKING):
                self._try_here(future)
                return self._give_up(f"failed in a forked worker ({error})")
        if done:
            for future in done:
                self.running.pop(future).take(future.result())
            self._answered = self._awake = time.monotonic()
        elif self._is_stalled():
            self._race()
        return None

    def _is_stalled(self) -> bool:
        now = time.monotonic()
        if any(map(_is_awake, list(self._processes))):
            self._awake = now
        if now - self._answered < 2 * self._longest_wait:
            return False
        return now - self._awake > _ASLEEP_SECONDS or now - self._answered > _BUSY_SECONDS

    def _race(self) -> None:
        """A worker that is merely slow, with its head start, is not beaten by this process."""
        start, oldest = time.monotonic(), next(iter(self.running))
        others = list(self.running)
        self._try_here(oldest)
        if wait(others, time.monotonic() - start + POLL_SECONDS, FIRST_COMPLETED).done:
            self._longest_wait = time.monotonic() - self._answered
        else:
            self._give_up("hangs in a forked worker, as code does that uses threads or OpenMP")

    def _try_here(self, future: Future[Any]) -> None:
        """What is raised here is the code's own fault, and ends the sweep."""
        task = self.running.pop(future)
        self.running[super()._start(task)] = task

    def _give_up(self, reason: str) -> None:
        self._watching, self._given_up, self.workers = False, True, 1
        self.end()
        logging.getLogger("gnuradio.energymod").warning(
            f"Your code {reason}. It runs in this process, so the sweep goes on here, one task at "
            "a time and with the same results. A Dask scheduler would use every core."
        )
        self._start_again(f for f in self.running if not f.done() or f.exception())


def _is_awake(pid: int) -> bool:
    """Whether a process's first thread runs, or waits only for a core or a disk."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "S"
    except OSError:
        return True


def _start_worker(grid: Grid, watched: int, held: int) -> None:
    """The worker ends, even within a task, when its parent dies."""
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
