"""Several sources read abreast, so that none runs far ahead and a silent one holds up no other."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from .._arrays import Array
from .source import POLL_SECONDS, Source, piece_samples

# How far a source may lead the slowest. Beyond that it goes on no faster than a radio would.
_LEAD_SECONDS = 0.25
_REAL_TIME_MARGIN = 1.05
# A source that is silent for longer than radios can be apart is no longer waited for.
_STALLED_SECONDS = 6.0
_QUIET_SECONDS = 1.0
_PIECE_SECONDS = 0.1
# The values that wait for each live source: 16 MB, or a second of one antenna at 2 MS/s.
_QUEUED_VALUES = 2**21
# Samples that a node may send again. A longer step back undoes a jump, and stops no count.
_LONGEST_REPEAT = 2**26
_QUEUED_BLOCKS = 16
_CLOSING_SECONDS = 5.0


class Reader:
    """One source and how far it has been read.

    Attributes:
        samples: How many of each channel have been passed on.
        ended: Whether the last of them has.
        error: What ended the source, if it failed.
    """

    def __init__(self, source: Source, link_rate: float) -> None:
        self.source, self._link_rate = source, link_rate
        self.samples = 0
        self.ended = False
        self.error: Exception | None = None
        self._queue: deque[Array] = deque()
        self._exhausted = False
        self._final_state = "ended"

    @property
    def sample_rate(self) -> float:
        return self.source.sample_rate or self._link_rate

    @property
    def seconds(self) -> float:
        return self.samples / self.sample_rate

    @property
    def silent_seconds(self) -> float:
        """How long a live source has had nothing to give."""
        return 0.0

    @property
    def ready(self) -> bool:
        """Whether `take` would return at once."""
        return True

    @property
    def state(self) -> str:
        """One of "reading", "waiting" for the first sample, "stalled", "ended" and "failed"."""
        if self.error is not None:
            return "failed"
        if self.ended:
            return self._final_state
        if self.samples and self.silent_seconds < _QUIET_SECONDS:
            return "reading"
        return "stalled" if self.samples else "waiting"

    def take(self) -> Array | None:
        """Return the next piece, or None at the end."""
        if not self._queue and not self._exhausted:
            try:
                self._queue.append(next(piece for piece in self.source.pieces if len(piece)))
            except StopIteration:
                self._exhausted = True
            except (OSError, ValueError) as error:
                self.error, self._exhausted = error, True
        return self._dequeue()

    def stop(self) -> None:
        """Take no more from the source. What has arrived can still be taken."""
        self._exhausted = True
        self.source.pieces.close()

    def join(self, deadline: float) -> None:
        """Wait, until `deadline` at most, for a stopped source to close."""

    def _dequeue(self) -> Array | None:
        """Short pieces are joined, which is quicker to decode, and long ones are cut."""
        if not self._queue:
            self.ended = True
            return None
        wanted = max(int(_PIECE_SECONDS * self.sample_rate), 1024)
        wanted = min(wanted, piece_samples(self.source.channels))
        parts = []
        while self._queue and wanted:
            piece = self._queue.popleft()
            if len(piece) > wanted:
                self._queue.appendleft(piece[wanted:])
            parts.append(piece[:wanted])
            wanted -= len(parts[-1])
        self.samples += sum(map(len, parts))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class _LiveReader(Reader):
    """Reads in a thread. A full queue holds the source back, and a radio then overflows."""

    def __init__(self, source: Source, link_rate: float, arrived: threading.Event) -> None:
        super().__init__(source, link_rate)
        self._arrived, self._taken = arrived, threading.Condition()
        self._queued_samples = 0
        self._last_arrival = time.monotonic()
        self._thread = threading.Thread(target=self._read, name=source.name, daemon=True)
        self._thread.start()

    @property
    def silent_seconds(self) -> float:
        return 0.0 if self._queue else time.monotonic() - self._last_arrival

    @property
    def ready(self) -> bool:
        return bool(self._queue) or self._exhausted

    def take(self) -> Array | None:
        with self._taken:
            self._last_arrival = time.monotonic()
            self._taken.notify()
            return self._dequeue()

    def stop(self) -> None:
        with self._taken:
            if not self._exhausted and self.state != "reading":
                self._final_state = self.state
            self._exhausted = True
            self._taken.notify()

    def join(self, deadline: float) -> None:
        self._thread.join(max(deadline - time.monotonic(), 0))

    @property
    def _full(self) -> bool:
        return (self._queued_samples - self.samples) * self.source.channels > _QUEUED_VALUES

    def _enqueue(self, piece: Array) -> None:
        if len(piece):
            self._queue.append(piece)
            self._queued_samples += len(piece)

    def _read(self) -> None:
        try:
            with closing(self.source.pieces) as pieces:
                for piece in pieces:
                    with self._taken:
                        if not self._exhausted:
                            self._enqueue(piece)
                        if self._queue:
                            self._arrived.set()
                        while self._full and not self._exhausted:
                            self._taken.wait()
                        if self._exhausted:
                            return
        except Exception as error:  # The main thread reports it.
            self.error = error
        finally:
            self._exhausted = True
            self._arrived.set()


class _NodeReader(_LiveReader):
    """A node's blocks are passed on whole. They may overlap, leave gaps, or begin a new stream."""

    def __init__(self, source: Source, link_rate: float, arrived: threading.Event) -> None:
        self._stream, self._stop = None, 0
        self._advances: deque[int] = deque()
        super().__init__(source, link_rate, arrived)

    def _enqueue(self, piece: Any) -> None:
        if isinstance(piece, np.ndarray):
            return
        if piece.stream != self._stream or piece.start_sample < self._stop - _LONGEST_REPEAT:
            self._stream, self._stop = piece.stream, piece.start_sample
        # What was lost between two blocks must not count as a lead over the other sources.
        self._advances.append(max(piece.stop_sample - max(self._stop, piece.start_sample), 0))
        self._stop = max(self._stop, piece.stop_sample)
        self._queue.append(piece)

    @property
    def _full(self) -> bool:
        return len(self._queue) >= _QUEUED_BLOCKS

    def _dequeue(self) -> Any:
        if not self._queue:
            return super()._dequeue()
        self.samples += self._advances.popleft()
        return self._queue.popleft()


def _reader(source: Source, link_rate: float, arrived: threading.Event) -> Reader:
    if not source.live:
        return Reader(source, link_rate)
    return (_NodeReader if source.reduced else _LiveReader)(source, link_rate, arrived)


class Feed:
    """Passes on the pieces of whichever source is furthest behind. Live ones start at once."""

    def __init__(self, sources: Sequence[Source], link_rate: float) -> None:
        self._arrived = threading.Event()
        self.readers = [_reader(source, link_rate, self._arrived) for source in sources]
        # The time into the streams up to which any may be read, and when that was set.
        self._horizon, self._clock = _LEAD_SECONDS, time.monotonic()
        self._stopped = False

    def __iter__(self) -> Iterator[tuple[int, Array | None] | None]:
        """Yield a source's index and its next piece, or None for a piece at its end.

        A source that has stalled behind the others gets a None too, and may then resume. While
        there is nothing to pass on, it yields a bare None every `POLL_SECONDS`.
        """
        given_up: dict[Reader, int] = {}
        while unended := [reader for reader in self.readers if not reader.ended]:
            for stalled in filter(self._is_left_behind, unended):
                if given_up.get(stalled) != stalled.samples:
                    given_up[stalled] = stalled.samples
                    yield self.readers.index(stalled), None
            self._arrived.clear()
            if reader := self._next(unended):
                yield self.readers.index(reader), reader.take()
            else:
                self._arrived.wait(POLL_SECONDS)
                yield None

    def stop(self, *, files: bool) -> None:
        """End the live sources, and the `files` too if so told, after what has already arrived."""
        self._stopped = True
        for reader in self.readers:
            if files or reader.source.live:
                reader.stop()

    def close(self) -> None:
        self.stop(files=True)
        deadline = time.monotonic() + _CLOSING_SECONDS
        for reader in self.readers:
            reader.join(deadline)

    def _is_left_behind(self, reader: Reader) -> bool:
        return reader.silent_seconds > _STALLED_SECONDS and any(
            each.ended or each.seconds > reader.seconds for each in self.readers
        )

    def _next(self, unended: list[Reader]) -> Reader | None:
        now = time.monotonic()
        awaited = [each.seconds for each in unended if each.silent_seconds < _STALLED_SECONDS]
        self._horizon = max(
            self._horizon + _REAL_TIME_MARGIN * (now - self._clock),
            min(awaited, default=0) + _LEAD_SECONDS,
        )
        self._clock = now
        # A file can always wait, so it keeps to the pace of the live sources that are delivering.
        live = [
            each.seconds
            for each in unended
            if each.source.live and each.silent_seconds < _QUIET_SECONDS
        ]
        file_horizon = min(self._horizon, max(live, default=math.inf) + _LEAD_SECONDS)
        allowed = [
            each
            for each in unended
            if each.ready
            and (
                self._stopped
                or each.seconds <= (self._horizon if each.source.live else file_horizon)
            )
        ]
        return min(allowed, key=lambda each: each.seconds, default=None)
