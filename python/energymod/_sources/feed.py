# SPDX-License-Identifier: GPL-3.0-or-later
"""Several sources read abreast, so that none runs far ahead and a slow one holds up no other."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Iterator, Sequence

from .._arrays import Array
from . import pace
from .reader import Reader
from .source import POLL_SECONDS, Source

# A driver that takes longer than this to close is stuck, and is left to the end of the process.
_CLOSING_SECONDS = 5.0

_log = logging.getLogger("gnuradio.energymod.sources")


class Feed:
    """Passes on the pieces of whichever source is furthest behind. Live ones start at once."""

    def __init__(self, sources: Sequence[Source], link_rate: float) -> None:
        self._arrived = threading.Event()
        self.readers = [Reader(*each, link_rate, self._arrived) for each in enumerate(sources)]
        self._horizon = pace.Horizon()
        self._left_behind: set[Reader] = set()
        self._stopped = False

    def __iter__(self) -> Iterator[tuple[int, Array | None] | None]:
        """Yield a source's index and its next piece, or None for a piece at its end.

        A source that is left behind gets a None too, and may then resume. While there is nothing
        to pass on, it yields a bare None every `POLL_SECONDS`.
        """
        while unended := [reader for reader in self.readers if not reader.ended]:
            for reader in unended:
                reader.check_pace()
                if self._leave_behind(reader):
                    yield reader.radio, None
            self._arrived.clear()
            if due := self._next(unended):
                yield due.radio, due.take()
            elif not self._arrived.wait(POLL_SECONDS):
                yield None

    @property
    def has_backlog(self) -> bool:
        """Whether another piece can be passed on at once."""
        return self._next([reader for reader in self.readers if not reader.ended]) is not None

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

    def _leave_behind(self, reader: Reader) -> bool:
        """Say whether to, once for each time that a source keeps the others waiting."""
        if reader.late_seconds < pace.LEFT_BEHIND_SECONDS:
            self._left_behind.discard(reader)
            return False
        if reader.ready or reader in self._left_behind:
            return False
        if not any(each.ended or each.seconds > reader.seconds for each in self.readers):
            return False
        self._left_behind.add(reader)
        _log.info("%s: left behind, as it is %.1f s late", reader.source.name, reader.late_seconds)
        return True

    def _next(self, unended: list[Reader]) -> Reader | None:
        def within(readers: list[Reader], late_seconds: float) -> list[float]:
            return [each.seconds for each in readers if each.late_seconds < late_seconds]

        self._horizon.advance(min(within(unended, pace.LEFT_BEHIND_SECONDS), default=0))
        horizon = math.inf if self._stopped else self._horizon.seconds
        # A file can always wait, so it keeps to the pace of the live sources that are delivering.
        live = within([each for each in unended if each.source.live], pace.STALLED_SECONDS)
        file_horizon = min(horizon, max(live, default=math.inf) + pace.LEAD_SECONDS)
        allowed = [
            each
            for each in unended
            if each.ready and each.seconds <= (horizon if each.source.live else file_horizon)
        ]
        return min(allowed, key=lambda each: each.seconds, default=None)
