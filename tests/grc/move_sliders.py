"""Run a compiled Qt example, move its sliders, and save what its blocks put out after each move.

Arguments: the example's file, the .npz to write, block:port,... and then slider=value, one a move.
"""

import importlib
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks
from PyQt5 import Qt

# In symbols. Settling outlasts every buffer of the link.
SETTLING, MEASURING = 200_000, 100_000


def main(example, output, taps, *moves):
    sys.path.insert(0, str(Path(example).parent))
    name = Path(example).stem
    application = Qt.QApplication([])
    graph = getattr(importlib.import_module(name), name)()
    graph.throttle.set_sample_rate(1e6)
    ports, sinks, marks = {}, {}, []
    for tap in taps.split(","):
        block, port = tap.split(":")
        ports[tap], sinks[tap] = (getattr(graph, block), int(port)), blocks.vector_sink_f()
        graph.connect(ports[tap], sinks[tap])

    def advance(symbols):
        end = graph.detector.nitems_written(0) + symbols
        while graph.detector.nitems_written(0) < end:
            application.processEvents()
            time.sleep(0.01)
        return {tap: sink.nitems_read(0) for tap, sink in sinks.items()}

    graph.start(4096)
    for move in moves:
        slider, value = move.split("=")
        getattr(graph, f"_{slider}_win").findChild(Qt.QDoubleSpinBox).setValue(float(value))
        marks.append((advance(SETTLING), advance(MEASURING)))
    graph.stop()
    graph.wait()
    streams = {tap: np.array(sink.data()) for tap, sink in sinks.items()}
    parts = {
        f"{move} {tap}": stream[start[tap] : end[tap]]
        for move, (start, end) in zip(moves, marks, strict=True)
        for tap, stream in streams.items()
    }
    np.savez(output, **parts)


if __name__ == "__main__":
    main(*sys.argv[1:])
