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
_CALLS_AFTER_A_MISS = 256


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
        self._worked_at = 0.0
        self._before_pause = self._barred = 0

    def pauses(self, waiting: int) -> bool:
        """Sleep and return True, or return False if the `waiting` items should be taken now."""
        now, before = time.monotonic(), self._before_pause
        interval = now - self._worked_at
        if before and waiting < 2 * before:
            # The stream has stopped, or its buffer is too small to gather more.
            self._barred = _CALLS_AFTER_A_MISS
        elif self._barred:
            self._barred -= 1
        elif not before and interval < _HURRIED and 0 < 3 * waiting < _WANTED_ITEMS:
            self._before_pause = waiting
            time.sleep(min(interval * (_WANTED_ITEMS / waiting - 1), _LONGEST_PAUSE))
            return True
        self._worked_at, self._before_pause = now, 0
        return False
