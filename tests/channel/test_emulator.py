# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulator against theory: power, K, circularity, envelope, tails, correlation, Doppler."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._channel import gaussian_model, toeplitz
from gnuradio.energymod._channel.emulator import Emulator
from gnuradio.energymod._channel.fading import _nakagami_radii
from scipy import integrate, special, stats
from support import RISK, SIGMAS, TwoRay, assert_binomial, assert_mean, normals


def emulate(channel, antennas, samples, *, coherence=1, doppler=0, seed=1, position=0):
    samples = np.ones(samples, np.complex64) if np.isscalar(samples) else samples
    out = np.empty((len(samples), antennas), np.complex64)
    emulator = Emulator(channel, antennas, coherence=coherence, doppler=doppler, seed=seed)
    emulator.apply(position, samples, out)
    return out


def gains(fading, antennas, draws, *, correlation=None, coherence=1, **options):
    channel = em.Channel(fading, snr_db=100, correlation=correlation)
    rows = emulate(channel, antennas, draws * coherence, coherence=coherence, **options)
    return rows[::coherence].astype(complex)


@pytest.mark.parametrize("coherence", [1, 2])
@pytest.mark.parametrize("k_db", [-np.inf, -5, 0, 10])
def test_rician_power_k_circularity_and_envelope(k_db, coherence):
    h, k = gains(em.Rician(k_db), 10, 10_000, coherence=coherence).ravel(), 10 ** (k_db / 10)
    mean = np.sqrt(k / (1 + k))
    assert_mean(np.abs(h) ** 2, 1)
    assert_mean(h, mean)
    assert_mean((h - mean) ** 2, 0)
    envelope = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (1 + k)))
    assert stats.kstest(np.abs(h), envelope.cdf).pvalue > RISK


@pytest.mark.parametrize("fading", [em.Nakagami(0.6), em.Nakagami(3), TwoRay(), em.Rician(3)])
def test_samples_have_the_models_moments(fading):
    for h in gains(fading, 7, 10_000), fading.sample(np.random.default_rng(0), (10_000, 7)):
        assert_mean(np.abs(h) ** 2, 1)
        assert_mean(np.abs(h) ** 4, fading.fourth_moment)


@pytest.mark.parametrize("coherence", [1, 8])
@pytest.mark.parametrize("snr_db", [-10, 17])
def test_measured_snr_is_the_requested_one(snr_db, coherence):
    channel = em.Channel(em.Rician(np.inf), snr_db)
    x = np.exp(1j * np.arange(20_000)).astype(np.complex64)
    noise = emulate(channel, 4, x, coherence=coherence) - x[:, None]
    assert_mean(np.abs(noise) ** 2 * 10 ** (snr_db / 10), 1)
    assert_mean(noise**2, 0)


def test_noise_has_the_gamma_tail_and_never_repeats():
    noise = emulate(em.Channel(em.Rayleigh(), 0), 4, np.zeros(2_000_000, np.complex64))
    energy = np.sum(np.abs(noise) ** 2, axis=1)
    for tail in 1e-2, 1e-4, 2e-5:
        assert_binomial(np.sum(energy > stats.gamma.isf(tail, 4)), energy.size, tail)
        assert_binomial(np.sum(energy < stats.gamma.ppf(tail, 4)), energy.size, tail)
    assert np.unique(noise[:100_000].view(np.uint64)).size == 400_000


def test_antennas_times_and_neighbouring_seeds_are_independent():
    channel, rows = em.Channel(em.Rayleigh(), 0), 40_000
    runs = [emulate(channel, 5, rows + 1, seed=seed) for seed in (0, 1, 2**32)]
    columns = np.hstack([*(run[1:] for run in runs), runs[0][:-1]])
    for values in columns / np.sqrt(2), np.abs(columns) ** 2 / 2 - 1:
        products = values.T @ values.conj() / rows
        assert np.abs(products - np.diag(np.diag(products))).max() < (SIGMAS + 1) / np.sqrt(rows)


def test_a_draw_lasts_for_the_coherence():
    y = emulate(em.Channel(em.Rayleigh(), 100), 3, 50, coherence=5).reshape(10, 5, 3)
    np.testing.assert_allclose(y, y[:, :1].repeat(5, axis=1), atol=1e-4)
    assert np.abs(np.diff(y[:, 0], axis=0)).min() > 1e-2


def test_a_measurement_is_scaled_once_and_replayed_in_order():
    h = 30 * normals(np.random.default_rng(0), 7, 3)
    scaled = h / np.sqrt(np.mean(np.abs(h) ** 2))
    replayed = gains(em.Measured(h), 2, 14, coherence=3)
    np.testing.assert_allclose(replayed, np.tile(scaled[:, :2], (2, 1)), atol=1e-4)
    for values, array in ("power", np.abs(h) ** 2), ("Magnitude", np.abs(h)):
        np.testing.assert_allclose(em.Measured(array, values=values).h, np.abs(scaled), rtol=1e-6)


def one_ring(lag):
    def phasor(angle, part):
        return part(np.exp(2j * np.pi * 0.4 * lag * np.sin(np.radians(angle)))) / 50

    return complex(*(integrate.quad(phasor, 5, 55, (part,))[0] for part in (np.real, np.imag)))


LAGS = np.subtract.outer(np.arange(6), np.arange(6))
UNEQUAL = np.outer(*2 * [np.sqrt(np.arange(1, 7) / 3.5)]) * 0.5 ** np.abs(LAGS)


@pytest.mark.parametrize(
    ("correlation", "expected"),
    [
        (0.9, 0.9 ** np.abs(LAGS)),
        (1, np.ones((6, 6))),
        (0.7j, 0.7 ** np.abs(LAGS) * 1j**LAGS),
        (em.OneRing(30, 25, spacing=0.4), np.vectorize(one_ring)(LAGS)),
        (40 * UNEQUAL, UNEQUAL),
    ],
)
def test_covariance(correlation, expected):
    h = gains(em.Rayleigh(), 6, 50_000, correlation=correlation)
    error = np.abs(h.T @ h.conj() / len(h) - expected)
    assert error.max() < (SIGMAS + 1) * np.abs(expected).max() / np.sqrt(len(h))
    model = gaussian_model(em.Channel(em.Rayleigh(), 0, correlation=correlation), 6)
    rebuilt = model.directions * model.variances @ model.directions.conj().T
    np.testing.assert_allclose(rebuilt, expected, atol=1e-9)


@pytest.mark.parametrize("coherence", [1, 2])
@pytest.mark.parametrize("antennas", [1, 2, 37, 64])
@pytest.mark.parametrize("correlation", [0.95, -0.5 + 0.6j, em.OneRing(20, 5), em.OneRing(0, 80)])
def test_the_outputs_covariance_holds_signal_and_noise(correlation, antennas, coherence):
    channel = em.Channel(em.Rician(0), 0, correlation=correlation)
    model, x = channel._correlation, np.tile(np.complex64([2j, 0.5]), 4000)
    y = emulate(channel, antennas, x, coherence=coherence)
    for sample, rows in (x[0], y[::2]), (x[1], y[1::2]):
        covariance = abs(sample) ** 2 / 2 * model._matrix(antennas) + np.eye(antennas)
        centred = rows - sample * np.sqrt(0.5) * model._line_of_sight(antennas)
        white = centred @ np.linalg.inv(np.linalg.cholesky(covariance)).T
        error = np.abs(white.T @ white.conj() / 4000 - np.eye(antennas))
        assert error.max() < (SIGMAS + 1) / np.sqrt(4000)
        assert_mean(np.abs(white) ** 2, 1)


def test_one_ring_draws_do_not_depend_on_the_signs_or_order_of_the_modes():
    variances, directions = toeplitz.decompose(em.OneRing(20, 60)._matrix(9))
    first = toeplitz.Factor(variances, directions).rows(1, 0, 5)
    second = toeplitz.Factor(variances[::-1], directions[:, ::-1] * (-1) ** np.arange(9))
    np.testing.assert_allclose(second.rows(1, 0, 5), first, atol=1e-5)


@pytest.mark.parametrize("m", [0.5, 0.7, 3, 1e3, 1e6])
def test_the_nakagami_table_holds_the_quantiles_far_into_both_tails(m):
    x = np.linspace(-0.5, 0.5, 41)
    t = np.outer(2.0 ** np.arange(-27, 5), 1.5 + x)
    lower, upper = stats.gamma.ppf(-np.expm1(-t), m), stats.gamma.isf(np.exp(-t), m)
    tabulated = np.polynomial.polynomial.polyval(x, _nakagami_radii(m))
    np.testing.assert_allclose(tabulated, np.sqrt(np.where(t < 0.1, lower, upper) / m), rtol=2e-6)


def test_unequal_powers_scale_the_line_of_sight_too():
    h = gains(em.Rician(3), 6, 20_000, correlation=UNEQUAL)
    for antenna in range(6):
        assert_mean(np.abs(h[:, antenna]) ** 2, UNEQUAL[antenna, antenna])


@pytest.mark.parametrize(("doppler", "coherence"), [(0.013, 1), (0.02, 4), (0.4, 1)])
def test_doppler_autocorrelation_is_j0(doppler, coherence):
    step = doppler * coherence
    h = gains(em.Rayleigh(), 200, int(150 / step), doppler=doppler, coherence=coherence)
    h = h.astype(np.complex64)
    for lag in np.unique(np.round(np.linspace(0, 5, 24) / step)).astype(int):
        per_antenna = np.mean(h[lag:] * h[: len(h) - lag].conj(), axis=0)
        error = abs(per_antenna.mean() - special.j0(2 * np.pi * step * lag))
        assert error < SIGMAS * per_antenna.std() / np.sqrt(200) + 0.003
    assert stats.kstest(np.abs(h[:: int(130 / step)].ravel()) ** 2, "expon").pvalue > RISK


@pytest.mark.parametrize(
    ("fading", "correlation", "options"),
    [
        (em.Rician(0), None, {}),
        (em.Rician(0), None, {"coherence": 7}),
        (em.Nakagami(2), None, {}),
        (TwoRay(), None, {"coherence": 2}),
        (em.Rayleigh(), 0.8, {}),
        (em.Rayleigh(), 0.8j, {"coherence": 2}),
        (em.Rayleigh(), em.OneRing(10, 5), {}),
        (em.Rician(2), em.OneRing(10, 20), {"doppler": 0.1}),
        (em.Measured(normals(np.random.default_rng(0), 9, 33)), None, {"coherence": 3}),
    ],
)
def test_any_stretch_equals_the_whole_output(fading, correlation, options):
    rng, channel = np.random.default_rng(1), em.Channel(fading, 5, correlation=correlation)
    x = normals(rng, 3000)
    whole = emulate(channel, 33, x, **options)
    for start, count in rng.integers(1, 1500, (12, 2)).tolist():
        part = emulate(channel, 33, x[start : start + count], position=start, **options)
        np.testing.assert_array_equal(part, whole[start : start + count])
