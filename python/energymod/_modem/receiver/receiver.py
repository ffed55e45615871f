# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver: from every radio's samples to bursts, in order and once each."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ... import _checks
from ..._arrays import Array
from ..downconverter import Baseband, Downconverter, RadioSpec, RepeatDetector
from ..downconverter.helpers import meanwhile
from ..downconverter.radio import check_radios
from ..format.format import DEFAULT, Format
from ..format.waveform import DEFAULT_SAMPLES_PER_SYMBOL
from ..log import RadioLog
from ..units import TICKS_PER_SYMBOL
from .burst import Burst
from .decoder import ArrayDecoder
from .report import RadioStatus

# That of the commonest cheap radio, for a link whose rate is not stated.
DEFAULT_SAMPLE_RATE = 2.4e6
# Fewer are filtered sooner than a thread starts.
_HELPED_SAMPLES = 2**16


class ArrayReceiver:
    """Combines radios that need share no clock, carrier, sample rate or start.

    Args:
        radios: One for each input, in the order of the antennas.
        samples_per_symbol: The transmitter's.
        sample_rate: The transmitter's, in Hz. It sets how many samples the 5 s are by which starts
            may differ, and the 1 s after which a silent radio is left behind.
        expected: A format with the transmitter's constellation or own code, if it has either.

    Attributes:
        behind: Whether a piece waits to be decoded.

    Every method that yields bursts does its work as they are taken, so take them all.
    """

    def __init__(
        self,
        radios: Sequence[RadioSpec],
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        sample_rate: float | None = None,
        expected: Format = DEFAULT,
    ) -> None:
        self.radios, self._expected = list(radios), expected
        self._samples_per_symbol = check_radios(self.radios, samples_per_symbol)
        rate = DEFAULT_SAMPLE_RATE if sample_rate is None else sample_rate
        symbol_rate = _checks.number("sample_rate", rate, 1e-3, 1e12) / self._samples_per_symbol
        self._logs = [RadioLog(k, TICKS_PER_SYMBOL * symbol_rate) for k in range(len(self.radios))]
        self.antennas = sum(radio.channels for radio in self.radios)
        self._downconverters = list(map(self._downconverter, self.radios, self._logs))
        self._earlier_bad_headers = 0
        self._final_status: list[RadioStatus] | None = None
        self._begin_stream()

    @property
    def busy(self) -> bool:
        """Whether a burst has begun and not yet been handed on."""
        return self._decoder.busy

    @property
    def bad_headers(self) -> int:
        """How many preambles had no valid header."""
        return self._earlier_bad_headers + self._decoder.bad_headers

    def set_rate_ratio(self, radio: int, rate_ratio: float) -> None:
        """Change a radio's nominal sample rate over the link's, before its first samples."""
        changed = replace(self.radios[radio], rate_ratio=rate_ratio)
        self._downconverters[radio] = self._downconverter(changed, self._logs[radio])
        self.radios[radio] = changed

    def status(self) -> list[RadioStatus]:
        """Return what is known of each radio now, or was when the last stream ended."""
        return self._final_status or self._decoder.status()

    def push(self, radio: int, samples: Array) -> Iterator[Burst]:
        """Take one radio's next samples, time x channels, and yield the bursts that follow."""
        downconverter = self._downconverters[radio]
        for start in range(0, len(samples), downconverter.longest_piece):
            piece = samples[start : start + downconverter.longest_piece]
            blocks = downconverter.push(piece)
            self._watch(radio, piece)
            yield from self._take(radio, blocks)

    def push_all(
        self, samples: Sequence[Array] | Array, *, defer: bool = False
    ) -> Generator[Burst, None, None]:
        """Take the next samples of every radio: an array for each, or one of time x antennas.

        One piece is decoded while other threads filter the next. With `defer`, the last piece
        waits to be decoded in that way by the next call, or else by `catch_up`.
        """
        if isinstance(samples, np.ndarray):
            edges = np.cumsum([radio.channels for radio in self.radios])
            samples = np.split(samples, edges[:-1], axis=1)
        arrays = [each[:, None] if each.ndim == 1 else each for each in samples]
        if len(arrays) != len(self.radios):
            raise ValueError(f"There are samples of {len(arrays)} radios, not {len(self.radios)}.")
        pairs = list(zip(self._downconverters, self.radios, strict=True))
        length = min(each.longest_piece / radio.rate_ratio for each, radio in pairs)
        counts = [max(int(length * radio.rate_ratio), 1) for radio in self.radios]
        while any(map(len, arrays)):
            pieces = [each[:count] for each, count in zip(arrays, counts, strict=True)]
            arrays = [each[count:] for each, count in zip(arrays, counts, strict=True)]
            yield from self._filter_and_catch_up(pieces)
        if not defer:
            yield from self.catch_up()

    def catch_up(self) -> list[Burst]:
        """Return the bursts of a piece that waits to be decoded."""
        return list(self._advance()) if self.behind else []

    def release_held(self) -> Iterator[Burst]:
        """Yield the bursts that wait for a radio which is not lined up, and go on as before."""
        return self._decoder.release_held()

    def push_baseband(self, radio: int, block: Baseband) -> Iterator[Burst]:
        """Take what a `Downconverter` elsewhere made of a radio's samples."""
        expected = self.radios[radio].channels, self._samples_per_symbol
        if (block.channels, block.samples_per_symbol) != expected:
            raise ValueError(
                f"Radio {radio} sent {block.channels} channels at {block.samples_per_symbol} "
                f"samples per symbol, but the receiver expects {expected[0]} at {expected[1]}. "
                "Give both ends the same."
            )
        yield from self._take(radio, [block])

    def end(self, radio: int) -> Iterator[Burst]:
        """Go on without a radio whose stream has ended. If it sends again, it rejoins."""
        self._append(radio, self._downconverters[radio].flush())
        self._decoder.end(radio)
        yield from self._advance()

    def flush(self) -> Iterator[Burst]:
        """End every stream, and yield what was held or cut short. The next sample is number 0."""
        for radio, downconverter in enumerate(self._downconverters):
            self._append(radio, downconverter.flush())
        yield from self._advance(final=True)
        self._final_status, self._earlier_bad_headers = self.status(), self.bad_headers
        self._begin_stream()

    def _downconverter(self, radio: RadioSpec, log: RadioLog) -> Downconverter:
        return Downconverter(radio, samples_per_symbol=self._samples_per_symbol, log=log)

    def _begin_stream(self) -> None:
        channels = [radio.channels for radio in self.radios]
        self._decoder = ArrayDecoder(channels, self._logs, self._samples_per_symbol, self._expected)
        self._detectors = [RepeatDetector() for _ in self.radios]
        self._senders: set[int] = set()
        self.behind = False

    def _watch(self, radio: int, samples: Array) -> None:
        """Test whether a radio repeats itself. Radios that all agree need no test."""
        if self._decoder.in_doubt:
            self._detectors[radio].push(samples)

    def _append(self, radio: int, blocks: list[Baseband]) -> None:
        repeating = self._detectors[radio].repeating
        for block in blocks:
            self._final_status = None
            self._decoder.append(radio, block._replace(repeating=True) if repeating else block)

    def _filter_and_catch_up(self, pieces: list[Array]) -> Iterator[Burst]:
        steps = list(map(Downconverter.steps, self._downconverters, pieces))
        with meanwhile(steps, sum(each.size for each in pieces) >= _HELPED_SAMPLES) as blocks:
            yield from self.catch_up()
        for radio, each in blocks.items():
            self._watch(radio, pieces[radio])
            self._append(radio, each)
        self.behind = True

    def _take(self, radio: int, blocks: list[Baseband]) -> Iterator[Burst]:
        """Radios that send in turn are aligned once a round, or when the slowest has moved far."""
        self._append(radio, blocks)
        again = radio in self._senders
        self._senders.add(radio)
        ticks = sum(len(block.envelope) for block in blocks)
        everyone = len(self._senders) == len(self.radios)
        if again or everyone or self._decoder.unread_ticks > ticks / 2:
            self._senders = {radio} if again else set()
            yield from self._advance()

    def _advance(self, final: bool = False) -> Iterator[Burst]:
        self.behind = False
        return self._decoder.advance(final)
