"""Run a compiled Qt example, move its sliders, and save what its blocks put out after each move.

Arguments: the example's file, the .npz to write, the taps, and then slider=value for each move.
The taps are block:port:symbols_an_item, joined by commas.
"""

import importlib
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks
from PyQt5 import Qt

# In symbols. Settling outlasts the running averages, and the buffers before the histogram.
SETTLING, MEASURING = 100_000, 100_000


def main(example, output, taps, *moves):
    sys.path.insert(0, str(Path(example).parent))
    name = Path(example).stem
    application = Qt.QApplication([])
    graph = getattr(importlib.import_module(name), name)()
    graph.throttle.set_sample_rate(1e6)
    sinks, windows = [], []
    for tap in taps.split(","):
        block, port, step = tap.split(":")
        sink = blocks.vector_sink_f()
        graph.connect((getattr(graph, block), int(port)), sink)
        sinks.append((tap, sink, int(step)))
    graph.start(4096)
    for move in moves:
        slider, value = move.split("=")
        getattr(graph, f"_{slider}_win").findChild(Qt.QDoubleSpinBox).setValue(float(value))
        # Windows go by stream position, so a thread that falls behind cannot shift them.
        start = graph.throttle.nitems_written(0) + SETTLING
        end = start + MEASURING
        while any(sink.nitems_read(0) < end // step for _, sink, step in sinks):
            application.processEvents()
            time.sleep(0.01)
        windows.append((move, start, end))
    graph.stop()
    graph.wait()
    parts = {}
    for tap, sink, step in sinks:
        stream = np.array(sink.data())
        for move, start, end in windows:
            parts[f"{move} {tap}"] = stream[start // step : end // step]
    np.savez(output, **parts)


if __name__ == "__main__":
    main(*sys.argv[1:])
