# SPDX-License-Identifier: GPL-3.0-or-later
"""The preamble, and its correlation with amplitudes that are measured four times a symbol.

It is a Golay sequence, whose correlator takes seven stages for 128 symbols (Budisin, "Efficient
pulse compressor for Golay complementary sequences", Electronics Letters, 1991).
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._kernels import modem as kernels
from ..units import QUARTERS_PER_SYMBOL

_GOLAY_STAGES = 7
PREAMBLE_SYMBOLS = 2**_GOLAY_STAGES
SPAN_QUARTERS = QUARTERS_PER_SYMBOL * (PREAMBLE_SYMBOLS - 1)

# The statistic is a correlation coefficient, so scale does not move it. In white noise a trial
# passes with a probability near 1e-11.
SURE = 0.55
# From here, with a probability near 1e-6, a header is tried, but a bad one is not reported. The
# preamble of a payload that just decodes at the lowest rate gives 0.56 ± 0.06.
WORTH_TRYING = 0.40

_SAMPLED_QUARTERS = 256  # Enough to tell an antenna's floor and peak to about 1 dB.
# Two sets of weights whose ratios span no more than this find the same preambles.
_ALIKE = 2.5


def _balanced_golay_sequence() -> Array:
    first: Array = np.ones(1)
    second = first
    for _ in range(_GOLAY_STAGES):
        first, second = np.concatenate([first, second]), np.concatenate([first, -second])
    return (second > 0).astype(np.uint8)


PREAMBLE = _balanced_golay_sequence()


def correlate(pieces: list[Array], trained: Array | None = None) -> Array:
    """Correlate pieces of magnitudes, antennas x (trials + SPAN_QUARTERS), at each trial.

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
    step = max(1, count // _SAMPLED_QUARTERS)
    sampled = np.concatenate([piece[:, ::step] for piece in pieces], axis=1)
    sampled.sort(axis=1)
    energies = np.square(sampled, dtype=float)
    floors, peaks = _noise_floors(energies, pieces, count), energies[:, -1]
    headroom = peaks[floors > 0] / floors[floors > 0]
    correlation = _correlate(pieces, count, _inverse(floors))
    if headroom.size and headroom.max() > _ALIKE * headroom.min():
        np.maximum(correlation, _correlate(pieces, count, _inverse(peaks)), out=correlation)
    return correlation


def correlate_signed(amplitudes: Array) -> Array:
    """Correlate one row of amplitudes, trials + SPAN_QUARTERS, at each trial."""
    correlation = np.empty(len(amplitudes) - SPAN_QUARTERS, np.float32)
    kernels.preamble_correlation(amplitudes, correlation)
    return correlation


def _inverse(values: Array) -> Array:
    inverse: Array = np.divide(1, values, out=np.zeros_like(values), where=values > 0)
    return inverse


def _correlate(pieces: list[Array], count: int, weights: Array) -> Array:
    amplitudes = np.empty(count, np.float32)
    kernels.combine(pieces, weights, None, amplitudes)
    return correlate_signed(amplitudes)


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
