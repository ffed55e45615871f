# SPDX-License-Identifier: GPL-3.0-or-later
"""Every option of the variable blocks: in GRC, in the generated code, and in its callbacks."""

import math
from unittest import mock

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._theory import inversion

COVARIANCE = [[2, 0.5j], [-0.5j, 1]]
POWERS = np.random.default_rng(1).exponential(size=(40, 3))
RAYS = np.random.default_rng(2).normal(size=(3, 2, 4, 5, 20, 2)) @ [1, 1j]
NO_AXES = dict.fromkeys(["snapshot_axis", "subcarrier_axis", "tap_axis", "sum_axis", "pick"])
SAVED = em.Constellation([0, 2], [0.3], 0.1)
CHANNEL = em.Channel(em.Rician(3), 12)

# Parameters, each of which must show, and the fading and correlation that they stand for.
CHANNELS = [
    ({"correlation_model": "independent"}, em.Rayleigh(), None),
    *[
        ({"fading": "rician", "k_db": k, "correlation_model": "independent"}, em.Rician(k), None)
        for k in (-math.inf, -3, math.inf)
    ],
    ({"fading": "nakagami", "m": 0.7}, em.Nakagami(0.7), None),
    ({"fading": "custom", "model": "energymod.Nakagami(3)"}, em.Nakagami(3), None),
    (
        {"fading": "measured", "path": "powers $1.npz", "values": "'power'"}
        | {"antennas": 2, "antenna_axis": 0, "variable": "second"}
        | NO_AXES,
        em.Measured(POWERS, values="power"),
        None,
    ),
    (
        {"fading": "measured", "path": "gains.npy", "values": None}
        | {"antennas": None, "antenna_axis": None, "variable": ""}
        | NO_AXES,
        em.Measured(POWERS + 1j),
        None,
    ),
    *[
        (
            {"fading": "measured", "path": "rays.npy", "values": None, "antennas": None}
            | {"variable": ""}
            | NO_AXES
            | axes,
            em.Measured(RAYS, **axes),
            None,
        )
        for third in ("subcarrier_axis", "tap_axis")
        for axes in [
            {"antenna_axis": 0, "pick": {1: 1}, "sum_axis": 2, third: 3, "snapshot_axis": 4}
        ]
    ],
    ({"correlation_model": "exponential", "correlation": 0.5j}, em.Rayleigh(), 0.5j),
    (
        {"fading": "rician", "k_db": 1, "correlation_model": "one_ring"}
        | {"angle_deg": -20, "spread_deg": 5, "spacing": 0.4},
        em.Rician(1),
        em.OneRing(-20, 5, 0.4),
    ),
    ({"correlation_model": "covariance", "covariance": COVARIANCE}, em.Rayleigh(), COVARIANCE),
    (
        {"correlation_model": "covariance_file", "covariance_path": "covariance.npy"},
        em.Rayleigh(),
        COVARIANCE,
    ),
]

DESIGN = {"levels": 4, "channel": "CHANNEL"}
ARRAY = {"antennas": 9, "samples_per_symbol": 2}
RANGES = {"alpha1_range": (0.5, 1), "noise_power_range": (0.1, 0.2)}
# The method, the function that it stands for, and the parameters that show.
DESIGNS = [
    ("exact", em.design.exact, DESIGN),
    *[
        ("finite", em.design.finite, DESIGN | ARRAY | {"receiver": receiver})
        for receiver in ("energy", "ml", "tracking")
    ],
    ("moments", em.design.moments, DESIGN),
    ("moments_given", em.design.moments, {"levels": 4, "fourth_moment": 1.5, "noise_power": 0.2}),
    ("robust", em.design.robust, DESIGN | {"uncertainty_db": 2}),
    ("robust_ranges", em.design.robust, {"levels": 4} | RANGES),
    ("min_distance", em.design.min_distance, DESIGN),
    ("ask", em.design.ask, DESIGN | ARRAY),
    ("ask", em.design.ask, DESIGN | {"antennas": None, "samples_per_symbol": 1}),
    ("from_powers", em.design.from_powers, {"powers": [0, 1, 2], "channel": "CHANNEL"} | ARRAY),
    ("custom", em.Constellation, {"powers": [0, 2], "thresholds": [0.4], "noise_power": 0.2}),
    ("file", em.Constellation.load, {"path": "link.json"}),
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("powers $1.npz", first=POWERS**2, second=POWERS.T)
    np.save("gains.npy", POWERS + 1j)
    np.save("covariance.npy", COVARIANCE)
    np.save("rays.npy", RAYS)
    SAVED.save("link.json")


def shown(block):
    return {key for key, each in block.params.items() if each.hide != "all"} - {"id", "comment"}


def test_the_cases_cover_every_option(canvas):
    channel = canvas.add("channel").params
    for key in ("fading", "correlation_model"):
        used = {case[0].get(key, channel[key].default) for case in CHANNELS}
        assert used == set(channel[key].options)
    methods = canvas.add("constellation").params["method"].options
    assert {case[0] for case in DESIGNS} == set(methods)


@pytest.mark.parametrize(("parameters", "fading", "correlation"), CHANNELS)
def test_channel(canvas, parameters, fading, correlation):
    canvas.add("variable", id="snr_db", value=7)
    block = canvas.add("channel", id="channel", snr_db="snr_db", **parameters)
    graph = canvas.build()
    assert shown(block) == {"fading", "snr_db", *parameters}
    expected = em.Channel(fading, 7, correlation=correlation)
    assert graph.channel == canvas.shown_value(block) == expected
    graph.set_snr_db(-2)
    assert graph.channel == em.Channel(fading, -2, correlation=correlation)


@pytest.mark.parametrize(("method", "function", "parameters"), DESIGNS)
def test_constellation(canvas, method, function, parameters):
    canvas.add("channel", id="CHANNEL", fading="rician", k_db=3, snr_db=12)
    # Variables named as the keywords are: GRC must not take the one for the other.
    for key, value in parameters.items():
        code = repr(value) if key in ("receiver", "path") else value
        canvas.add("variable", id=key, value=code)
    block = canvas.add("constellation", id="made", method=method, **{k: k for k in parameters})
    graph = canvas.build()
    assert shown(block) == {"method", *parameters}
    values = {key: CHANNEL if key == "channel" else value for key, value in parameters.items()}
    expected = function(**values)
    assert graph.made == canvas.shown_value(block) == expected
    for key, value in values.items():
        graph.made = None
        getattr(graph, f"set_{key}")(value)
        assert graph.made == expected


@pytest.mark.parametrize("rate", ["ser", "ber"])
def test_error_rate_follows_the_snr_through_the_design(canvas, rate):
    canvas.add("variable", id="snr_db", value=10)
    canvas.add("channel", snr_db="snr_db")
    canvas.add("constellation")
    block = canvas.add("error_rate", id="exact", rate=rate, antennas=1, samples_per_symbol=2)
    graph = canvas.build()
    assert graph.exact == canvas.shown_value(block)
    graph.set_snr_db(3)
    channel = em.Channel(em.Rayleigh(), 3)
    exact = getattr(em.analysis, rate)
    assert graph.exact == exact(em.design.exact(8, channel), channel, 1, samples_per_symbol=2)


def test_edits_of_a_flowgraph_repeat_no_design_and_no_exact_rate(canvas):
    with mock.patch.object(inversion, "_invert", wraps=inversion._invert) as integrals:
        canvas.add("channel", snr_db="7.31")
        canvas.add("constellation", method="finite")
        canvas.add("error_rate")
        canvas.add("link", id="link", snr_db="7.32", method="'finite'")
        canvas.add("variable", value="link.constellation.levels * link.exact_ser")
        assert canvas.errors() == "" and integrals.called
        integrals.reset_mock()
        canvas.add("variable", id="other", value="1")
        assert canvas.errors() == "" and not integrals.called


def test_hidden_parameters_cannot_spoil_a_block(canvas):
    left_over = {"k_db": "gone", "correlation_model": "exponential", "correlation": "gone"}
    canvas.add("channel", id="channel", fading="nakagami", **left_over)
    canvas.add("constellation", id="saved", method="file", path="link.json", levels="gone")
    graph = canvas.build()
    assert (graph.channel, graph.saved) == (em.Channel(em.Nakagami(2), 10), SAVED)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("channel", {"snr_db": 101}, "snr_db must be from -100 to 100"),
        ("channel", {"fading": "nakagami", "m": 0.4}, "m must be from 0.5"),
        ("channel", {"fading": "measured"}, "Choose the file"),
        ("channel", {"fading": "measured", "path": "absent.npy"}, "absent.npy"),
        ("channel", {"correlation_model": "covariance_file"}, "Choose the file"),
        ("channel", {"correlation_model": "exponential", "correlation": 2}, "at most 1"),
        ("constellation", {"levels": 1}, "levels must be a whole number from 2"),
        ("constellation", {"method": "file"}, "Choose a file"),
        ("constellation", {"method": "robust", "uncertainty_db": 9}, "Use at most 3 levels"),
        ("constellation", {"method": "from_powers", "powers": [1, 0]}, "must rise"),
        ("error_rate", {"antennas": 0}, "antennas must be"),
    ],
)
def test_a_fault_shows_on_the_canvas(link_canvas, name, parameters, message):
    link_canvas.add(name, id="faulty", **parameters)
    assert message in link_canvas.errors()
