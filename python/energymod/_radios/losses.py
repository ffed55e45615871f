# SPDX-License-Identifier: GPL-3.0-or-later
"""Lost samples of a radio that does not report them, found against the host's clock.

A sample's lag is its arrival time less its place in the stream. Queues make the lag vary, but its
least value over a while stays put unless samples are lost. A backlog raises that value too, so a
rise counts only once the stream has its nominal rate again, or when no queue could hold it.
"""

from __future__ import annotations

import math

_WINDOW_SECONDS = 0.5
# A Pluto loses whole buffers, of 1/60 s or more. An rtl_tcp server's are 41 ms or more.
_LEAST_LOSS_SECONDS = 0.012
# Two windows whose least lags agree this well have no backlog that grows or drains.
_STEADY_SECONDS = 0.004
# The radio's clock against the host's: twice the error of the cheapest dongles.
_CLOCK_TOLERANCE = 200e-6


class LossCounter:
    """Adds each loss to `counts["overflows"]`, and takes it back if the samples were only late.

    Args:
        sample_rate: In Hz.
        queued_seconds: The most that the queues between the radio and the caller can hold.
        counts: The source's.
    """

    def __init__(self, sample_rate: float, queued_seconds: float, counts: dict[str, int]) -> None:
        self._sample_rate, self._queued_seconds, self._counts = sample_rate, queued_seconds, counts
        self.restart()

    def restart(self) -> None:
        """Measure from here on, as after a loss that the driver has reported."""
        self._samples = 0
        self._window_began: float | None = None
        self._least_lag = self._previous_lag = math.inf
        # The lag with no backlog: at the start, and after each loss.
        self._baselines: list[float] = []

    def arrived(self, samples: int, now: float) -> None:
        """Note that this many more samples had come by `now`, in seconds."""
        self._samples += samples
        self._least_lag = min(self._least_lag, now - self._samples / self._sample_rate)
        if self._window_began is None:
            self._window_began = now
        elif (elapsed := now - self._window_began) >= _WINDOW_SECONDS:
            self._judge(self._least_lag, _CLOCK_TOLERANCE * elapsed)
            self._window_began, self._previous_lag, self._least_lag = now, self._least_lag, math.inf

    def _judge(self, lag: float, drift: float) -> None:
        baselines = self._baselines = self._baselines or [lag]
        while len(baselines) > 1 and lag < baselines[-2] + _LEAST_LOSS_SECONDS:
            baselines.pop()
            self._count(-1)
        rise, steady = lag - baselines[-1], abs(lag - self._previous_lag) < _STEADY_SECONDS
        if rise > _LEAST_LOSS_SECONDS + (0 if steady else self._queued_seconds):
            baselines.append(lag)
            self._count(1)
        else:
            baselines[-1] += min(rise, drift)

    def _count(self, change: int) -> None:
        self._counts["overflows"] = self._counts.get("overflows", 0) + change
