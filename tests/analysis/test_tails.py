# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy's distribution against mpmath and SciPy, far into its tails."""

import mpmath as mp
import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._theory.energy import EnergyLaw
from scipy import integrate, stats
from support import RAYLEIGH, TwoRay, normals

mp.mp.dps = 40


def gamma_tail(shape, x, upper):
    return mp.gammainc(shape, *((x, mp.inf) if upper else (0, x)), regularized=True)


def gamma_mixture_tail(shape, x, upper, first_weight, ratio, terms):
    """Σ_j w_j P(Gamma(shape + j) beyond x), where w_{j+1} = w_j·ratio(j), by recurrence."""
    shape, x = mp.mpf(shape), mp.mpf(x)
    with mp.workdps(400):  # The lower tail's recurrence subtracts.
        tail, weight, total = gamma_tail(shape, x, upper), first_weight(), 0
        step = mp.exp(shape * mp.log(x) - x - mp.loggamma(shape + 1))
        for j in range(terms):
            total += weight * tail
            tail += step if upper else -step
            step, weight = step * x / (shape + j + 1), weight * ratio(mp.mpf(j))
        return total


def check(law, power, energy, expected, rel=1e-8):
    upper = energy > power + law.noise_power
    log = float(mp.log(expected(upper)))
    assert law.log_tails(power, energy)[int(upper)] == pytest.approx(log, abs=rel)
    return log / np.log(10)


@pytest.mark.parametrize(
    ("antennas", "ratios"),
    [(1, (1e-12, 0.5, 1, 3, 700)), (16, (1e-7, 0.9, 1.1, 20)), (10_000, (0.79, 0.99, 1.001, 1.25))],
)
def test_rayleigh(antennas, ratios):
    law = EnergyLaw(RAYLEIGH, antennas)
    logs = [
        check(law, 2.0, 2.1 * ratio, lambda up, r=ratio: gamma_tail(antennas, antennas * r, up))
        for ratio in ratios
    ]
    assert min(logs) < -100


@pytest.mark.parametrize(
    ("antennas", "k_db", "energies"),
    [(1, 10, (1e-6, 1, 80)), (100, 0, (0.02, 1.2, 5.5)), (10_000, -5, (0.87, 1.09, 1.37))],
)
def test_rician(antennas, k_db, energies):
    k = mp.mpf(10) ** (mp.mpf(k_db) / 10)
    spread = 1 / (1 + k) + mp.mpf(0.1)
    mean = antennas * k / (1 + k) / spread

    def tail(energy, upper):
        poisson = (lambda: mp.exp(-mean)), lambda j: mean / (j + 1)
        return gamma_mixture_tail(antennas, antennas * energy / spread, upper, *poisson, 5000)

    law = EnergyLaw(em.Channel(em.Rician(k_db), 10), antennas)
    assert min(check(law, 1.0, x, lambda up, x=x: tail(x, up)) for x in energies) < -100


@pytest.mark.parametrize(
    ("m", "antennas", "length", "energies"),
    [
        (0.5, 1, 1, (1e-5, 1, 30)),
        (2, 30, 1, (1e-3, 1.2, 10)),
        (1, 8, 4, (1e-3, 1.2, 12)),
        (3, 10_000, 2, (1.68, 2.35)),
    ],
)
def test_nakagami_and_several_samples_under_one_draw(m, antennas, length, energies):
    # A Poisson count whose mean is gamma is negative binomial.
    shape, share = mp.mpf(m) * antennas, mp.mpf(length) / (length + m)
    samples = antennas * length

    def tail(energy, upper):
        counts = (lambda: (1 - share) ** shape), lambda j: share * (shape + j) / (j + 1)
        return gamma_mixture_tail(samples, samples * energy, upper, *counts, 3000 + 3 * antennas)

    law = EnergyLaw(em.Channel(em.Nakagami(m), 0), antennas, length)
    for energy in energies:
        check(law, 1.0, energy, lambda upper, x=energy: tail(x, upper))


@pytest.mark.parametrize("energy", [1e-3, 0.4, 3.0, 250.0])
def test_correlated_rayleigh(energy):
    matrix = mp.matrix([[mp.mpf(0.9) ** abs(a - b) for a in range(8)] for b in range(8)])
    means = [(value + mp.mpf(0.1)) / 8 for value in mp.eigsy(matrix, eigvals_only=True)]
    above = sum(
        mp.exp(-energy / own) * mp.fprod(own / (own - other) for other in means if other != own)
        for own in means
    )
    law = EnergyLaw(em.Channel(em.Rayleigh(), 10, correlation=0.9), 8)
    check(law, 1.0, energy, lambda upper: above if upper else 1 - above)


@pytest.mark.parametrize("snr_db", [-5, 10, 25])
def test_a_measurement_is_the_mean_over_its_snapshots(snr_db):
    measured = em.Measured(normals(np.random.default_rng(0), 600, 3))
    law = EnergyLaw(em.Channel(measured, snr_db), 2, samples_per_symbol=2)
    gains = np.mean(np.abs(measured.h[:, :2].astype(complex)) ** 2, axis=1)
    rows = stats.ncx2(8, 8 * 1.5 * gains / law.noise_power, scale=law.noise_power / 8)
    for energy in 0.05, 1.0, 9.0:
        expected = np.log([rows.cdf(energy).mean(), rows.sf(energy).mean()])
        np.testing.assert_allclose(law.log_tails(1.5, energy), expected, atol=1e-6)
        assert law.log_density(1.5, energy) == pytest.approx(
            np.log(rows.pdf(energy).mean()), abs=1e-6
        )


@pytest.mark.parametrize("energy", [0.01, 1.0, 2.5, 6.0])
def test_a_users_bounded_model_on_one_antenna(energy):
    def given(phase):
        return stats.ncx2.sf(20 * energy, 2, 20 * (1 + np.cos(phase))) / np.pi

    expected = integrate.quad(given, 0, np.pi, epsabs=0)[0]
    upper = EnergyLaw(em.Channel(TwoRay(), 10), 1).log_tails(1.0, energy)[1]
    assert upper == pytest.approx(np.log(expected), abs=1e-7)


def test_tails_far_below_the_smallest_float_keep_their_logarithm():
    check(EnergyLaw(RAYLEIGH, 10_000), 0.0, 0.3, lambda upper: gamma_tail(10_000, 30_000, upper))


class Blockage(em.Fading):
    """Its formula, written as a textbook would, is finite again past the pole."""

    def sample(self, rng, shape):
        return normals(rng, *shape) * (rng.random(shape) < 0.7) / np.sqrt(0.7)

    def log_mgf(self, s):
        return np.log(0.3 + 0.7 / (1 - s / 0.7))


@pytest.mark.parametrize("energy", [0.2, 2.0, 30.0])
def test_a_users_formula_that_is_finite_past_its_pole(energy):
    def tail(open_paths):
        spreads = [(1 / 0.7 + 0.1) / 2] * open_paths + [0.05] * (2 - open_paths)
        if open_paths != 1:
            return stats.gamma.sf(energy, 2, scale=spreads[0])
        return np.diff(spreads * np.exp(-energy / np.array(spreads)))[0] / np.diff(spreads)[0]

    expected = sum(stats.binom.pmf(count, 2, 0.7) * tail(count) for count in range(3))
    upper = EnergyLaw(em.Channel(Blockage(), 10), 2).log_tails(1.0, energy)[1]
    assert upper == pytest.approx(np.log(expected), abs=1e-7)
