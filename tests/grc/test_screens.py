# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples on a small screen: their canvases in GRC, their windows, and their sliders."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import energymod as em
from grc.plain_theory import design, known_gain_ser, rayleigh_ser
from scipy import stats
from support import RAYLEIGH, ROOT, SIGMAS

HERE = Path(__file__).resolve().parent
EXAMPLES = sorted(ROOT.glob("examples/*.grc"))
# What GRC's panels leave of a 1366 × 768 screen.
CANVAS = 1170, 560
MOVES = {
    "first_flowgraph": [{"snr_db": 6}],
    "live_link": [{"snr_db": 8}, {"design_snr_db": 8}],
    "gain_tracking": [{"gain_db": 10}, {"gain_db": -5}],
    "echoes_and_converters": [{"echo": 0.1, "adc_bits": 8}, {"echo": 0, "adc_bits": 1}],
    "dpsk": [{"snr_db": -2}, {"phase_noise_deg": 40}],
    "pilot_qam": [{"snr_db": 6}, {"phase_noise_deg": 10}],
    "own_receiver": [{"snr_db": 5}],
    "symbol_loopback": [{}],
    "packet_loopback": [{}, {"blocker": 1}],
}


def has_window_and_no_radio(path):
    graph = yaml.safe_load(path.read_text(encoding="utf-8"))
    kinds = " ".join(block["id"] for block in graph["blocks"])
    return "qtgui" in kinds and not re.search("radio_|uhd|soapy|iio|zeromq", kinds)


def test_every_canvas_is_valid_and_fits(compiled):
    faults = []
    for name, canvas in json.loads((compiled / "canvases.json").read_text()).items():
        faults += [f"{name}: {error}" for error in canvas["errors"]]
        left, top, *corner = canvas["extents"]
        if min(left, top) < 0 or np.any(np.greater(corner, CANVAS)):
            faults.append(f"{name} covers {canvas['extents']}")
        for (one, a), (other, b) in itertools.combinations(canvas["blocks"].items(), 2):
            if all(a[i] < b[i] + b[i + 2] and b[i] < a[i] + a[i + 2] for i in (0, 1)):
                faults.append(f"{name}: {one} overlaps {other}")
    assert faults == []


def near(seen, rate, span=1):
    """Whether the measured rate agrees, were the errors of a span one and the same."""
    return abs(seen["ser"] - rate) < SIGMAS * np.sqrt(rate * span / seen["symbols"])


def check_energy_link(seen, constellation, snr_db, antennas):
    assert near(seen, rayleigh_ser(constellation, snr_db, antennas))
    check_display(seen, constellation, snr_db, antennas)


def check_display(seen, constellation, snr_db, antennas):
    assert seen["thresholds_db"] == pytest.approx(10 * np.log10(constellation.thresholds))
    # The curves start five standard deviations below the noise power.
    assert seen["lowest_curve_db"] == pytest.approx(-snr_db - 21.715 / antennas**0.5, abs=0.01)


def check_first_flowgraph(seen):
    check_energy_link(seen, design(4, 6), 6, 16)


def check_symbol_loopback(seen):
    assert seen["ser"] == pytest.approx(rayleigh_ser(design(4, 10), 10, 16), rel=0.25)
    assert seen["snr_db"] == pytest.approx(10, abs=0.5)
    check_display(seen, design(4, 10), 10, 16)


def check_live_link(*moves):
    for seen, assumed_db in zip(moves, (10, 8), strict=True):
        check_energy_link(seen, design(8, assumed_db), 8, 100)
        assert seen["label"] == pytest.approx(rayleigh_ser(design(8, assumed_db), 8, 100))


def check_gain_tracking(loud, quiet):
    for gain_db, seen in (10, loud), (-5, quiet):
        gains, noise_powers = 10 ** (np.array(seen["taps"]) / 10)
        spread = SIGMAS / np.sqrt(16 * gains.size)
        assert gains.mean() == pytest.approx(10 ** (gain_db / 10), rel=spread)
        assert noise_powers.mean() == pytest.approx(0.1, rel=spread)
    powers = em.design.finite(4, RAYLEIGH, 16, receiver="tracking").powers
    assert loud["ser"] < 2e-4
    assert 0.7 < quiet["ser"] / known_gain_ser(powers, 10**-0.5) < 1.6


def check_echoes_and_converters(echoed, one_bit):
    # With an echo, each antenna's sample is Gaussian given this symbol and the last.
    four = design(4, 10)
    means = 0.9 * four.powers[:, None] + 0.1 * four.powers + 0.1
    edges = np.array([0, *four.thresholds, np.inf])[:, None]
    right = stats.gamma.cdf(32 * edges[1:] / means, 32) - stats.gamma.cdf(
        32 * edges[:-1] / means, 32
    )
    assert near(echoed, 1 - right.mean(), span=2)
    # One bit keeps no energy, so the slicer always gives the same symbol.
    assert near(one_bit, 0.75)


def check_dpsk(steady, noisy):
    link = em.Link(receiver="dpsk", levels=4, antennas=16, snr_db=-2, coherence=32)
    assert near(steady, link.exact_ser, span=31)
    assert near(noisy, link.replace(phase_noise_deg=40).simulate(2e5, seed=1).ser, span=31)
    assert noisy["ser_low"] > steady["ser_high"]


def check_pilot_qam(steady, noisy):
    link = em.Link(receiver="qam", levels=16, antennas=16, snr_db=6, coherence=32, pilots=2)
    assert near(steady, link.simulate(2e5, seed=1).ser, span=30)
    assert noisy["ser_low"] > 2 * steady["ser_high"]


def check_own_receiver(seen):
    four, rng = design(4, 5), np.random.default_rng(1)
    sent = rng.integers(4, size=100_000)
    medians = np.median(rng.exponential(size=(sent.size, 32)), axis=1) / np.log(2)
    decided = np.searchsorted(four.thresholds, medians * (four.powers[sent] + 10**-0.5))
    assert near(seen, np.mean(decided != sent), span=2)
    check_display(seen, four, 5, 32)
    assert seen["label"] == pytest.approx(rayleigh_ser(four, 5, 32))


def check_packet_loopback(plain, blocked):
    assert plain["failed"] == 0
    assert blocked["failed"] <= 1  # The packet on the air as the filter changes may be lost.


def test_every_window_opens_whole_and_follows_its_sliders(python, screen, compiled):
    """One process for them all, since starting it costs more than an example does."""
    moves = {path.stem: [] for path in EXAMPLES if has_window_and_no_radio(path)} | MOVES
    output = python(HERE / "open_windows.py", compiled, json.dumps(moves), **screen)
    for name, window in json.loads(output.splitlines()[-1]).items():
        assert window["hidden"] == [0, 0], f"{name} is cropped"
        assert np.all(np.less_equal(window["size"], [1366, 700])), name
        if name in MOVES:
            globals()[f"check_{name}"](*window["moves"])
