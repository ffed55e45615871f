# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM with each symbol spread over several subcarriers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array


@dataclass(frozen=True)
class Ofdm:
    """Symbol i lies in OFDM symbol i // groups, on subcarriers g, g + groups..., g = i % groups.

    The transforms are unitary, so the SNR on a subcarrier is that of a sample.
    """

    subcarriers: int
    spread: int
    prefix: int

    @property
    def groups(self) -> int:
        """The symbols in one OFDM symbol. Subcarriers that are left over stay empty."""
        return self.subcarriers // self.spread

    @property
    def length(self) -> int:
        """The samples in one OFDM symbol, its cyclic prefix included."""
        return self.subcarriers + self.prefix

    @cached_property
    def _phases(self) -> Array:
        """Newman's phases, which keep equal subcarriers, as pilots are, from adding to a peak."""
        used = np.arange(self.groups * self.spread)
        return np.exp(1j * np.pi * used**2 / used.size).astype(np.complex64)

    def placed(self, values: Array) -> Array:
        """OFDM symbols × subcarriers, for whole OFDM symbols of values, or of values × spread."""
        grid = np.zeros((len(values) // self.groups, self.subcarriers), np.complex64)
        self.by_group(grid)[...] = values.reshape(-1, self.groups, math.prod(values.shape[1:]))
        return grid

    def by_group(self, grid: Array) -> Array:
        """A view of OFDM symbols × subcarriers as OFDM symbols × groups × spread."""
        used = grid[:, : self.groups * self.spread]
        return used.reshape(len(grid), self.spread, self.groups, *grid.shape[2:]).swapaxes(1, 2)

    def spectra(self, values: Array) -> Array:
        """The `placed` values as they are sent."""
        spectra = self.placed(values)
        spectra[:, : self._phases.size] *= self._phases
        return spectra

    def modulate(self, values: Array) -> Array:
        """The samples of `spectra`, each OFDM symbol behind its prefix."""
        from scipy.fft import ifft

        bodies = ifft(self.spectra(values), norm="ortho", overwrite_x=True)
        return np.pad(bodies, ((0, 0), (self.prefix, 0)), "wrap").ravel()

    def demodulate(self, samples: Array) -> Array:
        """OFDM symbols × groups × spread × antennas, from whole ones of samples × antennas."""
        from scipy.fft import fft

        antennas = samples.shape[1]
        bodies = samples.reshape(-1, self.length, antennas)[:, self.prefix :]
        used = fft(bodies, axis=1, norm="ortho")[:, : self._phases.size]
        used *= self._phases.conj()[:, None]
        return self.by_group(used)
