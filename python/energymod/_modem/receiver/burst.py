"""Follows one burst from its preamble to its last symbol."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Array
from ..._kernels import burst as kernels
from ..format import frame
from ..format.frame import HEAD_SYMBOLS, PREAMBLE, Header
from ..format.waveform import PHASES
from ..history import History
from . import demapping

Metadata = dict[str, Any]

# Symbols that timing corrections and the equalizer can reach beyond those being read.
MARGIN_SYMBOLS = kernels.MARGIN_SYMBOLS
_MARGIN = PHASES * MARGIN_SYMBOLS


class Burst(NamedTuple):
    """A frame's symbols as they were received, and what was measured.

    Attributes:
        energies: One for each symbol, over all antennas, where full power is near 1.
        metadata: Measurements, by their names in a PDU.
        header: The frame's header.
        antenna_energies: For a probe, each antenna's own energies, symbols x antennas. White noise
            gives its power per sample, and a radio that was absent gives NaN.
        filter_gain: The SNR of those energies over the SNR per sample.
        payload: The payload, if the receiver has already decoded it and its CRC holds.
    """

    energies: NDArray[np.float32]
    metadata: Metadata
    header: Header | None = None
    antenna_energies: NDArray[np.float32] | None = None
    filter_gain: float = 1.0
    payload: bytes | None = None


class Reading(NamedTuple):
    """What followed a preamble, in the units of the history. A bad header leaves only the places.

    `start` and `stop` are the middles of the first symbol and of the one after the last. `signal`
    is each antenna's energy at full power, `noise` is its noise energy, and `ratios` their ratios.
    `payload_ratios` are the same from the payload, where only what agrees with all is signal.
    """

    start: float
    stop: float
    header: Header | None = None
    energies: Array | None = None
    signal: Sequence[float] = ()
    noise: Sequence[float] = ()
    ratios: Sequence[float] = ()
    payload_ratios: Sequence[float] = ()
    antenna_energies: Array | None = None
    clock_error: float = 0.0


class BurstReader:
    """Reads the burst whose first symbol was detected at `start`, in a history of magnitudes.

    The payload is read in segments, which also correct the clock. `header` is None if
    there is no valid one, and nothing more can then be read.

    Attributes:
        end: The place at which the frame is expected to end.
    """

    def __init__(self, history: History, start: int) -> None:
        self._history, first = history, start - 2 * _MARGIN
        head = history.pieces(first, start + PHASES * HEAD_SYMBOLS + 2 * _MARGIN)
        self._kernel = kernel = kernels.Reader(head, first, start, PREAMBLE, HEAD_SYMBOLS)
        self._start = kernel.places()[0]
        header = demapping.read_header(kernel.head(False))
        if header is None and len(equalized := kernel.head(True)):
            header = demapping.read_header(equalized)
        if header is not None:
            bits = frame.head_bits(header)
            kernel.train(head, first, bits, header.levels, header.payload_symbols, header.probe)
        self.header = header
        self._unread, self.end = kernel.places()

    @property
    def oldest_needed(self) -> int:
        """The first place that is still to be read."""
        return math.floor(self._unread) - _MARGIN - 1

    def weights(self) -> Array:
        """Return the weights of the antennas' energies."""
        return self._kernel.weights()

    def advance(self) -> bool:
        """Read all that the history allows, and say whether the frame is complete."""
        first, end = self.oldest_needed, self._history.end
        complete = self._kernel.advance(
            self._history.pieces(first, max(end, first + 1)), first, end
        )
        self._unread, self.end = self._kernel.places()
        return complete

    def finish(self) -> Reading:
        """Return the burst, with no energy in the symbols that never came."""
        if self.header is None:
            return Reading(self._start, self._start)
        energies, signal, noise, ratios, agreeing, own, error = self._kernel.results()
        own = None if own is None else own.reshape(len(energies), -1)
        places = self._start, self._unread
        return Reading(*places, self.header, energies, signal, noise, ratios, agreeing, own, error)


def decibels(ratio: float) -> float:
    """Return a power ratio in dB, where zero is -inf."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
