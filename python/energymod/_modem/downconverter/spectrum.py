"""Finds the lines in a spectrum: the signal's carrier, spurs, and other people's carriers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, special

from ..._arrays import Array
from ..._kernels import reducer as kernels

FRAME_SYMBOLS = 256
# Lines nearer than this, in cycles a symbol, are seen as one.
RESOLUTION = 3.5 / FRAME_SYMBOLS

_LEAST_FRAMES = 4
_FLOOR_BINS = kernels.FLOOR_BINS
_FALSE_LINES = 3e-6  # A bin, in white noise.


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


@lru_cache(maxsize=64)
def _threshold(averaged: int) -> float:
    """Return how far above its local median a mean of so many spectra of noise seldom gets."""
    excess = special.gammainccinv(averaged, _FALSE_LINES) / special.gammainccinv(averaged, 0.5)
    return max(1.15 * float(excess), 2)


def find_lines(samples: list[Array], symbol: float, gain: float, stride: int) -> list[Line]:
    """Return the lines of pieces of channels x time, the most prominent first.

    In a long stretch the channels take turns, each with one frame in `stride`. `gain` sets a safe
    scale.
    """
    length = frame_samples(symbol)
    frames, first = divmod(sum(piece.shape[1] for piece in samples), length)
    stride = max(min(stride, frames // _LEAST_FRAMES), 1)
    spectrum, medians = np.empty(length, np.float32), np.empty(length // _FLOOR_BINS, np.float32)
    kernels.mean_spectrum(samples, first, stride * length, frames // stride, gain, spectrum)

    averaged = frames // stride * len(samples[0])
    side = round(0.4 * length / symbol / _FLOOR_BINS)
    error = (averaged * side * _FLOOR_BINS / 2) ** -0.5
    lines = []
    for peak, prominence in kernels.find_peaks(spectrum, _threshold(averaged), medians):
        heights = [spectrum.item((peak + step) % length) for step in (-1, 0, 1)]
        place = (peak + vertex(*map(math.log, heights))[0]) / length
        groups = range(peak // _FLOOR_BINS - side, peak // _FLOOR_BINS + side + 1)
        shoulder = sum(medians.item(group % len(medians)) for group in groups) / len(groups)
        lines.append(Line((place - round(place)) * symbol, prominence, heights[1], shoulder, error))
    return sorted(lines, key=lambda line: -line.prominence)


def vertex(before: float, peak: float, after: float) -> tuple[float, float]:
    """Return the place, from -0.5 to 0.5, and the height of a parabola through three values."""
    curvature = 2 * peak - before - after
    place = min(max((after - before) / (2 * curvature), -0.5), 0.5) if curvature > 0 else 0.0
    return float(place), float(peak + place * (after - before) / 4)
