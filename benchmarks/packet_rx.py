"""The rate of packet_rx in a flowgraph: 4 streams of back-to-back 1,500-byte packets in noise."""

import sys
import time

import numpy as np
from gnuradio import blocks, gr
from gnuradio import energymod as em
from gnuradio.energymod._modem.packets import Framer
from gnuradio.energymod._modem.waveform import BurstModulator

CHANNELS = 4
TARGET = 10e6
PACKETS = 200
DISTINCT = 4


def measure() -> float:
    """Return samples a second on each channel, having checked that every packet arrived."""
    rng, framer, modulator = np.random.default_rng(0), Framer(), BurstModulator()
    bursts = [modulator.modulate(framer.frame(rng.bytes(1500))) for _ in range(DISTINCT)]
    signal = np.concatenate(bursts)
    count = len(signal) * PACKETS // DISTINCT
    graph, receiver = gr.top_block(), em.packet_rx(CHANNELS, streams=True)
    for channel in range(CHANNELS):
        noise = rng.standard_normal(2 * len(signal), np.float32).view(np.complex64)
        source = blocks.vector_source_c(signal + 0.35 * noise, repeat=True)
        graph.connect(source, blocks.head(gr.sizeof_gr_complex, count), (receiver, channel))
    start = time.perf_counter()
    graph.run()
    seconds = time.perf_counter() - start
    if receiver.received() != PACKETS:
        raise RuntimeError(f"Only {receiver.received()} of {PACKETS} packets arrived.")
    return count / seconds


if __name__ == "__main__":
    rate = measure()
    print(f"{CHANNELS} channels at {rate / 1e6:.1f} MS/s each: {rate / TARGET:.2f} times 10 MS/s")
    sys.exit(rate < TARGET)
