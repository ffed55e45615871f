# SPDX-License-Identifier: GPL-3.0-or-later
import fcntl
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from gnuradio import gr
from gnuradio.grc.core.blocks._flags import Flags

ROOT = Path(__file__).resolve().parents[2]


def block_ids(text):
    return set(re.findall(r"^ *id: *(\w+)", text, re.MULTILINE))


@pytest.fixture(scope="session")
def stock_blocks(tmp_path_factory):
    """Links to the stock definitions that the examples use: GRC takes seconds to read them all."""
    folder = tmp_path_factory.mktemp("blocks")
    used = block_ids("".join(path.read_text("utf-8") for path in ROOT.glob("examples/*.grc")))
    for stock in gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep):
        for path in Path(stock).glob("*.yml"):
            wanted = block_ids(path.read_text("utf-8")) & {*used, "options"}
            if (wanted or ".domain." in path.name) and not path.name.startswith("energymod"):
                (folder / path.name).symlink_to(path)
    return folder


@pytest.fixture(scope="session")
def grc_environment(tmp_path_factory, stock_blocks):
    """GRC finds this checkout's blocks, and leaves the user's cache and settings alone."""
    home = str(tmp_path_factory.mktemp("home"))
    folders = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_RUNTIME_DIR")
    return dict.fromkeys(folders, home) | {
        "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": str(stock_blocks),
    }


@pytest.fixture(scope="session")
def python(grc_environment):
    """Run this interpreter, by default with no display, and return what it prints."""

    def run(*arguments, **environment):
        result = subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=os.environ | grc_environment | {"QT_QPA_PLATFORM": "offscreen"} | environment,
            capture_output=True,
            text=True,
            timeout=150,
        )
        assert result.returncode == 0, result.stdout + result.stderr
        assert "error" not in result.stderr.lower(), result.stderr
        return result.stdout

    return run


@pytest.fixture(scope="session")
def screen():
    """The environment of a virtual screen as small as a laptop's."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        display = f":{int(server.stdout.readline())}"
        yield {
            "DISPLAY": display,
            "QT_QPA_PLATFORM": "xcb",
            "GDK_BACKEND": "x11",
            "NO_AT_BRIDGE": "1",
        }
        server.terminate()


@pytest.fixture(scope="session")
def compiled(python, screen, tmp_path_factory):
    """The folder of every example's code and canvas. The workers of one run share it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "grc-examples"
    folder.mkdir(exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "canvases.json").exists():
            examples = sorted(ROOT.glob("examples/*.grc"))
            python(ROOT / "tests/grc/draw_canvases.py", folder, *examples, **screen)
    return folder


@pytest.fixture(scope="session")
def platform(grc_environment, stock_blocks):
    """GRC's own model, with our blocks and the few stock ones that a canvas needs."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in grc_environment.items():
            patch.setenv(name, value)
        from gnuradio.grc.core.platform import Platform

        version = gr.major_version(), gr.api_version(), gr.minor_version()
        platform = Platform(version=gr.version(), version_parts=version, prefs=gr.prefs())
        platform.build_library([str(stock_blocks), str(ROOT / "grc")])
    return platform


class Canvas:
    """Blocks as a user drops them, unconnected. Each takes GRC's default ID unless given one."""

    def __init__(self, platform, folder):
        self._platform, self._folder = platform, folder
        self._graph = platform.make_flow_graph()
        self._graph.options_block.params["id"].set_value("canvas")
        self._graph.options_block.params["generate_options"].set_value("no_gui")

    def add(self, kind, /, **parameters):
        key = kind if kind == "variable" else f"energymod_{kind}"
        block = self._graph.new_block(key)
        for name, value in ({"id": f"{key}_0"} | parameters).items():
            block.params[name].set_value(value)
        # With no window to build, the tests can still try a Qt block's arguments.
        block.flags = Flags([flag for flag in block.flags.data if flag != Flags.NEED_QT_GUI])
        block.label = block.label.removeprefix("QT GUI")
        self._graph.rewrite()
        return block

    def errors(self):
        self._graph.rewrite()
        self._graph.validate()
        messages = [message for _, message in self._graph.iter_error_messages()]
        return "\n".join(message for message in messages if message != "Port is not connected.")

    def shown_value(self, block):
        """What GRC itself takes a variable for."""
        return self._graph.namespace[block.name]

    def build(self):
        """An instance of the generated flowgraph."""
        assert self.errors() == ""
        generator = self._platform.Generator(self._graph, str(self._folder))
        generator.write()
        self.code = Path(generator.file_path).read_text(encoding="utf-8")
        namespace = {"__name__": "canvas"}
        exec(self.code, namespace)
        namespace["canvas"].top_layout = mock.Mock()
        return namespace["canvas"]()


@pytest.fixture
def canvas(platform, tmp_path):
    return Canvas(platform, tmp_path)


@pytest.fixture
def link_canvas(canvas, request):
    """A canvas with a channel and a constellation, both as they come, and a link for its blocks."""
    canvas.add("channel")
    canvas.add("constellation")
    if "link_" in request.node.name.partition("[")[2]:
        canvas.add("link", code="'ldpc'")
    return canvas
