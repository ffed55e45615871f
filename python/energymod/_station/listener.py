# SPDX-License-Identifier: GPL-3.0-or-later
"""The bursts that any mix of sources carries, until they end, fall idle or are stopped."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array, decibels
from .._modem.downconverter import Baseband, RadioSpec
from .._modem.downconverter.radio import check_radios
from .._modem.format.format import DEFAULT, Format
from .._modem.format.waveform import check_samples_per_symbol
from .._modem.receiver import ArrayReceiver, RadioStatus
from .._modem.receiver.burst import Burst
from .._sources.feed import Feed
from .._sources.reader import Reader, ReaderState
from .._sources.source import Source

# Once bursts have come from a live source, this long without one means that the sender is done.
IDLE_SECONDS = 5.0

_log = logging.getLogger("gnuradio.energymod")


class Listener:
    """Feeds each source, as a radio of its own, to one receiver. Live sources start at once.

    Args:
        sample_rate: The link's, in Hz. A source that states none is taken to have it.
        timeout: The seconds with no burst after which live sources are given up. If it is
            infinite, the first burst is awaited without limit and each later one for
            `IDLE_SECONDS`. Files are always read to their end.
        expected: A format with the transmitter's constellation or own code.

    Attributes:
        node_times: For each source that is a node, the Unix time of its latest message.
        stopped_by: The number of the signal that `stop` was given, if it was called.
        failure: The error of the last source to fail, if all did. Other faults are only logged.
        progress: A line on what has come of the bursts, which their consumer keeps up to date.
        watch: Called after every piece, and several times a second while none comes.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        *,
        sample_rate: float,
        samples_per_symbol: int,
        full_scale: float = 1.0,
        timeout: float = math.inf,
        expected: Format = DEFAULT,
    ) -> None:
        self.sample_rate, self._timeout = sample_rate, timeout
        self.antennas = sum(source.channels for source in sources)
        self.samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
        self._receiver = ArrayReceiver(
            [RadioSpec(each.channels, self._rate_ratio(each), full_scale) for each in sources],
            samples_per_symbol=samples_per_symbol,
            sample_rate=sample_rate,
            expected=expected,
        )
        self.expected = expected
        self.node_times: list[float | None] = [None] * len(sources)
        self._snr, self._heard = np.zeros(len(sources)), np.zeros(len(sources), int)
        self._feed = Feed(sources, sample_rate)
        self.readers = self._feed.readers
        self._batch: dict[int, Array] = {}  # Pieces that wait to be filtered side by side.
        self.stopped_by: int | None = None
        self.failure: Exception | None = None
        self.progress = "no burst yet"
        self.watch: Callable[[], object] = lambda: None

    @property
    def bad_headers(self) -> int:
        return self._receiver.bad_headers

    @property
    def is_live(self) -> bool:
        """Whether a source that may never end is still being read."""
        return any(reader.source.live and not reader.ended for reader in self.readers)

    def status(self, *, latest: bool = False) -> list[RadioStatus]:
        """Return what is known of each source.

        The SNR is the mean over the bursts that the source heard, or that of the `latest` burst.
        """
        found = self._receiver.status()
        means = list(map(decibels, self._snr / np.maximum(self._heard, 1)))
        snr_db = np.where(self._heard, [each.snr_db for each in found] if latest else means, np.nan)
        return [replace(each, snr_db=float(snr)) for each, snr in zip(found, snr_db, strict=True)]

    def stop(self, signal_number: int) -> None:
        """Make `bursts` end after what has arrived. A signal handler may call this."""
        self.stopped_by = signal_number

    def close(self) -> None:
        self._feed.close()

    def bursts(self, *, until_idle: bool = True) -> Iterator[Burst]:
        """Yield the bursts in order. Unless `until_idle`, an infinite time-out stays so."""
        timeout, heard_at = self._timeout, time.monotonic()
        for event in self._feed:
            bursts = [] if event is None else list(self._take(*event))
            yield from map(self._noted, bursts)
            self.watch()
            now, busy = time.monotonic(), event is not None and self._receiver.busy
            if (bursts or busy) and until_idle and timeout == math.inf:
                timeout, heard_at = IDLE_SECONDS, now
            # A burst under way holds off the time-out, but only while its samples keep coming.
            if bursts or (event and busy and self.readers[event[0]].state is ReaderState.READING):
                heard_at = now
            if self.stopped_by is not None:
                self._feed.stop(files=True)
            elif self.is_live and now - heard_at > timeout:
                _log.info("no burst came for %g s, so the live inputs are given up", timeout)
                self._feed.stop(files=False)
                timeout, until_idle = math.inf, False
        yield from map(self._noted, self._receiver.flush())

    def _noted(self, burst: Burst) -> Burst:
        snr = 10 ** (burst.metadata["radio_snr_db"] / 10)
        heard = (burst.metadata["radio_locked"] > 0) & (snr > 0)
        self._snr[heard] += snr[heard]
        self._heard += heard
        return burst

    def _take(self, index: int, piece: Array | Baseband | None) -> Iterator[Burst]:
        """With a backlog, each radio gives one piece to a batch, which several cores can share."""
        reader = self.readers[index]
        if index in self._batch or not isinstance(piece, np.ndarray):
            yield from self._push_batch()
        if piece is None:
            self._report(reader)
            yield from self._receiver.end(index)
        elif isinstance(piece, Baseband):
            self.node_times[index] = None if math.isnan(piece.unix_time) else piece.unix_time
            yield from self._receiver.push_baseband(index, piece)
        elif self._has_usable_rate(index):
            self._batch[index] = piece
        if not self._feed.has_backlog:
            yield from self._push_batch()
            yield from self._receiver.catch_up()

    def _push_batch(self) -> Iterator[Burst]:
        batch, self._batch, radios = self._batch, {}, enumerate(self._receiver.radios)
        if len(batch) == 1:
            yield from self._receiver.push(*batch.popitem())
        elif batch:
            pieces = [
                batch.get(k, np.empty((0, each.channels), np.complex64)) for k, each in radios
            ]
            yield from self._receiver.push_all(pieces, defer=True)

    def _has_usable_rate(self, index: int) -> bool:
        """A pipe that began late has only now shown its header."""
        reader = self.readers[index]
        if self._receiver.radios[index].rate_ratio != reader.sample_rate / self.sample_rate:
            try:
                self._receiver.set_rate_ratio(index, self._rate_ratio(reader.source))
            except ValueError as error:
                reader.stop(error)
                return False
        return True

    def _rate_ratio(self, source: Source) -> float:
        if source.sample_rate is None or source.sample_rate == self.sample_rate:
            return 1.0
        ratio = source.sample_rate / self.sample_rate
        try:
            check_radios([RadioSpec(source.channels, ratio)], self.samples_per_symbol)
        except ValueError as error:
            raise ValueError(
                f"Cannot use {source.name} at {source.sample_rate / 1e6:g} MS/s on a link at "
                f"{self.sample_rate / 1e6:g} MS/s. {error} If either rate is wrong, give "
                "--input-rate or --sample-rate."
            ) from None
        return ratio

    def _report(self, reader: Reader) -> None:
        if reader.error is None or not reader.ended:
            return
        if not isinstance(reader.error, OSError | ValueError):
            raise reader.error
        if all(each.ended and each.error for each in self.readers):
            self.failure = reader.error
        else:
            _log.warning("going on without %s: %s", reader.source.name, reader.error)
