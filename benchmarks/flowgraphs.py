# SPDX-License-Identifier: GPL-3.0-or-later
"""The four-block flowgraph against one of stock GNU Radio blocks."""

import math
from typing import Any

import numpy as np
from gnuradio import analog, blocks, digital, gr
from gnuradio import energymod as em
from harness import (
    ANTENNAS,
    CHANNEL,
    CONSTELLATION,
    LEVELS,
    RATIO_COLUMNS,
    checked_rate,
    race,
    table,
    timed,
    tuned,
)

SENT = np.random.default_rng(0).integers(0, LEVELS, 2**16, np.uint8)


def symbol_source(symbols: int) -> list[Any]:
    return [blocks.vector_source_b(SENT.tolist(), True), blocks.head(1, symbols)]


def our_link(**buffers: int) -> list[Any]:
    return [
        em.power_modulator(CONSTELLATION),
        em.simo_channel(CHANNEL, ANTENNAS, seed=1, **buffers),
        em.energy_detector(ANTENNAS, **buffers),
        em.threshold_slicer(CONSTELLATION),
    ]


def ours(symbols: int = 3_000_000, **buffers: int) -> float:
    graph, sink = gr.top_block(), blocks.vector_sink_b(1, symbols)
    graph.connect(*symbol_source(symbols), *our_link(**buffers), sink)
    seconds = run(graph)
    return checked_rate(symbols, np.sum(np.array(sink.data()) != np.resize(SENT, symbols)), seconds)


def run(graph: gr.top_block) -> float:
    return timed(graph.run)[1]


def stock(buffer_items: int, symbols: int = 16_000) -> float:
    """Its slicing is left out of the time."""
    modulator = digital.chunks_to_symbols_bc(np.sqrt(CONSTELLATION.powers).tolist())
    fading = analog.noise_source_c(analog.GR_GAUSSIAN, 1, 1)
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, math.sqrt(CHANNEL.noise_power), 2)
    multiply, add = blocks.multiply_cc(), blocks.add_cc()
    chain = [blocks.repeat(8, ANTENNAS), multiply, add, blocks.complex_to_mag_squared()]
    for block in fading, noise, *chain:
        block.set_min_output_buffer(0, buffer_items)
    graph, sink = gr.top_block(), blocks.vector_sink_f(1, symbols)
    graph.connect(*symbol_source(symbols), modulator, *chain, blocks.integrate_ff(ANTENNAS), sink)
    graph.connect(fading, (multiply, 1))
    graph.connect(noise, (add, 1))
    seconds = run(graph)
    decided = np.searchsorted(CONSTELLATION.thresholds, np.array(sink.data()) / ANTENNAS)
    return checked_rate(symbols, np.sum(decided != np.resize(SENT, symbols)), seconds)


def report() -> None:
    peer = tuned(stock, (2**13, 2**16, 2**19))
    table(["flowgraph, against", *RATIO_COLUMNS], [race("stock blocks", ours, peer, 50)])
