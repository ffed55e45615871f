"""Flowgraphs that carry samples between the commands and a radio."""

from __future__ import annotations

import contextlib
import itertools
import queue
import threading
from collections.abc import Generator, Iterable, Iterator

import numpy as np
from gnuradio import gr

from .._arrays import Array
from .._blocks.base import DONE, Block
from .._blocks.packet_base import AntennaSink
from .._blocks.ports import BUFFER_BYTES, SAMPLES
from .._blocks.runner import running
from .devices import Radio

_POLL_SECONDS = 0.1
_QUEUED_PIECES = 64
# Silence around a transmission: first for the radio to settle, last to empty the driver's buffers.
_SILENCE_SECONDS = 0.1


def send(radio: Radio, pieces: Iterable[Array]) -> None:
    """Transmit the pieces as one unbroken stream, which every driver takes."""
    sink = radio.open(1, transmit=True)
    silence = [np.zeros(4096, np.complex64)] * int(1 + _SILENCE_SECONDS * radio.sample_rate / 4096)
    source = _Source(itertools.chain(silence, pieces, silence))
    graph = gr.top_block()
    graph.connect(source, sink)
    with running(graph, [source]):
        while not source._stopped.wait(_POLL_SECONDS):
            pass
        graph.wait()


def receive(radio: Radio, antennas: int) -> Generator[Array, None, None]:
    """Yield time x antennas arrays until the radio stops: empty ones while nothing comes."""
    source, sink = radio.open(antennas, transmit=False), _Sink(antennas)
    graph = gr.top_block()
    for channel in range(antennas):
        graph.connect((source, channel), (sink, channel))
    with running(graph, [sink]):
        try:
            while not (sink._stopped.is_set() and sink.pieces.empty()):
                try:
                    yield sink.pieces.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    yield np.zeros((0, antennas), np.complex64)
        finally:
            sink.abandoned.set()


class _Source(Block):
    """Streams the pieces, then ends. It adds no tags, at which a radio would switch off."""

    def __init__(self, pieces: Iterator[Array]) -> None:
        super().__init__("file_sender", [], [SAMPLES])
        self._size_output_buffer(BUFFER_BYTES // 8)
        self._pieces = pieces
        self._rest: Array = np.empty(0)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        piece = self._rest if self._rest.size else next(self._pieces, None)
        if piece is None:
            return 0, DONE
        ready, self._rest = np.split(piece, [len(outputs[0])])
        outputs[0][: len(ready)] = ready
        return 0, len(ready)


class _Sink(AntennaSink):
    """Queues samples for another thread. A full queue holds the radio back, and it overflows."""

    def __init__(self, antennas: int) -> None:
        super().__init__("file_receiver", antennas, True, BUFFER_BYTES)
        self.pieces: queue.Queue[Array] = queue.Queue(_QUEUED_PIECES)
        self.abandoned = threading.Event()

    def _accept(self, samples: Array) -> None:
        while not self.abandoned.is_set():
            with contextlib.suppress(queue.Full):
                return self.pieces.put(samples, timeout=_POLL_SECONDS)
        return None
