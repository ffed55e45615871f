"""The CPU time of packet_rx in a flowgraph, on 4 channels of back-to-back packets in noise.

It uses only what release 1.0.0 has. Given that release's Python, it compares the two.
"""

import argparse
import json
import subprocess
import sys
import time

import numpy as np
from gnuradio import blocks, gr
from gnuradio import energymod as em
from gnuradio.energymod._modem.packets import Framer
from gnuradio.energymod._modem.waveform import BurstModulator

CHANNELS = 4
SAMPLES = 8e6
CASES = {
    "1,500 bytes, one vector": (1500, False),
    "100 bytes, one vector": (100, False),
    "1,500 bytes, streams": (1500, True),
    "100 bytes, streams": (100, True),
    "noise, one vector": (None, False),
}


def cpu_seconds(rows, repeats, streams, sink):
    graph, count = gr.top_block(), len(rows) * repeats
    for port, part in enumerate(rows.T if streams else [rows.ravel()]):
        width = 1 if streams else CHANNELS
        source = blocks.vector_source_c(part, True, width)
        graph.connect(source, blocks.head(gr.sizeof_gr_complex * width, count), (sink, port))
    start = time.process_time()
    graph.run()
    return time.process_time() - start


def measure(size, streams):
    """Return samples on each channel for a second of CPU, not counting that of the sources."""
    rng, framer, modulator = np.random.default_rng(0), Framer(), BurstModulator()
    count = 1 if size == 1500 else 12
    bursts = [modulator.modulate(framer.frame(rng.bytes(size or 100))) for _ in range(count)]
    signal = np.concatenate(bursts) * (size is not None)
    noise = rng.standard_normal((len(signal), 2 * CHANNELS), np.float32).view(np.complex64)
    rows, repeats = signal[:, None] + 0.35 * noise, round(SAMPLES / len(signal))
    receiver = em.packet_rx(CHANNELS, streams=streams)
    seconds = cpu_seconds(rows, repeats, streams, receiver)
    null = blocks.null_sink(gr.sizeof_gr_complex * (1 if streams else CHANNELS))
    seconds -= cpu_seconds(rows, repeats, streams, null)
    if receiver.received() != (expected := count * repeats if size else 0):
        raise RuntimeError(f"{receiver.received()} of {expected} packets arrived.")
    return len(rows) * repeats / seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", metavar="PYTHON", help="one that imports release 1.0.0")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    rates = {name: measure(*case) for name, case in CASES.items()}
    if args.json:
        print(json.dumps(rates))
        return 0
    command = [args.release, __file__, "--json"]
    old = json.loads(subprocess.check_output(command)) if args.release else {}
    for name, rate in rates.items():
        ratio = f", {rate / old[name]:.2f} times 1.0.0" if old else ""
        print(f"{name}: {rate / 1e6:.1f} MS/s on each of {CHANNELS} channels{ratio}")
    return int(any(rates[name] < rate for name, rate in old.items()))


if __name__ == "__main__":
    sys.exit(main())
