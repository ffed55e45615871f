"""From the samples of every antenna to the symbol energies of each burst."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from . import detection
from .burst import MARGIN_SYMBOLS, Burst, BurstReader
from .detection import PHASES
from .frame import HEAD_SYMBOLS
from .history import History
from .waveform import DEFAULT_SAMPLES_PER_SYMBOL, check_samples_per_symbol, windows

# Samples a symbol over all antennas. The history holds a few thousand symbols of them.
MAX_SYMBOL_SAMPLES = 2**15

# A search waits for a few trials, which the shortest payload outlasts, and takes a bounded number.
_MIN_TRIALS = 8 * PHASES
_MAX_TRIALS = 4096 * PHASES
_PIECE_SAMPLES = 2**18


class Synchronizer:
    """Detects bursts, times their symbols and combines the antennas.

    The search never pauses, so a burst that lost samples cannot hide the next one.
    """

    def __init__(
        self,
        antennas: int,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        full_scale: float = 1.0,
    ) -> None:
        self.antennas = _checks.antennas(antennas)
        self._samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
        if self.antennas * self._samples_per_symbol > MAX_SYMBOL_SAMPLES:
            raise ValueError(
                f"{antennas} antennas at {samples_per_symbol} samples per symbol exceed the packet "
                f"receiver's limit of {MAX_SYMBOL_SAMPLES} for their product. Use fewer of either."
            )
        self._full_scale = _checks.number("full_scale", full_scale, 1e-30, 1e30)
        self._step = self._samples_per_symbol // PHASES
        self._margin = MARGIN_SYMBOLS * self._samples_per_symbol
        self._reader: BurstReader | None = None
        self.bad_headers = 0
        self._begin_stream()

    @property
    def busy(self) -> bool:
        """Whether a burst has begun and not yet ended."""
        return self._reader is not None

    def push(self, samples: NDArray[np.complex64]) -> Iterator[Burst]:
        """Take samples, time x antennas, and yield the bursts that they complete."""
        piece = max(_PIECE_SAMPLES // self.antennas, 256 * self._samples_per_symbol)
        for start in range(0, len(samples), piece):
            self._history.append(samples[start : start + piece])
            yield from self._search()
            if self._reader is not None and self._reader.advance():
                yield from self._finish()
            needed = self._next_trial - self._margin
            self._history.forget(
                min(needed, self._reader.oldest_needed) if self._reader else needed
            )

    def flush(self) -> Iterator[Burst]:
        """End the stream, and yield a burst that it cut short. The next sample is number 0."""
        silence = np.zeros((HEAD_SYMBOLS * self._samples_per_symbol, self.antennas), np.complex64)
        yield from self.push(silence)
        yield from self._finish()
        self._begin_stream()

    def _begin_stream(self) -> None:
        self._history = History(self.antennas, 2 * self._margin)
        self._next_trial = -self._margin

    def _search(self) -> Iterator[Burst]:
        """Try every start whose preamble and header have wholly arrived."""
        last = self._history.end - (HEAD_SYMBOLS + MARGIN_SYMBOLS + 1) * self._samples_per_symbol
        while (trials := min((last - self._next_trial) // self._step, _MAX_TRIALS)) >= _MIN_TRIALS:
            starts = self._next_trial + self._step * np.arange(trials + PHASES + detection.SPAN)
            energies = self._history.energies(starts, windows(self._samples_per_symbol)[0])
            trained = self._reader.weights_at(starts[trials]) if self._reader else None
            correlation = detection.preamble_correlation(energies, trained)
            for rise in np.flatnonzero(correlation[:trials] > detection.THRESHOLD):
                if starts[rise] >= self._next_trial:
                    peak = rise + np.argmax(correlation[rise : rise + PHASES])
                    yield from self._acquire(int(starts[peak]))
            self._next_trial = max(self._next_trial, int(starts[trials]))

    def _acquire(self, start: int) -> Iterator[Burst]:
        reader = BurstReader(self._history, start, self._samples_per_symbol, self._full_scale)
        self._next_trial = start + self._margin
        if reader.header is None:
            self.bad_headers += 1
        else:
            yield from self._finish()
            self._reader = reader

    def _finish(self) -> Iterator[Burst]:
        reader, self._reader = self._reader, None
        if reader is not None:
            reader.advance()
            yield reader.finish()
