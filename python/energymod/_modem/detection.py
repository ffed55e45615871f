"""Finds preambles in magnitudes measured four times a symbol."""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .._kernels import modem as kernels
from .combining import Floats, combine
from .frame import PREAMBLE_SYMBOLS
from .waveform import PHASES

SPAN = PHASES * (PREAMBLE_SYMBOLS - 1)

# The statistic is a correlation coefficient, so scale does not move it. In white noise a trial
# passes with a probability near 1e-11, and a preamble passes some 3 dB before any payload decodes.
THRESHOLD = 0.55
# From here, with a probability near 1e-7, a header is tried, but a bad one is not reported.
WORTH_TRYING = 0.45

_SAMPLED = 256
# Two sets of weights whose ratios span no more than this find the same preambles.
_ALIKE = 2.5


def preamble_correlation(magnitudes: Array, trained: Floats | None = None) -> Array:
    """Correlate magnitudes, antennas x (trials + SPAN), with the preamble at each trial.

    Weights by noise floor are the most sensitive, but they favour a deaf antenna that is quiet
    between clicks or bursts. Weights by peak let none dominate. The better result counts.
    Within a burst, its `trained` weights stand in for both.
    """
    if trained is not None:
        return _correlate(magnitudes, trained)
    if len(magnitudes) == 1:
        return _correlate(magnitudes, _inverse(np.square(magnitudes.max(axis=1), dtype=float)))
    sampled = np.sort(magnitudes[:, :: max(1, magnitudes.shape[1] // _SAMPLED)], axis=1)
    energies = np.square(sampled, dtype=float)
    floor, peak = _noise_floor(energies, magnitudes), energies[:, -1]
    headroom = peak[floor > 0] / floor[floor > 0]
    correlation = _correlate(magnitudes, _inverse(floor))
    if headroom.size and headroom.max() > _ALIKE * headroom.min():
        np.maximum(correlation, _correlate(magnitudes, _inverse(peak)), out=correlation)
    return correlation


def _inverse(values: Floats) -> Floats:
    inverse: Floats = np.divide(1, values, out=np.zeros_like(values), where=values > 0)
    return inverse


def _correlate(magnitudes: Array, weights: Floats) -> Array:
    correlation = np.empty(magnitudes.shape[1] - SPAN, np.float32)
    kernels.preamble_correlation(combine(magnitudes, weights), correlation)
    return correlation


def _noise_floor(sorted_energies: Floats, magnitudes: Array) -> Floats:
    """Return each antenna's lowest sextile, or a share of its mean where that is near zero."""
    count = sorted_energies.shape[1]
    absent = np.minimum(np.count_nonzero(sorted_energies == 0, axis=1), count - 1)
    lowest = sorted_energies[np.arange(len(absent)), absent + (count - absent) // 6]
    floor: Floats = np.maximum(lowest, 1e-3 / count * sorted_energies.sum(axis=1))
    if not floor.all():
        mean = np.square(magnitudes.mean(axis=1), dtype=float)
        floor = np.where(floor > 0, floor, 1e-3 * mean)
    return floor
