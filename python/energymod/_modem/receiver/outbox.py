"""Hands bursts on, in order and once each.

A burst that fails, or is out of sequence, is held with those after it while a better alignment may
yet come. Then each radio is read alone for what is still missing.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..alignment.aligner import Aligner
from ..alignment.correlation import BLOCK
from ..alignment.track import KEPT
from ..format.frame import HEAD_SYMBOLS, SEQUENCE_MODULUS, Header
from ..format.waveform import PHASES
from .burst import Burst, Reading
from .repeats import Repeats, Sighting
from .report import Reporter
from .retry import decode, retry
from .solo import Solo

_STRONG = 5  # The SNR in a symbol at which a radio decodes alone.
_HALF = SEQUENCE_MODULUS // 2


class _Rescued(NamedTuple):
    """A packet of one radio alone. The array may find it too, until the clock is `due`."""

    sequence: int
    burst: Burst
    sighting: Sighting
    due: float


class Outbox:
    """Takes the readings of an aligner's timeline, and yields them as bursts.

    Attributes:
        delivered: The time up to which bursts have been handed on.
    """

    def __init__(self, aligner: Aligner, reporter: Reporter) -> None:
        self._aligner, self._reporter = aligner, reporter
        self.solos = [Solo(track) for track in aligner.tracks] if len(aligner.tracks) > 1 else []
        self._repeats = Repeats(2 * aligner.span + 2 * KEPT)
        self._held: deque[tuple[Reading, bytes | None]] = deque()
        self._rescued: list[_Rescued] = []
        self._sequence: int | None = None  # That which should come next.
        self._complete = True  # Whether the last burst was a good one.
        self._counted = -math.inf  # Bad headers up to here are not counted again.
        self.delivered, self.bad_headers = -math.inf, 0

    @property
    def busy(self) -> bool:
        """Whether a burst is waiting."""
        return any(reading.header for reading, _ in self._held)

    def add(self, readings: Iterable[Reading]) -> None:
        """Take the timeline's next readings."""
        self._held += [(each, decode(each) if self.solos else None) for each in list(readings)]

    def withdraw(self) -> None:
        """Drop what is held, since the timeline will be read again."""
        self._held.clear()

    def release(self, decoded: float, final: bool = False) -> Iterator[Burst]:
        """Yield the bursts that are settled, now that the timeline is read up to a time."""
        while self._held and (final or self._is_settled(*self._held[0], decoded)):
            reading, payload = self._held.popleft()
            if reading.header is None:
                self.bad_headers += reading.start > self._counted
                self._counted = max(self._counted, reading.start + 2 * PHASES)
            elif self.solos:
                yield from self._release(reading, reading.header, payload)
            else:
                self.delivered = _passed(reading, payload)
                yield self._reporter.burst(
                    reading, payload, {0: 0.0} if self._aligner.tracks[0].certain else {}
                )

    def rescue(self, horizons: list[float]) -> Iterator[Burst]:
        """Read each radio alone up to the place before which it is about to be forgotten."""
        aligner = self._aligner
        for radio, solo in enumerate(self.solos):
            self._keep(radio, solo.read(horizons[radio]), aligner.clock)
        # What is held may belong before them, but it cannot keep them waiting for good.
        now = aligner.clock - (aligner.span if self._held else 0)
        for sequence in [each.sequence for each in self._rescued if each.due <= now]:
            yield from self._rescued_before(sequence + 1)

    def flush(self) -> Iterator[Burst]:
        """Yield all that is left."""
        yield from self.release(math.inf, final=True)
        for radio, solo in enumerate(self.solos):
            self._keep(radio, [*solo.read(math.inf), *solo.flush()], -math.inf)
        expected = self._sequence or 0
        yield from self._rescued_before(expected)
        yield from self._rescued_before(expected + _HALF)

    def _is_settled(self, reading: Reading, payload: bytes | None, decoded: float) -> bool:
        """Say whether no better alignment could mend this burst, or put another before it."""
        aligner, stop = self._aligner, reading.stop / 2
        if not self.solos:
            return True
        good = reading.header is not None and payload is not None
        if good and reading.header and reading.header.sequence == (self._sequence or 0):
            return True
        if aligner.changed < math.inf:
            return False
        if decoded - stop > aligner.span:
            return True
        if good and self._sequence is None and all(map(aligner.locked, aligner.tracks)):
            return not aligner.pending
        return not aligner.pending and aligner.compared > stop + BLOCK

    def _release(self, reading: Reading, header: Header, payload: bytes | None) -> Iterator[Burst]:
        aligner, start = self._aligner, reading.start / 2
        if payload is None:
            reading, payload = retry(aligner, reading)
        self.delivered = max(self.delivered, _passed(reading, payload))
        snr, heard, offsets = self._reporter.hearers(reading), {}, {}
        total = sum(snr.values())
        failed = payload is None and not header.probe
        for radio, track in enumerate(aligner.tracks):
            if (offset := track.covering_offset(start)) is None:
                continue
            if aligner.locked(track):
                offsets[radio] = offset
            if radio in snr:
                heard[radio] = (
                    start + offset,
                    1 if snr[radio] > _STRONG else snr[radio] / total,
                )
                if not failed:
                    self.solos[radio].account(start, reading.stop / 2, offset)
        sighting = Sighting(header, payload, heard)
        if failed or not self._complete or header.sequence != (self._sequence or 0):
            self._seek(sighting)
        self._complete = not failed
        if self._rescued:
            yield from self._rescued_before(header.sequence)
        burst = self._reporter.burst(reading, payload, offsets)
        for index, each in enumerate(self._rescued if failed else ()):
            if each.sighting.header == header and not sighting.apart(each.sighting):
                burst = burst._replace(energies=each.burst.energies, payload=each.burst.payload)
                sighting = self._rescued.pop(index).sighting
                break
        if self._repeats.is_new(sighting, aligner.clock):
            self._sequence = (header.sequence + 1) % SEQUENCE_MODULUS
            yield burst

    def _seek(self, sighting: Sighting) -> None:
        """Read each radio alone: to the end of a burst if it heard that, or else to its own."""
        length = 2.01 * (HEAD_SYMBOLS + sighting.header.payload_symbols) + 32
        for radio, solo in enumerate(self.solos):
            place = sighting.heard[radio][0] + length if radio in sighting.heard else math.inf
            self._keep(radio, solo.read(place), self._aligner.clock + self._aligner.span)

    def _keep(self, radio: int, readings: Iterable[Reading], due: float) -> None:
        for reading in readings:
            if reading.header is not None and (payload := decode(reading)) is not None:
                sighting = Sighting(reading.header, payload, {radio: (reading.start / 2, 1)})
                burst = self._reporter.solo_burst(reading, payload, radio)
                self._rescued.append(_Rescued(reading.header.sequence, burst, sighting, due))

    def _rescued_before(self, sequence: int) -> Iterator[Burst]:
        """Yield in order the rescued packets whose numbers come before this one."""
        first, rescued = sequence - _HALF, self._rescued
        earlier = [each for each in rescued if (each.sequence - first) % SEQUENCE_MODULUS < _HALF]
        if not earlier:
            return
        self._rescued = [e for e in rescued if (e.sequence - first) % SEQUENCE_MODULUS >= _HALF]
        for each in sorted(earlier, key=lambda each: (each.sequence - first) % SEQUENCE_MODULUS):
            if self._repeats.is_new(each.sighting, self._aligner.clock):
                expected = each.sequence if self._sequence is None else self._sequence
                if (each.sequence - expected) % SEQUENCE_MODULUS < _HALF:
                    self._sequence = (each.sequence + 1) % SEQUENCE_MODULUS
                yield each.burst


def _passed(reading: Reading, payload: bytes | None) -> float:
    """A burst that failed may have been cut short, so only its start is surely behind us."""
    return (reading.start + 64 * PHASES if payload is None else reading.stop) / 2
