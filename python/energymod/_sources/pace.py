# SPDX-License-Identifier: GPL-3.0-or-later
"""The one policy for a slow input, be it a pipe, a socket, a radio or a node.

An input is late for as long as it gives nothing, or only a trickle. A second late, it has stalled:
files no longer keep to its pace, and it no longer holds off a time-out. Six seconds late, it is
left behind, and the others are decoded without it until it resumes.
"""

from __future__ import annotations

import time

# Drivers and networks deliver in blocks, but none that works pauses for this long.
STALLED_SECONDS = 1.0
# Radios may start 5 s apart, and their buffers add a little.
LEFT_BEHIND_SECONDS = 6.0
# A flowgraph with a throttle may run at a few percent of the link's rate, and is no trickle.
_SLOWEST_SHARE_OF_REAL_TIME = 0.01
# The debt is capped, so that an input which resumes is on time after 20 ms of samples.
_MOST_OWED_SECONDS = 2.0

# How far an input may lead the slowest, which bounds what the receiver holds for it.
LEAD_SECONDS = 0.25
# Beyond that lead it goes on as a radio would, whose clock and buffers may run this much fast.
_REAL_TIME_MARGIN = 1.05


class Lateness:
    """A leaky bucket: the clock runs up a debt, and samples pay it off."""

    def __init__(self) -> None:
        self._paid_until = self._on_time_at = time.monotonic()

    @property
    def seconds(self) -> float:
        """How long ago the input was last on time."""
        return time.monotonic() - self._on_time_at

    def pay(self, signal_seconds: float) -> None:
        """Note the arrival of so much signal. Infinity excuses an input that was held back."""
        now = time.monotonic()
        paid_until = max(self._paid_until, now - _MOST_OWED_SECONDS)
        self._paid_until = min(paid_until + signal_seconds / _SLOWEST_SHARE_OF_REAL_TIME, now)
        if now - self._paid_until < STALLED_SECONDS:
            self._on_time_at = self._paid_until


class Horizon:
    """The time into their signals up to which inputs may be read."""

    def __init__(self) -> None:
        self.seconds, self._set_at = LEAD_SECONDS, time.monotonic()

    def advance(self, slowest_seconds: float) -> None:
        """Move on with the slowest input that is awaited, and at least in real time."""
        now = time.monotonic()
        in_real_time = self.seconds + _REAL_TIME_MARGIN * (now - self._set_at)
        self.seconds, self._set_at = max(in_real_time, slowest_seconds + LEAD_SECONDS), now
