# SPDX-License-Identifier: GPL-3.0-or-later
"""Gaussian fading whose autocorrelation in time is J₀, readable from any position.

Independent segments with Clarke's spectrum are made by FFT on a coarse grid of knots, and
cross-faded with a sine window that keeps the power constant. Cubic interpolation between knots
gives the gains. The autocorrelation is within 0.003 of J₀ for five Doppler periods, within 0.04
at any lag, and zero from 128 periods on.
"""

import numpy as np

from .._arrays import Array, aligned_empty
from .._kernels import link
from . import streams

_KNOTS_PER_PERIOD = 16
_HOP = 1024
_EDGE_LINE = 2 * _HOP // _KNOTS_PER_PERIOD
_LINES = 2 * _EDGE_LINE + 1


class ClarkeProcess:
    """Rows of independent Rayleigh gains, at any rising times."""

    def __init__(self, seed: int, antennas: int) -> None:
        self._seed, self._antennas = seed, antennas
        edges = np.clip((np.arange(_LINES + 1) - _LINES / 2) / _EDGE_LINE, -1, 1)
        self._amplitudes = np.sqrt(np.diff(np.arcsin(edges)) / np.pi).astype(np.float32)
        # The second half of the last segment that was made, and that segment's number.
        self._overlap, self._segment = aligned_empty((_HOP, antennas), np.complex64), -1
        self._hops: dict[int, Array] = {}

    def __call__(self, periods: Array) -> Array:
        """The gains when so many Doppler periods have passed."""
        places = periods * _KNOTS_PER_PERIOD
        gains, row = aligned_empty((len(places), self._antennas), np.complex64), 0
        while row < len(places):
            index, within = divmod(int(places[row]), _HOP)
            knots, origin = self._hop(index), index * _HOP
            # A gain takes four knots, so a few gains need the ends of two hops.
            if within >= _HOP - 3:
                knots = np.concatenate([knots[-3:], self._hop(index + 1)[:3]])
                origin += _HOP - 3
            end = max(int(places.searchsorted(origin + len(knots) - 3)), row + 1)
            link.interpolate_rows(knots, places[row:end] - origin, gains[row:end])
            row = end
        return gains

    def _hop(self, index: int) -> Array:
        """The knots where segments `index` and `index` + 1 overlap. The last two hops are kept."""
        if index not in self._hops:
            knots = aligned_empty(self._overlap.shape, np.complex64)
            if self._segment != index:
                self._overlap[:] = 0
                self._add_segment(index, knots)
            self._add_segment(index + 1, knots)
            self._hops = dict([*self._hops.items()][-1:]) | {index: knots}
        return self._hops[index]

    def _add_segment(self, index: int, knots: Array) -> None:
        lines = streams.normal_rows(
            self._seed, streams.DOPPLER, index * _LINES, _LINES, self._antennas
        )
        link.overlap_segment(lines, self._amplitudes, self._overlap, knots)
        self._segment = index
