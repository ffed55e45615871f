# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that carry samples between the commands and a UHD or SoapySDR radio."""

from __future__ import annotations

import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Generator, Iterable, Iterator

import numpy as np
import pmt
from gnuradio import gr

from .._arrays import Array
from .._blocks.base import DONE, Block
from .._blocks.packet_base import AntennaSink
from .._blocks.ports import BUFFER_BYTES, SAMPLES
from .._sources.source import POLL_SECONDS
from .blocks import RadioBlock
from .device import Device
from .losses import LossCounter
from .radio import Radio
from .supervisor import Supervisor

_QUEUED_PIECES = 64
_SEND_BUFFER_BYTES = 2**20
_SILENCE = np.zeros(4096, np.complex64)
# Silence before a transmission, for the radio to settle, and to spare after it.
_SILENCE_SECONDS = 0.1
# Both libraries tag the first sample with the rate, and the first after an overflow they hear of.
_RATE_TAG = pmt.intern("rx_rate")


def send(radio: Radio, pieces: Iterable[Array]) -> None:
    """Transmit the pieces as one unbroken stream, and return when the last has left the radio."""
    sink = RadioBlock(radio, 1, transmit=True, may_replace=False)
    device = sink._device
    held_seconds = device.held_samples / device.sample_rate
    source = _PieceSource(_with_flush(pieces, radio.sample_rate, held_seconds))
    graph = gr.top_block()
    graph.connect(source, sink)
    with Supervisor(graph, device) as supervisor:
        while not supervisor.finished.wait(POLL_SECONDS):
            supervisor.check(source.calls)
        # The driver may have thrown as it stopped, or on the last samples.
        supervisor.check(source.calls + 1)
    if source.error is not None:
        raise source.error.__cause__ or source.error


def _with_flush(pieces: Iterable[Array], rate: float, held_seconds: float) -> Iterator[Array]:
    """The pieces, then silence until they have been on the air.

    Stopping a stream drops what its driver has queued, which is 1 s on a HackRF and 2 s on a Lime
    at 2 MS/s. No driver tells how much that is, but it shows in how far the samples have run ahead
    of the clock. `held_seconds` covers the buffers that were full before the first sample came.
    """
    empty_at = longest_queue = 0.0

    def queued(piece: Array) -> Array:
        nonlocal empty_at, longest_queue
        now = time.monotonic()
        empty_at = max(empty_at, now) + len(piece) / rate
        longest_queue = max(longest_queue, empty_at - now)
        return piece

    def silence(seconds: float) -> Iterator[Array]:
        return itertools.repeat(_SILENCE, 1 + int(seconds * rate / len(_SILENCE)))

    yield from map(queued, itertools.chain(silence(_SILENCE_SECONDS), pieces))
    aired_at = time.monotonic() + longest_queue + held_seconds + _SILENCE_SECONDS
    yield from map(queued, silence(held_seconds))
    while time.monotonic() < aired_at:
        if empty_at < aired_at + _SILENCE_SECONDS:
            yield queued(_SILENCE)
        else:
            time.sleep(POLL_SECONDS / 4)
            yield _SILENCE[:0]


def receive(radio: Radio, antennas: int, counts: dict[str, int]) -> Generator[Array, None, None]:
    """Open and check the radio now. The generator starts it, and yields time x antennas arrays."""
    source = RadioBlock(radio, antennas, transmit=False, may_replace=False)
    return _received(source, antennas, counts)


def _received(
    source: RadioBlock, antennas: int, counts: dict[str, int]
) -> Generator[Array, None, None]:
    graph, sink = gr.top_block(), _QueueSink(antennas, source._device, counts)
    for channel in range(antennas):
        graph.connect((source, channel), (sink, channel))
    samples = 0
    with Supervisor(graph, source._device) as supervisor:
        try:
            while not (supervisor.finished.is_set() and sink.pieces.empty()):
                piece = sink.take()
                samples += len(piece)
                # What came before a fault is passed on first.
                if not len(piece):
                    supervisor.check(samples)
                yield piece
        finally:
            sink.abandoned.set()
    if sink.error is not None:
        raise sink.error


class _PieceSource(Block):
    """Streams the pieces, then ends. It adds no tags, at which a radio would switch off."""

    _logs_faults = False

    def __init__(self, pieces: Iterator[Array]) -> None:
        super().__init__("file_sender", [], [SAMPLES])
        self._size_output_buffer(_SEND_BUFFER_BYTES)
        self._pieces = pieces
        self._rest: Array = np.empty(0)
        # The scheduler calls only while there is space, so this stands still if the radio does.
        self.calls = 0

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        self.calls += 1
        piece = self._rest if self._rest.size else next(self._pieces, None)
        if piece is None:
            return 0, DONE
        ready, self._rest = np.split(piece, [len(outputs[0])])
        outputs[0][: len(ready)] = ready
        return 0, len(ready)


class _QueueSink(AntennaSink):
    """Queues samples for another thread. A full queue holds the radio back, and it overflows."""

    _logs_faults = False

    def __init__(self, antennas: int, device: Device, counts: dict[str, int]) -> None:
        super().__init__("file_receiver", antennas, True, BUFFER_BYTES)
        self.pieces: queue.Queue[Array] = queue.Queue(_QUEUED_PIECES)
        self.abandoned = threading.Event()
        self._nothing = np.zeros((0, antennas), np.complex64)
        self._counts = counts
        self._losses = None
        if device.unreported_queue_samples is not None:
            rate = device.radio.sample_rate
            # The flowgraph's own buffer holds a backlog too.
            queued = device.unreported_queue_samples / device.sample_rate + BUFFER_BYTES / 8 / rate
            self._losses = LossCounter(rate, queued, counts)

    def take(self) -> Array:
        """The next piece, or an empty one if none comes soon."""
        try:
            return self.pieces.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return self._nothing

    def _accept(self, samples: Array) -> None:
        for tag in self.gateway.get_tags_in_window(0, 0, len(samples)):
            if tag.offset and pmt.eq(tag.key, _RATE_TAG):
                self._counts["overflows"] = self._counts.get("overflows", 0) + 1
                if self._losses:
                    self._losses.restart()
        if self._losses:
            self._losses.arrived(len(samples), time.monotonic())
        while not self.abandoned.is_set():
            with contextlib.suppress(queue.Full):
                return self.pieces.put(samples, timeout=POLL_SECONDS)
        return None
