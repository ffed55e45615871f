"""From the samples of antennas on one clock to the symbol energies of each burst."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .array import ArrayReceiver, Radio, RadioStatus
from .burst import Burst
from .waveform import DEFAULT_SAMPLES_PER_SYMBOL


class Synchronizer:
    """An `ArrayReceiver` of one radio, whose channels are all the antennas."""

    def __init__(
        self,
        antennas: int,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        full_scale: float = 1.0,
    ) -> None:
        radio = Radio(antennas, full_scale=full_scale)
        self._receiver = ArrayReceiver([radio], samples_per_symbol=samples_per_symbol)
        self.antennas = self._receiver.antennas

    @property
    def busy(self) -> bool:
        """Whether a burst has begun and not yet ended."""
        return self._receiver.busy

    @property
    def bad_headers(self) -> int:
        """How many preambles had no valid header."""
        return self._receiver.bad_headers

    def push(self, samples: NDArray[np.complex64]) -> Iterator[Burst]:
        """Take samples, time x antennas, and yield the bursts that they complete."""
        return self._receiver.push(0, samples)

    def flush(self) -> Iterator[Burst]:
        """End the stream, and yield a burst that it cut short. The next sample is number 0."""
        return self._receiver.flush()

    def status(self) -> list[RadioStatus]:
        """Return the radio's carrier offset, SNR and lock, in a list of one."""
        return self._receiver.status()
