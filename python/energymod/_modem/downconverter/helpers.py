# SPDX-License-Identifier: GPL-3.0-or-later
"""Threads that downconvert the radios' next samples while their caller decodes the last."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

from ..._cores import cores
from ..._kernels import downconverter as kernels
from .baseband import Baseband
from .downconverter import Steps, finish

# Filtering so many radios takes about as long as decoding them.
_RADIOS_EACH = 4


class Helpers:
    """One thread for every few radios, as far as there are cores beside the caller's."""

    def __init__(self, radios: int) -> None:
        self._most = -(-radios // _RADIOS_EACH)
        self._threads = ThreadPoolExecutor(self._most, "energymod")

    @contextmanager
    def running(self, steps: Sequence[Steps], wanted: bool) -> Iterator[list[list[Baseband]]]:
        """Run each radio's steps beside the `with` block, whose end waits for their results.

        Unless help is `wanted`, they all run at that end.
        """
        results: list[list[Baseband]] = [[] for _ in steps]
        jobs = {radio: job for radio, each in enumerate(steps) if (job := next(each, None))}
        unfinished = deque(jobs)

        def work() -> None:
            # The first calls of the filter run as one, since the GIL may be long in coming back.
            kernels.run(list(jobs.values()))
            for radio in _taken_from(unfinished):
                results[radio] = finish(steps[radio])

        futures: list[Future[None]] = []
        # Python refuses new work for threads while it exits, when a flowgraph may still be running.
        with suppress(RuntimeError):
            for _ in range(min(self._most, cores() - 1) if wanted else 0):
                futures.append(self._threads.submit(work))
        try:
            yield results
        finally:
            # The samples are only lent, so all must be done with them whatever has happened.
            try:
                work()
            finally:
                started = [future for future in futures if not future.cancel()]
                wait(started)
        for future in started:
            future.result()


def _taken_from(shared: deque[int]) -> Iterator[int]:
    """Yield what no other thread has taken."""
    with suppress(IndexError):
        while True:
            yield shared.popleft()
