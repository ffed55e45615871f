# SPDX-License-Identifier: GPL-3.0-or-later
"""The lines and humps in a radio's spectrum. Frequencies are in cycles a symbol, from its centre.

A signal whose phase holds has a line at its carrier. Fading or phase noise spreads that line, and
leaves a hump about one symbol rate wide. The estimate is Welch's (Oppenheim and Schafer,
Discrete-Time Signal Processing, section 10.5).
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ..._arrays import Array
from ..._kernels import downconverter as kernels
from ..peaks import vertex

# The shortest burst is longer than one transform.
FRAME_SYMBOLS = 256
# Lines nearer than this are seen as one through Hann's window.
RESOLUTION = 3.5 / FRAME_SYMBOLS

_LEAST_FRAMES = 4  # With fewer, no frame is skipped.
_FLOOR_BINS = kernels.FLOOR_BINS
_FALSE_LINES = 3e-6  # A bin, in white noise.
_HANN_BINS = 1.5  # The window's noise bandwidth.
# Humps are sought in groups of so many bins, where no bin counts for more than so many medians.
_GROUP_BINS, _MOST_MEDIANS = 8, 5
# Noise passes about one survey in 10^5. The least excess allows for ripple in a radio's passband.
_HUMP_DEVIATIONS, _LEAST_HUMP = 4.5, 0.08
_MAX_HUMPS = 3
# The bins either side of the window's main lobe. Another line fills under half of them.
_SKIRTS = np.outer([-1, 1], np.arange(3, 10))
# Where the noise is measured, on either side of a signal, in cycles a symbol.
_BESIDE = [[side * (0.9 + step / 8) for step in range(4)] for side in (-1, 1)]


class Line(NamedTuple):
    """A narrow peak.

    Attributes:
        prominence: Its height over the least that noise could not explain.
        height: Its height over the median of the whole spectrum.
        shoulder: The mean, over the same, of the spectrum near it, where sidebands would be.
        error: The relative error of `shoulder`.
        skirt: The spectrum just beside it, on the side where that is higher.
    """

    frequency: float
    prominence: float
    height: float
    shoulder: float
    error: float
    skirt: float

    @property
    def snr(self) -> float:
        """The larger of its own SNR in a symbol and that of the spectrum around it."""
        return max(self.height * _HANN_BINS / FRAME_SYMBOLS, self.shoulder - 1)

    @property
    def could_be_carrier(self) -> bool:
        """Whether it holds too much of the power around it to be a mere peak of fading."""
        alone = self.skirt < self.shoulder + 0.3 * self.height
        return alone and self.height * _HANN_BINS / FRAME_SYMBOLS > 0.1 * (self.shoulder - 1)


class Hump(NamedTuple):
    """A peak as wide as our signal. `snr` is its height above the spectrum beside it, over that."""

    frequency: float
    frequency_error: float
    snr: float


class Spectrum:
    """That of pieces of channels x time, over its median.

    In a long stretch the channels take turns, each with one frame in `stride`. `gain` sets a safe
    scale.

    Attributes:
        power: Its bins, in the order of a transform.
        lines: The most prominent first.
    """

    def __init__(self, samples: list[Array], symbol_samples: float, gain: float, stride: int):
        length, self._symbol_samples = frame_samples(symbol_samples), symbol_samples
        frames, first = divmod(sum(piece.shape[1] for piece in samples), length)
        stride = max(min(stride, frames // _LEAST_FRAMES), 1)
        count, channels = frames // stride, len(samples[0])
        self.power, self._floors = np.empty(length, np.float32), np.empty(channels)
        kernels.mean_spectrum(
            samples, first, stride * length, count, gain, self.power, self._floors
        )
        self._averaged = count * channels
        self._medians = np.empty(length // _FLOOR_BINS, np.float32)
        peaks = kernels.find_peaks(self.power, _threshold(self._averaged), self._medians)
        self.lines = sorted((self._line(*peak) for peak in peaks), key=lambda e: -e.prominence)

    def humps(self) -> list[Hump]:
        """Return the highest first. Each stands above the spectrum on both of its sides."""
        groups = len(self.power) // _GROUP_BINS
        matched, flank, reach, deviation = _templates(groups, self._symbol_samples)
        deviation /= math.sqrt(self._averaged)
        least = max(_HUMP_DEVIATIONS * deviation, _LEAST_HUMP)
        centre, floor = scores = np.empty((2, groups), np.float32)
        bounds = self._medians, _MOST_MEDIANS
        if kernels.score_humps(self.power, *bounds, matched, flank, scores) <= 1 + least:
            return []
        excess = np.where(centre > (1 + least) * floor, centre - floor, 0)
        humps: list[Hump] = []
        while len(humps) < _MAX_HUMPS and excess[peak := int(excess.argmax())] > 0:
            snr = float(excess[peak] / floor[peak])
            # The floor's own noise would move the peak, so the top is taken from the centre alone.
            near = np.arange(peak - reach // 4, peak + reach // 4 + 1)
            peak = int(near[centre.take(near, mode="wrap").argmax()]) % len(centre)
            place = peak + vertex(*centre.take([peak - 1, peak, peak + 1], mode="wrap"))[0]
            frequency = self._frequency(place * _GROUP_BINS + (_GROUP_BINS - 1) / 2)
            humps.append(Hump(frequency, 0.4 * deviation * (1 + 1 / snr), snr))
            excess.put(range(peak - reach * 2 // 3, peak + reach * 2 // 3), 0, mode="wrap")
        return humps

    def noise(self, frequency: float) -> Array:
        """Return each channel's noise beside a signal, as the power in a sample."""
        count, median = len(self._medians), self._medians.item
        per_cycle = count / self._symbol_samples
        lower, higher = sorted(
            sum(median(math.floor((frequency + each) * per_cycle) % count) for each in side)
            / len(side)
            for side in _BESIDE
        )
        # Where the sides differ, the higher one may hold another signal.
        beside = (lower + higher) / 2 if higher < 1.5 * lower else lower
        return self._floors * (beside / _median_over_mean(self._averaged))

    def _line(self, peak: int, prominence: float) -> Line:
        length, medians = len(self.power), self._medians
        heights = [self.power.item((peak + step) % length) for step in (-1, 0, 1)]
        frequency = self._frequency(peak + vertex(*map(math.log, heights))[0])
        side = round(0.4 * length / self._symbol_samples / _FLOOR_BINS)
        groups = range(peak // _FLOOR_BINS - side, peak // _FLOOR_BINS + side + 1)
        shoulder = sum(medians.item(group % len(medians)) for group in groups) / len(groups)
        error = (self._averaged * side * _FLOOR_BINS / 2) ** -0.5
        skirt = np.sort(self.power.take(peak + _SKIRTS, mode="wrap"))[
            :, _SKIRTS.shape[1] // 2
        ].max()
        return Line(frequency, prominence, heights[1], shoulder, error, float(skirt))

    def _frequency(self, bin_: float) -> float:
        cycles = bin_ / len(self.power)
        return (cycles - round(cycles)) * self._symbol_samples


@lru_cache(maxsize=8)
def frame_samples(symbol_samples: float) -> int:
    """Return the length of the transform."""
    groups = round(FRAME_SYMBOLS * symbol_samples / _FLOOR_BINS)
    return _FLOOR_BINS * int(fft.next_fast_len(groups, True))


@lru_cache(maxsize=64)
def _median_over_mean(averaged: int) -> float:
    return float(special.gammainccinv(averaged, 0.5)) / averaged


@lru_cache(maxsize=64)
def _threshold(averaged: int) -> float:
    """Return how far above its local median a mean of so many spectra of noise seldom gets."""
    excess = special.gammainccinv(averaged, _FALSE_LINES) / special.gammainccinv(averaged, 0.5)
    return max(1.15 * float(excess), 2)


@lru_cache(maxsize=8)
def _templates(groups: int, symbol_samples: float) -> tuple[Array, Array, int, float]:
    """Return weights for a hump and for one flank, their reach, and their difference's deviation.

    The deviation is that for one frame of white noise. The higher of two flanks varies less.
    """
    per_cycle = groups / symbol_samples
    reach = min(round(1.35 * per_cycle), groups // 2)
    offsets = np.arange(-reach, reach + 1) / per_cycle
    matched, flank = np.sinc(offsets) ** 2 * (abs(offsets) < 0.75), 1.0 * (offsets > 0.75)
    matched, flank = matched / matched.sum(), flank / flank.sum()
    # Hann's window makes neighbouring bins alike, so about two count as one.
    variance = (matched @ matched + flank @ flank / 4) * 1.9 / _GROUP_BINS
    return matched.astype("f"), flank.astype("f"), reach, math.sqrt(variance)
