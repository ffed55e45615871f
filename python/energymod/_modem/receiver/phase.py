# SPDX-License-Identifier: GPL-3.0-or-later
"""How well the phase of a burst's carrier holds, which says what combining in phase would gain."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ..._dsp import carrier
from ..units import TICKS_PER_SYMBOL

_BLOCK_SYMBOLS, _FAR_BLOCKS = 16, 5
_LEAST_COHERENCE = 0.3  # Chance gives nearly as much in a short burst.


def phase_sums(baseband: Array) -> Array:
    """Return the carrier's correlation at a near and a far lag, from channels x ticks.

    Noise adds to neither, and a carrier offset only turns them.
    """
    size = _BLOCK_SYMBOLS * TICKS_PER_SYMBOL
    count = baseband.shape[1] // size
    means = carrier.block_means(baseband[:, : count * size].reshape(len(baseband), count, size))
    means = means / (np.linalg.norm(means, axis=1, keepdims=True) + 1e-30)
    first = means[:, :-_FAR_BLOCKS].conj()
    later = means[:, 1 : 1 - _FAR_BLOCKS], means[:, _FAR_BLOCKS:]
    return np.nan_to_num([abs((first * each).sum(axis=1)).sum() for each in later])


def phase_step(sums: Array) -> float:
    """Return the radians a symbol of a random walk with these sums. It is infinite if none fits."""
    near, far = sums
    if not far > _LEAST_COHERENCE * near:
        return math.inf
    return math.sqrt(2 * max(math.log(near / far), 0) / (_BLOCK_SYMBOLS * (_FAR_BLOCKS - 1)))
