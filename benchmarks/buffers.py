# SPDX-License-Identifier: GPL-3.0-or-later
"""What a buffer's size does: to the detector behind a stock source, and to speed and latency."""

import os
import statistics
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from flowgraphs import our_link, ours, run
from gnuradio import blocks, gr
from gnuradio import energymod as em
from harness import ANTENNAS, RATIO_COLUMNS, millions, race, table, tuned


def detector_rate(width: int, *chain: Any, samples: int = 2**28) -> float:
    """Behind a stock source and head, as they come, on items of `width` samples."""
    graph, sink = gr.top_block(), blocks.probe_signal_f()
    source = blocks.vector_source_c([0.5 + 0.5j] * 2**13, True, width)
    graph.connect(source, blocks.head(8 * width, samples // width), *chain, sink)
    seconds = run(graph)
    if sink.level() not in (0.5, 0.5 * ANTENNAS):
        raise RuntimeError(f"The detector gave {sink.level()}")
    return samples / seconds


def stock_detector(width: int) -> float:
    squares = blocks.complex_to_mag_squared(width)
    flatten = [blocks.vector_to_stream(4, width)] if width > 1 else []
    return detector_rate(width, squares, *flatten, blocks.integrate_ff(ANTENNAS), samples=2**26)


class Stopwatch(gr.sync_block):
    """Notes when each item arrives."""

    def __init__(self) -> None:
        super().__init__("stopwatch", [np.uint8], [])
        self.arrived, self.at = threading.Event(), 0.0

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self.at = time.perf_counter()
        self.arrived.set()
        return len(inputs[0])


def idle_latency(buffer_bytes: int) -> float:
    """Seconds for one symbol to cross the four blocks when nothing else is queued."""
    read_end, write_end = os.pipe()
    graph, watch = gr.top_block(), Stopwatch()
    source = blocks.file_descriptor_source(1, read_end)
    graph.connect(source, *our_link(buffer_bytes=buffer_bytes), watch)
    graph.start()
    delays = []
    for _ in range(200):
        time.sleep(0.002)
        watch.arrived.clear()
        start = time.perf_counter()
        os.write(write_end, b"\0")
        watch.arrived.wait(5)
        delays.append(watch.at - start)
    os.close(write_end)
    graph.wait()
    return statistics.median(delays)


def buffer_rows() -> Iterator[list[str]]:
    for size in 2**13, 2**16, 2**19, 2**21, 12 * 2**20:
        rate = ours(min(size * 4, 8_000_000), buffer_bytes=size)
        full, idle = size / 8 / rate, idle_latency(size)
        yield [f"{size // 1024:,} KiB", millions(rate), f"{idle * 1e3:.2f}", f"{full * 1e3:.2f}"]


def report() -> None:
    def our_detector(**buffers: int) -> float:
        return detector_rate(ANTENNAS, em.energy_detector(ANTENNAS, **buffers))

    stock_best = tuned(stock_detector, (1, ANTENNAS))
    rows = [
        race("Detector block behind a stock source", our_detector, stock_best, 1),
        race(
            "The same, told not to enlarge the source's 64 KiB buffer",
            lambda: our_detector(buffer_bytes=1),
            stock_best,
            None,
        ),
    ]
    table(["flowgraph", *RATIO_COLUMNS], rows)
    table(
        ["buffer_bytes", "M/s", "latency when idle, ms", "added by a full buffer, ms"],
        buffer_rows(),
    )
