# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples of radios that are lined up, side by side on one clock."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from .._arrays import Array
from .._modem.history import History
from .bands import RadioSignal
from .timing import DelayCurve

# A windowed sinc of these zeros a side, phases and shape errs by -60 dB in 85% of the band.
_ZEROS, _PHASES, _KAISER = 16, 1024, 7.0
_PIECE_VALUES = 2**19


def overlap(captures: Sequence[RadioSignal], timings: Sequence[DelayCurve]) -> tuple[float, float]:
    """Return the reference's first and last time that every radio has, in seconds."""
    ends = []
    for capture, timing in zip(captures, timings, strict=True):
        own = np.array([0, capture.seconds])
        ends.append(own - timing.at(own - timing.at(own)))
    return float(max(each[0] for each in ends)), float(min(each[1] for each in ends))


def aligned(
    captures: Sequence[RadioSignal], timings: Sequence[DelayCurve], rate: float, samples: range
) -> Iterator[Array]:
    """Yield time x channels of these samples of the reference, counted at `rate`."""
    resamplers = [_Resampler(*each, rate) for each in zip(captures, timings, strict=True)]
    step = max(_PIECE_VALUES // max(each.values_a_sample for each in resamplers), 64)
    for first in range(samples.start, samples.stop, step):
        times = np.arange(first, min(first + step, samples.stop)) / rate
        yield np.concatenate([each.at(times) for each in resamplers], axis=1)


class _Resampler:
    """Reads one radio forwards. Around a jump its timing is not known, so it gives zeros."""

    def __init__(self, capture: RadioSignal, timing: DelayCurve, rate: float) -> None:
        self._rate, self._timing, self._pieces = capture.sample_rate, timing, iter(capture.read())
        self._held = History(capture.channels, np.complex64)
        band = min(rate / capture.sample_rate, 1)
        self._reach = math.ceil(_ZEROS / band)
        offsets = np.arange(-self._reach, self._reach + 1) - np.arange(_PHASES)[:, None] / _PHASES
        window = special.i0(_KAISER * np.sqrt(np.maximum(1 - (offsets / self._reach) ** 2, 0)))
        taps = band * np.sinc(band * offsets) * window / special.i0(_KAISER)
        self._bank = taps.astype(np.float32)
        self.values_a_sample = capture.channels * taps.shape[1]

    def at(self, times: Array) -> Array:
        """Return time x channels at these times of the reference, which follow the last ones."""
        known = np.ones(len(times), bool)
        for first, last in self._timing.jumps:
            known &= (times <= first) | (times >= last)
        values = np.zeros((len(times), self._held.rows), np.complex64)
        if known.any():
            places = (times + self._timing.at(times))[known] * self._rate
            whole, phases = np.divmod(np.rint(places * _PHASES).astype(np.int64), _PHASES)
            samples = self._read(whole.min() - self._reach, whole.max() + self._reach + 1)
            rows = np.lib.stride_tricks.sliding_window_view(samples, self._bank.shape[1], axis=1)
            parts = (
                rows[:, whole - whole.min()].view(np.float32).reshape(len(rows), len(whole), -1, 2)
            )
            sums = np.matmul(self._bank[phases][:, None], parts)
            values[known] = sums.view(np.complex64)[..., 0, 0].T
        return values

    def _read(self, start: int, stop: int) -> Array:
        held = self._held
        while held.end < stop and (piece := next(self._pieces, None)) is not None:
            held.write(held.end, np.nan_to_num(piece.T, posinf=0, neginf=0))
            held.forget(start)
        return np.ascontiguousarray(held.read(start, stop))
