# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of the connection between a node, which binds, and the receivers that subscribe."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
import zmq

from .._modem.downconverter import Baseband
from .._sources.source import POLL_SECONDS
from . import node_message, zeromq
from .node_message import Message

# Some seconds of a radio, for a receiver that falls behind for a moment.
_QUEUED_MESSAGES = 256
# A subscription is all that a node reads.
_MAX_SUBSCRIPTION_BYTES = 1024
_SUBSCRIBED, _UNSUBSCRIBED = b"\x01", b"\x00"
_LINGER_MS = 30_000
_log = logging.getLogger("gnuradio.energymod")


class Publisher:
    """Sends a node's messages to every receiver.

    Attributes:
        address: Where it is bound, with the port that `*` stood for.
        has_subscriber: Whether a receiver is connected.
    """

    def __init__(self, socket: Any, sample_rate: float) -> None:
        self._socket, self._sample_rate = socket, sample_rate
        self.address: str = socket.last_endpoint.decode()
        self.messages = self.bytes = 0
        self.has_subscriber = False

    def poll_subscribers(self, seconds: float = 0.0) -> None:
        """Note who has come and gone, waiting this long for news."""
        while self._socket.poll(1000 * seconds):
            seconds, news = 0.0, self._socket.recv()
            if news in (_SUBSCRIBED, _UNSUBSCRIBED):
                self.has_subscriber = news == _SUBSCRIBED
                _log.warning(
                    "a receiver has connected." if self.has_subscriber else "no receiver is left."
                )

    def send(self, block: Baseband | None) -> None:
        """Send a block of baseband, or None for the end of a recording."""
        stamped = block and block._replace(unix_time=time.time())
        data = Message(self._sample_rate, stamped).to_bytes()
        while True:
            self.poll_subscribers()
            with contextlib.suppress(zmq.Again):
                self._socket.send(data)
                break
        self.messages += 1
        self.bytes += len(data)


@contextlib.contextmanager
def publishing(address: str, sample_rate: float, *, lossless: bool) -> Iterator[Publisher]:
    """Bind a publisher. On a normal exit, its receivers get what is still queued.

    A radio cannot wait, so what a receiver is too slow for is dropped. A recording can, and a
    `lossless` publisher waits for the slowest.
    """
    with contextlib.ExitStack() as afterwards, zeromq.open_socket(zmq.XPUB, address) as socket:
        socket.sndhwm, socket.maxmsgsize = _QUEUED_MESSAGES, _MAX_SUBSCRIPTION_BYTES
        socket.sndtimeo = round(1000 * POLL_SECONDS)
        socket.setsockopt(zmq.XPUB_NODROP, lossless)
        zeromq.bind(socket, address, afterwards)
        yield Publisher(socket, sample_rate)
        socket.close(linger=_LINGER_MS)


def receive(
    address: str, sample_rate: float, samples_per_symbol: int, channels: int, counts: dict[str, int]
) -> Generator[Any, None, None]:
    """Yield a node's blocks, and empty arrays while none comes, until its recording ends.

    A message that is "oversized", "malformed", or "mismatched" with the link is counted by that
    name and dropped. A node that dies is waited for, and its "restarts" are counted.
    """
    nothing, stream = np.zeros((0, channels), np.complex64), None
    with zeromq.open_socket(zmq.SUB, address) as socket:
        socket.maxmsgsize = 4 * node_message.MAX_BYTES
        socket.subscribe(b"")
        for data in zeromq.messages(socket, address, counts):
            message = None if data is None else _read(data, address, counts)
            if message is None:
                yield nothing
            elif message.block is None:
                return
            elif advice := _mismatch(message, sample_rate, samples_per_symbol, channels):
                zeromq.count_dropped(counts, "mismatched", f"The node at {address} {advice}.")
                yield nothing
            else:
                if stream not in (None, message.block.stream):
                    counts["restarts"] = counts.get("restarts", 0) + 1
                stream = message.block.stream
                yield message.block


def _read(data: bytes, address: str, counts: dict[str, int]) -> Message | None:
    if len(data) > node_message.MAX_BYTES:
        reason = f"{address} sent a message of over {node_message.MAX_BYTES:,} bytes."
        zeromq.count_dropped(counts, "oversized", reason)
        return None
    try:
        return Message.from_bytes(data)
    except ValueError as fault:
        cause = str(fault).rstrip(".")
        zeromq.count_dropped(counts, "malformed", f"A message from {address} is unusable: {cause}.")
        return None


def _mismatch(message: Message, sample_rate: float, samples_per_symbol: int, channels: int) -> str:
    """What the node has that the receiver does not expect, and how to mend it, if anything."""
    assert message.block is not None
    rate, length = message.sample_rate, message.block.samples_per_symbol
    if (rate, length) != (sample_rate, samples_per_symbol):
        return (
            f"runs with --sample-rate {rate:.9g} --samples-per-symbol {length}, and this receiver "
            f"with {sample_rate:.9g} and {samples_per_symbol}. Give both the transmitter's"
        )
    if message.block.channels != channels:
        count = message.block.channels
        return f"has {count} antennas, not {channels}. End its address with #antennas={count}"
    return ""
