# SPDX-License-Identifier: GPL-3.0-or-later
"""The definitions of the packet and symbol blocks, against the Python classes that they make."""

import re

import pytest
from gnuradio import energymod as em
from grc.test_definitions import arguments, check_ports, made_with

BLOCKS = [
    "packet_tx",
    "packet_rx",
    "packet_framer",
    "burst_modulator",
    "burst_synchronizer",
    "packet_deframer",
]
CHANGED = {"code": "'ldpc:2/3'", "constellation": "energymod_constellation_0", "source": 513}
SYMBOLS = {
    "symbol_tx": {
        "burst_symbols": 99,
        "samples_per_symbol": 12,
        "peak": 0.5,
        "headroom_db": 6.5,
        "pad_to": 64,
        "buffer_bytes": 2**17,
        "length_tag_key": "size",
    },
    "symbol_rx": {
        "antennas": 2,
        "samples_per_symbol": 12,
        "streams": True,
        "memory": 5,
        "sample_rate": 1e6,
        "input_rates": [1e6, 2e6],
        "full_scale": 0.5,
        "buffer_bytes": 2**17,
    },
}


@pytest.mark.parametrize("name", SYMBOLS)
def test_each_parameter_of_a_symbol_block_reaches_its_argument(canvas, name):
    check_ports(canvas, canvas.add(name, id="block", **SYMBOLS[name]))
    assert made_with(canvas, name)[0] == SYMBOLS[name]


@pytest.mark.parametrize("name", [*BLOCKS, *SYMBOLS])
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
        ("symbol_tx", {"burst_symbols": 0}, "burst_symbols must be .* to 32,768, not 0."),
        ("symbol_rx", {"memory": 0}, "memory must be .*, not 0."),
        *[(name, {"constellation": "energymod_channel_0"}, ".*Constellation.*") for name in BLOCKS],
    ],
)
def test_a_bad_format_is_explained_on_the_canvas(link_canvas, name, values, message):
    link_canvas.add(name, **values)
    assert re.fullmatch(message, link_canvas.errors())
