# SPDX-License-Identifier: GPL-3.0-or-later
"""`packet_rx` on channels that share a clock."""

import tempfile
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr, pdu
from gnuradio import energymod as em
from harness import RATIO_COLUMNS, race, table, timed

CHANNELS, SECONDS = 4, 0.7
# About so many samples make one repeat of the packets, and take 12 MB of the temporary file.
REPEAT_SAMPLES, MOST_REPEATS = 1_500_000, 24


def _transmit(data: bytes, size: int) -> Any:
    graph, transmitter, sink = gr.top_block(), em.packet_tx(), blocks.vector_sink_c()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    source = blocks.vector_source_b(list(data))
    graph.connect(source, blocks.stream_to_tagged_stream(1, 1, size, "packet_len"), to_pdu)
    graph.msg_connect(to_pdu, "pdus", transmitter, "in")
    graph.connect(transmitter, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


@lru_cache(maxsize=3)
def _air(size: int, repeats: int) -> tuple[Any, int, int]:
    """A file of packets back to back in noise; the samples and the packets in one repeat of them.

    Each repeat has other noise than the next few, so streams can read the file from different ones.
    A `size` of 0 gives noise alone.
    """
    count, rng = 12_000 // size if size else 0, np.random.default_rng(0)
    signal = (
        _transmit(rng.bytes(size * count), size) if size else np.zeros(REPEAT_SAMPLES, np.complex64)
    )
    noise = rng.standard_normal((CHANNELS, 2 * len(signal)), np.float32).view(np.complex64)
    heard = (signal + np.float32(0.35) * noise) / 4  # Within a radio's full scale.
    file = tempfile.NamedTemporaryFile()  # noqa: SIM115
    for index in range(repeats + CHANNELS - 1):
        heard[index % CHANNELS].tofile(file)
    return file, len(signal), count


def rate(size: int, repeats: int) -> float:
    """Samples a second on each channel, from the flowgraph's start to its end."""
    file, length, count = _air(size, repeats)
    graph, receiver = gr.top_block(), em.packet_rx(CHANNELS, streams=True)
    for port in range(CHANNELS):
        source = blocks.file_source(8, file.name, False, port * length, repeats * length)
        graph.connect(source, (receiver, port))
    seconds = timed(graph.run)[1]
    if receiver.received() != repeats * count:
        raise RuntimeError(f"Only {receiver.received()} of {repeats * count} packets arrived")
    return repeats * length / seconds


def sized(size: int) -> Callable[[], float]:
    repeats = round(SECONDS * rate(size, 3) / REPEAT_SAMPLES)
    return partial(rate, size, min(max(repeats, 1), MOST_REPEATS))


def report() -> None:
    long = sized(1500)
    rows = race("100 bytes", sized(100), long, 0.7), race("noise alone", sized(0), long, None)
    table(["4 streams, against 1,500-byte packets", *RATIO_COLUMNS], rows)
