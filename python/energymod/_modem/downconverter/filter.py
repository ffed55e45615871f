# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel filter: matched to a symbol, and deaf from one symbol rate off the carrier."""

from __future__ import annotations

import math
from functools import cache, lru_cache

import numpy as np

from ..._arrays import Array
from ..._kernels import downconverter as kernels
from ..format.waveform import DEFAULT_SHAPING
from ..history import History
from ..units import QUARTERS_PER_TICK, TICKS_PER_SYMBOL

# The shortest filter that reaches 58 dB in its stop band.
HALF_SYMBOLS = 2.5
# The ticks that the filter and the interpolator after it look ahead, and one to spare.
LOOK_AHEAD_TICKS = round(TICKS_PER_SYMBOL * HALF_SYMBOLS) + kernels.INTERPOLATOR_REACH + 1

_POINTS = 16  # A symbol, in the design.
# In symbol rates. Below 1, two ticks a symbol hold the whole band.
_STOP_BAND = 0.95
# The least weights that give that stop band, and keep distant symbols 40 dB apart.
_STOP_WEIGHT, _ISI_WEIGHT = 1e5, 300
_TIME_STEPS = 256  # A symbol, in the bank of phases.

# The bank, then the first tap's sample, the step, the frequency, the phase and the gain.
Settings = tuple[Array, float, float, float, float, float]


@cache
def _prototype() -> Array:
    """Return the filter's impulse response from its middle on, with a noise gain of 1.

    It has the most SNR for the default pulse, in least squares with the energy of its stop band
    and of its interference between symbols that are not neighbours. That between neighbours, 7% of
    the amplitude, adds energy: a filter without it needs 0.4 dB more.
    """
    times = np.arange(round(HALF_SYMBOLS * _POINTS) + 1) / _POINTS
    frequencies = (np.arange(100 * _POINTS) + 0.5) / 200
    counts = np.where(times > 0, 2, 1) / _POINTS
    responses = np.cos(2 * np.pi * np.outer(frequencies, times)) * counts
    ramp = DEFAULT_SHAPING * frequencies
    pulse = np.sinc(frequencies) * (np.sinc(ramp + 0.5) + np.sinc(ramp - 0.5)) * np.pi / 4
    shifts = np.cos(2 * np.pi * np.outer(np.arange(4), frequencies))
    symbols = np.einsum("kf,ft->kt", shifts * pulse / 100, responses)
    weights = (1 + _STOP_WEIGHT * (frequencies > _STOP_BAND)) / 100
    cost = np.einsum("fs,ft->st", responses * weights[:, None], responses)
    half = np.linalg.solve(cost + _ISI_WEIGHT * symbols[2:].T @ symbols[2:], symbols[0])
    scaled: Array = half / math.sqrt(half**2 @ counts)
    return scaled


def filter_gain(samples_per_symbol: int) -> float:
    """Return a steady carrier's SNR after the filter over its SNR per sample."""
    half = _prototype()
    return float(samples_per_symbol * ((2 * half.sum() - half[0]) / _POINTS) ** 2)


def response(frequencies: Array) -> Array:
    """Return the filter's gain at frequencies in cycles a symbol, over that at the carrier."""
    grid, gains = _responses()
    return np.interp(abs(frequencies), grid, gains)


@cache
def _responses() -> tuple[Array, Array]:
    half, grid = _prototype(), np.linspace(0, 1, 513)
    gains = 2 * np.cos(2 * np.pi * np.outer(grid, np.arange(len(half)) / _POINTS)) @ half - half[0]
    return grid, gains / gains[0]


def magnitudes(baseband: Array) -> Array:
    """Return channels x quarters of the magnitudes of channels x ticks."""
    out = np.empty((len(baseband), QUARTERS_PER_TICK * baseband.shape[1]), np.float32)
    kernels.interpolate([baseband], 0, 1, out)
    return out


@lru_cache(maxsize=16)
def _bank(length: float) -> Array:
    """Return phases x taps for symbols of `length` samples."""
    half = _prototype()
    whole = np.concatenate([half, np.zeros(256 - 2 * len(half) + 1), half[:0:-1]])
    fine = np.fft.irfft(np.fft.rfft(whole), 64 * len(whole))[: 64 * len(half)] * 64
    phases = math.ceil(_TIME_STEPS / length)
    taps = math.ceil(2 * HALF_SYMBOLS * length)
    times = (np.arange(taps) + 1 - (np.arange(phases)[:, None] + 0.5) / phases) / length
    distances = 64 * _POINTS * abs(times - HALF_SYMBOLS)
    bank = np.interp(distances, np.arange(len(fine)), fine, right=0) / length
    return bank.astype(np.float32)


class ChannelFilter:
    """Mixes, filters and resamples one radio's samples with a polyphase bank.

    Tick n is centred on the link's sample n * samples_per_symbol / 2, and white noise gives it the
    power that it would have in one sample at the link's rate. The bank is that of harris, Multirate
    Signal Processing for Communication Systems, chapter 7.

    Attributes:
        symbol_samples, tick_samples: The length of a symbol and a tick, in the radio's samples.
        noise_gain: The power of white noise in a tick, over that in one of the radio's samples.
    """

    def __init__(self, samples_per_symbol: int, rate_ratio: float) -> None:
        self.symbol_samples = samples_per_symbol * rate_ratio
        self.tick_samples = self.symbol_samples / TICKS_PER_SYMBOL
        self.noise_gain = 1 / rate_ratio
        self._gain = math.sqrt(samples_per_symbol)
        self._reach_samples = HALF_SYMBOLS * self.symbol_samples
        self._bank = _bank(self.symbol_samples)

    def ticks(self, samples: int) -> int:
        """Return how many ticks the stream's first `samples` complete."""
        return max(math.floor((samples - 1 - self._reach_samples) / self.tick_samples) + 1, 0)

    def first_sample(self, tick: int) -> int:
        """Return the first sample that a tick needs."""
        return math.floor(tick * self.tick_samples - self._reach_samples)

    def tuned(
        self, samples: History, ticks: range, frequency: float, gain: float
    ) -> tuple[list[Array], Settings]:
        """Return the samples and the settings with which a kernel makes these ticks.

        The frequency is in cycles a symbol. The oscillator's phase is 0 at tick 0, so ticks that
        are made again are the same.
        """
        start = self.first_sample(ticks.start)
        stop = self.first_sample(ticks[-1]) + self._bank.shape[1] + 3
        centre, cycles = ticks.start * self.tick_samples - start, frequency / self.symbol_samples
        return samples.pieces(start, min(stop, samples.end)), (
            self._bank,
            centre - self._reach_samples + 1,
            self.tick_samples,
            cycles,
            frequency * ticks.start / TICKS_PER_SYMBOL % 1 - cycles * centre,
            gain * self._gain,
        )
