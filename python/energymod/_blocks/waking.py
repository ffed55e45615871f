"""Fewer switches between a flowgraph's threads: each costs as much as thousands of samples do."""

import contextlib
import os
import sys
import time

_LONGEST_PAUSE = 6e-4
# Calls are merged if they come so often that a pause holds two or more.
_HURRIED = _LONGEST_PAUSE / 2
# GNU Radio's usual buffer holds 16,384 floats, and must not fill during a pause.
_WANTED_ITEMS = 10_000
_MOST_BARRED_CALLS = 1024


def wait_for_a_core() -> None:
    """When the calling thread wakes, let it interrupt no other. A policy that was chosen stays.

    GNU Radio wakes a block while it holds that block's lock, so an interruption gains nothing.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


class Gathering:
    """Lets input gather for a block that is called often, and has little to do each time."""

    def __init__(self) -> None:
        # When items were last taken, and the seconds that each of them had taken to come.
        self._taken_at = self._pace = 0.0
        self._before_pause = self._barred = self._penalty = 0

    def pauses(self, waiting: int) -> bool:
        """Sleep and return True, or return False if the `waiting` items should be taken now."""
        now, before = time.monotonic(), self._before_pause
        elapsed = now - self._taken_at
        if before:
            # If little has gathered, the stream has stopped or its buffer is too small.
            missed = waiting < 2 * before
            self._barred = self._penalty = missed * min(2 * self._penalty + 1, _MOST_BARRED_CALLS)
        elif self._barred:
            self._barred -= 1
        elif max(elapsed, self._pace * waiting) < _HURRIED and 0 < 3 * waiting < _WANTED_ITEMS:
            self._before_pause = waiting
            time.sleep(min(self._pace * (_WANTED_ITEMS - waiting), _LONGEST_PAUSE))
            return True
        self._taken_at, self._pace, self._before_pause = now, elapsed / max(waiting, 1), 0
        return False
