# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports point one way, down the layers of docs/architecture.md."""

import ast
import graphlib
import importlib.util

import pytest
from support import ROOT, python

PACKAGE = ROOT / "python" / "energymod"
LAYERS = [
    {"__main__", "__init__"},
    {"_cli"},
    {"_figures", "_installation"},
    {"_fit"},
    {"sweep"},
    {"_sweep"},
    {"_radios", "_station", "_delays"},
    {"_blocks"},
    {"_recordings"},
    {"_plots", "_files"},
    {"_probe"},
    {"_link"},
    {"_modem"},
    {"_schemes"},
    {"_dsp"},
    {"design", "analysis"},
    {"_design"},
    {"_theory"},
    {"_channel", "_codes", "_constellation"},
    {"_kernels", "_sources", "_spool", "_transport"},
    {"_grc_messages", "_notebook", "_roots", "_storage"},
    {"_arrays", "_checks", "_cores", "_packages", "_overrides", "_loading", "_version"},
]
NEED_GNU_RADIO = ("_blocks", "_radios", "_installation")
# Link.blocks() is a shorthand for making the blocks, which lie above it.
SHORTHANDS = ["_link/link.py: gnuradio.energymod._blocks.link.link_blocks"]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imports(source, package):
    """The absolute names that the source imports, inside functions and for types too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def faults(source, parts):
    own = parts[0].removesuffix(".py")
    for name in imports(source, ".".join(["gnuradio.energymod", *parts[:-1]])):
        words = name.split(".")
        if words[:2] == ["gnuradio", "energymod"]:
            if words[2] != own and DEPTH.get(words[2], -1) <= DEPTH[own]:
                yield name
        elif words[0] in ("gnuradio", "pmt") and own not in NEED_GNU_RADIO:
            yield name


def test_no_module_imports_upward():
    modules = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}
    assert len(modules) > 50
    found = [
        f"{path}: {name}" for path, text in modules.items() for name in faults(text, path.parts)
    ]
    assert found == SHORTHANDS


def test_each_part_of_the_modem_knows_only_what_it_needs():
    shared = {"history", "log", "peaks", "units"}
    known = {
        "format": set(),
        "alignment": set(),
        "downconverter": {"format"},
        "receiver": {"format", "alignment", "downconverter"},
    }
    for part, others in known.items():
        texts = [path.read_text() for path in (PACKAGE / "_modem" / part).glob("*.py")]
        names = [
            e.split(".") for t in texts for e in imports(t, f"gnuradio.energymod._modem.{part}")
        ]
        used = {words[3] for words in names if words[2:3] == ["_modem"]}
        assert used - shared - {part} == others
        assert not {"_sources", "_transport"} & {words[2] for words in names if len(words) > 2}


def test_no_files_import_each_other_in_a_circle():
    paths = {
        ".".join(("gnuradio.energymod", *path.relative_to(PACKAGE).with_suffix("").parts)): path
        for path in PACKAGE.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__"): name for name in paths}

    def files_used(name):
        for used in imports(paths[name].read_text(), name.rpartition(".")[0]):
            if file := modules.get(used) or modules.get(used.rpartition(".")[0]):
                yield file

    graph = {name: set(files_used(name)) - {name} for name in paths}
    assert "gnuradio.energymod._schemes.base" in graph["gnuradio.energymod._link.plan"]
    graphlib.TopologicalSorter(graph).prepare()  # Its CycleError lists the circle.


@pytest.mark.parametrize(
    "line",
    [
        "from .. import design",
        "def f():\n import pmt",
        "from .. import Channel",
        "if TYPE_CHECKING:\n from .._link import Link",
    ],
)
def test_the_check_sees_a_fault(line):
    assert list(faults(line, ("_theory", "new.py")))


def test_design_analysis_and_sweeps_load_no_gnu_radio_and_blocks_say_why_they_cannot():
    script = """
import sys
sys.modules["gnuradio.gr"] = sys.modules["pmt"] = None
from gnuradio import energymod as em
print(em.sweep.run(levels=4, antennas=16, symbols=1000, seed=1)["exact_ser"][0])
em.energy_detector
"""
    result = python("-c", script)
    assert float(result.stdout) == pytest.approx(0.0188074516)
    assert "apt install gnuradio" in result.stderr
