# SPDX-License-Identifier: GPL-3.0-or-later
"""A band's magnitude as white, bounded envelopes, at rates a factor of `STEP` apart.

Whitening each radio's is the smoothed coherence transform of Knapp and Carter (IEEE Transactions
on ASSP, 1976). It makes a sharp peak of a slow signal, and takes the weight off mains hum.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import fft, signal

from .._arrays import Array
from .._spool import Spool

STEP = 4
# The aligner counts so many values as one, so the envelope fills that share of its band.
OVERSAMPLING = 1.6
_LEAST_TICKS = 512
_SEGMENT = 256  # Of the spectrum, and so of the whitening filter.
_BOUND = 6.0  # In deviations. A click then weighs no more than a few dozen values.
_PIECE = 2**17
_DECIMATOR = signal.firwin(8 * STEP + 1, 1 / STEP).astype(np.float32)


class Envelope:
    """One rate's envelope, of variance 1. Tick n is n / `rate` seconds into the recording."""

    def __init__(self, magnitudes: Spool, rate: float) -> None:
        self._magnitudes, self.rate, self.length = magnitudes, rate, magnitudes.length

    def read(self, start: int, stop: int) -> Array:
        """Return some ticks. They are 0 beyond the recording."""
        values: Array = self.windows(np.array([start]), stop - start)[0]
        return values

    def windows(self, starts: Array, length: int) -> Array:
        """Return a row of `length` ticks from each of `starts`."""
        reach = len(self._whitener) // 2
        rows = np.array([self._magnitudes.read(e - reach, e + length + reach) for e in starts])
        rows -= rows.mean(axis=1, keepdims=True)
        values = signal.fftconvolve(rows, self._whitener[None], "valid", axes=1)
        for row, start in zip(values, starts, strict=True):
            row[: max(-start, 0)] = row[max(self.length - start, 0) :] = 0
        bounded: Array = np.clip(values, -_BOUND, _BOUND)
        return bounded

    def slower(self) -> Envelope:
        """Return the same at the next lower rate."""
        spool, reach = Spool(), len(_DECIMATOR) // 2
        for start in range(0, self.length, _PIECE):
            values = self._magnitudes.read(start - reach, min(start + _PIECE, self.length) + reach)
            kept = slice(2 * reach // STEP, -(-len(values) // STEP))
            spool.append(signal.upfirdn(_DECIMATOR, values, down=STEP)[kept])
        return Envelope(spool, self.rate / STEP)

    @cached_property
    def _whitener(self) -> Array:
        window = signal.windows.hann(_SEGMENT, sym=False).astype(np.float32)
        total, count, level = np.zeros(_SEGMENT // 2 + 1), 0, 0.0
        for start in range(0, max(self.length, 1), _PIECE):
            stop = max(min(start + _PIECE + _SEGMENT // 2, self.length), start + _SEGMENT)
            values = self._magnitudes.read(start, stop)
            rows = np.lib.stride_tricks.sliding_window_view(values, _SEGMENT)[:: _SEGMENT // 2]
            spectra = fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * window)
            total += (abs(spectra) ** 2).sum(axis=0)
            count, level = count + len(rows), max(level, float(values.max()))
        spectrum = total / (count * (window @ window))
        # Rounding errors must not pass for a signal.
        spectrum += (1e-5 * level) ** 2 + 1e-30
        frequencies = fft.rfftfreq(_SEGMENT)
        passed = np.clip((0.5 / OVERSAMPLING - frequencies) / 0.1 + 0.5, 0, 1)
        passed[:2] = 0, 0.5
        taps = fft.fftshift(fft.irfft(passed / np.sqrt(spectrum * np.mean(passed**2)))) * window
        return (taps - window * taps.sum() / window.sum())[1:].astype(np.float32)


def envelopes(magnitudes: Iterable[Array], rate: float) -> list[Envelope]:
    """Return the envelope at this rate, and at each lower one that leaves enough ticks."""
    spool = Spool()
    for piece in magnitudes:
        spool.append(piece)
    found = [Envelope(spool, rate)]
    while found[-1].length >= STEP * _LEAST_TICKS:
        found.append(found[-1].slower())
    return found
