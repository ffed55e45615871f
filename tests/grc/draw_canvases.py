# SPDX-License-Identifier: GPL-3.0-or-later
"""Open flowgraphs in GRC's window, and save the code and the picture of each. It needs a display.

Arguments: the folder to write, and then the .grc files. Its canvases.json says where blocks lie.
"""

import json
import sys
from pathlib import Path

import gi
from gnuradio import gr


def main(folder, *paths):
    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import Gtk

    # GRC's modules import each other, and load only in this order.
    from gnuradio.grc.gui.Platform import Platform  # isort: skip
    from gnuradio.grc.gui import Utils
    from gnuradio.grc.gui.Application import Application

    version = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(
        version=gr.version(), version_parts=version, prefs=gr.prefs(), install_prefix=gr.prefix()
    )
    platform.build_library()
    application = Application([], platform)
    application.register()
    application.set_default()
    application.activate()
    places = {}
    for path in map(Path, paths):
        graph = platform.make_flow_graph(str(path))
        graph.drawing_area = Gtk.DrawingArea()
        graph.drawing_area.zoom_factor = 1.0
        graph.update()
        Utils.make_screenshot(graph, str(Path(folder, f"{path.stem}.png")))
        if graph.is_valid():
            platform.Generator(graph, folder).write()
        places[path.name] = {
            "blocks": {
                block.name: [*block.coordinate, block.width, block.height] for block in graph.blocks
            },
            "extents": graph.get_extents(),
            "errors": [f"{where}: {what}" for where, what in graph.iter_error_messages()],
        }
    Path(folder, "canvases.json").write_text(json.dumps(places))


if __name__ == "__main__":
    main(*sys.argv[1:])
