# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices a radio that has stuck, and sends its last buffer over and over."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array

# Even in 8 bits, noise never repeats so many samples.
_MARK_SAMPLES = 64
# Twice the largest buffer of any driver that is known here.
_LONGEST_PERIOD_SAMPLES = 2**19
_MOST_TRIALS = 4096  # Bounds the work on a signal of few values.


class RepeatDetector:
    """Looks for a few marked samples again, and marks others ever more rarely.

    That is Brent's method for cycles (Knuth, Seminumerical Algorithms, section 3.1).

    Attributes:
        repeating: Whether the radio's samples are now an exact copy of earlier ones.
    """

    def __init__(self) -> None:
        self.repeating = False
        self._mark: Array | None = None
        self._age_samples, self._patience_samples = 0, 0

    def push(self, samples: Array) -> bool:
        """Take the next samples, time x channels, and say whether the radio repeats itself."""
        own = np.ascontiguousarray(samples[:, 0], np.complex64).view(np.uint64)
        if self._mark is None and len(own) >= _MARK_SAMPLES:
            mark, own = own[:_MARK_SAMPLES].copy(), own[_MARK_SAMPLES:]
            # A simulated signal with no noise repeats its few values, and is not stuck.
            self._mark = mark if len(np.unique(mark)) > _MARK_SAMPLES // 4 else None
        if self._mark is None:
            return self.repeating
        self._age_samples += len(own)
        if _holds(own, self._mark):
            self.repeating, self._age_samples = True, 0
            self._patience_samples = _LONGEST_PERIOD_SAMPLES
        elif self._age_samples > self._patience_samples:
            longer = max(2 * self._patience_samples, self._age_samples)
            self._patience_samples = min(longer, _LONGEST_PERIOD_SAMPLES)
            self.repeating, self._mark, self._age_samples = False, None, 0
        return self.repeating


def _holds(values: Array, mark: Array) -> bool:
    starts = np.flatnonzero(values[: max(len(values) - len(mark) + 1, 0)] == mark[0])
    starts = starts[values[starts + 1] == mark[1]][:_MOST_TRIALS]
    return bool((values[starts[:, None] + np.arange(len(mark))] == mark).all(axis=1).any())
