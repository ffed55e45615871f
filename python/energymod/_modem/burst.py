"""Follows one burst from its preamble to its last symbol."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._kernels import modem as kernels
from . import combining, demapping, equalizer, frame
from .combining import Floats
from .frame import HEAD_SYMBOLS, PREAMBLE, PREAMBLE_SYMBOLS, Header
from .history import History
from .timing import SymbolClock
from .waveform import PHASES

Metadata = dict[str, Any]

# Symbols that timing corrections and the equalizer can reach beyond those being read.
MARGIN_SYMBOLS = 3

_MAX_SEGMENT = 4096


@dataclass(frozen=True)
class Burst:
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


@dataclass(frozen=True)
class Reading:
    """What followed a preamble, in the units of the history. A bad header leaves only the places.

    `start` and `stop` are the middles of the first symbol and of the one after the last.
    `levels` is each antenna's signal energy at full power, and below it its noise energy.
    """

    start: float
    stop: float
    header: Header | None = None
    energies: Array | None = None
    levels: Floats | None = None
    antenna_energies: Array | None = None
    clock_error: float = 0.0


class BurstReader:
    """Reads the burst whose first symbol was detected at `start`, in a history of magnitudes.

    The payload is read in segments, which also correct the clock. `header` is None if
    there is no valid one, and nothing more can then be read.
    """

    def __init__(self, history: History, start: int) -> None:
        self._history = history
        self._clock = SymbolClock(start)
        self._segments: list[Array] = []
        self._antenna_segments: list[Array] = []
        self._read = 0
        self._levels: Floats | None = None
        self._taps: Floats | None = None

        head = self._magnitudes(HEAD_SYMBOLS)
        steadiness = _steadiness(head)
        self._weights = steadiness * combining.antenna_weights(head, PREAMBLE)
        amplitudes = self._timed_amplitudes(HEAD_SYMBOLS)
        self._start = self._clock.instant(0)
        head = self._magnitudes(HEAD_SYMBOLS)
        self.header = _read_header(head, steadiness, amplitudes)
        if self.header is not None:
            self._length = HEAD_SYMBOLS + self.header.payload_symbols
            self._train(head, self.header)

    @property
    def oldest_needed(self) -> float:
        """The first place that is still to be read."""
        return self._clock.instant(self._read - MARGIN_SYMBOLS)

    def weights_at(self, place: int) -> Floats | None:
        """Return the antennas' weights, or None if the burst ends before `place`."""
        return self._weights if place < self._clock.instant(self._length) else None

    def advance(self) -> bool:
        """Read all that the history allows, and say whether the frame is complete."""
        while self._read < self._length:
            # Segments grow with what is known of the clock's rate.
            stop = min(self._read + min(5 * self._read, _MAX_SEGMENT), self._length)
            margin = MARGIN_SYMBOLS if stop < self._length else -0.25
            if self._clock.instant(stop + margin) > self._history.end:
                return False
            self._keep(self._timed_amplitudes(stop), stop)
        return True

    def finish(self) -> Reading:
        """Return the burst, with no energy in the symbols that never came."""
        if self.header is None:
            return Reading(self._start, self._start)
        unread = self._length - self._read
        amplitudes = np.concatenate([*self._segments, np.zeros(unread, "f")], dtype=np.float32)
        own = None
        if self._antenna_segments:
            own = np.pad(np.concatenate(self._antenna_segments), ((0, unread), (0, 0)))
        stop, error = self._clock.instant(self._read), self._clock.step - 1
        energies = np.minimum(amplitudes, 1e15) ** 2
        return Reading(self._start, stop, self.header, energies, self._measured, own, error)

    def _train(self, head: Array, header: Header) -> None:
        """Set the weights and the equalizer from all the known symbols, and read those."""
        bits = frame.head_bits(header)
        self._weights = combining.antenna_weights(head, bits)
        self._measured = combining.measure_levels(head, bits)
        if len(head) > 1 and self._measured[0] @ self._weights > 0:
            self._levels = self._measured
        amplitudes = self._amplitudes(*self._combined(HEAD_SYMBOLS), HEAD_SYMBOLS)
        self._taps = equalizer.train(amplitudes, bits, header.levels)
        self._keep(amplitudes, HEAD_SYMBOLS)

    def _magnitudes(self, stop: int) -> Array:
        """Return antennas x symbols, of those unread up to `stop`."""
        first, step = self._clock.instant(self._read), PHASES * self._clock.step
        return self._history.interpolate(first, step, stop - self._read)

    def _combined(self, stop: int) -> tuple[int, Array]:
        """Return a place, and the combined amplitudes from there past symbol `stop`."""
        origin = math.floor(self.oldest_needed)
        end = math.ceil(self._clock.instant(stop + MARGIN_SYMBOLS))
        return origin, combining.combine(
            self._history.read(origin, end), self._weights, self._levels
        )

    def _amplitudes(self, origin: int, combined: Array, stop: int) -> Array:
        """Return four amplitudes a symbol, by the clock, as the equalizer takes them."""
        step = self._clock.step
        first = self._clock.instant(self._read) - equalizer.REACH * step - origin
        count = PHASES * (stop - self._read - 1) + 2 * equalizer.REACH + 1
        first = min(max(first, 1), len(combined) - 3 - step * (count - 1))
        amplitudes = np.empty((1, count), np.float32)
        kernels.resample(combined[None], first, step, amplitudes)
        return amplitudes.ravel()

    def _timed_amplitudes(self, stop: int) -> Array:
        origin, combined = self._combined(stop)
        self._clock.correct(self._read, self._amplitudes(origin, combined, stop)[equalizer.REACH :])
        return self._amplitudes(origin, combined, stop)

    def _keep(self, amplitudes: Array, stop: int) -> None:
        self._segments.append(equalizer.symbols(amplitudes, self._taps))
        if self.header is not None and self.header.probe:
            self._antenna_segments.append(self._magnitudes(stop).T ** 2)
        self._read = stop


def _steadiness(head: Array) -> Floats:
    """Return 1 for each antenna, or less for one on which interference begins in the header."""
    preamble, header = np.add.reduceat(np.square(head), [0, PREAMBLE_SYMBOLS], 1, float).T
    limit = 2 * (HEAD_SYMBOLS / PREAMBLE_SYMBOLS - 1) * preamble + 1e-100
    steadiness: Floats = (limit / np.maximum(header, limit)) ** 2
    return steadiness


def _read_header(head: Array, steadiness: Floats, amplitudes: Array) -> Header | None:
    combined = combining.combine(head, steadiness * combining.antenna_weights(head, PREAMBLE))
    header = demapping.read_header(combined**2)
    if header is None and (taps := equalizer.train(amplitudes, PREAMBLE)) is not None:
        return demapping.read_header(equalizer.symbols(amplitudes, taps) ** 2)
    return header


def decibels(ratios: Floats) -> Floats:
    """Return power ratios in dB, where zero is -inf."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratios)
