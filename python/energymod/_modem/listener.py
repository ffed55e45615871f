"""The bursts that any mix of sources carries, until they end, fall idle or are stopped."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .burst import Burst
from .feed import Feed, Reader
from .source import Source
from .synchronizer import Synchronizer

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

    Attributes:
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
    ) -> None:
        self.sample_rate, self._timeout = sample_rate, timeout
        self.antennas = sum(source.channels for source in sources)
        self._receiver = _SideBySide(sources, samples_per_symbol, full_scale)
        self._feed = Feed(sources, sample_rate)
        self.readers = self._feed.readers
        self.stopped_by: int | None = None
        self.failure: Exception | None = None
        self.progress = "no burst yet"
        self.watch: Callable[[], object] = lambda: None

    @property
    def bad_headers(self) -> int:
        return self._receiver.bad_headers

    def status(self) -> list[Any]:
        """Return what the receiver knows of each source."""
        return []

    def stop(self, signal_number: int) -> None:
        """Make `bursts` end after what has arrived. A signal handler may call this."""
        self.stopped_by = signal_number

    def close(self) -> None:
        self._feed.close()

    def bursts(self) -> Iterator[Burst]:
        """Yield the bursts in order."""
        timeout, last_heard = self._timeout, None
        live = any(reader.source.live for reader in self.readers)
        for event in self._feed:
            bursts = []
            if event is not None:
                index, piece = event
                if piece is None:
                    self._report(self.readers[index])
                    bursts = list(self._receiver.end(index))
                else:
                    bursts = list(self._receiver.push(index, piece))
            yield from bursts
            self.watch()
            heard = bool(bursts) or (event is not None and self._receiver.busy)
            if heard and timeout == math.inf:
                timeout = IDLE_SECONDS
            if self.stopped_by is not None:
                self._feed.stop(files=True)
            elif heard or last_heard is None:
                last_heard = time.monotonic()
            elif live and time.monotonic() - last_heard > timeout:
                self._feed.stop(files=False)
        yield from self._receiver.flush()

    def _report(self, reader: Reader) -> None:
        if reader.error is None:
            return
        if not isinstance(reader.error, OSError | ValueError):
            raise reader.error
        if all(each.ended and each.error for each in self.readers):
            self.failure = reader.error
        else:
            _log.warning("going on without %s: %s", reader.source.name, reader.error)


class _SideBySide:
    """Takes the sources to share a clock and a start."""

    def __init__(self, sources: Sequence[Source], samples_per_symbol: int, scale: float) -> None:
        self._held = [np.zeros((0, source.channels), np.complex64) for source in sources]
        self._open = set(range(len(sources)))
        self._synchronizer = Synchronizer(
            sum(source.channels for source in sources),
            samples_per_symbol=samples_per_symbol,
            full_scale=scale,
        )
        self.flush = self._synchronizer.flush

    bad_headers = property(lambda self: self._synchronizer.bad_headers)
    busy = property(lambda self: self._synchronizer.busy)

    def push(self, index: int, piece: np.ndarray) -> Iterator[Burst]:
        self._held[index] = np.concatenate([self._held[index], piece])
        return self._drain()

    def end(self, index: int) -> Iterator[Burst]:
        self._open.discard(index)
        return self._drain()

    def _drain(self) -> Iterator[Burst]:
        lengths = [len(held) for held in self._held]
        count = min((lengths[index] for index in self._open), default=max(lengths))
        parts = [
            np.pad(each[:count], ((0, max(count - len(each), 0)), (0, 0))) for each in self._held
        ]
        self._held = [each[count:] for each in self._held]
        return self._synchronizer.push(np.hstack(parts))
