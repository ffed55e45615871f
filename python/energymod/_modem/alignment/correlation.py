# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares two envelopes: near a predicted tick, or anywhere in seconds of signal.

The delay is the peak of their cross-correlation (Knapp and Carter, "The generalized correlation
method for estimation of time delay", IEEE Transactions on ASSP, 1976). An envelope has zero mean,
and its variance beyond `IDLE_VARIANCE` is its squared correlation with the one that was sent.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..._kernels import modem as kernels
from ..peaks import vertex
from ..units import Tick

# Two clocks slip by under a tick in a block, and the weakest radios that decode match in one.
BLOCK_TICKS = 4096

IDLE_VARIANCE = kernels.IDLE_VARIANCE
# The excess over a block that means a signal. Noise stays under a third of it.
_ACTIVE = 0.02
QUIET_ENERGY = (IDLE_VARIANCE + _ACTIVE / 2) * BLOCK_TICKS
# Neighbouring values are alike, so this many count as one.
_OVERSAMPLING = 1.6
# Deviations that a peak must stand above those of the likeliest false one.
_MARGIN = 1.2
# Different packets have much of a head in common, but seldom as much as this.
_LEAST_QUALITY = 0.55
_TRANSFORM = 2**15  # The longest that stays in the cache.
_PART = 64  # Ticks in which a wide search keeps one peak.
_SEARCH_TRIALS = 2**21  # The ticks in 5 s, at a usual rate.


class Stretch:
    """Some of an envelope.

    Attributes:
        energy: The sum of its squares.
        excess: That beyond the energy of noise.
        active: Whether that shows a signal.
        signal_share: The squared correlation to expect with the envelope that was sent.
        centre: Where the signal is, on average.
    """

    def __init__(self, values: Array) -> None:
        self.values = values
        self.energy, signal, self.centre = kernels.envelope_strength(values)
        self.excess = self.energy - IDLE_VARIANCE * len(values)
        self.active = self.excess > _ACTIVE * math.sqrt(len(values) * BLOCK_TICKS)
        self.signal_share = signal / (self.energy + 1e-3)


class Match(NamedTuple):
    """The best agreement of a pattern with another envelope.

    Attributes:
        tick: Where the pattern's first value stands in the other.
        variance: Of that tick.
        correlation: Their correlation coefficient there.
        quality: The correlation, over that which their strengths promise.
        found: Whether they hold the same signal.
        against: The log-likelihood ratio of different signals to the same one.
    """

    tick: Tick
    variance: float
    correlation: float
    quality: float
    found: bool
    against: float


def match(pattern: Stretch, values: Array, origin: int, trials: int) -> Match:
    """Slide `pattern` along `values`, which begin at `origin`, as one of so many `trials`."""
    length = len(pattern.values)
    sums = np.empty(len(values) - length + 1, np.float32)
    kernels.correlate(values, pattern.values, sums)
    peak = 1 + int(sums[1:-1].argmax())
    fraction, height = vertex(*map(float, sums[peak - 1 : peak + 2]))
    other = values[peak : peak + length]
    _, own_energy, other_energy, both = kernels.products(pattern.values, other)
    scale = math.sqrt(own_energy * other_energy) + 1e-9
    deviation = math.sqrt(_OVERSAMPLING * both) / scale + 1e-9
    correlation = min(height / scale, 1.0)
    expected = 1.0
    if correlation < 0.85:
        expected = math.sqrt(pattern.signal_share * Stretch(other).signal_share) + 1e-9
    score, promised = correlation / deviation, 0.8 * expected / deviation
    found = score > math.sqrt(2 * math.log(trials)) + _MARGIN and correlation > 0.45 * expected
    variance = 1.3 * (1 - correlation**2) / max(score, 1) ** 2 + 0.03**2
    against = promised * (promised / 2 - score)
    return Match(
        origin + peak + fraction, variance, correlation, correlation / expected, found, against
    )


def strongest_part(values: Array, length: int) -> int:
    """Return where the `length` values with the most energy begin."""
    sums = np.concatenate([[0], np.cumsum(values**2, dtype=float)])
    energies = sums[length:] - sums[:-length]
    return int(np.argmax(energies >= 0.9 * energies.max()))


def locate(
    pattern: Stretch, read: Callable[[int, int], Array], ticks: range, near: float
) -> Match | None:
    """Find the pattern at any of these ticks. Of several that are as good, take the nearest."""
    length = len(pattern.values)
    size = min(_TRANSFORM, int(fft.next_fast_len(len(ticks) + length, True)))
    hop, spectrum = size - length + 1, None
    scale = math.sqrt(pattern.energy + 1e-9)
    peaks, heights = [], []
    for first in range(ticks.start, ticks.stop, hop):
        count = min(hop, ticks.stop - first)
        values = read(first, first + count + length - 1)
        parts = np.zeros(-(-len(values) // _PART) * _PART + _PART, np.float32)
        parts[: len(values)] = values
        sums = np.cumsum(np.einsum("ij,ij->i", parts.reshape(-1, _PART), parts.reshape(-1, _PART)))
        energies = sums[length // _PART :] - sums[: -(length // _PART)]
        if energies.max() < IDLE_VARIANCE * (length - BLOCK_TICKS) + QUIET_ENERGY:
            continue
        if spectrum is None:
            spectrum = fft.rfft(pattern.values, size).conj()
        products = np.zeros(-(-count // _PART) * _PART, np.float32)
        products[:count] = fft.irfft(fft.rfft(values, size) * spectrum, size)[:count]
        grid = products.reshape(-1, _PART)
        best = grid.argmax(axis=1)
        rows = np.arange(len(grid))
        norms = np.sqrt(np.maximum(energies.take(rows, mode="clip"), IDLE_VARIANCE * length))
        peaks.append(first + _PART * rows + best)
        heights.append(grid[rows, best] / (scale * norms))
    if not peaks:
        return None
    candidates, correlations = np.concatenate(peaks), np.concatenate(heights)
    highest = correlations.max()
    # A repeated packet matches at every repeat, but for noise and for the fraction of a tick.
    slack = 0.12 * highest + 2 * math.sqrt(_OVERSAMPLING / length)
    candidates = candidates[correlations >= min(max(highest - slack, 0.7 * highest), highest)]
    for tick in candidates[np.argsort(abs(candidates - near))][:8].tolist():
        found = match(pattern, read(tick - 2, tick + length + 2), tick - 2, _SEARCH_TRIALS)
        if found.found and found.quality > _LEAST_QUALITY:
            return found
    return None
