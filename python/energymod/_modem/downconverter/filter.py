"""The channel filter: matched to a symbol, and deaf from one symbol rate off the carrier."""

from __future__ import annotations

import math
from functools import cache, lru_cache

import numpy as np

from ..._arrays import Array
from ..._kernels import reducer as kernels
from ..format.waveform import DEFAULT_SHAPING, PHASES
from ..history import History

HALF_SYMBOLS = 2.5

_POINTS = 16  # A symbol, in the design.
_STOP_BAND = 0.95  # Symbol rates.
_STOP_WEIGHT = 1e5
_ISI_WEIGHT = 300
_TIME_STEPS = 256  # A symbol, in the bank of phases.

Tuning = tuple[Array, float, float, float, float, float]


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
    """Takes one radio's samples to baseband, at four outputs a symbol of the link.

    Output n is centred on the link's sample n * samples_per_symbol / 4, and white noise gives it
    the power that it would have in one sample at the link's rate.
    """

    def __init__(self, samples_per_symbol: int, rate_ratio: float) -> None:
        self.symbol = samples_per_symbol * rate_ratio  # In the radio's own samples.
        self.step = self.symbol / PHASES
        self._gain = math.sqrt(samples_per_symbol)
        self._reach = HALF_SYMBOLS * self.symbol
        self._bank = _bank(self.symbol)

    def outputs(self, samples: int) -> int:
        """Return how many outputs the stream's first `samples` complete, as an even number."""
        return max(math.floor((samples - 1 - self._reach) / self.step) + 1, 0) // 2 * 2

    def first_sample(self, output: int) -> int:
        """Return the first sample that an output needs."""
        return math.floor(output * self.step - self._reach)

    def tuned(
        self, samples: History, outputs: range, frequency: float, phase: float, gain: float
    ) -> tuple[list[Array], Tuning]:
        """Return the samples and the settings with which a kernel makes these outputs.

        The frequency is in cycles a symbol, and `phase` is the carrier's at the first output.
        """
        start = self.first_sample(outputs.start)
        stop = self.first_sample(outputs[-1]) + self._bank.shape[1] + 3
        centre, cycles = outputs.start * self.step - start, frequency / self.symbol
        return samples.pieces(start, min(stop, samples.end)), (
            self._bank,
            centre - self._reach + 1,
            self.step * outputs.step,
            cycles,
            phase - cycles * centre,
            gain * self._gain,
        )

    def run(
        self,
        samples: History,
        outputs: range,
        frequency: float,
        phase: float = 0.0,
        gain: float = 1.0,
    ) -> Array:
        """Return channels x outputs of the band around `frequency`."""
        baseband = np.empty((samples.rows, len(outputs)), np.complex64)
        kernels.channel_filter(*self.tuned(samples, outputs, frequency, phase, gain), baseband)
        return baseband
