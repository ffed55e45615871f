# SPDX-License-Identifier: GPL-3.0-or-later
"""The definitions of the stream blocks, against the Python classes that they make."""

import inspect
import re
import runpy
from pathlib import Path
from unittest import mock

import pytest
import yaml
from gnuradio import energymod as em
from gnuradio.energymod._grc_messages import _RANGE
from gnuradio.grc.core.schema_checker import BLOCK_SCHEME, Validator

FOLDER = Path(__file__).resolve().parents[2] / "grc"
VARIABLES = ["channel", "constellation", "error_rate", "link"]
# These make a Link, and put a general block round it.
RIVALS = [f"{scheme}_{end}" for scheme in ("dpsk", "qam") for end in ("modulator", "detector")]
GRC_ONLY = {"gui_hint", "reset_on"}
BLOCKS = [name for home, names in em._HOMES.items() if "blocks" in home for name in names]
# The modem's blocks have tests of their own, and making a radio's block opens a device.
LINK_BLOCKS = [name for name in BLOCKS if not re.search("packet|burst|symbol|probe|radio", name)]
# A value for each parameter that is neither its default nor another's value.
CHANGED = {
    "levels": 4,
    "antennas": 5,
    "coherence": 60,
    "pilot_spacing": 60,
    "pilots": 6,
    "samples_per_symbol": 3,
    "amplitude": 0.4,
    "doppler": 0.001,
    "seed": 0,
    "scale": 0.25,
    "memory": 17,
    "streams": True,
    "soft": True,
    "tag_estimates": False,
    "buffer_bytes": 2**17,
    "length_tag_key": "size",
    "taps": [0.75, 0.25],
    "phase_noise_deg": 1.5,
    "frequency_spread": 0.002,
    "gain_spread_db": 2.5,
    "adc_bits": 7,
    "adc_headroom_db": 8.5,
    "span": 11,
    "period": 13,
    "outputs": ("ber", "ser"),
    "symbols": 19,
    "title": "Roof",
    "spectra": True,
    "link": "energymod.Link(antennas=5, code='ldpc', subcarriers=9)",
}


def definition(name):
    return yaml.safe_load((FOLDER / f"energymod_{name}.block.yml").read_text(encoding="utf-8"))


def arguments(name):
    return inspect.signature(getattr(em, name)).parameters


def changed(name):
    return {key: value for key, value in CHANGED.items() if key in arguments(name)}


def made_with(canvas, name):
    """The arguments that the generated code gives the block, and the flowgraph around its mock."""
    signature = inspect.signature(getattr(em, name))
    with mock.patch.object(em, name) as block:
        graph = canvas.build()
    return signature.bind(*block.call_args.args, **block.call_args.kwargs).arguments, graph


@pytest.mark.parametrize("name", BLOCKS + VARIABLES + RIVALS)
def test_definition_is_complete(name):
    data = definition(name)
    assert Validator(BLOCK_SCHEME).run(data)
    assert data["id"] == f"energymod_{name}"
    assert data["category"].split("/")[0] == "[Energy Modulation]"
    assert data["documentation"]
    assert not re.search(r"energymod[\w.]*\._", str(data))
    if name in BLOCKS:
        fields = {parameter["id"] for parameter in data.get("parameters", [])}
        assert fields - GRC_ONLY == set(arguments(name))


def test_every_definition_has_a_block():
    assert {path.name for path in FOLDER.glob("*.block.yml")} == {
        f"energymod_{name}.block.yml" for name in BLOCKS + VARIABLES + RIVALS
    }


@pytest.mark.parametrize("name", LINK_BLOCKS)
def test_defaults_are_valid_and_are_pythons(link_canvas, name):
    link_canvas.add(name)
    given, _ = made_with(link_canvas, name)
    for key, argument in arguments(name).items():
        assert argument.default is argument.empty or given[key] == argument.default


@pytest.mark.parametrize("name", LINK_BLOCKS)
def test_each_parameter_reaches_its_argument(link_canvas, name):
    link_canvas.add(name, **changed(name))
    given, graph = made_with(link_canvas, name)
    values = {
        "channel": graph.energymod_channel_0,
        "constellation": graph.energymod_constellation_0,
    }
    if "link" in given:
        assert repr(given.pop("link")) == CHANGED["link"].removeprefix("energymod.")
    assert given == {key: (CHANGED | values)[key] for key in arguments(name) if key != "link"}


@pytest.mark.parametrize("name", LINK_BLOCKS)
def test_each_setter_has_a_callback(link_canvas, name):
    setters = [key for key in arguments(name) if hasattr(getattr(em, name), f"set_{key}")]
    for key in setters:
        link_canvas.add("variable", id=key, value=CHANGED.get(key, f"energymod_{key}_0"))
    link_canvas.add(name, id="block", **{key: key for key in setters})
    _, graph = made_with(link_canvas, name)
    graph.block.reset_mock()
    for key in setters:
        getattr(graph, f"set_{key}")(f"new {key}")
    assert graph.block.method_calls == [(f"set_{key}", (f"new {key}",), {}) for key in setters]


@pytest.mark.parametrize("name", LINK_BLOCKS)
@pytest.mark.parametrize("case", ["defaults", "changed", "one antenna"])
def test_ports_on_the_canvas_are_the_blocks(link_canvas, name, case):
    values = changed(name) if case == "changed" else {}
    if case == "one antenna" and "antennas" in arguments(name):
        values = {"antennas": 1}
    drawn = link_canvas.add(name, id="block", **values)
    check_ports(link_canvas, drawn)


def check_ports(canvas, drawn):
    with mock.patch.object(em.energy_display, "qwidget"):
        block = getattr(canvas.build(), drawn.name)
    for ports, signature in (
        (drawn.active_sinks, block.input_signature()),
        (drawn.active_sources, block.output_signature()),
    ):
        sizes = [signature.sizeof_stream_item(port) for port in range(signature.max_streams())]
        assert [port.item_size for port in ports if port.domain == "stream"] == sizes


@pytest.mark.parametrize("name", [*LINK_BLOCKS, "constellation", "error_rate"])
def test_a_block_alone_names_the_blocks_it_needs(canvas, name):
    parameters, errors = canvas.add(name).params, canvas.errors()
    if name != "energy_display":  # Its channel may be None, which is what GRC makes of a bad name.
        assert ("Channel Statistics block" in errors) == ("channel" in parameters)
    assert ("Energy Constellation block" in errors) == ("constellation" in parameters)
    assert ("Link block" in errors) == ("link" in parameters)


REFUSED = {
    "constellation": ["energymod_channel_0"],
    "channel": ["energymod_constellation_0"],
    "levels": [1, 257],
    "antennas": [0, 65537],
    "coherence": [0],
    "pilot_spacing": [0],
    "pilots": [-1, 256],
    "samples_per_symbol": [0, 65537],
    "amplitude": [-1, "float('nan')"],
    "doppler": [-0.1, 0.6],
    "seed": [-1, 0.5],
    "scale": [0],
    "memory": [1],
    "buffer_bytes": [0],
    "link": ["energymod_channel_0"],
    "phase_noise_deg": [-1],
    "frequency_spread": [0.6],
    "gain_spread_db": [-1],
    "adc_bits": [0, 17],
    "span": [0],
    "period": [0],
    "symbols": [0, 10**6 + 1],
}
COVARIANCE = "energymod.Channel(energymod.Rayleigh(), 10, correlation=numpy.eye(3))"
CORRELATED = "energymod.Channel(energymod.Rayleigh(), 10, correlation=0.5)"
MEASURED = "energymod.Channel(energymod.Measured([[1, 1j]]), 10)"
NAKAGAMI = "energymod.Channel(energymod.Nakagami(2), 10)"
CLASHES = [
    ("tracking_modulator", {"samples_per_symbol": 3}),
    ("tracking_slicer", {"pilots": 1}),
    ("tracking_slicer", {"pilot_spacing": 2}),
    ("pam_detector", {"samples_per_symbol": 256}),
    ("energy_detector", {"streams": True, "antennas": 1025}),
    ("simo_channel", {"doppler": 0.1, "coherence": 6}),
    ("simo_channel", {"doppler": 0.1, "channel": NAKAGAMI}),
    ("simo_channel", {"doppler": 0.1, "antennas": 4097}),
    ("simo_channel", {"channel": CORRELATED, "antennas": 4097}),
    ("ml_detector", {"channel": NAKAGAMI}),
    ("link_modulator", {"spectra": True}),
    *[
        (name, {"channel": channel})
        for name in ("simo_channel", "ml_detector", "pam_detector", "soft_slicer", "energy_display")
        for channel in (COVARIANCE, MEASURED)
    ],
]


@pytest.mark.parametrize("name", LINK_BLOCKS)
def test_asserts_refuse_values_out_of_range(link_canvas, name):
    parameters = link_canvas.add(name).params
    for key in REFUSED.keys() & parameters.keys():
        for value in REFUSED[key]:
            parameters[key].set_value(value)
            errors = link_canvas.errors()
            assert key in errors.lower() and "Assertion" not in errors, (key, value)
        parameters[key].set_value(parameters[key].default)
    assert link_canvas.errors() == ""


@pytest.mark.parametrize(("name", "values"), CLASHES)
def test_asserts_refuse_the_combinations_that_python_does(link_canvas, name, values):
    block = link_canvas.add(name, **values)
    assert link_canvas.errors() and "Assertion" not in link_canvas.errors()
    with pytest.raises(ValueError):
        getattr(em, name)(**{key: block.params[key].get_evaluated() for key in arguments(name)})


@pytest.mark.parametrize("name", BLOCKS + VARIABLES + RIVALS)
def test_every_assert_can_be_explained(name):
    """It has a comment, states a range, or raises our own error."""
    first, *others = definition(name).get("asserts", ["${ energymod.explain_asserts() }"])
    assert first == "${ energymod.explain_asserts() }"
    for source in (each[2:-1].strip() for each in others):
        assert "  # " in source or _RANGE.fullmatch(source) or source.startswith("energymod.")


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        (
            "energy_detector",
            {"antennas": 0},
            "antennas must be a whole number from 1 to 65,536, not 0.",
        ),
        ("packet_tx", {"peak": 1.5}, "peak must be above 0 and below 1, .* Here peak is 1.5."),
        ("simo_channel", {"taps": "'tdl-f:1'"}, "taps must be .*, not 'tdl-f:1'."),
        ("error_counter", {"outputs": "['fer']"}, "Each output must be one of .*, not 'fer'."),
        (
            "link_detector",
            {"link": "energymod.Link(receiver=lambda y, link: 0)", "soft": "True"},
            "This link's receiver gives only decisions.*",
        ),
        ("qam_detector", {"levels": 8}, "[^\n]*16, 64[^\n]*"),
        ("link", {"antennas": "'many'"}, "antennas must be a number, not 'many'."),
        ("channel", {"snr_db": 101}, "snr_db must be from -100 to 100, not 101."),
        ("energy_detector", {"antennas": "absent"}, "Value .absent. cannot [^<]*"),
    ],
)
def test_a_fault_is_one_sentence_of_ours(link_canvas, name, values, message):
    link_canvas.add(name, id="faulty", **values)
    assert re.fullmatch(message, link_canvas.errors())


def test_scale_shows_only_for_soft_bits(link_canvas):
    assert link_canvas.add("tracking_slicer").params["scale"].hide == "all"
    assert link_canvas.add("tracking_slicer", soft=True).params["scale"].hide == "none"


def test_generated_definitions_are_up_to_date():
    files = runpy.run_path(str(FOLDER.parent / "scripts/link_definitions.py"))["files"]()
    stale = [path.name for path, text in files.items() if path.read_text("utf-8") != text]
    assert len(files) == 1 + len(RIVALS)
    assert not stale, "Run scripts/link_definitions.py."


@pytest.mark.parametrize("name", RIVALS)
def test_a_rivals_fields_reach_its_link(canvas, name):
    scheme, end = name.split("_")
    fields = [parameter["id"] for parameter in definition(name)["parameters"]]
    values = {key: (CHANGED | {"snr_db": 3.5})[key] for key in fields}
    canvas.add("variable", id="levels", value=4)
    check_ports(canvas, canvas.add(name, id="block", **values | {"levels": "levels"}))
    given, graph = made_with(canvas, f"link_{end}")
    graph.set_levels(16)
    (changed_link,) = graph.block.set_link.call_args.args
    assert repr(given["link"]) == repr(em.Link(receiver=scheme, **values))
    assert repr(changed_link) == repr(given["link"].replace(levels=16))
    canvas.add(name, pilot_spacing=1)
    assert "pilot_spacing" in canvas.errors()


def test_a_slider_on_a_link_reaches_every_block_that_names_it(canvas):
    canvas.add("variable", id="snr_db", value=10)
    canvas.add("link", id="link", snr_db="snr_db")
    for name in "link_modulator", "link_channel", "link_detector":
        canvas.add(name, id=name, link="link")
    canvas.add(
        "energy_display", id="plot", constellation="link.constellation", channel="link.channel"
    )
    canvas.add("error_counter", id="counter", levels="link.levels", reset_on="link")
    names = "link_modulator", "link_channel", "link_detector", "energy_display", "error_counter"
    with mock.patch.multiple(em, **{name: mock.Mock() for name in names}):
        graph = canvas.build()
    graph.set_snr_db(3)
    assert graph.link.snr_db == 3
    for block in graph.link_modulator, graph.link_channel, graph.link_detector:
        block.set_link.assert_called_once_with(graph.link)
    graph.plot.set_constellation.assert_called_once_with(graph.link.constellation)
    graph.plot.set_channel.assert_called_once_with(graph.link.channel)
    graph.counter.reset.assert_called_once()


def test_a_links_fault_shows_on_the_canvas(canvas):
    canvas.add("link", receiver="'qam'", levels=8, coherence=32)
    assert "16, 64" in canvas.errors()


def test_the_tree_has_small_folders_and_the_papers_blocks_come_first():
    folders = {}
    for name in BLOCKS + VARIABLES + RIVALS:
        _, folder = definition(name)["category"].split("/")
        folders.setdefault(folder, set()).add(name)
    assert max(map(len, folders.values())) <= 8
    first = {"power_modulator", "simo_channel", "energy_detector", "threshold_slicer"}
    assert folders[min(folders)] == first
