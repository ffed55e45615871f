# SPDX-License-Identifier: GPL-3.0-or-later
"""The replay behind a fit's advice, on channels whose best receiver is known."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._fit.denoise import denoised_gains
from gnuradio.energymod._fit.replay import _stretches
from support import normals

QUICK = {"levels": 2, "symbols": 20_000}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def sers(fit):
    return {score.receiver: score.ser for score in fit.scores}


def test_steady_gains_with_wandering_phases_want_the_energy_receiver(rng):
    """Each radio's four antennas look fully correlated, though their power never fades."""
    phases = np.repeat(np.exp(2j * np.pi * rng.random((600, 3))), 4, axis=1)
    h = (phases + 0.15 * normals(rng, 600, 12)) * np.geomspace(1, 0.1, 12)
    fit = em.fit_channel(h, symbols=50_000)
    assert fit.receiver == "energy"
    assert "carrier_aided" not in fit.notes[1]
    assert sers(fit)["ml"] > 5 * sers(fit)["energy"]
    assert min(sers(fit)[rival] for rival in ("pam", "qam", "dpsk")) > 0.5


def test_independent_fading_scores_as_theory_says_and_keeps_the_simplest(rng):
    fit = em.fit_channel(normals(rng, 8000, 4), snr_db=3, **QUICK)
    exact = em.Link(levels=2, antennas=4, snr_db=3, method="finite").exact_ser
    assert fit.receiver == "energy"
    # About 900 errors, on 4,000 snapshots, have a standard error of 4%.
    assert sers(fit)["energy"] == pytest.approx(exact, rel=0.2)
    assert sers(fit)["ml"] == pytest.approx(exact, rel=0.2)


def test_a_few_errors_fewer_by_chance_do_not_change_the_advice():
    """On independent fading ml is the energy receiver, but for the error of its covariance."""
    lucky = 0
    for seed in range(6):
        h = normals(np.random.default_rng(seed), 2000, 8)
        fit = em.fit_channel(h, levels=2, snr_db=5, symbols=4000)
        lucky += 1.1 * min(sers(fit)["ml"], sers(fit)["tracking"]) < sers(fit)["energy"]
        assert fit.receiver == "energy"
    assert lucky


@pytest.mark.parametrize("radians", [0.6, -0.9])
def test_a_tone_away_from_dc_does_not_pass_for_a_turning_channel(rng, radians):
    noise = normals(rng, 2, 2000, 4)
    tone = 3 * np.exp(1j * (radians * np.arange(2000)[:, None] + np.arange(4)))
    fit = em.fit_recordings(noise=noise[0], signal=tone + noise[1], symbols=4000)
    # With steady gains, four antennas at 9.5 dB each leave these receivers almost no errors.
    assert max(sers(fit)[rival] for rival in ("qam", "dpsk")) < 0.01


def test_the_design_does_not_see_the_part_that_scores_it():
    powers = np.repeat([[1.0], [0.1]], 200, axis=0) * np.ones(16)
    fit = em.fit_channel(powers, values="power", snr_db=20, **QUICK)
    assert sers(fit)["energy"] > 0.4
    assert sers(fit)["tracking"] < 0.01
    assert fit.receiver == "tracking"
    assert "Not replayed: ml, carrier_aided, pam, qam, dpsk. The data have no phase." in fit.notes


def test_a_rival_that_wins_is_named(rng):
    fit = em.fit_channel(normals(rng, 400, 4), snr_db=0, coherence=64, **QUICK)
    # At 0 dB, PAM's one pilot costs it more than the 3 dB that a carrier takes.
    best = [(score.receiver, score.effective_rate) for score in fit.scores[:2]]
    assert best == [("carrier_aided", 1), ("pam", 63 / 64)]
    assert fit.receiver in ("energy", "tracking")
    assert "pam beats power levels" in fit.notes[1]
    assert f"carrier_aided does better than {fit.receiver}" in fit.notes[1]
    assert "Not replayed: qam. Square QAM" in fit.notes[2]


def test_echoes_want_the_sequence_detector(rng):
    taps = np.abs(normals(rng, 400, 32, 2)) * np.sqrt([0.6, 0.4])
    fit = em.fit_channel(em.Measured(taps, values="magnitude", tap_axis=2), **QUICK)
    assert fit.receiver == "sequence"


def test_the_statistics_outlive_a_replay_that_cannot_run(rng):
    fit = em.fit_channel(normals(rng, 40, 4) * np.repeat([[0], [1]], 20, axis=0))
    assert (fit.receiver, fit.scores) == ("energy", ())
    assert "all zeros" in fit.notes[-1]


def test_stretches_are_unbroken_and_reach_over_all_groups_and_times():
    rows = np.arange(5000).reshape(5, 1000)
    chosen = _stretches(rows, period=16, stretch=256, wanted=2000).reshape(-1, 16)
    assert (np.diff(chosen) == 1).all()
    assert 2000 <= len(np.unique(chosen)) == chosen.size < 2256
    assert set(chosen[:, 0] // 1000) == set(range(5))


def test_noise_is_not_replayed_as_fading(rng):
    noise = normals(rng, 2, 4000, 4) * np.sqrt([1, 1, 0.5, 1.5])
    tone = np.exp(0.3j * np.arange(4000))[:, None] * np.exp(1j * np.arange(4))
    gains = denoised_gains(tone + noise[0], noise[1], np.outer(tone[0], tone[0].conj()))
    assert np.mean(np.abs(gains) ** 2) == pytest.approx(1, abs=0.1)
    assert np.abs(gains).var() < 0.15 * np.abs(tone + noise[0]).var()
    scatter = normals(rng, 4000, 4) @ np.triu(np.full((4, 4), 1j))
    covariance = scatter.T @ scatter.conj() / 4000
    gains = denoised_gains(scatter + noise[0], noise[1], covariance)
    np.testing.assert_allclose(gains.T @ gains.conj() / 4000, covariance, atol=0.2)
