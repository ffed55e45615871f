# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples over ZeroMQ, in the format of GNU Radio's PUSH Sink and PULL Source without tags.

The sockets are used directly because those blocks drop what is queued when a flowgraph ends.
"""

from __future__ import annotations

import logging
import math
import os
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
import zmq
from zmq.utils.monitor import recv_monitor_message

from .._arrays import Array
from .._sources.source import POLL_SECONDS

_QUEUED_MESSAGES = 16
_MAX_MESSAGE_BYTES = 2**26
_RETRY_NOTICE_SECONDS = 1.0
_PARTNERS = {
    zmq.PUSH: "a PULL socket, such as GNU Radio's ZMQ PULL Source; SUB and REQ do not work",
    zmq.PULL: "a PUSH socket, such as GNU Radio's ZMQ PUSH Sink; PUB and REP do not work. Write "
    "node: before a node's address",
    zmq.SUB: "energymod node. Leave node: out for a PUSH socket that sends samples",
}
_log = logging.getLogger("gnuradio.energymod")


class _PeerMonitor:
    """Tells a peer that has left from one that never got through the handshake.

    ZeroMQ hangs up on a socket of the wrong type, and reports no more than that.

    Attributes:
        events: A socket that is readable when there is news.
        left_at: When a peer last left with no new attempt to connect, or infinity.
        refused: Whether that peer left during the handshake.
    """

    def __init__(self, socket: Any, address: str, counts: dict[str, int]) -> None:
        begun = zmq.EVENT_CONNECTED | zmq.EVENT_ACCEPTED | zmq.EVENT_HANDSHAKE_SUCCEEDED
        ended = zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
        self.events = socket.get_monitor_socket(begun | ended)
        self._advice = (
            f"The other end of {address} failed ZeroMQ's handshake. It must be "
            f"{_PARTNERS[socket.type]}."
        )
        self._counts, self._handshakes = counts, 0
        self.left_at, self.refused = math.inf, False

    def update(self) -> bool:
        """Read the news, and return whether a peer has left after a good handshake."""
        left = False
        while self.events.poll(0):
            event = recv_monitor_message(self.events)["event"]
            if event in (zmq.EVENT_CONNECTED, zmq.EVENT_ACCEPTED):
                self._handshakes += 1
            elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._handshakes -= 1
            elif event == zmq.EVENT_CONNECT_RETRIED:
                self.left_at = math.inf
            else:
                self.left_at, self.refused = time.monotonic(), self._handshakes > 0
                left |= not self.refused
                if self.refused:
                    self._handshakes -= 1
                    if not self._counts.get("failed_handshakes"):
                        _log.warning("%s", self._advice)
                    self._counts["failed_handshakes"] = self._counts.get("failed_handshakes", 0) + 1
        return left


def send(address: str, pieces: Iterable[Array]) -> None:
    """Bind, wait for a receiver, and send until it has everything or hangs up."""
    with ExitStack() as afterwards, open_socket(zmq.PUSH, address) as socket:
        peers = _PeerMonitor(socket, address, {})
        bind(socket, address, afterwards)
        poller = zmq.Poller()
        poller.register(socket, zmq.POLLOUT)
        poller.register(peers.events, zmq.POLLIN)
        for piece in pieces:
            while True:
                poller.poll()
                if peers.update():
                    return
                try:
                    socket.send(piece.data, zmq.NOBLOCK)
                    break
                except zmq.Again:  # There is no receiver yet, or it has just left.
                    continue
        socket.disable_monitor()
        peers.events.close(linger=0)
        # Queued messages outlive the socket only while their receiver stays connected.
        socket.close(linger=-1)


def receive(
    address: str, antennas: int, counts: dict[str, int] | None = None
) -> Generator[Array, None, None]:
    """Connect, and yield time x antennas arrays for ever: empty ones while nothing comes.

    A message that is not whole vectors is an error, or with `counts` is counted and dropped.
    """
    with open_socket(zmq.PULL, address) as socket:
        for received in messages(socket, address, {} if counts is None else counts):
            message = received or b""
            if len(message) % (8 * antennas):
                fault = (
                    f"{address} sent {len(message)} bytes, which are not whole vectors of "
                    f"{antennas} complex samples. Match --antennas to the sender's vector length, "
                    "and turn its Pass Tags off."
                )
                if counts is None:
                    raise ValueError(fault)
                count_dropped(counts, "malformed", fault)
                message = b""
            yield np.frombuffer(message, np.complex64).reshape(-1, antennas)


def messages(socket: Any, address: str, counts: dict[str, int]) -> Iterator[bytes | None]:
    """Connect, and yield each message, or None while none comes, whatever befalls the sender.

    ZeroMQ connects again by itself, and says so, unless it hung up on the sender: it does that
    to one of the wrong type, and to one whose message is over the socket's limit.
    """
    peers = _PeerMonitor(socket, address, counts)
    socket.connect(_endpoint(address))
    while True:
        peers.update()
        if socket.poll(1000 * POLL_SECONDS):
            yield socket.recv()
            continue
        if time.monotonic() - peers.left_at > _RETRY_NOTICE_SECONDS:
            if not peers.refused:
                reason = f"{address} sent a message of over {socket.maxmsgsize:,} bytes."
                count_dropped(counts, "oversized", reason)
            peers.left_at = math.inf
            with suppress(zmq.ZMQError):
                socket.disconnect(_endpoint(address))
            socket.connect(_endpoint(address))
        yield None


def count_dropped(counts: dict[str, int], kind: str, reason: str) -> None:
    """Count a dropped message, and log the reason for the first of its kind."""
    if not counts.get(kind):
        _log.warning("%s Such messages are counted and dropped.", reason)
    counts[kind] = counts.get(kind, 0) + 1


def bind(socket: Any, address: str, afterwards: ExitStack) -> None:
    """Bind without deleting a file, and have `afterwards` remove the socket's own."""
    if os.path.isfile(path := _endpoint(address).removeprefix("ipc://")):
        raise ValueError(f"Binding {address} would delete the file {path}. Choose another name.")
    socket.bind(_endpoint(address))
    if path != _endpoint(address) and os.path.exists(path):
        afterwards.callback(_remove_socket_file, path, os.stat(path))


def _remove_socket_file(path: str, ours: os.stat_result) -> None:
    """ZeroMQ leaves it behind. Another sender may have bound the name since."""
    with suppress(OSError):
        if os.path.samestat(os.stat(path), ours):
            os.unlink(path)


def _endpoint(address: str) -> str:
    transport, separator, rest = address.partition("://")
    return transport.lower() + separator + rest


@contextmanager
def open_socket(kind: int, address: str) -> Iterator[Any]:
    """A socket with bounded queues, whose faults name `address`."""
    context = zmq.Context()
    try:
        socket = context.socket(kind)
        socket.hwm = _QUEUED_MESSAGES
        socket.maxmsgsize = _MAX_MESSAGE_BYTES
        # A machine that loses power closes nothing, and a receiver would never connect again.
        socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 5
        socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 1, 5
        yield socket
    except zmq.ZMQError as error:
        raise OSError(
            f"Cannot use {address}: {zmq.strerror(error.errno)}. Give a free ZeroMQ address, "
            "such as tcp://127.0.0.1:5555."
        ) from None
    finally:
        context.destroy(linger=0)
