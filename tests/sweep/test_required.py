# SPDX-License-Identifier: GPL-3.0-or-later
"""What each curve needs for a target, against the searches of the analysis."""

import math

import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from support import RAYLEIGH

LEVELS = em.design.exact(4, RAYLEIGH)


def energy(samples, link):
    """Theory does not know that this is the energy receiver."""
    return link.constellation.labels[
        link.constellation.thresholds.searchsorted((abs(samples) ** 2).mean(axis=1))
    ]


@pytest.mark.parametrize("target", [0.05, 1e-3, 1e-7])
def test_exact_curves_give_the_analysis_s_antennas(target):
    results = em.sweep.run(constellation=LEVELS, antennas=[4, 16, 64, 256], symbols=0)
    (found,) = results.required(target)
    truth = em.analysis.min_antennas(LEVELS, RAYLEIGH, ser=target)
    assert found["low"] <= truth <= found["high"] and abs(found["antennas"] - truth) <= 2


@pytest.mark.parametrize("step", [1, 4])
def test_exact_curves_give_the_analysis_s_snr(step):
    results = em.sweep.run(levels=[2, 4], antennas=32, snr_db=range(-8, 17, step), symbols=0)
    for levels, found in zip((2, 4), results.required(1e-3, rate="ber"), strict=True):
        truth = em.analysis.min_snr_db(
            lambda channel, levels=levels: em.design.exact(levels, channel), RAYLEIGH, 32, ber=1e-3
        )
        assert found["curve"] == f"levels {levels}"
        assert found["low"] <= truth <= found["high"] < found["low"] + step / 2
        assert found["snr_db"] == pytest.approx(truth, abs=step / 20)


def test_a_simulated_interval_covers_the_truth():
    truth = em.analysis.min_antennas(LEVELS, RAYLEIGH, ser=0.01)
    grid = {"receiver": energy, "constellation": LEVELS, "antennas": [8, 16, 32, 128], "workers": 1}
    found = [em.sweep.run(**grid, symbols=3000, seed=seed).required(0.01)[0] for seed in range(12)]
    assert sum(each["low"] <= truth <= each["high"] for each in found) >= 10
    assert all(each["high"] - each["low"] < 10 for each in found)


def test_a_target_beyond_the_points_has_no_value():
    results = em.sweep.run(levels=4, antennas=[4, 8], symbols=0)
    assert [*results.required(1e-9)[0].values()][1:] == [None, 8, math.inf]
    assert [*results.required(0.9)[0].values()][1:] == [None, -math.inf, 4]
    with pytest.raises(ValueError, match="two or more finite numbers"):
        results.required(0.1, x="snr_db")
    with pytest.raises(ValueError, match="target error rate must be"):
        results.required(0)


def test_the_command_prints_it(capsys):
    assert main(["sweep", "--levels=4", "--antennas=10:60:5", "--symbols=0", "--target=1e-3"]) == 0
    assert capsys.readouterr().out.split()[-4:] == ["energy", "33", "33", "33"]


def test_a_rate_that_grows_gives_the_most_that_is_tolerated():
    def ser(correlation):
        return em.Link(levels=4, antennas=32, correlation=correlation).exact_ser

    results = em.sweep.run(levels=4, antennas=32, correlation=[0.1, 0.3, 0.5, 0.7, 0.9], symbols=0)
    (found,) = results.required(ser(0.62))
    assert 0.5 < found["low"] <= 0.62 <= found["high"] < 0.7
    assert found["correlation"] == pytest.approx(0.62, abs=0.01)
    assert [*results.required(1e-9)[0].values()][1:] == [None, -math.inf, 0.1]
    sizes = em.sweep.run(levels=[2, 3, 4, 6, 8], antennas=32, symbols=0)
    assert sizes.required(1.01 * em.Link(levels=4, antennas=32).exact_ser)[0]["levels"] == 4


def test_links_with_no_code_have_no_curve_of_frame_errors():
    given = {"levels": 2, "antennas": [2, 4], "symbols": 2000, "workers": 1}
    results = em.sweep.run(code=[None, "ldpc", "convolutional"], **given)
    curves = ["code ldpc", "code convolutional"]
    assert [each["curve"] for each in results.required(0.1, rate="fer")] == curves
    assert results.plot(rate="fer").get_legend_handles_labels()[1] == curves
