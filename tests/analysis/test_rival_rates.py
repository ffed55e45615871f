# SPDX-License-Identifier: GPL-3.0-or-later
"""The exact rates of DPSK and QAM, against closed forms, mpmath and plain NumPy links."""

import math

import mpmath
import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._theory import NoExactRateError
from gnuradio.energymod._theory.dpsk import dpsk_error_rates
from gnuradio.energymod._theory.pam import pam_error_rates, qam_error_rates
from scipy import linalg, special
from support import RAYLEIGH, assert_binomial, assert_mean, normals


def gray(index):
    return index ^ (index >> 1)


def wrong_bits(sent, decided):
    return np.unpackbits((gray(sent) ^ gray(decided)).astype(np.uint8)[:, None], axis=1).sum(axis=1)


def diversity_tail(mu, branches):
    """The textbook's error rate of binary signalling over independent Rayleigh branches."""
    low, high = (1 - mpmath.mpf(mu)) / 2, (1 + mpmath.mpf(mu)) / 2
    return float(
        low**branches * sum(math.comb(branches - 1 + k, k) * high**k for k in range(branches))
    )


@pytest.mark.parametrize("antennas", [1, 4, 100])
@pytest.mark.parametrize("rho", [1, 0.9, 0, -0.3])
def test_binary_and_quaternary_dpsk_have_the_textbook_bit_error_rates(antennas, rho):
    mu = rho * 10 / 11
    binary = diversity_tail(mu, antennas)
    quaternary = diversity_tail(mu / math.sqrt(2 - mu**2), antennas)
    assert dpsk_error_rates(2, RAYLEIGH, antennas, 1, rho) == pytest.approx([binary] * 2, 1e-8, 0)
    assert dpsk_error_rates(4, RAYLEIGH, antennas, 1, rho)[1] == pytest.approx(quaternary, 1e-8, 0)


@pytest.mark.parametrize(
    ("levels", "antennas", "snr_db", "rho"),
    [(4, 1, -20, 1), (3, 2, 0, 1), (8, 500, 10, 0.99), (256, 1, 60, 1), (256, 8, 0, 0.5)],
)
def test_the_dpsk_symbol_error_rate_is_craigs_integral(levels, antennas, snr_db, rho):
    mu = rho / (1 + 10 ** (-snr_db / 10))
    snr = mu**2 / (1 - mu**2) * math.sin(math.pi / levels) ** 2
    peak = mpmath.mpf(1 + snr) ** -antennas
    expected = mpmath.quad(
        lambda theta: (1 + snr / mpmath.sin(theta) ** 2) ** -antennas / peak,
        np.linspace(0, 1, 25) ** 2 * math.pi * (1 - 1 / levels),
    )
    found = dpsk_error_rates(levels, em.Channel(em.Rayleigh(), snr_db), antennas, 1, rho)[0]
    assert found == pytest.approx(float(expected * peak / math.pi), 1e-7, 0)


@pytest.mark.parametrize(("levels", "rho"), [(4, 0.6), (16, 0.9), (8, -0.4)])
def test_dpsk_on_correlated_antennas_agrees_with_a_numpy_link(levels, rho):
    rng, symbols, antennas = np.random.default_rng(1), 100_000, 4
    root = np.linalg.cholesky(linalg.toeplitz(0.8 ** np.arange(antennas)))
    before, change = normals(rng, 2, symbols, antennas) @ root.T
    sent = rng.integers(0, levels, symbols)
    after = (rho * before + math.sqrt(1 - rho**2) * change) * np.exp(
        2j * np.pi * sent[:, None] / levels
    )
    y = (np.stack([before, after]) + normals(rng, 2, 2, symbols, antennas)).mean(axis=0)
    phases = np.angle(np.sum(y[1] * y[0].conj(), axis=1))
    decided = np.rint(phases * levels / (2 * np.pi)).astype(int) % levels
    channel = em.Channel(em.Rayleigh(), 0, correlation=0.8)
    ser, ber = dpsk_error_rates(levels, channel, antennas, 2, rho)
    assert_binomial(np.count_nonzero(sent != decided), symbols, ser)
    assert_mean(wrong_bits(sent, decided) / math.log2(levels), ber)


@pytest.mark.parametrize(("levels", "snr_db"), [(4, 0), (16, 10), (64, 30), (256, 20)])
def test_qam_without_fading_has_the_textbook_symbol_error_rate(levels, snr_db):
    tail = special.ndtr(-math.sqrt(3 * 4 * 10 ** (snr_db / 10) / (levels - 1)))
    axis = 2 * (1 - levels**-0.5) * tail
    found = qam_error_rates(levels, em.Channel(em.Rician(math.inf), snr_db), 4, 0)[0]
    assert found == pytest.approx(2 * axis - axis**2, 1e-9, 0)


@pytest.mark.parametrize(("antennas", "pilots"), [(1, 1), (64, 3)])
def test_qpsk_with_pilots_has_the_textbook_bit_error_rate(antennas, pilots):
    mu = 1 / math.sqrt((1 + 0.1) * (1 + 0.1 / pilots))
    expected = diversity_tail(mu / math.sqrt(2 - mu**2), antennas)
    assert qam_error_rates(4, RAYLEIGH, antennas, pilots)[1] == pytest.approx(expected, 1e-9, 0)


@pytest.mark.parametrize(("side", "k_db", "pilots"), [(4, -math.inf, 2), (8, 3, 1), (2, 0, 0)])
def test_qam_agrees_with_a_numpy_link(side, k_db, pilots):
    rng, symbols, antennas, noise = np.random.default_rng(2), 100_000, 3, 1 / 2
    scatter = 1 / (1 + 10 ** (k_db / 10))
    mean = math.sqrt(1 - scatter)
    h = mean + math.sqrt(scatter) * normals(rng, symbols, antennas)
    heard = pilots * h + math.sqrt(pilots * noise) * normals(rng, symbols, antennas)
    estimate = mean + scatter / (pilots * scatter + noise) * (heard - pilots * mean)
    sent, step = rng.integers(0, side, (2, symbols)), math.sqrt(6 / (side**2 - 1))
    x = [1, 1j] @ (sent - (side - 1) / 2) * step
    y = h * x[:, None] + math.sqrt(noise) * normals(rng, symbols, antennas)
    z = np.sum(estimate.conj() * y, axis=1) / np.sum(abs(estimate) ** 2, axis=1) / step
    decided = np.rint(np.stack([z.real, z.imag]) + (side - 1) / 2).clip(0, side - 1).astype(int)
    ser, ber = qam_error_rates(side**2, em.Channel(em.Rician(k_db), 0), antennas, pilots, 2)
    assert_binomial(np.count_nonzero((sent != decided).any(axis=0)), symbols, ser)
    assert_mean(sum(map(wrong_bits, sent, decided)) / math.log2(side**2), ber)


@pytest.mark.parametrize("rates", [pam_error_rates, qam_error_rates])
def test_with_no_pilots_and_no_line_of_sight_every_decision_is_a_guess(rates):
    assert rates(16, RAYLEIGH, 8, 0) == pytest.approx((15 / 16, 1 / 2))


def test_channels_with_no_exact_rate_are_refused():
    with pytest.raises(NoExactRateError, match="Rician"):
        dpsk_error_rates(4, em.Channel(em.Rician(0), 10), 8)
    with pytest.raises(NoExactRateError, match="correlation"):
        qam_error_rates(4, em.Channel(em.Rayleigh(), 10, correlation=0.5), 8, 1)
