# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs in and out of blocks.

GNU Radio's message queues have no limit, and a block neither works nor stops until its own is
empty. So a handler here only moves a message to a bounded queue, and the work is done later.
"""

import itertools
import logging
import time
from collections import deque
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._kernels import messages
from .base import Block

IN, OUT = pmt.intern("in"), pmt.intern("out")
QUEUE_BYTES = 2**24
# A coded frame of two levels has 16 byte symbols for each byte of its payload.
SYMBOL_QUEUE_BYTES = 16 * QUEUE_BYTES

SYSTEM = pmt.intern("system")
NOT_DONE = pmt.cons(pmt.intern("done"), pmt.from_long(0))
_RESUME = pmt.intern("energymod_resume")
_VECTORS: dict[type, tuple[str, str]] = {np.uint8: ("u8", "bytes"), np.float32: ("f32", "floats")}
_OVERHEAD_BYTES = 256  # Of a waiting message, besides its vector.
_MAX_LOGGED = 10
_SLICE_SECONDS = 0.02
_log = logging.getLogger("gnuradio.energymod")


def make_pdu(fields: dict[str, Any], values: Array, metadata: Any = pmt.PMT_NIL) -> Any:
    """A PDU of bytes or floats, with `fields` added to the PMT dictionary `metadata`.

    It is serialised and read in one call: a call into `pmt` for each key and value would take a
    quarter of the fixed time of a packet.
    """
    pdu = pmt.deserialize_str(messages.pdu(fields, values, _serialised))
    if metadata is pmt.PMT_NIL:
        return pdu
    return pmt.cons(pmt.dict_update(metadata, pmt.car(pdu)), pmt.cdr(pdu))


def _serialised(value: Any) -> Any:
    return pmt.serialize_str(value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value))


class PduInput(Block):
    """Queues PDUs of `_item` from the port "in". One that it cannot use or hold is dropped."""

    _item: type = np.uint8

    def dropped(self) -> int:
        """Return how many messages were dropped: as unusable, or because the queue was full.

        The first ten causes are logged to "gnuradio.energymod", and then one at each power of ten.
        """
        return self._dropped

    def _prepare(self, metadata: Any, values: Array) -> Any:
        """Make of a PDU what `_next` returns, or raise the reason to drop it."""
        raise NotImplementedError

    def _listen(self, queue_bytes: object) -> None:
        self._queue_bytes = _checks.integer("queue_bytes", queue_bytes, 1, 2**40)
        self._waiting: deque[tuple[Any, int]] = deque()
        self._waiting_bytes = self._dropped = 0
        self._next_logged = 1
        self._is_vector = getattr(pmt, f"is_{_VECTORS[self._item][0]}vector")
        self._item_bytes = np.dtype(self._item).itemsize
        self.message_port_register_in(IN)
        # By name: `set_msg_handler` would make a cycle, which keeps the buffers until a collection.
        self.gateway.set_msg_handler_pybind(IN, "_handle")

    def _handle(self, message: Any) -> None:
        if self._waiting_bytes >= self._queue_bytes:
            self._drop_backlog()
        elif pmt.is_pair(message) and self._is_vector(vector := pmt.cdr(message)):
            size = _OVERHEAD_BYTES + self._item_bytes * pmt.length(vector)
            self._waiting.append((message, size))
            self._waiting_bytes += size
        else:
            code, noun = _VECTORS[self._item]
            self._drop(1, f"it is not a PDU of {noun}: a dictionary and a {code}vector.")

    def _drop_backlog(self) -> None:
        """Drop this message and those behind it, in a loop that outruns a C++ sender."""
        ports = itertools.repeat(IN, self.gateway.nmsgs(IN))
        behind = sum(each is not _RESUME for each in map(self.gateway.delete_head_nowait, ports))
        self._drop(
            1 + behind,
            f"{self._waiting_bytes:,} bytes are waiting already. Send more slowly, or raise "
            "queue_bytes.",
        )

    def _drop(self, count: int, cause: object) -> None:
        self._dropped += count
        if self._dropped >= self._next_logged:
            few = self._dropped < _MAX_LOGGED
            self._next_logged = self._dropped + 1 if few else 10 ** len(str(self._dropped))
            _log.error("%s dropped a message (%d so far): %s", self.name(), self._dropped, cause)

    def _collect(self) -> None:
        """Take in what the scheduler would leave undelivered, once the sender has finished."""
        for _ in range(self.gateway.nmsgs(IN)):
            if (message := self.gateway.delete_head_nowait(IN)) is None:
                break
            self._handle(message)

    def _next(self) -> Any:
        """What `_prepare` makes of the next usable PDU, or None if there is none."""
        while self._waiting:
            message, size = self._waiting.popleft()
            self._waiting_bytes -= size
            elements = getattr(pmt, f"{_VECTORS[self._item][0]}vector_elements")
            try:
                metadata = pmt.car(message) if pmt.is_dict(pmt.car(message)) else pmt.PMT_NIL
                return self._prepare(metadata, np.array(elements(pmt.cdr(message)), self._item))
            except Exception as fault:  # Anything that escaped would leave the flowgraph hanging.
                self._drop(1, fault)
        return None


class PduFilter(PduInput):
    """A block with no streams, whose `_prepare` publishes on the port "out".

    It works in short slices, in the handler of the scheduler's "system" port. Between them a
    message goes round by way of "in", so that the scheduler has its turn and can stop the block.
    """

    def __init__(self, name: str, queue_bytes: object) -> None:
        super().__init__(name, [], [])
        self._listen(queue_bytes)
        self.message_port_register_out(OUT)
        self.gateway.set_msg_handler_pybind(SYSTEM, "_handle_system")
        self._scheduled = False
        self._sender_done: Any = None

    def start(self) -> bool:
        self._sender_done = None
        return super().start()

    def _handle(self, message: Any) -> None:
        if message is not _RESUME:
            super()._handle(message)
        if not self._scheduled:
            self._scheduled = True
            self.gateway._post(SYSTEM, _RESUME)

    def _handle_system(self, message: Any) -> None:
        if message is _RESUME:
            self._scheduled = False
        else:
            self._sender_done = message
            self._collect()
        deadline = time.monotonic() + _SLICE_SECONDS
        while self._waiting and time.monotonic() < deadline:
            self._next()
        if self._waiting:
            self.gateway._post(IN, _RESUME)
        elif self._sender_done is not None:
            self.gateway.system_handler(self._sender_done)
