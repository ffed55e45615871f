# SPDX-License-Identifier: GPL-3.0-or-later
"""One radio's recent baseband, by the radio's own ticks."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..._arrays import Array
from ..._kernels import downconverter as kernels
from ..alignment import Span
from ..downconverter import Baseband, Tuning
from ..history import History
from ..units import QUARTERS_PER_TICK, Tick


class RadioStream:
    """Joins a radio's blocks. A radio that restarts or jumps far goes on from where it was.

    Attributes:
        last: Its latest block.
        end: Its next tick.
        best_tuning: The furthest that its downconverter has got.
        iq_swapped: Whether its spectrum was then mirrored, so that its baseband is conjugated.
    """

    def __init__(self, channels: int) -> None:
        self.channels, self.end, self._shift_ticks = channels, 0, 0
        self.last: Baseband | None = None
        self.best_tuning, self.iq_swapped = Tuning.NO_SIGNAL, False
        self.has_phase, self._values = True, History(channels, np.complex64)
        self._clipped: deque[tuple[int, int, Array]] = deque()  # With running sums.

    @property
    def tuning(self) -> Tuning:
        """What its downconverter knows of the signal now."""
        return self.last.tuning if self.last else Tuning.NO_SIGNAL

    @property
    def has_carrier(self) -> bool:
        """Whether its baseband may have a carrier whose phase holds."""
        return self.last is not None and self.has_phase and self.last.steady

    @property
    def scale(self) -> float:
        """What turns a squared value into the input's units of power."""
        return self.last.scale if self.last else 1.0

    @property
    def has_clipped(self) -> bool:
        """Whether any of the samples that it holds has."""
        return bool(self._clipped)

    def append(self, block: Baseband, most_back: Tick, most_ahead: Tick) -> int:
        """Keep a block, and return the tick at which it begins."""
        step = block.start_tick + self._shift_ticks - self.end
        restarted = self.last is not None and self.last.stream != block.stream
        if restarted or not -most_back <= step <= most_ahead:
            self._shift_ticks -= step
        if block.has_phase != self.has_phase:
            self.has_phase = block.has_phase
            self._values = History(self.channels, block.values.dtype)
        start = block.start_tick + self._shift_ticks
        self.last, self.end = block, block.stop_tick + self._shift_ticks
        if block.tuning >= self.best_tuning:
            self.best_tuning, self.iq_swapped = block.tuning, block.carrier < 0
        self._values.write(start * self._per_tick, block.values)
        while self._clipped and self._clipped[-1][0] >= start:
            self._clipped.pop()
        if block.clipped.size:
            self._clipped.append((start, self.end, block.clipped.cumsum()))
        return start

    def erase(self, start: int) -> None:
        """Take back all from a tick on. It then reads as absent."""
        self._values.erase(start * self._per_tick)

    def forget(self, before: Tick) -> None:
        """Drop what lies before a tick."""
        self._values.forget(before * self._per_tick)
        while self._clipped and self._clipped[0][1] < before:
            self._clipped.popleft()

    def read(self, start: int, stop: int) -> Array:
        """Return channels x ticks of its baseband, which must have its phase."""
        return self._values.read(start, stop)

    def interpolate(self, span: Span, out: Array) -> None:
        """Fill `out` with a span's baseband, or if it is real with the quarters' magnitudes."""
        if not self.has_phase:
            first = QUARTERS_PER_TICK * span.own_tick
            out[:] = self._values.interpolate(first, span.step, out.shape[1])
            return
        start = math.floor(span.own_tick) - kernels.INTERPOLATOR_REACH
        stop = start + round(span.step * len(span.ticks)) + 3 * kernels.INTERPOLATOR_REACH
        kernels.interpolate(self._values.pieces(start, stop), span.own_tick - start, span.step, out)

    def clipped(self, start: Tick, stop: Tick) -> float:
        """Return the share of its samples that clipped between two ticks."""
        total = 0.0
        for first, last, sums in reversed(self._clipped):
            if last <= start:
                break
            if first < stop:
                parts = len(sums) / (last - first)
                begin = int((start - first) * parts) if start > first else 0
                end = math.ceil((stop - first) * parts) if stop < last else len(sums)
                total += (sums.item(end - 1) - (begin and sums.item(begin - 1))) / parts
        return min(total / (stop - start), 1.0) if total > 0 and stop > start else 0.0

    @property
    def _per_tick(self) -> int:
        return 1 if self.has_phase else QUARTERS_PER_TICK
