"""Samples over ZeroMQ, in the format of GNU Radio's PUSH Sink and PULL Source without tags.

The sockets are used directly because those blocks drop what is queued when a flowgraph ends.
"""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
import zmq

from .._arrays import Array

_POLL_MS = 100
_QUEUED_MESSAGES = 16
_MAX_MESSAGE_BYTES = 2**26


def send(address: str, pieces: Iterable[Array]) -> None:
    """Bind, wait for a receiver, and send until it has everything or hangs up."""
    if os.path.isfile(path := _endpoint(address).removeprefix("ipc://")):
        raise ValueError(f"Binding {address} would delete the file {path}. Choose another name.")
    with ExitStack() as afterwards, _socket(zmq.PUSH, address) as socket:
        hangups = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        socket.bind(_endpoint(address))
        if path != _endpoint(address) and os.path.exists(path):
            afterwards.callback(_remove_socket_file, path, os.stat(path))
        poller = zmq.Poller()
        poller.register(socket, zmq.POLLOUT)
        poller.register(hangups, zmq.POLLIN)
        for piece in pieces:
            while True:
                if hangups in dict(poller.poll()):
                    return
                try:
                    socket.send(piece.data, zmq.NOBLOCK)
                    break
                except zmq.Again:  # The receiver left since the poll.
                    continue
        socket.disable_monitor()
        hangups.close(linger=0)
        # Queued messages outlive the socket only while their receiver stays connected.
        socket.close(linger=-1)


def receive(address: str, antennas: int) -> Generator[Array, None, None]:
    """Connect, and yield time x antennas arrays for ever: empty ones while nothing comes."""
    with _socket(zmq.PULL, address) as socket:
        socket.connect(_endpoint(address))
        while True:
            message = socket.recv() if socket.poll(_POLL_MS) else b""
            if len(message) % (8 * antennas):
                raise ValueError(
                    f"{address} sent {len(message)} bytes, which are not whole vectors of "
                    f"{antennas} complex samples. Match --antennas to the sender's vector length, "
                    "and turn its Pass Tags off."
                )
            yield np.frombuffer(message, np.complex64).reshape(-1, antennas)


def _remove_socket_file(path: str, ours: os.stat_result) -> None:
    """ZeroMQ leaves it behind. Another sender may have bound the name since."""
    with suppress(OSError):
        if os.path.samestat(os.stat(path), ours):
            os.unlink(path)


def _endpoint(address: str) -> str:
    transport, separator, rest = address.partition("://")
    return transport.lower() + separator + rest


@contextmanager
def _socket(kind: int, address: str) -> Iterator[Any]:
    context = zmq.Context()
    try:
        socket = context.socket(kind)
        socket.hwm = _QUEUED_MESSAGES
        socket.maxmsgsize = _MAX_MESSAGE_BYTES
        yield socket
    except zmq.ZMQError as error:
        raise OSError(
            f"Cannot use {address}: {zmq.strerror(error.errno)}. Give a free ZeroMQ address, "
            "such as tcp://127.0.0.1:5555."
        ) from None
    finally:
        context.destroy(linger=0)
