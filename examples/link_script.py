#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Design a constellation, run the link in a flowgraph, and print its error rate."""

import numpy as np
from gnuradio import blocks, gr
from gnuradio import energymod as em

ANTENNAS = 100

channel = em.Channel(em.Rayleigh(), snr_db=10)
constellation = em.design.exact(8, channel)
sent = np.random.default_rng(1).integers(constellation.levels, size=200_000)

sink = blocks.vector_sink_b()
graph = gr.top_block()
graph.connect(
    blocks.vector_source_b(sent.tolist()),
    em.power_modulator(constellation),
    em.simo_channel(channel, ANTENNAS, seed=1),
    em.energy_detector(ANTENNAS),
    em.threshold_slicer(constellation),
    sink,
)
graph.run()

ser = np.mean(sent != sink.data())
exact = em.analysis.ser(constellation, channel, ANTENNAS)
print(f"SER {ser:.3e} in {sent.size} symbols; exact {exact:.3e}")
