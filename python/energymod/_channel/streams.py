# SPDX-License-Identifier: GPL-3.0-or-later
"""The independent random streams of one seed."""

import numpy as np

from .._arrays import Array, aligned_empty
from .._kernels import link

NOISE, FADING, DOPPLER, SYMBOLS, ECHO_SEEDS, ECHO_PHASES, SCRAMBLING = range(7)
RECEIVER_GAINS, CARRIER_OFFSETS, LOW_RANK_BASIS = range(7, 10)
TRANSMITTER_SEEDS, INTERFERENCE = range(10, 12)
# The first of many: the random walk takes one stream for each of its scales.
PHASE_NOISE = 64


def normal_rows(seed: int, stream: int, first: int, count: int, antennas: int) -> Array:
    """Rows `first` onward of an endless array of unit-power circular normals."""
    rows = aligned_empty((count, antennas), np.complex64)
    link.complex_normals(seed, stream, first * antennas % 2**64, rows.reshape(-1))
    return rows


def words(seed: int, stream: int, first: int, count: int) -> Array:
    """Items `first` onward of an endless run of random 64-bit words."""
    drawn = np.empty(count, np.uint64)
    link.random_words(seed, stream, first, drawn)
    return drawn


def uniforms(seed: int, stream: int, count: int) -> Array:
    """Values that are uniform from −1 to 1."""
    return words(seed, stream, 0, count).view(np.int64) / 2.0**63


def symbols(seed: int, first: int, count: int, levels: int) -> Array:
    """Items `first` onward of an endless run of equally likely byte symbols."""
    drawn = words(seed, SYMBOLS, first, count)
    drawn >>= np.uint64(32)
    drawn *= np.uint64(levels)
    drawn >>= np.uint64(32)
    return drawn.astype(np.uint8)
