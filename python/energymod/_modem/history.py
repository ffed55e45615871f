"""The recent samples of a stream, addressed by their offset from its start."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._kernels import modem as kernels
from .waveform import Window


class History:
    """Holds samples from `forget`'s offset to `end`. The stream is preceded by `lead` zeros."""

    def __init__(self, antennas: int, lead: int) -> None:
        self._store = np.zeros((lead, antennas), np.complex64)
        self._origin = -lead
        self._start = -lead
        self.end = 0

    def append(self, samples: NDArray[np.complex64]) -> None:
        if self.end + len(samples) - self._origin > len(self._store):
            kept = self._between(self._start, self.end)
            needed = len(kept) + len(samples)
            if 2 * needed > len(self._store):
                self._store = np.empty((3 * needed, kept.shape[1]), np.complex64)
            self._store[: len(kept)] = kept
            self._origin = self._start
        self._between(self.end, self.end + len(samples))[:] = samples
        self.end += len(samples)

    def forget(self, before: int) -> None:
        self._start = min(max(self._start, before), self.end)

    def energies(self, starts: NDArray[np.int64], window: Window) -> NDArray[np.float64]:
        """Return the energy, symbols x antennas, of the symbols that begin at `starts`."""
        held = self._between(self._start, self.end)
        offsets = starts + (window.skip - self._start)
        energies = np.empty((len(starts), held.shape[1]))
        kernels.carrier_energy(held, offsets, window.length, window.chip, energies)
        return energies

    def clipped(self, start: int, stop: int, limit: float) -> int:
        """Count the samples, over all antennas, with a part at or beyond `limit`."""
        return kernels.count_clipped(self._between(start, stop), limit)

    def _between(self, start: int, stop: int) -> NDArray[np.complex64]:
        return self._store[start - self._origin : stop - self._origin]
