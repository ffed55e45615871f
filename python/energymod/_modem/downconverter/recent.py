# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's recent samples, which can be surveyed and filtered again."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import Array
from ..._kernels import downconverter as kernels
from ..history import History
from .filter import HALF_SYMBOLS, LOOK_AHEAD_TICKS, ChannelFilter, Settings
from .spectrum import Spectrum, frame_samples

_SAMPLED_CHANNELS = 16  # A few channels tell as much of the spectrum as many.
# Squares of samples between these sizes, and their sums, fit single precision.
_SMALLEST, _LARGEST = 1e-10, 1e10


class Recent:
    """Holds the samples as channels x time.

    Attributes:
        gain: What the filter multiplies them by, so that any scale is safe.
    """

    def __init__(self, channels: int, channel_filter: ChannelFilter) -> None:
        self.samples, self.filter, self.gain = History(channels, np.complex64), channel_filter, 1.0
        self._stride, self._turn = -(-channels // _SAMPLED_CHANNELS), 0
        self._noise = np.zeros(channels)

    @property
    def end_tick(self) -> int:
        """The first tick that cannot yet be made."""
        return self.filter.ticks(self.samples.end)

    def append(self, piece: Array) -> None:
        """Take time x channels. One channel is only borrowed, until `forget` is called."""
        if piece.dtype != np.complex64 or not (piece.flags.c_contiguous and piece.flags.aligned):
            piece = np.array(piece, np.complex64, order="C")
        rows = piece.T
        if len(rows) > 1:
            rows = np.empty(rows.shape, np.complex64)
            kernels.split_channels(piece, rows)
        self.samples.write(self.samples.end, rows)

    def append_tail(self) -> None:
        """Add the silence that brings the last samples out of the filters."""
        count = math.ceil(LOOK_AHEAD_TICKS * self.filter.tick_samples)
        self.append(np.zeros((count, self.samples.rows), np.complex64))

    def forget(self, before_tick: int) -> None:
        """Drop what no later tick needs, and copy the rest of what was borrowed."""
        keep = self.samples.forget if self.samples.rows > 1 else self.samples.own
        keep(self.filter.first_sample(before_tick))

    def rescale(self, piece: Array) -> bool:
        """Change the gain if no channel of a piece is at a safe scale, and say whether it did."""
        sizes = abs(piece[:: len(piece) // 256 | 1].real)
        largest = np.max(sizes, axis=0, initial=0, where=sizes < np.inf).astype(float)
        largest = largest[largest > 0]
        scaled = largest * self.gain
        if not len(largest) or ((scaled > _SMALLEST) & (scaled < _LARGEST)).any():
            return False
        typical = float(np.sort(largest)[(len(largest) - 1) // 2])
        gain = min(max(2.0 ** -math.frexp(typical)[1], 1e-30), 1e30)
        self.gain = 1.0 if _SMALLEST < typical < _LARGEST else gain
        return True

    def spectrum(self, ticks: range) -> Spectrum | None:
        """Return the spectrum of a few channels over some ticks, if those are enough for one."""
        self._turn += 1
        start = max(self.filter.first_sample(ticks.start), 0)
        stop = self.filter.first_sample(ticks.stop + round(4 * HALF_SYMBOLS))
        stop = min(stop, self.samples.end)
        if stop - start < frame_samples(self.filter.symbol_samples):
            return None
        pieces = self._some_channels(self.samples.pieces(start, stop))
        # Every other frame is enough, since the shortest burst is longer than one.
        return Spectrum(pieces, self.filter.symbol_samples, self.gain, 2 * min(len(pieces[0]), 4))

    def noise(self, spectrum: Spectrum, frequency: float) -> Array:
        """Return each channel's noise power in a tick, from the last spectrum."""
        sampled = spectrum.noise(frequency) * self.filter.noise_gain
        if self._stride == 1:
            return sampled
        self._noise[self._turn % self._stride :: self._stride] = sampled
        return np.where(self._noise > 0, self._noise, np.median(sampled))

    def baseband(self, ticks: range, frequency: float) -> Array:
        """Return channels x ticks around a frequency."""
        return self._filtered(*self.filter.tuned(self.samples, ticks, frequency, self.gain), ticks)

    def sampled(self, ticks: range, frequency: float) -> Array:
        """Return the same of the channels that the last spectrum had."""
        pieces, settings = self.filter.tuned(self.samples, ticks, frequency, self.gain)
        return self._filtered(self._some_channels(pieces), settings, ticks)

    def _some_channels(self, pieces: list[Array]) -> list[Array]:
        """The channels take turns, since some may be dead."""
        return [piece[self._turn % self._stride :: self._stride] for piece in pieces]

    @staticmethod
    def _filtered(pieces: list[Array], settings: Settings, ticks: range) -> Array:
        baseband = np.empty((len(pieces[0]), len(ticks)), np.complex64)
        kernels.channel_filter(pieces, settings, baseband)
        return baseband
