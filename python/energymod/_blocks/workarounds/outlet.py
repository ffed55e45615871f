# SPDX-License-Identifier: GPL-3.0-or-later
"""A block in two halves, a sink and a source, for output that its input does not pace.

Fault: GNU Radio ends a block when one of its inputs ends, with no last call in which it could
write, and does not call a block whose input has paused.
Report: https://github.com/gnuradio/gnuradio/issues/1293
Versions: all.

A sink learns of the end in `stop`, and a source is called for as long as it likes. So the sink
hands its results to the source, through a queue that holds the sink back while it is full.
"""

import threading
from collections import deque
from typing import Any

import numpy as np
from gnuradio import gr

from ..base import Block
from ..pdus import NOT_DONE, SYSTEM

# A sink that waits for room goes back to the scheduler this often, so that it can be stopped.
_WAIT_SECONDS = 0.05


class Outlet(Block):
    """The source. Only its own thread calls `_take`, and only the sink's the public methods.

    Attributes:
        abandoned: Whether it has stopped, so that the sink should too.
    """

    abandoned = False

    def open(self, capacity: int) -> None:
        """Begin a stream. The queue is full once it holds `capacity` items."""
        self._changed = threading.Condition()
        self._entries: deque[tuple[Any, int]] = deque()
        self._room, self._closed, self.abandoned = capacity, False, False

    def wait_for_room(self) -> bool:
        """Say whether the queue has room, after a short wait if it has none."""
        with self._changed:
            return self._changed.wait_for(lambda: self._room > 0, _WAIT_SECONDS)

    def put(self, entry: Any, items: int) -> None:
        """Queue an entry that stands for so many items, even if the queue is full."""
        with self._changed:
            self._entries.append((entry, items))
            self._room -= items
        self._wake()

    def close(self) -> None:
        """End the stream after what is queued."""
        self._closed = True
        self._wake()

    def stop(self) -> bool:
        self.abandoned = True
        return super().stop()

    @property
    def _exhausted(self) -> bool:
        """Whether the last entry of all has been taken."""
        return self._closed and not self._entries

    def _take(self) -> Any:
        """Return the next entry, or None."""
        with self._changed:
            if not self._entries:
                return None
            entry, items = self._entries.popleft()
            self._room += items
            self._changed.notify()
        return entry

    def _wake(self) -> None:
        """A source that made nothing sleeps for a quarter of a second, or until any message."""
        self.gateway._post(SYSTEM, NOT_DONE)


class TwoHalves(gr.hier_block2):
    """Shows a sink and its outlet as one block."""

    def __init__(self, sink: Block, outlet: Outlet) -> None:
        signatures = (
            gr.io_signature(len(ports), len(ports), np.dtype(ports[0].item).itemsize)
            for ports in (sink._inputs, outlet._outputs)
        )
        super().__init__(sink.name(), *signatures)
        self._parts = [sink, outlet]
        for port in range(len(sink._inputs)):
            self.connect((self, port), (sink, port))
        self.connect(outlet, self)

    @property
    def error(self) -> Exception | None:
        """The fault that ended the stream, if any."""
        return next((part.error for part in self._parts if part.error), None)
