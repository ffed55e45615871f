"""Gaussian fading whose autocorrelation in time is J₀, readable from any position.

Independent segments with Clarke's spectrum are made by FFT on a coarse grid of knots, and
cross-faded with a sine window that keeps the power constant. Cubic interpolation between knots
gives the gains. The autocorrelation is within 0.003 of J₀ for five Doppler periods, within 0.04
at any lag, and zero from 128 periods on.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .._arrays import Array
from . import streams
from .fading import from_tiles

_KNOTS_PER_PERIOD = 16
_HOP = 1024
_EDGE_BIN = 2 * _HOP // _KNOTS_PER_PERIOD


def clarke_process(seed: int, antennas: int) -> Callable[[Array], Array]:
    """A map from rising times, in Doppler periods, to rows of independent Rayleigh gains."""
    from scipy.fft import ifft

    bins = np.arange(-_EDGE_BIN, _EDGE_BIN + 1)
    edges = np.clip(np.append(bins - 0.5, _EDGE_BIN) / _EDGE_BIN, -1, 1)
    amplitudes = np.sqrt(np.diff(np.arcsin(edges)) / np.pi).astype(np.float32)[:, None]
    window = np.sin(np.pi * (np.arange(2 * _HOP) + 0.5) / (2 * _HOP)).astype(np.float32)[:, None]

    @lru_cache(maxsize=1)
    def segment(index: int) -> Array:
        spectrum = np.zeros((2 * _HOP, antennas), np.complex64)
        lines = streams.normal_rows(seed, streams.DOPPLER, index * bins.size, bins.size, antennas)
        spectrum[bins] = lines * amplitudes
        knots = np.ascontiguousarray(ifft(spectrum, axis=0, norm="forward", overwrite_x=True))
        return knots.view(np.float32) * window

    @lru_cache(maxsize=2)
    def hop(index: int) -> Array:
        return segment(index)[_HOP:] + segment(index + 1)[:_HOP]

    def gains_at(periods: Array) -> Array:
        places, count = periods * _KNOTS_PER_PERIOD, len(periods)
        below = places.astype(np.int64)
        knots = from_tiles(hop, _HOP, int(below[0]), int(below[-1] - below[0]) + 4)
        t = (places - below).astype(np.float32)[:, None]
        lagrange = (
            t * (1 - t) * (t - 2) / 6,
            (t + 1) * (t - 1) * (t - 2) / 2,
            (t + 1) * t * (2 - t) / 2,
            (t + 1) * t * (t - 1) / 6,
        )
        gains = np.zeros((count, 2 * antennas), np.float32)
        for offset, weight in enumerate(lagrange):
            term = knots[below - below[0] + offset]
            term *= weight
            gains += term
        return gains.view(np.complex64)

    return gains_at
