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


@cache
def _air(size: int, samples: float, channels: int, streams: bool) -> tuple[list[Any], int, int]:
    """A file for each input, of packets back to back in noise; their samples and their count."""
    count, rng = 12_000 // size, np.random.default_rng(0)
    graph, transmitter, sink = gr.top_block(), em.packet_tx(), blocks.vector_sink_c()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    source = blocks.vector_source_b(list(rng.bytes(size * count)))
    graph.connect(source, blocks.stream_to_tagged_stream(1, 1, size, "packet_len"), to_pdu)
    graph.msg_connect(to_pdu, "pdus", transmitter, "in")
    graph.connect(transmitter, sink)
    graph.run()
    signal = np.array(sink.data(), np.complex64)
    noise = rng.standard_normal((channels, 2 * len(signal)), np.float32).view(np.complex64)
    heard, repeats = signal + np.float32(0.35) * noise, round(samples / len(signal))
    files = []
    for values in heard if streams else [heard.T.copy()]:
        files.append(tempfile.NamedTemporaryFile())  # noqa: SIM115
        for _ in range(repeats):
            values.tofile(files[-1])
    return files, repeats * len(signal), repeats * count


def rate(size: int, samples: float, channels: int = CHANNELS, streams: bool = True) -> float:
    """Samples a second on each channel, from the flowgraph's start to its end."""
    files, length, count = _air(size, samples, channels, streams)
    graph, receiver = gr.top_block(), em.packet_rx(channels, streams=streams)
    for port, file in enumerate(files):
        graph.connect(blocks.file_source(8 * channels // len(files), file.name), (receiver, port))
    seconds = timed(graph.run)[1]
    if receiver.received() != count:
        raise RuntimeError(f"Only {receiver.received()} of {count} packets arrived")
    return length / seconds


def rows(ours: Any, old: Any) -> Iterator[list[str]]:
    def both(**request: Any) -> list[releases.Run]:
        return [partial(ask, job="packets", samples=8e6, **request) for ask in (ours, old)]

    long = both(size=1500)
    yield releases.row("4 streams", *long, None, old_target=3)
    yield releases.row("the same, 100 bytes; 1,500", *both(size=100), long[0], base_target=0.7)
    yield releases.row("a vector of 4", *both(size=1500, streams=False), None, old_target=3)


def report() -> None:
    with releases.both_served() as servers:
        heading = ["`packet_rx`; its baseline", "MS/s", "against the baseline", "against 1.0.0"]
        table(heading, rows(*servers))
