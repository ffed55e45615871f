"""The independent random streams of one seed."""

import numpy as np

from .._arrays import Array
from .._kernels import link

NOISE, FADING, DOPPLER, SYMBOLS = range(4)


def normal_rows(seed: int, stream: int, first: int, count: int, antennas: int) -> Array:
    """Rows `first` onward of an endless array of unit-power circular normals."""
    rows = np.empty((count, antennas), np.complex64)
    link.complex_normals(seed, stream, first * antennas % 2**64, rows.reshape(-1))
    return rows


def symbols(seed: int, first: int, count: int, levels: int) -> Array:
    """Items `first` onward of an endless run of equally likely byte symbols."""
    words = np.empty(count, np.uint64)
    link.random_words(seed, SYMBOLS, first, words)
    return ((words >> np.uint64(32)) * np.uint64(levels) >> np.uint64(32)).astype(np.uint8)
