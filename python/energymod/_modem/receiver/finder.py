# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the bursts on a timeline of antennas, and reads each."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, integers
from ..format import head, preamble
from ..format.format import Format
from ..format.head import SHORTEST_HEAD_SYMBOLS
from ..format.header import Header
from ..history import History
from ..units import QUARTERS_PER_SYMBOL, QUARTERS_PER_TICK, Quarter, Tick
from . import in_phase, payload
from .antennas import Antennas
from .burst import Reading
from .reader import MARGIN_QUARTERS, BurstReader

_HEAD_QUARTERS = QUARTERS_PER_SYMBOL * SHORTEST_HEAD_SYMBOLS
# A search waits for a few trials, which the shortest payload outlasts. One in phase costs more.
_LEAST_TRIALS, _LEAST_IN_PHASE_TRIALS = 24, 256
# The most that is searched at once, in ticks and in values: what stays in the processor's cache.
_PIECE_TICKS, _PIECE_VALUES = 34000, 2**18
# Random data is like the preamble more often than a Gaussian noise is.
_WITHIN_BURST = 0.5
# A weak radio's carrier is known well enough after so many symbols.
_CARRIER_SYMBOLS = 1024
_PEAK_QUARTERS = 2 * QUARTERS_PER_SYMBOL  # The width of the correlation's peak.


class _Peak(NamedTuple):
    start: int
    correlation: float


class BurstFinder:
    """Detects preambles from the tick `start` on, by energy and in the phase of the carriers.

    The search never pauses, so a burst that lost samples cannot hide the next one.

    Args:
        expected: The format whose constellation and code were given to the receiver.
    """

    def __init__(self, antennas: Antennas, expected: Format, start: int) -> None:
        self._antennas, self._expected = antennas, expected
        self._piece_ticks = min(max(_PIECE_VALUES // antennas.count, 512), _PIECE_TICKS)
        self._history = History(antennas.count, start=QUARTERS_PER_TICK * start)
        # The next quarters to try as a preamble's first, by energy and in phase.
        self._next_trial = self._next_in_phase = self._history.end - MARGIN_QUARTERS
        self._reader: BurstReader | None = None
        # A peak whose head is longer than what has arrived, and the quarter that it waits for.
        self._waiting: tuple[_Peak, Quarter] | None = None
        self._ended, self._latest = False, math.inf  # The last quarter at which one may begin.

    @property
    def end(self) -> int:
        """The next tick."""
        return self._history.end // QUARTERS_PER_TICK

    @property
    def busy(self) -> bool:
        """Whether a burst has begun and not yet ended."""
        return self._reader is not None

    @property
    def oldest_needed(self) -> Tick:
        """The first tick of the antennas that it may still read."""
        oldest = min(self._next_in_phase, self._reader.start if self._reader else math.inf)
        return oldest / QUARTERS_PER_TICK - _CARRIER_SYMBOLS

    def advance(self, stop: int) -> list[Reading]:
        """Read a piece of what lies before a tick, and return the bursts that it completes."""
        stop = min(stop, self.end + self._piece_ticks)
        self._history.write(self._history.end, self._antennas.magnitudes(self.end, stop))
        readings = list(self._search())
        if self._reader is not None and self._reader.advance():
            readings += self._finish()
        needed = min(self._next_trial, self._next_in_phase) - 2 * _PEAK_QUARTERS - MARGIN_QUARTERS
        self._history.forget(min(needed, self._reader.oldest_needed) if self._reader else needed)
        return self._completed(readings)

    def flush(self, known: Tick = math.inf) -> list[Reading]:
        """Return the bursts that the stream's end cut short, but none from a `known` one on."""
        self._ended, self._latest = True, QUARTERS_PER_TICK * known - _PEAK_QUARTERS
        silence = np.zeros((self._antennas.count, _HEAD_QUARTERS + _LEAST_IN_PHASE_TRIALS), "f")
        self._history.write(self._history.end, silence)
        return self._completed([*self._search(), *self._finish()])

    def _completed(self, readings: list[Reading]) -> list[Reading]:
        """Payloads are read one after another, which keeps that code in the processor's cache."""
        return [payload.completed(e, self._antennas) if e.header else e for e in readings]

    def _search(self) -> Iterator[Reading]:
        """Try every start whose preamble and shortest header have arrived."""
        if self._waiting is not None:
            (peak, needed), self._waiting = self._waiting, None
            if needed > self._history.end and not self._ended:
                self._waiting = peak, needed
                return
            yield from self._acquire(peak)
        last = int(min(self._history.end - _HEAD_QUARTERS - MARGIN_QUARTERS, self._latest))
        if self._waiting is not None or last - self._next_trial < _LEAST_TRIALS:
            return
        for peak in self._peaks(last):
            yield from self._acquire(peak)
            if self._waiting is not None:
                return
        self._next_trial = max(self._next_trial, last)

    def _peaks(self, last: int) -> Iterator[_Peak]:
        """Yield in order those of the energy, and those in phase between its bursts."""
        first, reader = self._next_trial, self._reader
        pieces = self._history.pieces(first, last + QUARTERS_PER_SYMBOL + preamble.SPAN_QUARTERS)
        trained = reader.weights() if reader and last < reader.end else None
        for peak in _peaks_of(preamble.correlate(pieces, trained), first, last):
            yield from self._peaks_in_phase(peak.start - _HEAD_QUARTERS, 1)
            within = self._reader is not None and peak.start < self._reader.end - _PEAK_QUARTERS
            if peak.start >= self._next_trial and peak.correlation > _WITHIN_BURST * within:
                yield peak
        yield from self._peaks_in_phase(last, _LEAST_IN_PHASE_TRIALS)

    def _peaks_in_phase(self, last: int, least_trials: int) -> Iterator[_Peak]:
        first = self._next_in_phase
        if last - first < least_trials:
            return
        start, stop = first // QUARTERS_PER_TICK, (last + _HEAD_QUARTERS) // QUARTERS_PER_TICK
        # The envelope takes a preamble's length to rise, and as long to fall after a burst.
        if self._antennas.hears_carrier(start + preamble.SPAN_QUARTERS // QUARTERS_PER_TICK, stop):
            stop = max(stop, min(stop + _CARRIER_SYMBOLS, self.end))
            amplitudes = in_phase.search_amplitudes(self._antennas, start, stop)
            origin = QUARTERS_PER_TICK * start
            for peak in _peaks_of(preamble.correlate_signed(amplitudes[0]), origin, last):
                if peak.start >= self._next_in_phase:
                    yield peak
        self._next_in_phase = max(self._next_in_phase, last)

    def _acquire(self, peak: _Peak) -> Iterator[Reading]:
        self._next_trial = max(self._next_trial, peak.start + _PEAK_QUARTERS)
        found, current = self._read_head(peak.start), self._reader
        if isinstance(found, int):
            self._waiting = peak, found
            self._next_in_phase = min(self._next_in_phase, peak.start + _PEAK_QUARTERS)
            return
        if (log := self._antennas.inputs[0].track.log).wants_signals:
            tick = peak.start / QUARTERS_PER_TICK
            log.signal("preamble", tick, correlation=peak.correlation, header=found is not None)
        if current is not None:
            if peak.start < current.end and found and found.header == current.header:
                return  # An antenna that is late repeats the burst under way.
            if peak.start >= current.end or found:
                yield from self._finish()
        if found:
            self._reader = found
            self._next_in_phase = round(found.end) - _PEAK_QUARTERS
        elif peak.correlation > preamble.SURE:
            self._next_in_phase = max(self._next_in_phase, peak.start + _PEAK_QUARTERS)
            yield Reading(peak.start / QUARTERS_PER_TICK, peak.start / QUARTERS_PER_TICK)

    def _read_head(self, start: int) -> BurstReader | int | None:
        """Return a trained reader, the quarter that a longer head must wait for, or None."""
        lengths, tried, in_phase_sum = {SHORTEST_HEAD_SYMBOLS}, 0, None
        while untried := [each for each in lengths if each > tried]:
            tried = min(untried)
            needed = start + QUARTERS_PER_SYMBOL * tried + MARGIN_QUARTERS
            if needed > self._history.end and tried > SHORTEST_HEAD_SYMBOLS and not self._ended:
                return needed
            reader = BurstReader(self._history, start, tried)
            found = [reader.read_header(self._expected)]
            going_well = isinstance(found[0], Header) or found[0] in head.VERSION_3_SYMBOLS
            if not going_well and self._antennas.with_carrier:
                if in_phase_sum is None or in_phase_sum.end < needed:
                    arrived = (self._history.end - start) // QUARTERS_PER_SYMBOL
                    symbols, tick = (
                        max(tried, min(arrived, _CARRIER_SYMBOLS)),
                        start / QUARTERS_PER_TICK,
                    )
                    in_phase_sum = payload.in_phase_history(self._antennas, tick, symbols)
                found.append(BurstReader(in_phase_sum, start, tried).read_header(self._expected))
            if isinstance(found[-1], Header):
                return reader.trained(found[-1])
            lengths |= {each for each in found if isinstance(each, int)}
        return None

    def _finish(self) -> list[Reading]:
        reader, self._reader = self._reader, None
        if reader is None or reader.start > self._latest:
            return []
        reader.advance()
        return [reader.finish()]


def _peaks_of(correlation: Array, first: int, last: int) -> Iterator[_Peak]:
    """Yield the top of each rise before `last`, in a correlation that begins at `first`."""
    passed = first
    for rise in integers((correlation[: last - first] > preamble.WORTH_TRYING).nonzero()[0]):
        if first + rise >= passed:
            top = rise + int(correlation[rise : rise + QUARTERS_PER_SYMBOL].argmax())
            passed = first + top + _PEAK_QUARTERS
            yield _Peak(first + top, correlation.item(top))
