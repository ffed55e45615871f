# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorial's tables, entered into GRC by the labels that a reader sees."""

import json
import re
from pathlib import Path

import pytest
from support import ROOT

PAGE = (ROOT / "docs/first-flowgraph.md").read_text(encoding="utf-8")
ROWS = [
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in PAGE.replace("`", "").splitlines()
    if re.match(r"\| (?!Block|---)", line)
]


def enter(block, settings):
    for setting in settings.split(", "):
        (field,) = (
            each
            for each in block.params.values()
            if each.hide != "all" and setting.lower().startswith(f"{each.name.lower()} ")
        )
        text = setting[len(field.name) + 1 :]
        choices = {label.lower(): value for value, label in field.options.items()}
        field.set_value(choices.get(text.lower(), text))
        block.parent.rewrite()


def test_the_tutorial_builds_a_link_with_the_stated_error_rate(platform, python, screen, tmp_path):
    # GRC's newer releases call the Throttle that all releases have "Throttle (old)".
    keys = {kind.label.removesuffix(" (old)"): key for key, kind in platform.blocks.items()}
    graph, made, last = platform.make_flow_graph(), {}, None
    enter(graph.options_block, "ID first, Max Number of Output 4096")
    graph.new_block("variable").params["id"].set_value("samp_rate")  # A new flowgraph has it.
    graph.get_block("samp_rate").params["value"].set_value("32000")
    for label, settings, *inputs in ROWS:
        block = made[label] = graph.new_block(keys[label])
        block.params["id"].set_value(label.split()[-1].lower().replace("channel", "fading"))
        graph.rewrite()
        enter(block, settings)
        for wire in inputs[0].split(", ") if inputs else [last] * bool(block.active_sinks):
            source, _, port = wire.partition(" to ")
            sink = next(each for each in block.active_sinks if port in ("", each.name))
            graph.connect(made[source].active_sources[0], sink)
        last = label
    graph.rewrite()
    graph.validate()
    assert list(graph.iter_error_messages()) == []
    platform.Generator(graph, str(tmp_path)).write()
    moves = json.dumps({"first": [{}, {"snr_db": 15}]})
    output = python(Path(__file__).with_name("open_windows.py"), tmp_path, moves, **screen)
    window = json.loads(output.splitlines()[-1])["first"]
    before, after = window["moves"]
    assert window["hidden"] == [0, 0]
    assert before["ser"] == pytest.approx(float(re.search(r"near (0\.\d+)", PAGE)[1]), abs=0.003)
    assert after["ser"] < before["ser"] / 2
