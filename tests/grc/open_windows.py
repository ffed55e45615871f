# SPDX-License-Identifier: GPL-3.0-or-later
"""Open compiled Qt examples as their main() does, move their sliders, and print what they show.

Arguments: the folder of the examples, and a JSON object that gives each one a list of moves. A
move is an object of sliders and their values. A picture of each window goes into the folder.
"""

import importlib
import json
import os
import re
import sys
import time
import traceback
from pathlib import Path

import numpy as np
from gnuradio import blocks
from gnuradio.energymod._blocks.energy_widget import EnergyWidget
from PyQt5 import Qt

SYMBOLS = 50_000


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            traceback.print_stack()
            os._exit(1)
        Qt.QApplication.processEvents()
        time.sleep(0.01)


def move(graph, sliders):
    for slider, value in sliders.items():
        window = getattr(graph, f"_{slider}_win", None)
        if window is None:
            getattr(graph, f"set_{slider}")(value)
        else:
            window.findChild(Qt.QDoubleSpinBox).setValue(value)


def measure(graph, taps):
    """What the example has counted and drawn since the move."""
    if not hasattr(graph, "counter"):
        before = graph.receiver.received()
        wait_for(lambda: graph.receiver.received() >= before + 3)
        return {"failed": graph.receiver.failed()}
    wait_for(lambda: graph.counter.summary()["symbols"] >= SYMBOLS)
    seen = graph.counter.summary()
    if hasattr(graph, "display"):
        plot = graph.display.qwidget()
        plot.refresh()
        seen["thresholds_db"] = plot.thresholds.getData()[0][::2].tolist()
        seen["lowest_curve_db"] = plot.levels.getData()[0][0]
    if hasattr(graph, "exact_label"):
        wait_for(lambda: float(graph._exact_label_label.text()) == round(graph.exact_label, 6))
        seen["label"] = graph.exact_label
    if hasattr(graph, "snr_label"):
        wait_for(lambda: float(graph._snr_label_label.text()) > 0)
        seen["snr_db"] = float(graph._snr_label_label.text())
    seen["taps"] = [sink.data()[-150:] for sink in taps]
    return seen


def run(folder, name, moves):
    module = importlib.import_module(name)
    graph = getattr(module, name)()
    getattr(module, "snippets_main_after_init", lambda graph: None)(graph)
    taps = [blocks.vector_sink_f() for _ in range(2 * hasattr(graph, "estimates"))]
    for port, sink in enumerate(taps):
        graph.connect((graph.estimates, port), sink)
    most_items = re.search(r"tb\.start\((\d*)\)", Path(module.__file__).read_text("utf-8"))[1]
    graph.start(int(most_items or 10**7))
    if hasattr(graph, "flowgraph_started"):  # Newer function probes wait for it.
        graph.flowgraph_started.set()
    graph.show()
    results = []
    for sliders in moves:
        move(graph, sliders)
        results.append(measure(graph, taps))
    plots = graph.findChildren(EnergyWidget)
    wait_for(lambda: all(np.any(plot.measured.getData()[1]) for plot in plots))
    Qt.QApplication.processEvents()
    graph.grab().save(str(Path(folder, f"{name}-window.png")))
    bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
    window = {"size": [graph.width(), graph.height()], "hidden": [bar.maximum() for bar in bars]}
    graph.stop()
    graph.wait()
    graph.hide()
    return graph, window | {"moves": results}


def main(folder, examples):
    sys.path.insert(0, folder)
    application = Qt.QApplication([])
    runs = {name: run(folder, name, moves) for name, moves in json.loads(examples).items()}
    print(json.dumps({name: seen for name, (_, seen) in runs.items()}), flush=True)
    application.quit()
    os._exit(0)  # GRC's Function Probes never stop, and would meet widgets that Python has freed.


if __name__ == "__main__":
    main(*sys.argv[1:])
