# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import energymod as em
from scipy import optimize, stats
from support import GAINS_FILE, RAYLEIGH, REFERENCE, GammaPower, TwoRay, normals, reference_channel

DESIGNS = {
    "exact": em.design.exact,
    "moments": em.design.moments,
    "min_distance": em.design.min_distance,
    "robust, uncertainty_db=1": lambda *link: em.design.robust(*link, uncertainty_db=1),
}


@pytest.mark.parametrize("entry", REFERENCE["designs"], ids=lambda entry: entry["method"])
def test_reference_designs_and_error_rates(entry):
    channel = reference_channel(entry)
    c = DESIGNS[entry["method"]](entry["levels"], channel)
    np.testing.assert_allclose(c.powers, entry["powers"], rtol=0, atol=1e-7)
    np.testing.assert_allclose(c.thresholds, entry["thresholds"], rtol=0, atol=1e-7)
    assert (c.design_exponent or 0) == pytest.approx(entry.get("design_exponent", 0), rel=1e-7)
    for rate in em.analysis.ser, em.analysis.ber:
        for antennas, expected in entry[rate.__name__].items():
            assert rate(c, channel, int(antennas)) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "fading", [em.Rayleigh(), em.Rician(9), em.Rician(np.inf), em.Nakagami(0.5)]
)
def test_the_corners_of_the_range(fading):
    for levels, snr_db in itertools.product((2, 3, 256), (-20, 60)):
        channel = em.Channel(fading, snr_db)
        for method in em.design.exact, em.design.moments, em.design.ask, em.design.min_distance:
            c = method(levels, channel)
            means = c.powers + channel.noise_power
            assert c.powers[0] == 0
            assert c.powers.mean() == pytest.approx(1, abs=1e-12)
            assert np.all((means[:-1] < c.thresholds) & (c.thresholds < means[1:]))
        c = em.design.exact(levels, channel)
        assert em.analysis.error_exponent(c, channel) == pytest.approx(c.design_exponent, rel=1e-6)


@pytest.mark.parametrize(("levels", "snr_db"), [(2, 60), (7, -20), (256, 25)])
def test_rayleigh_levels_are_geometric(levels, snr_db):
    c = em.design.exact(levels, em.Channel(em.Rayleigh(), snr_db))
    ratios = np.diff(np.log(c.powers + c.noise_power))
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-7)


@pytest.mark.parametrize(("m", "snr_db"), [(0.5, 40), (2, 10), (7.5, -20)])
def test_a_users_model_gives_the_closed_forms_design(m, snr_db):
    for method in em.design.exact, em.design.moments:
        own, known = (method(5, em.Channel(f, snr_db)) for f in (GammaPower(m), em.Nakagami(m)))
        np.testing.assert_allclose(own.powers, known.powers, rtol=1e-6)
        np.testing.assert_allclose(own.thresholds, known.thresholds, rtol=1e-6)


@pytest.mark.parametrize("snr_db", [0, 10, 30])
def test_a_measurement_gives_its_models_design(snr_db):
    phases = (np.arange(20_000) + 0.5) / 20_000 * np.pi
    measured = em.Measured((1 + np.cos(phases)).reshape(-1, 4), values="power")
    own, known = (em.design.exact(4, em.Channel(f, snr_db)) for f in (measured, TwoRay()))
    np.testing.assert_allclose(own.powers, known.powers, rtol=1e-4)


def test_no_nearby_constellation_has_a_greater_exponent():
    rng, channel = np.random.default_rng(0), em.Channel(em.Rician(3), 7)
    best = em.design.exact(6, channel)
    for _ in range(30):
        powers = best.powers * rng.uniform(0.98, 1.02, 6)
        other = em.design.from_powers(powers / powers.mean(), channel)
        assert em.analysis.error_exponent(other, channel) < best.design_exponent


def test_moments_and_robust_agree_from_numbers_and_at_zero_uncertainty():
    channel = em.Channel(em.Rician(0), 10)
    expected = em.design.moments(8, channel)
    for c in (
        em.design.moments(8, fourth_moment=1.75, noise_power=0.1),
        em.design.robust(8, channel, uncertainty_db=0),
        em.design.robust(8, alpha1_range=(0.2, 0.75), noise_power_range=(0.1, 0.1)),
    ):
        np.testing.assert_allclose(c.powers, expected.powers, rtol=1e-10)
        np.testing.assert_allclose(c.thresholds, expected.thresholds, rtol=1e-10)


def test_robust_meets_its_exponent_at_the_worst_noise_power():
    rng = np.random.default_rng(1)
    for _ in range(25):
        alpha1, quiet, levels = (
            rng.uniform(0, 1.5) ** 2,
            10 ** rng.uniform(-3, -1),
            rng.integers(2, 5),
        )
        noise = np.linspace(quiet, quiet * rng.uniform(1, 5), 2001)[:, None]
        c = em.design.robust(levels, alpha1_range=(0, alpha1), noise_power_range=noise[[0, -1], 0])
        for p in c.powers[:-1], c.powers[1:]:
            rates = (c.thresholds - p - noise) ** 2 / (
                2 * (alpha1 * p**2 + 2 * p * noise + noise**2)
            )
            np.testing.assert_allclose(rates.min(axis=0), c.design_exponent, rtol=1e-6)


def test_infeasible_robust_design_says_what_is_feasible():
    channel = em.Channel(em.Rayleigh(), 0)
    with pytest.raises(ValueError, match=r"at most 2 levels, or an uncertainty below 0\.28 dB"):
        em.design.robust(16, channel, uncertainty_db=3)
    assert em.design.robust(2, channel, uncertainty_db=3).design_exponent > 0
    assert em.design.robust(16, channel, uncertainty_db=0.28).design_exponent > 0
    with pytest.raises(ValueError, match="No 3-level design"):
        em.design.robust(3, channel, uncertainty_db=3)


def test_ask_thresholds_are_where_the_densities_cross():
    c = em.design.ask(4, em.Channel(em.Rician(3), 5), antennas=6)
    np.testing.assert_allclose(np.sqrt(c.powers), np.arange(4) / np.sqrt(3.5))
    k = 10**0.3
    spread = c.powers / (1 + k) + c.noise_power
    densities = stats.ncx2.pdf(
        c.thresholds[:, None], 12, 12 * c.powers * k / (1 + k) / spread, scale=spread / 12
    )
    np.testing.assert_allclose(np.diag(densities), np.diag(densities, 1), rtol=1e-6)


def test_finite_reaches_the_known_optimum():
    assert em.analysis.ser(em.design.finite(8, RAYLEIGH, 100), RAYLEIGH, 100) <= 9.119e-3


def test_finite_matches_a_plain_search():
    def ser(middle):
        means = np.array([0, middle, 3 - middle]) + 0.1
        edges = np.diff(np.log(means)) / -np.diff(1 / means)
        below, above = stats.gamma(5, scale=means[1:] / 5), stats.gamma(5, scale=means[:-1] / 5)
        return (below.cdf(edges).sum() + above.sf(edges).sum()) / 3

    best = optimize.minimize_scalar(ser, bounds=(0.01, 1.4), method="bounded").fun
    found = em.analysis.ser(em.design.finite(3, RAYLEIGH, 5), RAYLEIGH, 5)
    assert found == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    ("levels", "channel", "antennas", "length"),
    [
        (2, em.Channel(em.Rayleigh(), 60), 1, 1),
        (16, em.Channel(em.Rician(6), -20), 10_000, 1),
        (4, em.Channel(em.Nakagami(2), 10), 900, 1),
        (64, em.Channel(em.Rayleigh(), 20), 300, 1),
        (4, em.Channel(TwoRay(), 5), 8, 4),
        (4, em.Channel(em.Rician(0), 10, correlation=0.9), 16, 1),
        (3, em.Channel(em.Measured(normals(np.random.default_rng(0), 40, 4)), 10), 4, 2),
    ],
)
def test_finite_is_never_worse_than_exact(levels, channel, antennas, length):
    found = em.design.finite(levels, channel, antennas, samples_per_symbol=length)
    rates = [
        em.analysis.ser(c, channel, antennas, samples_per_symbol=length)
        for c in (found, em.design.exact(levels, channel))
    ]
    assert found.powers.mean() == pytest.approx(1)
    assert 0 < rates[0] <= rates[1] * (1 + 1e-9)


def test_finite_learns_from_correlation_and_from_measured_gains(data_dir):
    measured = em.Measured(np.load(data_dir / GAINS_FILE).T[::10], values="power")
    plain = em.design.exact(4, RAYLEIGH)
    for channel, antennas, factor in (
        (em.Channel(em.Rayleigh(), 10, correlation=0.9), 64, 0.45),
        (em.Channel(measured, 10), 16, 0.97),
    ):
        found = em.analysis.ser(em.design.finite(4, channel, antennas), channel, antennas)
        assert found < factor * em.analysis.ser(plain, channel, antennas)


@pytest.mark.parametrize("gain", [0.18, 1.82])
def test_part_of_a_measured_array_is_designed_for_at_its_own_gain(gain):
    powers = np.ones((5, 32)) * np.repeat([gain, 2 - gain], 16)
    part = em.Channel(em.Measured(powers, values="power"), 10)
    steady = em.Channel(em.Rician(np.inf), 10 + 10 * np.log10(gain))
    for method in em.design.finite, em.design.ask:
        designs = [(method(4, channel, 16), channel, 16) for channel in (part, steady)]
        for measure in em.analysis.ser, em.analysis.mutual_information:
            assert measure(*designs[0]) == pytest.approx(measure(*designs[1]), rel=1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: em.design.exact(1, RAYLEIGH), "levels"),
        (lambda: em.design.exact(257, RAYLEIGH), "levels"),
        (lambda: em.design.exact(4.5, RAYLEIGH), "whole number"),
        (lambda: em.design.exact(np.nan, RAYLEIGH), "levels"),
        (lambda: em.design.exact(4, em.Rayleigh()), "must be a Channel"),
        (lambda: em.design.moments(4), "Give either"),
        (lambda: em.design.moments(4, RAYLEIGH, noise_power=1), "Give either"),
        (lambda: em.design.moments(4, fourth_moment=0.9, noise_power=1), "fourth_moment"),
        (lambda: em.design.moments(4, fourth_moment=2, noise_power=0), "noise_power"),
        (lambda: em.design.robust(4, RAYLEIGH), "uncertainty_db"),
        (lambda: em.design.robust(4, RAYLEIGH, uncertainty_db=-1), "uncertainty_db"),
        (lambda: em.design.robust(4, alpha1_range=1, noise_power_range=(1, 1)), "pair"),
        (lambda: em.design.robust(4, alpha1_range=(2, 1), noise_power_range=(1, 1)), "above"),
        (lambda: em.design.finite(4, RAYLEIGH, 0), "antennas"),
        (lambda: em.design.finite(4, RAYLEIGH, np.inf), "antennas"),
        (lambda: em.design.finite(4, em.Channel(em.Nakagami(2), 0), 4, receiver="ml"), "energy"),
        (lambda: em.design.ask(4, RAYLEIGH, samples_per_symbol=2), "need antennas"),
        (lambda: em.design.from_powers([1, 1], RAYLEIGH), "rise strictly"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call()
