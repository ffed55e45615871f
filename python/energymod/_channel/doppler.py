"""Gaussian fading whose autocorrelation in time is J₀, readable from any position.

Independent segments with Clarke's spectrum are made by FFT on a coarse grid of knots, and
cross-faded with a sine window that keeps the power constant. Cubic interpolation between knots
gives the gains. The autocorrelation is within 0.003 of J₀ for five Doppler periods, within 0.04
at any lag, and zero from 128 periods on.
"""

import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .._kernels import link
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

    one_thread = threading.Lock()

    @lru_cache(maxsize=1)
    def segment(index: int) -> Array:
        spectrum = np.zeros((2 * _HOP, antennas), np.complex64)
        lines = streams.normal_rows(seed, streams.DOPPLER, index * bins.size, bins.size, antennas)
        spectrum[bins] = lines * amplitudes
        knots = np.ascontiguousarray(ifft(spectrum, axis=0, norm="forward", overwrite_x=True))
        return np.multiply(knots.view(np.float32), window, out=knots.view(np.float32))

    @lru_cache(maxsize=2)
    def hop(index: int) -> Array:
        return segment(index)[_HOP:] + segment(index + 1)[:_HOP]

    def gains_at(periods: Array) -> Array:
        places = periods * _KNOTS_PER_PERIOD
        first = int(places[0])
        with one_thread:  # Two threads would each compute the segment that both need.
            knots = from_tiles(hop, _HOP, first, int(places[-1]) - first + 4)
        gains = np.empty((len(places), antennas), np.complex64)
        link.interpolate_rows(knots.view(np.complex64), places - first, gains)
        return gains

    return gains_at
