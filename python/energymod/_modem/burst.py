"""Follows one burst from its preamble to its last symbol."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import combining, demapping, frame
from .combining import Floats
from .frame import HEAD_SYMBOLS, PREAMBLE, PREAMBLE_SYMBOLS, Header
from .history import History
from .timing import SymbolClock
from .waveform import Window, windows

Metadata = dict[str, Any]

# Symbols that timing trials and corrections can reach beyond those being read.
MARGIN_SYMBOLS = 2

_MAX_SEGMENT = 1024
_SETTLING_SYMBOLS = 3000
_MAX_SYMBOLS_UNTIMED = 2048
_CLIP_LEVEL = 0.99  # The largest 8-bit sample is 127/128 of full scale.


@dataclass(frozen=True)
class Burst:
    """One energy for each symbol of a frame, where full power is near 1, and what was measured."""

    energies: NDArray[np.float32]
    metadata: Metadata


class BurstReader:
    """Reads the burst whose preamble was detected at sample `start`.

    The payload is read in segments, which also correct the clock. `header` is None if
    there is no valid one, and nothing more can then be read.
    """

    def __init__(
        self, history: History, start: int, samples_per_symbol: int, full_scale: float
    ) -> None:
        self._history = history
        self._samples_per_symbol = samples_per_symbol
        self._clip_level = _CLIP_LEVEL * full_scale
        self._clock = SymbolClock(start, samples_per_symbol)
        self._whole = windows(samples_per_symbol)[0]
        self._segments: list[Floats] = []
        self._read = self._timed = self._clipped = self._examined = 0

        preamble = history.energies(self._clock.starts(0, PREAMBLE_SYMBOLS), self._whole)
        self._weights = combining.antenna_weights(preamble, PREAMBLE)
        self._correct_clock(HEAD_SYMBOLS)
        starts = self._clock.starts(0, HEAD_SYMBOLS)
        heads = {window: history.energies(starts, window) for window in windows(samples_per_symbol)}
        self.header = next(filter(None, map(_read_header, heads.values())), None)
        if self.header is not None:
            self._length = HEAD_SYMBOLS + self.header.payload_symbols
            self._window = self._train(heads, self.header)
            self._metadata = _measure(heads[self._window], self._window, self.header)
            self._metadata["sample_offset"] = max(int(starts[0]), 0)
            self._read_segment(HEAD_SYMBOLS)

    @property
    def oldest_needed(self) -> int:
        """The first sample that is still to be read."""
        return int(self._clock.instant(self._read - MARGIN_SYMBOLS))

    def weights_at(self, sample: int) -> Floats | None:
        """Return the antennas' weights, or None if the burst ends before `sample`."""
        return self._weights if sample < self._clock.instant(self._length) else None

    def advance(self) -> bool:
        """Read all that the history allows, and say whether the frame is complete."""
        while self._read < self._length:
            # Segments grow with what is known of the clock's rate.
            stop = min(self._read + min(self._read, _MAX_SEGMENT), self._length)
            if self._clock.instant(stop + MARGIN_SYMBOLS) > self._history.end:
                return False
            # Once that is well known, the clock can run free for a while.
            if self._read - self._timed >= min(
                self._read - _SETTLING_SYMBOLS, _MAX_SYMBOLS_UNTIMED
            ):
                self._correct_clock(stop)
            self._read_segment(stop)
        return True

    def finish(self) -> Burst:
        """Return the burst, with no energy in the symbols that never came."""
        energies = np.concatenate([*self._segments, np.zeros(self._length - self._read)])
        measured: Metadata = {
            "clipping": self._clipped / self._examined,
            "clock_error_ppm": self._clock.error_ppm,
        }
        return Burst(np.minimum(energies, 1e30).astype(np.float32), self._metadata | measured)

    def _train(self, heads: dict[Window, Floats], header: Header) -> Window:
        """Set the weights from all the known symbols, and return the window with the best eye."""
        bits = frame.head_bits(header)
        weights = {window: combining.antenna_weights(head, bits) for window, head in heads.items()}
        combined = {window: combining.combine(heads[window], weights[window]) for window in heads}
        best = max(heads, key=lambda window: combining.eye_opening(combined[window], bits))
        self._weights = weights[best] / combined[best][bits == 1].mean()
        return best

    def _correct_clock(self, stop: int) -> None:
        starts = self._clock.trial_starts(self._read, stop)
        energies = self._history.energies(starts.ravel(), self._whole)
        combined = combining.combine(energies, self._weights)
        self._clock.correct(self._read, starts, combined.reshape(starts.shape))
        self._timed = stop

    def _read_segment(self, stop: int) -> None:
        starts = self._clock.starts(self._read, stop)
        energies = self._history.energies(starts, self._window)
        self._segments.append(combining.combine(energies, self._weights))
        first, end = int(starts[0]), int(starts[-1]) + self._samples_per_symbol
        self._clipped += self._history.clipped(first, end, self._clip_level)
        self._examined += (end - first) * len(self._weights)
        self._read = stop


def _read_header(head: Floats) -> Header | None:
    weights = combining.antenna_weights(head[:PREAMBLE_SYMBOLS], PREAMBLE)
    return demapping.read_header(combining.combine(head, weights))


def _measure(head: Floats, window: Window, header: Header) -> Metadata:
    """Return the received signal and noise power per sample, at the mean transmit power."""
    # Only a symbol between two like it is free of ramps and echoes.
    neighbourhood = np.convolve(frame.head_bits(header), [1, 1, 1], "valid")
    signal, noise, _ = combining.measure(head[1:-1], neighbourhood == 3, neighbourhood == 0)
    signal /= window.chip * frame.constellation(header.levels).powers[-1]
    snr = np.divide(signal, noise, out=np.zeros_like(signal), where=noise > 0)
    return {
        "snr_db": float(decibels(snr.mean())),
        "signal_power": float(signal.mean()),
        "noise_power": float(noise.mean()),
        "antenna_snr_db": decibels(snr).astype(np.float32),
    }


def decibels(ratios: Floats) -> Floats:
    """Return power ratios in dB, where zero is -inf."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratios)
