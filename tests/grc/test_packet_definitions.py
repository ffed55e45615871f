"""The definitions of the packet blocks, against the Python classes that they make."""

import re

import pytest
from gnuradio import energymod as em
from grc.test_definitions import arguments, made_with

BLOCKS = [
    "packet_tx",
    "packet_rx",
    "packet_framer",
    "burst_modulator",
    "burst_synchronizer",
    "packet_deframer",
]
CHANGED = {"code": "'ldpc:2/3'", "constellation": "energymod_constellation_0", "source": 513}


@pytest.mark.parametrize("name", BLOCKS)
def test_defaults_are_pythons(canvas, name):
    """A flowgraph that was saved before a parameter came gets that parameter's default."""
    canvas.add(name)
    given, _ = made_with(canvas, name)
    for key, argument in arguments(name).items():
        assert argument.default is argument.empty or given[key] == argument.default


@pytest.mark.parametrize("name", BLOCKS)
def test_the_format_reaches_the_block(link_canvas, name):
    values = {key: value for key, value in CHANGED.items() if key in arguments(name)}
    link_canvas.add(name, id="block", **values)
    given, graph = made_with(link_canvas, name)
    due = {"code": "ldpc:2/3", "constellation": graph.energymod_constellation_0, "source": 513}
    assert {key: given[key] for key in values} == {key: due[key] for key in values}
    assert isinstance(link_canvas.build().block, getattr(em, name))


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("packet_tx", {"code": "'turbo'"}, "code must be one of .* It is 'turbo'."),
        ("packet_tx", {"code": "'ldpc'", "fec": False}, "fec is off, but the code is ldpc. .*"),
        ("packet_tx", {"levels": 3}, "levels is 3, but .*"),
        ("packet_framer", {"source": 65536}, "source must be .* to 65,535, not 65536."),
        ("packet_rx", {"code": "'ldpc:1/9'"}, "code is ldpc:1/9, but its rate must .*"),
        *[(name, {"constellation": "energymod_channel_0"}, ".*Constellation.*") for name in BLOCKS],
    ],
)
def test_a_bad_format_is_explained_on_the_canvas(link_canvas, name, values, message):
    link_canvas.add(name, **values)
    assert re.fullmatch(message, link_canvas.errors())
