# SPDX-License-Identifier: GPL-3.0-or-later
"""What a downconverter makes of a radio's samples."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

from ..._arrays import Array
from ..units import QUARTERS_PER_TICK, TICKS_PER_SYMBOL


class Tuning(IntEnum):
    """How far a downconverter has got, on the frequency that it is tuned to."""

    NO_SIGNAL = 0
    """The spectrum has shown nothing, so the frequency is the nominal one."""
    UNIDENTIFIED = 1
    """There is a line or a hump, but nothing shows that it is ours."""
    SIGNAL = 2
    """It has our sidebands or our width, but is too weak to show a preamble."""
    PREAMBLE = 3
    """It has borne a preamble."""


class Baseband(NamedTuple):
    """A stretch of one radio's signal. It replaces all that the radio sent from `start_tick` on.

    Attributes:
        stream: A random number that changes when the radio's stream begins anew.
        start_tick: Where it begins in that stream.
        values: Channels x ticks, complex. A node of release 1.1.0 sends no phase, but channels x
            quarters of magnitudes.
        envelope: One value a tick for all channels together, by which radios are aligned.
        scale: What turns a squared value into the input's units of power.
        carrier: The frequency that is tuned to, over the link's sample rate.
        tuning: What is known of the signal there.
        steady: Whether its carrier may hold its phase for some hundred symbols.
        clipped: The share of clipped samples in each of some equal parts, or nothing if none were.
        repeating: Whether the radio's samples were an exact copy of earlier ones.
        unix_time: When a node sent it, by the node's clock.
    """

    stream: int
    start_tick: int
    samples_per_symbol: int
    values: Array
    envelope: Array
    scale: float
    carrier: float
    tuning: Tuning
    steady: bool
    clipped: Array
    repeating: bool = False
    unix_time: float = math.nan

    @property
    def channels(self) -> int:
        """How many antennas it holds."""
        return len(self.values)

    @property
    def has_phase(self) -> bool:
        """Whether the values are complex."""
        return bool(self.values.dtype.kind == "c")

    @property
    def stop_tick(self) -> int:
        """Where it ends in the stream."""
        return self.start_tick + len(self.envelope)

    @property
    def start_sample(self) -> int:
        """Where it begins, in samples at the link's rate."""
        return self.start_tick * self.samples_per_symbol // TICKS_PER_SYMBOL

    @property
    def stop_sample(self) -> int:
        """Where it ends, in samples at the link's rate."""
        return self.stop_tick * self.samples_per_symbol // TICKS_PER_SYMBOL

    def part(self, start_tick: int, stop_tick: int) -> Baseband:
        """Return what lies between two ticks."""
        count, parts = len(self.envelope), len(self.clipped)
        first, last = start_tick - self.start_tick, min(stop_tick - self.start_tick, count)
        if (first, last) == (0, count):
            return self
        per_tick = 1 if self.has_phase else QUARTERS_PER_TICK
        return self._replace(
            start_tick=start_tick,
            values=self.values[:, per_tick * first : per_tick * last],
            envelope=self.envelope[first:last],
            clipped=self.clipped[first * parts // count : -(-last * parts // count)],
        )
