# SPDX-License-Identifier: GPL-3.0-or-later
"""One source as it is read, and the state that it is in.

WAITING ─► READING ◄─► STALLED      and from any of them, ENDED or FAILED
"""

from __future__ import annotations

import logging
import math
import threading
import time
from contextlib import closing
from enum import StrEnum

from .._arrays import Array
from . import pace
from .queues import BlockQueue, SampleQueue
from .source import Source, piece_samples

# A piece is well within the lead that one source may have, and at a low rate still worth a call.
_PIECE_SECONDS, _LEAST_PIECE_SAMPLES = 0.1, 1024

_log = logging.getLogger("gnuradio.energymod.sources")


class ReaderState(StrEnum):
    """The values are those of the commands' reports."""

    WAITING = "waiting"
    READING = "reading"
    STALLED = "stalled"
    ENDED = "ended"
    FAILED = "failed"


class Reader:
    """A file is read as its pieces are taken. A live source is read by a thread, which starts now.

    A full queue holds a live source back, and a radio then overflows. Only the thread that takes
    the pieces changes the state, and each change is logged with its reason.

    Attributes:
        radio: Its place among the inputs, from 0.
        samples: How many of each channel have been taken.
        ended: Whether the last of them has. One that was stopped while it was waiting or stalled
            keeps that state, for the report.
        error: What ended the source, if it failed.
    """

    def __init__(
        self, radio: int, source: Source, link_rate: float, arrived: threading.Event
    ) -> None:
        self.radio, self.source, self._link_rate = radio, source, link_rate
        self.state, self.samples, self.ended = ReaderState.WAITING, 0, False
        self.error: Exception | None = None
        self._queue = BlockQueue() if source.reduced else SampleQueue()
        self._lateness = pace.Lateness()
        self._exhausted = self._stopped = False
        self._arrived, self._taken = arrived, threading.Condition()
        self._thread = threading.Thread(target=self._read_live, name=source.name, daemon=True)
        if source.live:
            self._thread.start()

    @property
    def sample_rate(self) -> float:
        return self.source.sample_rate or self._link_rate

    @property
    def seconds(self) -> float:
        """How far into its signal it has been taken."""
        return self.samples / self.sample_rate

    @property
    def late_seconds(self) -> float:
        """How long a live source has given nothing, or only a trickle."""
        excused = not self.source.live or self._exhausted or self._queue.full
        return 0.0 if excused else self._lateness.seconds

    @property
    def ready(self) -> bool:
        """Whether `take` has no need to wait."""
        return bool(self._queue) or self._exhausted or not self.source.live

    def take(self) -> Array | None:
        """Return the next piece of a source that is `ready`, or None at its end."""
        if not (self._queue or self._exhausted):
            self._read_file()
        most = max(int(_PIECE_SECONDS * self.sample_rate), _LEAST_PIECE_SAMPLES)
        with self._taken:
            if not self._queue:
                self._end()
                return None
            if self._queue.full:
                self._lateness.pay(math.inf)
            piece, samples = self._queue.get(min(most, piece_samples(self.source.channels)))
            self._taken.notify()
        self.samples += samples
        if self.state is ReaderState.WAITING:
            self._enter(ReaderState.READING, "its first samples came")
        return piece

    def check_pace(self) -> None:
        """Notice that a live source has stalled, or has resumed."""
        stalled = self.late_seconds > pace.STALLED_SECONDS
        if self.state is ReaderState.READING and stalled:
            reason = f"it gave nothing, or only a trickle, for {pace.STALLED_SECONDS:g} s"
            self._enter(ReaderState.STALLED, reason)
        elif self.state is ReaderState.STALLED and not (stalled or self._exhausted):
            self._enter(ReaderState.READING, "its samples come again")

    def stop(self, error: Exception | None = None) -> None:
        """Read no more. What has arrived can still be taken, unless there is an `error` in it."""
        with self._taken:
            self._stopped |= not self._exhausted
            self._exhausted = True
            if error is not None:
                self.error, self._queue = error, SampleQueue()
            self._taken.notify()
        if not self.source.live:
            self.source.pieces.close()

    def join(self, deadline: float) -> None:
        """Wait, until `deadline` at most, for a stopped source to close."""
        if self.source.live:
            self._thread.join(max(deadline - time.monotonic(), 0))

    def _end(self) -> None:
        self.ended = True
        if self.error is not None:
            self._enter(ReaderState.FAILED, str(self.error))
        elif not self._stopped:
            self._enter(ReaderState.ENDED, "its samples ended")
        elif self.state is ReaderState.READING:
            self._enter(ReaderState.ENDED, "the run stopped reading it")

    def _enter(self, state: ReaderState, reason: str) -> None:
        self.state = state
        event = {"time": self.seconds, "radio": self.radio, "state": str(state), "reason": reason}
        _log.info("%s: %s, as %s", self.source.name, state, reason, extra={"event": event})

    def _read_file(self) -> None:
        try:
            self._queue.put(next(piece for piece in self.source.pieces if len(piece)))
        except StopIteration:
            self._exhausted = True
        except (OSError, ValueError) as error:
            self.error, self._exhausted = error, True

    def _read_live(self) -> None:
        try:
            with closing(self.source.pieces) as pieces:
                for piece in pieces:
                    if not self._offer(piece):
                        return
        except Exception as error:  # The main thread reports it.
            self.error = error
        finally:
            self._exhausted = True
            self._arrived.set()

    def _offer(self, piece: Array) -> bool:
        """Queue a piece, wait for room for the next, and say whether that is wanted."""
        with self._taken:
            if not self._exhausted:
                self._lateness.pay(self._queue.put(piece) / self.sample_rate)
            if self._queue:
                self._arrived.set()
            self._taken.wait_for(lambda: self._exhausted or not self._queue.full)
            return not self._exhausted
