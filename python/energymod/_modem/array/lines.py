"""Finds the lines in a spectrum: the signal's carrier, spurs, and other people's carriers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, special

from ..._arrays import Array

FRAME_SYMBOLS = 256
# Lines nearer than this, in cycles a symbol, are seen as one.
RESOLUTION = 3.5 / FRAME_SYMBOLS

_LEAST_FRAMES = 4
_FLOOR_BINS = 32
_FALSE_LINES = 3e-6  # A bin, in white noise.
_DYNAMIC_RANGE = 1e-10


@dataclass(frozen=True)
class Line:
    """A peak of the spectrum.

    Attributes:
        frequency: In cycles a symbol, from the radio's centre.
        prominence: Its height over the least that noise could not explain.
        height: Its height over the median of the whole spectrum.
        shoulder: The mean, over the same, of the spectrum near it, where sidebands would be.
        error: The relative error of `shoulder`.
    """

    frequency: float
    prominence: float
    height: float
    shoulder: float
    error: float


@lru_cache(maxsize=8)
def frame_samples(symbol: float) -> int:
    """Return the length of the transform, for symbols of so many samples."""
    return _FLOOR_BINS * int(fft.next_fast_len(round(FRAME_SYMBOLS * symbol / _FLOOR_BINS), True))


@lru_cache(maxsize=8)
def _window(length: int) -> Array:
    return np.repeat(np.hanning(length) / length, 2).astype(np.float32)


@lru_cache(maxsize=64)
def _threshold(averaged: int) -> float:
    """Return how far above its local median a mean of so many spectra of noise seldom gets."""
    excess = special.gammainccinv(averaged, _FALSE_LINES) / special.gammainccinv(averaged, 0.5)
    return max(1.15 * float(excess), 2)


def find_lines(samples: Array, symbol: float, gain: float, stride: int) -> list[Line]:
    """Return the lines of channels x time, the most prominent first. `gain` sets a safe scale.

    In a long stretch the channels take turns, each with one frame in `stride`.
    """
    length = frame_samples(symbol)
    frames = samples.shape[1] // length
    parts: Array = samples.view(np.float32)[:, -2 * frames * length :].reshape(
        len(samples), frames, -1
    )
    if (stride := min(stride, frames // _LEAST_FRAMES)) > 1:
        frames //= stride
        parts = np.stack([row[c % stride :: stride][:frames] for c, row in enumerate(parts)])
    with np.errstate(all="ignore"):
        windowed = (parts * (_window(length) * np.float32(gain))).view(np.complex64)
        spectra = fft.fft(windowed, overwrite_x=True).view(np.float32)
        squares = np.einsum("cfk,cfk->ck", spectra, spectra)
        if not np.isfinite(squares.sum()):
            spectra[~(abs(spectra) < 1e17)] = 0
            squares = np.einsum("cfk,cfk->ck", spectra, spectra)
    power = np.add(squares[:, ::2], squares[:, 1::2], dtype=float)
    power += _DYNAMIC_RANGE * power.max(axis=1, keepdims=True) + 1e-300
    sampled = np.sort(power[:, :: length // 128], axis=1)
    spectrum = np.einsum("ck,c->k", power, 1 / sampled[:, sampled.shape[1] // 2]) / len(power)

    averaged = frames * len(samples)
    medians = np.sort(spectrum.reshape(-1, _FLOOR_BINS), axis=1)[:, _FLOOR_BINS // 2]
    around = np.concatenate([medians[-1:], medians, medians[:1]])
    floors = np.maximum(medians, (around[:-2] + around[2:]) / 2)
    prominences = spectrum / np.repeat(floors * _threshold(averaged), _FLOOR_BINS)
    side = round(0.4 * length / symbol / _FLOOR_BINS)
    error = (averaged * side * _FLOOR_BINS / 2) ** -0.5

    lines = []
    peaks = np.flatnonzero(prominences > 1)
    near = spectrum[(peaks[:, None] + np.arange(-3, 4)) % length]
    for index in map(int, np.flatnonzero(near.argmax(axis=1) == 3)):
        peak = int(peaks[index])
        place = (peak + vertex(*np.log(near[index, 2:5]))[0]) / length
        blocks = np.arange(-side, side + 1) + peak // _FLOOR_BINS
        shoulder = float(medians.take(blocks, mode="wrap").mean())
        frequency = (place - round(place)) * symbol
        lines.append(Line(frequency, prominences[peak], spectrum[peak], shoulder, error))
    return sorted(lines, key=lambda line: -line.prominence)


def vertex(before: float, peak: float, after: float) -> tuple[float, float]:
    """Return the place, from -0.5 to 0.5, and the height of a parabola through three values."""
    curvature = 2 * peak - before - after
    place = min(max((after - before) / (2 * curvature), -0.5), 0.5) if curvature > 0 else 0.0
    return float(place), float(peak + place * (after - before) / 4)
