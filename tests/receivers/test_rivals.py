# SPDX-License-Identifier: GPL-3.0-or-later
"""The maximum-likelihood detector and coherent PAM."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._channel import gaussian_model
from gnuradio.energymod._dsp.coherent import ChannelEstimator
from gnuradio.energymod._schemes.dpsk import gain_correlation
from gnuradio.energymod._schemes.ml import MlDetector
from gnuradio.energymod._schemes.table import SCHEMES
from gnuradio.energymod._theory.likelihood import log_pair_errors
from gnuradio.energymod._theory.pam import pam_error_rates
from support import RAYLEIGH, SIGMAS, assert_binomial, assert_mean, normals

LAGS = np.subtract.outer(np.arange(5), np.arange(5))


@pytest.mark.parametrize("coefficient", [0, 0.8j])
@pytest.mark.parametrize("k", [0, 2])
def test_ml_and_mmse_match_their_textbook_forms(k, coefficient):
    fading = em.Rician(10 * np.log10(k)) if k else em.Rayleigh()
    channel = em.Channel(fading, 7, correlation=coefficient)
    covariance = abs(coefficient) ** np.abs(LAGS) * 1j**LAGS / (1 + k)
    mean, noise = np.sqrt(k / (1 + k)), channel.noise_power * np.eye(5)
    rng, c = np.random.default_rng(0), em.design.exact(8, channel)
    y = (normals(rng, 3000, 5) + mean) * rng.uniform(0, 2, (3000, 1)).astype(np.float32)
    y = y.astype(np.complex64)
    costs = []
    for power in c.powers:
        spread, offset = power * covariance + noise, y - np.sqrt(power) * mean
        distance = np.sum(offset.conj() * np.linalg.solve(spread, offset.T).T, axis=1).real
        costs.append(distance + np.linalg.slogdet(spread)[1])
    decided = MlDetector(c, channel, 5, 1).decide(y)
    np.testing.assert_array_equal(decided, c.labels[np.argmin(costs, axis=0)])
    expected = mean + (covariance @ np.linalg.solve(covariance + noise / 3, (y - mean).T)).T
    estimates = ChannelEstimator(channel, 5, 1, pilots=3)(3 * y)
    np.testing.assert_allclose(estimates, expected, atol=1e-5)


def test_ml_is_the_energy_receiver_in_rayleigh_fading():
    energy, ml = (
        em.Link(antennas=16, receiver=r).simulate(20_000, seed=1) for r in ("energy", "ml")
    )
    assert ml == energy


def ml_errors(link, symbols):
    """The counted errors, after checking them against the sum of pairwise error rates."""
    count, powers = link.simulate(symbols, seed=1).symbol_errors, link.constellation.powers
    model = gaussian_model(link.channel, link.antennas)
    pairs = log_pair_errors(model, link.channel.noise_power, powers[:-1], powers[1:])
    assert_binomial(count, symbols, np.exp(pairs).sum() / link.levels)
    return count


def test_ml_in_rician_fading():
    count = ml_errors(em.Link(k_db=0, receiver="ml"), 400_000)
    assert_binomial(count, 400_000, 3.7e-3)
    assert em.Link(k_db=0).exact_ser == pytest.approx(5.27e-3, abs=5e-6)
    assert ml_errors(em.Link(k_db=4, antennas=9, correlation=0.7, receiver="ml"), 50_000)


def test_ml_under_correlation_and_levels_designed_for_it():
    common = {"levels": 4, "antennas": 64, "correlation": 0.9}
    assert em.Link(**common).exact_ser == pytest.approx(4.0e-2, abs=5e-4)
    plain = ml_errors(em.Link(**common, receiver="ml"), 300_000)
    designed = ml_errors(em.Link(**common, receiver="ml", method="finite"), 300_000)
    assert_binomial(plain, 300_000, 1.5e-3)
    assert plain - designed > SIGMAS * np.sqrt(plain + designed)


@pytest.mark.parametrize(("levels", "antennas"), [(4, 8), (8, 23), (16, 85)])
def test_antennas_that_pam_needs_with_one_pilot(levels, antennas):
    before, after = (pam_error_rates(levels, RAYLEIGH, n, 1)[1] for n in (antennas - 1, antennas))
    assert before > 1e-3 >= after


def test_binary_pam_has_the_closed_form_of_one_rayleigh_antenna():
    snr = 10 / 11 / (1 / 11 + 0.1)
    assert pam_error_rates(2, RAYLEIGH, 1, 1)[0] == pytest.approx(
        (1 - np.sqrt(snr / (1 + snr))) / 2
    )


def test_dqpsk_beats_energy_at_40_degrees_of_phase_noise_and_loses_at_60():
    energy = em.Link(levels=4, antennas=16, coherence=64)
    mild, strong = (
        energy.replace(receiver="dpsk", phase_noise_deg=step).simulate(1e5, seed=1)
        for step in (40, 60)
    )
    assert mild.ser_high < energy.exact_ser < strong.ser_low


def test_the_gains_correlation_over_time_is_the_emulators():
    moving = {"doppler": 0.01, "phase_noise_deg": 15, "frequency_spread": 0.02}
    link = em.Link(antennas=4000, snr_db=100, samples_per_symbol=2, **moving)
    h = link.propagate(np.ones(9), seed=1)
    for symbols in 1, 4:
        assert_mean((h[2 * symbols] * h[0].conj()).real, gain_correlation(link, symbols))


def test_qam_allows_for_the_age_of_its_estimate_in_value_and_in_confidence():
    link = em.Link(
        receiver="qam", levels=16, antennas=4000, coherence=6, pilots=3, phase_noise_deg=30
    )
    scheme = SCHEMES["qam"](link)
    sent = np.resize([0, 5, 10], 60)
    received = link.propagate(link.modulate(sent), seed=1)
    combined = scheme._combine(received)
    for place in range(3):
        assert_mean((combined.values / scheme.points()[sent])[place::3].real, 1)
    assert np.all(np.diff(combined.norms.reshape(-1, 3)) < 0)


def test_a_links_memory_reaches_its_tracker():
    link = em.Link(
        levels=4, antennas=16, receiver="tracking", method="ask", doppler=1e-3, pilot_spacing=256
    )
    short, long = (link.replace(memory=m).simulate(5e4, seed=1).symbol_errors for m in (8, 1000))
    assert long > 2 * short
