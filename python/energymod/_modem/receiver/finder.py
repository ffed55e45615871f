"""From the aligned magnitudes of every antenna to the symbols of each burst."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._arrays import Array
from ..format import detection
from ..format.frame import HEAD_SYMBOLS
from ..format.waveform import PHASES
from ..history import History
from .burst import MARGIN_SYMBOLS, BurstReader, Reading

_MARGIN = PHASES * MARGIN_SYMBOLS
# A search waits for a few trials, which the shortest payload outlasts.
_MIN_TRIALS = 6 * PHASES
_MAX_TRIALS = 17000 * PHASES


class BurstFinder:
    """Detects bursts from the place `start` on, times their symbols and combines the antennas.

    The search never pauses, so a burst that lost samples cannot hide the next one.
    """

    def __init__(self, antennas: int, start: int) -> None:
        self._history = History(antennas, start=start)
        self._next_trial = start - _MARGIN
        self._reader: BurstReader | None = None

    @property
    def end(self) -> int:
        """The place of the next magnitude."""
        return self._history.end

    @property
    def busy(self) -> bool:
        """Whether a burst has begun and not yet ended."""
        return self._reader is not None

    def push(self, magnitudes: Array) -> Iterator[Reading]:
        """Take antennas x time, at four a symbol, and yield the bursts that they complete."""
        self._history.write(self.end, magnitudes)
        yield from self._search()
        if self._reader is not None and self._reader.advance():
            yield from self._finish()
        needed = self._next_trial - _MARGIN
        self._history.forget(min(needed, self._reader.oldest_needed) if self._reader else needed)

    def flush(self) -> Iterator[Reading]:
        """Yield a burst that the end of the stream cut short."""
        yield from self.push(np.zeros((self._history.rows, PHASES * HEAD_SYMBOLS), np.float32))
        yield from self._finish()

    def _search(self) -> Iterator[Reading]:
        """Try every start whose preamble and header have wholly arrived."""
        last = self.end - PHASES * HEAD_SYMBOLS - _MARGIN
        while (trials := min(last - self._next_trial, _MAX_TRIALS)) >= _MIN_TRIALS:
            first = self._next_trial
            pieces = self._history.pieces(first, first + trials + PHASES + detection.SPAN)
            reader = self._reader
            trained = reader.weights() if reader and first + trials < reader.end else None
            correlation = detection.preamble_correlation(pieces, trained)
            for rise in map(int, (correlation[:trials] > detection.WORTH_TRYING).nonzero()[0]):
                if first + rise >= self._next_trial:
                    peak = rise + int(correlation[rise : rise + PHASES].argmax())
                    yield from self._acquire(
                        first + peak, correlation.item(peak) > detection.THRESHOLD
                    )
            self._next_trial = max(self._next_trial, first + trials)

    def _acquire(self, start: int, sure: bool) -> Iterator[Reading]:
        reader, current = BurstReader(self._history, start), self._reader
        self._next_trial = start + 2 * PHASES
        if current is not None:
            if start < current.end and reader.header == current.header:
                return  # An antenna that is late repeats the burst under way.
            if start >= current.end or reader.header is not None:
                yield from self._finish()
        if reader.header is not None:
            self._reader = reader
        elif sure:
            yield reader.finish()

    def _finish(self) -> Iterator[Reading]:
        reader, self._reader = self._reader, None
        if reader is not None:
            reader.advance()
            yield reader.finish()
