# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands bursts on, in order and once each.

A burst that fails, or is out of sequence, is held with those after it while a better alignment may
yet come. Then each radio is read alone for what is still missing.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..alignment import BLOCK_TICKS, Aligner, LockState
from ..format import frame
from ..format.header import SEQUENCE_MODULUS, Header, Kind
from ..units import TICKS_PER_SYMBOL, Tick
from .burst import Burst, Reading
from .repeats import BurstRecord, Repeats
from .report import Reporter
from .solo import Solo

_STRONG = 5  # The SNR in a symbol that is on, at which a radio decodes alone.
_WEAK = 0.4  # The share of signal in its envelope at which it decodes only the lowest rates.
_HALF = SEQUENCE_MODULUS // 2
_SAME_START_TICKS = 4  # Two readings of one preamble begin closer than this.
# A burst that failed may have been cut short, so only half its preamble is surely behind us.
_PASSED_TICKS = 128


class _Rescued(NamedTuple):
    """A packet of one radio alone. The array may find it too, until so many ticks are `due`."""

    radio: int
    burst: Burst
    arrival: BurstRecord
    due: Tick


class Sequencer:
    """Takes the readings of an aligner's timeline, and yields them as bursts.

    Args:
        solos: One for each radio, or none if there is only one radio.

    Attributes:
        delivered: The tick up to which bursts have been handed on.
    """

    def __init__(self, aligner: Aligner, reporter: Reporter, solos: Sequence[Solo]) -> None:
        self._aligner, self._reporter, self._solos = aligner, reporter, solos
        self._repeats = Repeats(2 * aligner.span + 2 * aligner.kept)
        self._held: deque[Reading] = deque()
        self._rescued: list[_Rescued] = []
        self._expected: dict[int, int] = {}  # The next sequence number of each source.
        self._complete = True  # Whether the last burst was a good one.
        self._counted = -math.inf  # Bad headers up to here are not counted again.
        self.delivered, self.bad_headers = -math.inf, 0

    @property
    def busy(self) -> bool:
        """Whether a burst is waiting."""
        return any(reading.header for reading in self._held)

    def add(self, readings: Iterable[Reading]) -> None:
        """Take the timeline's next readings."""
        self._held += readings

    def withdraw(self) -> None:
        """Drop what is held, since the timeline will be read again."""
        self._held.clear()

    def disown(self, radio: int, start: Tick) -> None:
        """Drop what one radio alone has given, from its own tick `start` on."""
        self._rescued = [
            each
            for each in self._rescued
            if each.radio != radio or each.arrival.radios[radio][0] < start
        ]

    def release(self, read: Tick, final: bool = False) -> Iterator[Burst]:
        """Yield the bursts that are settled, now that the timeline is read up to a tick."""
        while self._held and (final or not self._solos or self._is_settled(self._held[0], read)):
            reading = self._held.popleft()
            if reading.header is None:
                self.bad_headers += reading.start > self._counted
                self._counted = max(self._counted, reading.start + _SAME_START_TICKS)
                continue
            passed = reading.start + _PASSED_TICKS if reading.payload is None else reading.stop
            self.delivered = max(self.delivered, passed)
            if self._solos:
                yield from self._release(reading, reading.header)
            else:
                yield self._reporter.burst(reading, {0: 0.0})

    def rescue(self, horizons: Sequence[Tick]) -> Iterator[Burst]:
        """Read each radio alone up to the tick before which it is about to be forgotten."""
        aligner = self._aligner
        for radio, solo in enumerate(self._solos):
            self._keep(radio, solo.read(horizons[radio]), aligner.elapsed)
        # What is held may belong before them, but it cannot keep them waiting for good.
        now = aligner.elapsed - (aligner.span if self._held else 0)
        for header in [each.arrival.header for each in self._rescued if each.due <= now]:
            yield from self._rescued_before(header.source, header.sequence + 1)

    def flush(self) -> Iterator[Burst]:
        """Yield all that is left."""
        yield from self.release(math.inf, final=True)
        for radio, solo in enumerate(self._solos):
            self._keep(radio, [*solo.read(math.inf), *solo.flush()], -math.inf)
        for source in dict.fromkeys(each.arrival.header.source for each in self._rescued):
            expected = self._expected.get(source, 0)
            yield from self._rescued_before(source, expected)
            yield from self._rescued_before(source, expected + _HALF)

    def _is_next(self, header: Header) -> bool:
        return header.sequence == self._expected.get(header.source, 0)

    def _is_settled(self, reading: Reading, read: Tick) -> bool:
        """Say whether no better alignment could mend this burst, or put another before it."""
        aligner, header, good = self._aligner, reading.header, reading.payload is not None
        if header and good and self._is_next(header):
            return True
        if aligner.changed < math.inf:
            return False
        if read - reading.stop > aligner.span:
            return True
        if header and header.part is not None:
            # Values may have no envelope, so it is enough that each radio matched their head.
            unmatched = [e for e in aligner.tracks if e.lock.matched_tick <= reading.start]
            assumed = [each for each in unmatched if each.lock.state is LockState.ASSUMED]
            untried = any(each.end > reading.start for each in assumed)
            return not (untried or any(map(aligner.is_pending, unmatched)))
        first = good and header is not None and header.source not in self._expected
        if first and all(each.lock.state is LockState.LOCKED for each in aligner.tracks):
            return not aligner.pending
        return not aligner.pending and aligner.compared > reading.stop + BLOCK_TICKS

    def _release(self, reading: Reading, header: Header) -> Iterator[Burst]:
        failed = reading.payload is None and header.kind is Kind.PACKET
        arrival, offsets = self._witnessed(reading, header, failed)
        if failed or not self._complete or not self._is_next(header):
            self._read_alone(arrival)
        self._complete = not failed
        if self._rescued:
            yield from self._rescued_before(header.source, header.sequence)
        burst = self._reporter.burst(reading, offsets)
        for index, each in enumerate(self._rescued if failed else ()):
            if each.arrival.header == header and not arrival.apart(each.arrival):
                burst = burst._replace(energies=each.burst.energies, payload=each.burst.payload)
                arrival = self._rescued.pop(index).arrival
                break
        if self._repeats.is_new(arrival, self._aligner.elapsed):
            self._expected[header.source] = (header.sequence + 1) % SEQUENCE_MODULUS
            yield burst

    def _witnessed(
        self, reading: Reading, header: Header, failed: bool
    ) -> tuple[BurstRecord, dict[int, Tick]]:
        """Return which radios heard a burst, and the offsets of those that are lined up."""
        snr, radios, offsets = self._reporter.receiving_radios(reading), {}, {}
        total = sum(snr.values())
        for radio, track in enumerate(self._aligner.tracks):
            if (offset := track.covering_offset(reading.start)) is None:
                continue
            lock = track.lock
            if lock.state is LockState.LOCKED or (
                lock.matched_tick > reading.start and radio in snr
            ):
                offsets[radio] = offset
            if radio in snr:
                weight = 1 if snr[radio] > _STRONG else snr[radio] / total
                radios[radio] = reading.start + offset, weight
            # One burst is too short to show that a weak radio heard it, but its lock does.
            if not failed and (radio in snr or (radio in offsets and lock.share < _WEAK)):
                self._solos[radio].account(reading.start, reading.stop, offset)
        return BurstRecord(header, reading.payload, radios), offsets

    def _read_alone(self, arrival: BurstRecord) -> None:
        """Read each radio alone: to the end of a burst if it heard that, or else to its own."""
        length = 1.005 * TICKS_PER_SYMBOL * frame.frame_symbols(arrival.header) + 32
        due = self._aligner.elapsed + self._aligner.span
        for radio, solo in enumerate(self._solos):
            until = arrival.radios[radio][0] + length if radio in arrival.radios else math.inf
            self._keep(radio, solo.read(until), due)

    def _keep(self, radio: int, readings: Iterable[Reading], due: Tick) -> None:
        for reading in readings:
            if reading.header is not None and reading.payload is not None:
                arrival = BurstRecord(reading.header, reading.payload, {radio: (reading.start, 1)})
                burst = self._reporter.solo_burst(reading, radio)
                self._rescued.append(_Rescued(radio, burst, arrival, due))

    def _rescued_before(self, source: int, sequence: int) -> Iterator[Burst]:
        """Yield in order a source's rescued packets whose numbers come before this one."""

        def rank(each: _Rescued) -> int:
            header = each.arrival.header
            own = header.source == source
            return (header.sequence - sequence + _HALF) % SEQUENCE_MODULUS if own else _HALF

        earlier = sorted((each for each in self._rescued if rank(each) < _HALF), key=rank)
        self._rescued = [each for each in self._rescued if rank(each) >= _HALF]
        for each in earlier:
            if self._repeats.is_new(each.arrival, self._aligner.elapsed):
                number = each.arrival.header.sequence
                if (number - self._expected.get(source, number)) % SEQUENCE_MODULUS < _HALF:
                    self._expected[source] = (number + 1) % SEQUENCE_MODULUS
                yield each.burst
