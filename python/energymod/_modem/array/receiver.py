"""The whole receiver: from every radio's samples to bursts, in order and once each.

It decodes at once with the radios that are lined up. A burst that fails while others may yet join
is held, with those after it, and the timeline is decoded again when the aligner has changed it.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ... import _checks
from ..._arrays import Array
from .. import frame
from ..burst import Burst, Reading
from ..finder import BurstFinder
from ..waveform import DEFAULT_SAMPLES_PER_SYMBOL, PHASES
from .aligner import Aligner
from .envelopes import BLOCK
from .radio import Radio, RadioStatus, check_radios
from .reduced import Reduced
from .reducer import Reducer
from .report import Reporter
from .retry import decode, retry

# That of the commonest cheap radio, for a link whose rate is not stated.
DEFAULT_SAMPLE_RATE = 2.4e6

_MAX_PIECE, _PIECE_VALUES = 17000 * PHASES, 2**19


class ArrayReceiver:
    """Combines radios that need share no clock, carrier, sample rate or start.

    Args:
        radios: One for each input, in the order of the antennas.
        samples_per_symbol: The transmitter's.
        sample_rate: The transmitter's, in Hz. It sets how many samples the 5 s are by which starts
            may differ, and the 1 s after which a silent radio is left behind.

    Every method that yields bursts does its work as they are taken, so take them all.
    """

    def __init__(
        self,
        radios: Sequence[Radio],
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        sample_rate: float | None = None,
    ) -> None:
        self.radios = list(radios)
        self._samples_per_symbol = check_radios(self.radios, samples_per_symbol)
        rate = DEFAULT_SAMPLE_RATE if sample_rate is None else sample_rate
        self._second = (
            2 * _checks.number("sample_rate", rate, 1e-3, 1e12) / self._samples_per_symbol
        )
        self.antennas = sum(radio.channels for radio in self.radios)
        self._piece = min(max(_PIECE_VALUES // self.antennas, 256 * PHASES), _MAX_PIECE)
        self._reducers = [self._reducer(radio) for radio in self.radios]
        self.bad_headers = 0
        self._final_status: list[RadioStatus] | None = None
        self._begin_stream()

    @property
    def busy(self) -> bool:
        """Whether a burst has begun and not yet been handed on."""
        return self._finder.busy or any(reading.header for reading, _ in self._held)

    def set_rate_ratio(self, radio: int, rate_ratio: float) -> None:
        """State a radio's nominal sample rate over the link's, before its first samples."""
        changed = replace(self.radios[radio], rate_ratio=rate_ratio)
        self._reducers[radio], self.radios[radio] = self._reducer(changed), changed

    def status(self) -> list[RadioStatus]:
        """Return what is known of each radio now, or was when the last stream ended."""
        return self._final_status or self._reporter.status(self._finder.end / 2)

    def push(self, radio: int, samples: Array) -> Iterator[Burst]:
        """Take one radio's next samples, time x channels, and yield the bursts that follow."""
        reducer = self._reducers[radio]
        while len(samples):
            piece, samples = samples[: reducer.piece], samples[reducer.piece :]
            yield from self._take(radio, reducer.push(piece))

    def push_all(self, samples: Sequence[Array] | Array) -> Iterator[Burst]:
        """Take the next samples of every radio: an array for each, or one of time x antennas."""
        if isinstance(samples, np.ndarray):
            edges = np.cumsum([radio.channels for radio in self.radios])
            samples = np.split(samples, edges[:-1], axis=1)
        arrays = [each[:, None] if each.ndim == 1 else each for each in samples]
        if len(arrays) != len(self.radios):
            raise ValueError(f"There are samples of {len(arrays)} radios, not {len(self.radios)}.")
        while any(map(len, arrays)):
            pairs = list(zip(self._reducers, self.radios, strict=True))
            length = min(reducer.piece / radio.rate_ratio for reducer, radio in pairs)
            for index, (reducer, radio) in enumerate(pairs):
                count = round(length * radio.rate_ratio)
                self._append(index, reducer.push(arrays[index][:count]))
                arrays[index] = arrays[index][count:]
            yield from self._advance()

    def push_reduced(self, radio: int, reduced: Reduced) -> Iterator[Burst]:
        """Take what a `Reducer` elsewhere made of a radio's samples."""
        expected = self.radios[radio].channels, self._samples_per_symbol
        if (reduced.channels, reduced.samples_per_symbol) != expected:
            raise ValueError(
                f"Radio {radio} sent {reduced.channels} channels at {reduced.samples_per_symbol} "
                f"samples per symbol, but the receiver expects {expected[0]} at {expected[1]}. "
                "Give both ends the same."
            )
        yield from self._take(radio, [reduced])

    def end(self, radio: int) -> Iterator[Burst]:
        """Go on without a radio whose stream has ended. If it sends again, it rejoins."""
        self._append(radio, self._reducers[radio].flush())
        self._aligner.tracks[radio].ended = True
        yield from self._advance()

    def flush(self) -> Iterator[Burst]:
        """End every stream, and yield what was held or cut short. The next sample is number 0."""
        for radio, reducer in enumerate(self._reducers):
            self._append(radio, reducer.flush())
        yield from self._advance(final=True)
        self._final_status = self.status()
        self._begin_stream()

    def _reducer(self, radio: Radio) -> Reducer:
        several = len(self.radios) > 1
        return Reducer(radio, samples_per_symbol=self._samples_per_symbol, envelope=several)

    def _begin_stream(self) -> None:
        self._aligner = Aligner([radio.channels for radio in self.radios], self._second)
        self._reporter = Reporter(self._aligner, self._samples_per_symbol)
        self._finder = BurstFinder(self.antennas, 0)
        self._held: deque[tuple[Reading, bytes | None]] = deque()
        self._sequence: int | None = None  # That which should come next.
        self._delivered = -math.inf  # The time up to which bursts have been handed on.
        self._recent: deque[tuple[float, frame.Header]] = deque(maxlen=1024)
        self._repeats: list[frame.Header] = []
        self._counted = -math.inf  # Bad headers up to here are not counted again.
        self._senders: set[int] = set()
        self._credit = 0.0  # Places that may be decoded again, at no more than a fair cost.

    def _append(self, radio: int, blocks: list[Reduced]) -> None:
        for block in blocks:
            self._final_status = None
            self._aligner.append(radio, block)
            self._credit += block.envelope.size / len(self.radios)

    def _take(self, radio: int, blocks: list[Reduced]) -> Iterator[Burst]:
        """Radios that send in turn are aligned once a round, or when the slowest has moved far."""
        self._append(radio, blocks)
        again = radio in self._senders
        self._senders.add(radio)
        length = sum(block.magnitudes.shape[1] for block in blocks)
        if (
            again
            or len(self._senders) == len(self.radios)
            or 2 * self._aligner.ready - self._finder.end > length / 2
        ):
            self._senders = {radio} if again else set()
            yield from self._advance()

    def _advance(self, final: bool = False) -> Iterator[Burst]:
        aligner = self._aligner
        aligner.advance(final)
        ready = aligner.ready
        if aligner.changed < self._finder.end / 2:
            self._rewind(ready, final)
        else:
            aligner.changed = math.inf
        several = len(self.radios) > 1
        while (count := min(math.floor(2 * ready) - self._finder.end, self._piece)) > 0:
            found = self._finder.push(aligner.magnitudes(self._finder.end, count, aligner.tracks))
            self._held += ((each, decode(each) if several else None) for each in found)
            yield from self._release(final=False)
        if final:
            self._held += (
                (each, decode(each) if several else None) for each in self._finder.flush()
            )
        yield from self._release(final)
        aligner.forget(min(ready, self._finder.end / 2))

    def _rewind(self, ready: float, final: bool) -> None:
        """Decode again after the last burst handed on, unless more changes are likely soon."""
        aligner = self._aligner
        oldest = min(each.time(each.start) for each in aligner.tracks if each.last)
        start = max(self._delivered, oldest, min(ready, self._finder.end / 2) - 2 * aligner.span)
        if final or not aligner.pending or ready - start < self._credit:
            self._finder = BurstFinder(self.antennas, math.floor(2 * start))
            self._held.clear()
            self._repeats += [header for time, header in self._recent if time > aligner.repeated]
            aligner.changed = aligner.repeated = math.inf
            self._credit = 0.0

    def _release(self, final: bool) -> Iterator[Burst]:
        while self._held and (final or self._is_settled(*self._held[0])):
            reading, payload = self._held.popleft()
            if (header := reading.header) is None:
                self.bad_headers += reading.start > self._counted
                self._counted = max(self._counted, reading.start + 2 * PHASES)
                continue
            if payload is None and len(self.radios) > 1:
                reading, payload = retry(self._aligner, reading)
            # A burst that failed may have been cut short, so only its start is surely behind us.
            stop = reading.start + 64 * PHASES if payload is None else reading.stop
            self._delivered = max(self._delivered, stop / 2)
            if header in self._repeats:
                del self._repeats[: self._repeats.index(header) + 1]
                continue
            self._repeats.clear()
            if payload is not None:
                self._recent.append((stop / 2, header))
            self._sequence = (header.sequence + 1) % frame.SEQUENCE_MODULUS
            yield self._reporter.burst(reading, payload)

    def _is_settled(self, reading: Reading, payload: bytes | None) -> bool:
        """Say whether no better alignment could mend this burst, or put another before it."""
        aligner, stop = self._aligner, reading.stop / 2
        if len(self.radios) == 1:
            return True
        good = reading.header is not None and payload is not None
        if good and reading.header and reading.header.sequence == (self._sequence or 0):
            return True
        if aligner.changed < math.inf:
            return False
        if self._finder.end / 2 - stop > aligner.span:
            return True
        if good and self._sequence is None and all(map(aligner.locked, aligner.tracks)):
            return not aligner.pending
        return not aligner.pending and aligner.compared > stop + BLOCK
