"""`packet_rx` on channels that share a clock, against release 1.0.0."""

import tempfile
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import releases
from gnuradio import blocks, gr, pdu
from gnuradio import energymod as em
from harness import table, timed

CHANNELS = 4
# Each release gets about a second of work, so that starting and ending cost both the same share.
OUR_REPEATS, OLD_REPEATS = 10, 3


def _transmit(data: bytes, size: int) -> Any:
    graph, transmitter, sink = gr.top_block(), em.packet_tx(), blocks.vector_sink_c()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    source = blocks.vector_source_b(list(data))
    graph.connect(source, blocks.stream_to_tagged_stream(1, 1, size, "packet_len"), to_pdu)
    graph.msg_connect(to_pdu, "pdus", transmitter, "in")
    graph.connect(transmitter, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


@cache
def _air(size: int, repeats: int, channels: int, streams: bool) -> tuple[Any, int, int]:
    """A file of packets back to back in noise; the samples and the packets in one repeat of them.

    Each repeat has other noise than the next few, so streams can read the file from different ones.
    A `size` of 0 gives noise alone.
    """
    count, rng = 12_000 // size if size else 0, np.random.default_rng(0)
    signal = _transmit(rng.bytes(size * count), size) if size else np.zeros(1_500_000, np.complex64)
    noise = rng.standard_normal((channels, 2 * len(signal)), np.float32).view(np.complex64)
    heard = signal + np.float32(0.35) * noise
    parts = list(heard) if streams else [heard.T.copy()]
    file = tempfile.NamedTemporaryFile()  # noqa: SIM115
    for index in range(repeats + len(parts) - 1):
        parts[index % len(parts)].tofile(file)
    return file, len(signal), count


def rate(size: int, repeats: int, channels: int = CHANNELS, streams: bool = True) -> float:
    """Samples a second on each channel, from the flowgraph's start to its end."""
    file, length, count = _air(size, repeats, channels, streams)
    graph, receiver = gr.top_block(), em.packet_rx(channels, streams=streams)
    for port in range(channels if streams else 1):
        item = 8 if streams else 8 * channels
        source = blocks.file_source(item, file.name, False, port * length, repeats * length)
        graph.connect(source, (receiver, port))
    seconds = timed(graph.run)[1]
    if receiver.received() != repeats * count:
        raise RuntimeError(f"Only {receiver.received()} of {repeats * count} packets arrived")
    return repeats * length / seconds


def rows(ours: Any, old: Any) -> Iterator[list[str]]:
    def both(**request: Any) -> list[releases.Run]:
        sides = (ours, OUR_REPEATS), (old, OLD_REPEATS)
        return [partial(ask, job="packets", repeats=count, **request) for ask, count in sides]

    long = both(size=1500)
    yield releases.row("4 streams", *long, None, old_target=3)
    yield releases.row("the same, 100 bytes; 1,500", *both(size=100), long[0], base_target=0.7)
    yield releases.row("a vector of 4", *both(size=1500, streams=False), None, old_target=3)


def report() -> None:
    with releases.both_served() as servers:
        heading = ["`packet_rx`; its baseline", "MS/s", "against the baseline", "against 1.0.0"]
        table(heading, rows(*servers))
