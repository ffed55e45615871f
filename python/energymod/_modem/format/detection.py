"""Finds preambles in magnitudes measured four times a symbol."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._kernels import modem as kernels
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


def preamble_correlation(pieces: list[Array], trained: Array | None = None) -> Array:
    """Correlate pieces of magnitudes, antennas x (trials + SPAN), with the preamble at each trial.

    Weights by noise floor are the most sensitive, but they favour a deaf antenna that is quiet
    between clicks or bursts. Weights by peak let none dominate. The better result counts.
    Within a burst, its `trained` weights stand in for both.
    """
    count = sum(piece.shape[1] for piece in pieces)
    if trained is not None:
        return _correlate(pieces, count, trained)
    if len(pieces[0]) == 1:
        peak = max(float(piece.max()) for piece in pieces)
        return _correlate(pieces, count, _inverse(np.array([peak**2])))
    step = max(1, count // _SAMPLED)
    sampled = np.concatenate([piece[:, ::step] for piece in pieces], axis=1)
    sampled.sort(axis=1)
    energies = np.square(sampled, dtype=float)
    floors, peaks = _noise_floors(energies, pieces, count), energies[:, -1]
    headroom = peaks[floors > 0] / floors[floors > 0]
    correlation = _correlate(pieces, count, _inverse(floors))
    if headroom.size and headroom.max() > _ALIKE * headroom.min():
        np.maximum(correlation, _correlate(pieces, count, _inverse(peaks)), out=correlation)
    return correlation


def _inverse(values: Array) -> Array:
    inverse: Array = np.divide(1, values, out=np.zeros_like(values), where=values > 0)
    return inverse


def _correlate(pieces: list[Array], count: int, weights: Array) -> Array:
    amplitudes, correlation = np.empty(count, np.float32), np.empty(count - SPAN, np.float32)
    kernels.combine(pieces, weights, None, amplitudes)
    kernels.preamble_correlation(amplitudes, correlation)
    return correlation


def _noise_floors(sorted_energies: Array, pieces: list[Array], length: int) -> Array:
    """Return each antenna's lowest sextile, or a share of its mean where that is near zero."""
    count = sorted_energies.shape[1]
    lowest = sorted_energies[:, count // 6]
    if not sorted_energies[:, 0].all():
        absent = np.minimum(np.count_nonzero(sorted_energies == 0, axis=1), count - 1)
        lowest = sorted_energies[np.arange(len(absent)), absent + (count - absent) // 6]
    floors: Array = np.maximum(lowest, 1e-3 / count * sorted_energies.sum(axis=1))
    if not floors.all():
        means = np.sum([piece.sum(axis=1) for piece in pieces], axis=0, dtype=float) / length
        floors = np.where(floors > 0, floors, 1e-3 * means**2)
    return floors
