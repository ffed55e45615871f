# SPDX-License-Identifier: GPL-3.0-or-later
"""Where tasks run: what every pool does, and the pool of this process."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .grid import Grid

MAX_WORKERS = 1024
# How often the bar, the file and the workers are looked after while no task ends.
POLL_SECONDS = 0.2


@dataclass(frozen=True, eq=False)
class Task:
    """Stands for function(grid, *arguments), which gives the same answer wherever it runs."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    take: Callable[[Any], None]
    """Is given the answer, in the sweep's own process."""


class Pool:
    """Runs each task at once, in the caller's thread. Subclasses start them elsewhere."""

    def __init__(self, grid: Grid, workers: int = 1) -> None:
        self.grid, self.workers = grid, workers
        self.running: dict[Future[Any], Task] = {}

    def has_room(self) -> bool:
        """A task for each worker and one in its queue, so that none waits for this process."""
        return len(self.running) < 2 * self.workers

    def submit(self, task: Task) -> None:
        self.running[self._start(task)] = task

    def collect(self) -> None:
        """Wait briefly, and hand over the answers that have come."""
        done, _ = wait(self.running, POLL_SECONDS, FIRST_COMPLETED)
        # A task that Dask cancels is never among those.
        for future in [each for each in self.running if each in done or each.cancelled()]:
            answer = future.result()
            self.running.pop(future).take(answer)

    def _start(self, task: Task) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(task.function(self.grid, *task.arguments))
        return future

    def _start_again(self, futures: Iterable[Future[Any]]) -> None:
        for task in [self.running.pop(future) for future in list(futures)]:
            self.submit(task)


@contextmanager
def in_process(grid: Grid, workers: int) -> Iterator[Pool]:
    """Where there is no fork. The user's code may not be thread-safe, so it gets no threads."""
    if grid.has_own_code:
        yield Pool(grid)
        return
    with ThreadPoolExecutor(workers) as threads:

        class Threads(Pool):
            def _start(self, task: Task) -> Future[Any]:
                return threads.submit(task.function, grid, *task.arguments)

        yield Threads(grid, workers)
