"""Timed runs, served to the benchmark by whichever release this process imports.

They use only what 1.0.0 has, unless a request's flags ask for more. Each answer is a rate.
"""

import contextlib
import io
import json
import sys
import tempfile
from functools import cache
from typing import Any

import flowgraphs
import monte_carlo
import numpy as np
from gnuradio import blocks, gr, pdu
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from harness import ANTENNAS, timed

CHANNELS = 4


def simulate(flags: str, antennas: int, samples: float, whole: bool = False) -> float:
    """Antenna samples a second in the command's flowgraph; with `whole`, its set-up included."""
    symbols, printed = int(samples / antennas), io.StringIO()
    words = f"simulate --antennas {antennas} --symbols {symbols} --seed 1 --json {flags}".split()
    with contextlib.redirect_stdout(printed):
        status, seconds = timed(lambda: main(words))
    if status:
        raise RuntimeError(f"energymod {' '.join(words)} failed")
    result = json.loads(printed.getvalue())
    exact = result["exact_ser"]
    if exact is not None and not result["ser_low"] / 2 <= exact <= 2 * result["ser_high"]:
        raise RuntimeError(f"{flags}: the SER is {result['ser']}, where {exact} is due")
    return result["antenna_samples_per_second"] * (result["seconds"] / seconds if whole else 1)


@cache
def _air(size: int) -> tuple[list[Any], int, int]:
    """A file for each channel, of packets back to back in noise; their samples and their count."""
    count, rng = 6000 // size, np.random.default_rng(0)
    graph, transmitter, sink = gr.top_block(), em.packet_tx(), blocks.vector_sink_c()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    source = blocks.vector_source_b(list(rng.bytes(size * count)))
    graph.connect(source, blocks.stream_to_tagged_stream(1, 1, size, "packet_len"), to_pdu)
    graph.msg_connect(to_pdu, "pdus", transmitter, "in")
    graph.connect(transmitter, sink)
    graph.run()
    signal, files = np.array(sink.data(), np.complex64), []
    for _ in range(CHANNELS):
        files.append(tempfile.NamedTemporaryFile())  # noqa: SIM115
        noise = rng.standard_normal(2 * len(signal), np.float32).view(np.complex64)
        (signal + np.float32(0.35) * noise).tofile(files[-1].name)
    return files, len(signal), count


def packets(size: int, samples: float) -> float:
    """Samples a second on each of `packet_rx`'s channels, which share a clock."""
    files, length, count = _air(size)
    repeats = max(round(samples / length), 1)
    graph, receiver = gr.top_block(), em.packet_rx(CHANNELS, streams=True)
    for channel, file in enumerate(files):
        source = blocks.file_source(8, file.name, True)
        graph.connect(source, blocks.head(8, repeats * length), (receiver, channel))
    seconds = timed(graph.run)[1]
    if receiver.received() != repeats * count:
        raise RuntimeError(f"Only {receiver.received()} of {repeats * count} packets arrived")
    return repeats * length / seconds


# Each job takes the samples that it is to process.
JOBS = {
    "flowgraph": lambda samples: flowgraphs.ours(int(samples / ANTENNAS)),
    "sweep": lambda samples: monte_carlo.ours(int(samples / ANTENNAS)),
    "simulate": simulate,
    "packets": packets,
}


def serve() -> None:
    """A request with `seconds` gets as much work as takes that long, so slow machines end too."""
    rates: dict[str, float] = {}
    input()  # The first request is for the version.
    print(json.dumps(em.__version__), flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        job, seconds = JOBS[request.pop("job")], request.pop("seconds", None)
        if seconds is not None:
            if line not in rates:
                rates[line] = job(**request, samples=1e7)
            request["samples"] = seconds * rates[line]
        rates[line] = job(**request)
        print(json.dumps(rates[line]), flush=True)


if __name__ == "__main__":
    serve()
