"""The definitions of the stream blocks, against the Python classes that they make."""

import inspect
import re
from pathlib import Path
from unittest import mock

import pytest
import yaml
from gnuradio import energymod as em
from gnuradio.grc.core.schema_checker import BLOCK_SCHEME, Validator

FOLDER = Path(__file__).resolve().parents[2] / "grc"
VARIABLES = ["channel", "constellation", "error_rate"]
BLOCKS = [name for name in em.__all__ if name.islower() and inspect.isclass(getattr(em, name))]
LINK_BLOCKS = [name for name in BLOCKS if not re.search("packet|burst", name)]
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


@pytest.mark.parametrize("name", BLOCKS + VARIABLES)
def test_definition_is_complete(name):
    data = definition(name)
    assert Validator(BLOCK_SCHEME).run(data)
    assert data["id"] == f"energymod_{name}"
    assert data["category"].split("/")[0] == "[Energy Modulation]"
    assert data["documentation"]
    assert not re.search(r"energymod[\w.]*\._", str(data))
    if name in BLOCKS:
        assert {parameter["id"] for parameter in data.get("parameters", [])} == set(arguments(name))


def test_every_definition_has_a_block():
    assert {path.name for path in FOLDER.glob("*.block.yml")} == {
        f"energymod_{name}.block.yml" for name in BLOCKS + VARIABLES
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
    assert given == {key: (CHANGED | values)[key] for key in arguments(name)}


@pytest.mark.parametrize("name", LINK_BLOCKS)
def test_each_setter_has_a_callback(link_canvas, name):
    setters = [key for key in arguments(name) if hasattr(getattr(em, name), f"set_{key}")]
    for key in setters:
        link_canvas.add("variable", id=key, value=CHANGED.get(key, f"energymod_{key}_0"))
    link_canvas.add(name, id="block", **{key: key for key in setters})
    _, graph = made_with(link_canvas, name)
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
    block = link_canvas.build().block
    for ports, types in (drawn.sinks, block.in_sig()), (drawn.sources, block.out_sig()):
        assert [port.item_size for port in ports] == [dtype.itemsize for dtype in types]


@pytest.mark.parametrize("name", [*LINK_BLOCKS, "constellation", "error_rate"])
def test_a_block_alone_names_the_blocks_it_needs(canvas, name):
    parameters, errors = canvas.add(name).params, canvas.errors()
    assert ("Channel Statistics block" in errors) == ("channel" in parameters)
    assert ("Energy Constellation block" in errors) == ("constellation" in parameters)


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
    *[
        (name, {"channel": channel})
        for name in ("simo_channel", "ml_detector", "pam_detector", "soft_slicer")
        for channel in (COVARIANCE, MEASURED)
    ],
]


@pytest.mark.parametrize("name", LINK_BLOCKS)
def test_asserts_refuse_values_out_of_range(link_canvas, name):
    parameters = link_canvas.add(name).params
    for key in REFUSED.keys() & parameters.keys():
        for value in REFUSED[key]:
            parameters[key].set_value(value)
            assert re.search(f"Assertion .*{key}.* failed", link_canvas.errors()), (key, value)
        parameters[key].set_value(parameters[key].default)
    assert link_canvas.errors() == ""


@pytest.mark.parametrize(("name", "values"), CLASHES)
def test_asserts_refuse_the_combinations_that_python_does(link_canvas, name, values):
    block = link_canvas.add(name, **values)
    assert re.search("Assertion .* failed", link_canvas.errors())
    with pytest.raises(ValueError):
        getattr(em, name)(**{key: block.params[key].get_evaluated() for key in arguments(name)})


def test_scale_shows_only_for_soft_bits(link_canvas):
    assert link_canvas.add("tracking_slicer").params["scale"].hide == "all"
    assert link_canvas.add("tracking_slicer", soft=True).params["scale"].hide == "none"
