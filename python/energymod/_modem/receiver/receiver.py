"""The whole receiver: from every radio's samples to bursts, in order and once each.

It decodes at once with the radios that are lined up, and again when the aligner has changed the
timeline.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _checks
from ..._arrays import Array
from ..._kernels import reducer as kernels
from ..alignment.aligner import Aligner
from ..downconverter.baseband import Baseband
from ..downconverter.downconverter import Downconverter, finish
from ..downconverter.radio import Radio, RadioStatus, check_radios
from ..format.waveform import DEFAULT_SAMPLES_PER_SYMBOL, PHASES
from .burst import Burst
from .finder import BurstFinder
from .outbox import Outbox
from .report import Reporter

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

    Attributes:
        behind: Whether a piece waits to be decoded.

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
        self._helper = ThreadPoolExecutor(1, "energymod")
        self._earlier_bad_headers = 0
        self._final_status: list[RadioStatus] | None = None
        self._begin_stream()

    @property
    def busy(self) -> bool:
        """Whether a burst has begun and not yet been handed on."""
        return self._finder.busy or self._outbox.busy

    @property
    def bad_headers(self) -> int:
        """How many preambles had no valid header."""
        return self._earlier_bad_headers + self._outbox.bad_headers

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
            piece, samples = samples[: reducer.longest_piece], samples[reducer.longest_piece :]
            yield from self._take(radio, reducer.push(piece))

    def push_all(
        self, samples: Sequence[Array] | Array, *, defer: bool = False
    ) -> Generator[Burst, None, None]:
        """Take the next samples of every radio: an array for each, or one of time x antennas.

        One piece is decoded while another thread reduces the next. With `defer`, the last piece
        waits to be decoded in that way by the next call, or else by `catch_up`.
        """
        if isinstance(samples, np.ndarray):
            edges = np.cumsum([radio.channels for radio in self.radios])
            samples = np.split(samples, edges[:-1], axis=1)
        arrays = [each[:, None] if each.ndim == 1 else each for each in samples]
        if len(arrays) != len(self.radios):
            raise ValueError(f"There are samples of {len(arrays)} radios, not {len(self.radios)}.")
        pairs = list(zip(self._reducers, self.radios, strict=True))
        length = min(reducer.longest_piece / radio.rate_ratio for reducer, radio in pairs)
        counts = [round(length * radio.rate_ratio) for radio in self.radios]
        while any(map(len, arrays)):
            pieces = [each[:count] for each, count in zip(arrays, counts, strict=True)]
            arrays = [each[count:] for each, count in zip(arrays, counts, strict=True)]
            yield from self._reduce_and_catch_up(pieces)
        if not defer:
            yield from self.catch_up()

    def catch_up(self) -> list[Burst]:
        """Return the bursts of a piece that waits to be decoded."""
        return list(self._advance()) if self.behind else []

    def push_reduced(self, radio: int, reduced: Baseband) -> Iterator[Burst]:
        """Take what a `Downconverter` elsewhere made of a radio's samples."""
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
        self._final_status, self._earlier_bad_headers = self.status(), self.bad_headers
        self._begin_stream()

    def _reducer(self, radio: Radio) -> Downconverter:
        several = len(self.radios) > 1
        return Downconverter(radio, samples_per_symbol=self._samples_per_symbol, envelope=several)

    def _begin_stream(self) -> None:
        self._aligner = Aligner([radio.channels for radio in self.radios], self._second)
        self._reporter = Reporter(self._aligner, self._samples_per_symbol)
        self._finder = BurstFinder(self.antennas, 0)
        self._outbox = Outbox(self._aligner, self._reporter)
        self._senders: set[int] = set()
        self.behind = False
        self._credit = 0.0  # Places that may be decoded again, at no more than a fair cost.

    def _append(self, radio: int, blocks: list[Baseband]) -> None:
        for block in blocks:
            self._final_status = None
            start = self._aligner.append(radio, block)
            if self._outbox.solos:
                self._outbox.solos[radio].rewind(start)
            self._credit += block.envelope.size / len(self.radios)

    def _reduce_and_catch_up(self, pieces: list[Array]) -> Iterator[Burst]:
        """The helper makes every radio's first call of the filter, and any rest if it is long."""
        several = any(
            len(piece) > each.next_piece for piece, each in zip(pieces, self._reducers, strict=True)
        )
        steps = dict(enumerate(map(Downconverter.steps, self._reducers, pieces)))
        calls = {radio: call for radio, each in steps.items() if (call := next(each, None))}
        left = iter(calls)
        reduced: dict[int, list[Baseband]] = {}
        # The first calls run as one, since the helper may wait long for the GIL after each.
        begin = partial(kernels.run, list(calls.values()))

        def reduce() -> None:
            begin()
            for radio in left:
                reduced[radio] = finish(steps[radio])

        future = None
        # Python refuses new work for threads while it exits, when a flowgraph may still be running.
        with contextlib.suppress(RuntimeError):
            future = self._helper.submit(reduce if several else begin) if self.behind else None
        try:
            yield from self.catch_up()
        finally:
            # The samples are only lent, so both must be done with them whatever has happened.
            try:
                reduce()
            finally:
                if future and not future.cancel() and several:
                    future.result()
        for radio in calls:
            self._append(radio, reduced[radio])
        self.behind = True

    def _take(self, radio: int, blocks: list[Baseband]) -> Iterator[Burst]:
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
        aligner, outbox = self._aligner, self._outbox
        self.behind = False
        aligner.advance(final)
        ready = aligner.ready
        if aligner.changed < self._finder.end / 2:
            self._rewind(ready, final)
        else:
            aligner.changed = math.inf
        finder = self._finder
        while (count := min(math.floor(2 * ready) - finder.end, self._piece)) > 0:
            outbox.add(finder.push(aligner.magnitudes(finder.end, count, aligner.tracks)))
            # One step for many packets, and then the next, keeps its code in the processor's cache.
            yield from list(outbox.release(finder.end / 2))
        if final:
            outbox.add(finder.flush())
            yield from outbox.flush()
            return
        yield from outbox.release(finder.end / 2)
        horizons = aligner.horizons(min(ready, finder.end / 2))
        yield from outbox.rescue(horizons)
        aligner.forget(horizons)

    def _rewind(self, ready: float, final: bool) -> None:
        """Decode again after the last burst handed on, unless more changes are likely soon."""
        aligner, decoded = self._aligner, min(ready, self._finder.end / 2)
        oldest = min(each.time(each.start) for each in aligner.tracks if each.last)
        start = max(self._outbox.delivered, oldest, decoded - 2 * aligner.span)
        if final or not aligner.pending or ready - start < self._credit:
            self._finder = BurstFinder(self.antennas, math.floor(2 * start))
            self._outbox.withdraw()
            aligner.changed, self._credit = math.inf, 0.0
