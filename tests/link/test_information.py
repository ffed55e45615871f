# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate that log-likelihood ratios support, against theory and a plain NumPy version."""

import json
import math

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from scipy import special
from support import median


def test_at_two_levels_it_is_the_mutual_information_and_else_no_greater():
    for levels, snr_db in (2, -8), (2, 3), (4, 3), (8, 10):
        link = em.Link(levels=levels, antennas=4, snr_db=snr_db, information=True)
        rates = link.simulate(2e5, seed=1)
        exact = em.analysis.mutual_information(link.constellation, link.channel, 4)
        assert rates.information_bits_low < exact
        assert (exact < rates.information_bits_high) == (levels == 2)
        assert rates.information_bits_high - rates.information_bits_low < 0.015


@pytest.mark.parametrize(
    "more", [{"design_snr_db": 15}, {"receiver": "qam", "coherence": 8}, {"users": 2, "levels": 2}]
)
def test_it_is_the_plain_formula_at_the_best_scale(more):
    link = em.Link(**{"levels": 4, "antennas": 4, "snr_db": 3} | more)
    symbols = np.random.default_rng(1).integers(0, link.levels, (70_000, link.users)).squeeze()
    ratios = link.llrs(link.propagate(link.modulate(symbols), seed=1))
    bits = symbols if link.users > 1 else np.stack([symbols >> 1, symbols & 1], axis=1)
    each = [
        np.sum(1 - np.logaddexp(0, scale * ratios * (1 - 2 * bits)) / math.log(2), axis=1).mean()
        for scale in np.geomspace(0.02, 2, 40)
    ]
    rates = link.simulate(70_000, seed=2, information=True)
    # Two independent estimates, so the interval's whole width is 2.8 deviations of the difference.
    assert abs(rates.information_bits - max(each)) < (
        rates.information_bits_high - rates.information_bits_low
    )


def test_decisions_alone_give_the_binary_symmetric_channel():
    rates = em.Link(receiver=median, levels=4, antennas=8).simulate(2e4, seed=1, information=True)
    entropy = special.entr([rates.ber, 1 - rates.ber]).sum() / math.log(2)
    assert rates.information_bits == pytest.approx(2 * (1 - entropy), abs=1e-6)


@pytest.mark.parametrize(("snr_db", "coherence"), [(0, 1), (0, 100), (14, 1), (14, 20)])
def test_the_interval_covers_the_truth(snr_db, coherence):
    link = em.Link(levels=2, antennas=3, snr_db=snr_db, coherence=coherence, information=True)
    exact = em.analysis.mutual_information(link.constellation, link.channel, 3)
    runs = [link.simulate(5000, seed=seed) for seed in range(60)]
    # At 95%, fewer has a chance of 0.3%.
    assert sum(r.information_bits_low <= exact <= r.information_bits_high for r in runs) >= 52


def test_arrays_sweeps_and_flowgraphs_agree(capsys, tmp_path):
    flags = ["--levels=4", "--antennas=16", "--information", "--seed=1", "--symbols=2e5"]
    rates = em.Link(levels=4, antennas=16).simulate(2e5, seed=1, information=True)
    assert main(["simulate", *flags, "--json"]) == 0
    bits = json.loads(capsys.readouterr().out)["information_bits"]
    assert bits == pytest.approx(rates.information_bits, abs=1e-5)
    output = f"--output={tmp_path / 'r.csv'}"
    assert main(["sweep", *flags, "--errors=inf", "--rate=information_bits", output]) == 0
    (row,) = em.sweep.load(tmp_path / "r.csv")
    assert vars(rates).items() <= row.items() and row["information"] is True


def test_it_is_asked_for_and_needs_whole_bits():
    assert em.Link(antennas=2).simulate(10).information_bits is None
    with pytest.raises(ValueError, match="information needs symbols of whole bits"):
        em.Link(levels=3, information=True)
    with pytest.raises(ValueError, match="--information"):
        em.sweep.run(symbols=0).plot(rate="information_bits")
