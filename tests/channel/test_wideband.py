# SPDX-License-Identifier: GPL-3.0-or-later
"""The per-subcarrier model, against OFDM in the time domain and against its flat equivalent."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._channel import gaussian_model
from gnuradio.energymod._channel.emulator import Emulator
from gnuradio.energymod._channel.wideband import WidebandEmulator, flat_equivalent
from support import SIGMAS, assert_binomial, assert_mean, normals

IMPULSES = em.Measured(normals(np.random.default_rng(0), 4, 5, 3), antenna_axis=1, tap_axis=2)
RESPONSE = em.Measured(
    normals(np.random.default_rng(0), 4, 5, 14), antenna_axis=1, subcarrier_axis=2
)


def received(channel, antennas, x, *, position=0, **options):
    options = {"subcarriers": 14, "spread": 3, "coherence": 1, "doppler": 0, "seed": 1} | options
    source = WidebandEmulator(channel, antennas, **options)
    out = np.empty((len(x), source.width), np.complex64)
    source.apply(position, np.asarray(x, np.complex64), out)
    return out


@pytest.mark.parametrize(
    ("fading", "correlation", "taps", "doppler"),
    [
        (em.Rayleigh(), None, "5,0,3,2", 0),
        (em.Rician(3), em.OneRing(10, 20), "exponential:0.5", 0.05),
        (em.Nakagami(2), None, None, 0),
        (IMPULSES, None, None, 0),
    ],
)
def test_it_equals_ofdm_through_the_time_domain_emulator(fading, correlation, taps, doppler):
    channel = em.Channel(fading, 100, correlation=correlation)
    x, grid = normals(np.random.default_rng(1), 12, 4), np.zeros((12, 14), complex)
    grid[:, :12] = np.tile(x, 3)
    waveform = np.fft.ifft(grid, norm="ortho")[:, np.arange(-6, 14)].astype(np.complex64)
    y = np.empty((240, 3), np.complex64)
    source = Emulator(channel, 3, coherence=40, doppler=doppler / 20, seed=1, taps=taps)
    source.apply(0, waveform.ravel(), y)
    bins = np.fft.fft(y.reshape(12, 20, 3)[:, 6:], axis=1, norm="ortho")
    expected = [bins[i // 4, i % 4 : 12 : 4].T.ravel() for i in range(48)]
    actual = received(channel, 3, x.ravel(), coherence=2, doppler=doppler, taps=taps)
    np.testing.assert_allclose(actual, expected, atol=2e-4)


def test_measured_subcarriers_are_replayed_one_snapshot_a_coherence():
    actual = received(em.Channel(RESPONSE, 100), 2, np.full(80, 2j), coherence=2)
    expected = [2j * RESPONSE.h[i // 8 % 4, :2, i % 4 : 12 : 4].ravel() for i in range(80)]
    np.testing.assert_allclose(actual, expected, atol=1e-4)


@pytest.mark.parametrize("measured", [IMPULSES, RESPONSE])
def test_a_measurements_flat_equivalent_keeps_its_scale(measured):
    channel = em.Channel(measured, 100)
    flat = flat_equivalent(channel, 2, subcarriers=14, spread=3)
    np.testing.assert_allclose(flat.fading.h, received(channel, 2, np.ones(16)), atol=1e-4)


def test_the_noise_is_white_at_the_snr():
    noise = received(em.Channel(em.Rayleigh(), 3), 2, np.zeros(9000), taps="1,1")
    assert_mean(np.abs(noise) ** 2, 10**-0.3)
    assert_mean(noise[1:] * noise[:-1].conj(), 0)
    assert_mean(noise[:, 1:] * noise[:, :-1].conj(), 0)


@pytest.mark.parametrize("spread", [1, 3])
@pytest.mark.parametrize("taps", [None, (0, 0.6, 0.4)])
@pytest.mark.parametrize(
    ("fading", "correlation"), [(em.Rayleigh(), None), (em.Rician(4), em.OneRing(30, 20))]
)
def test_the_flat_equivalent_has_the_gains_mean_and_covariance(fading, correlation, taps, spread):
    channel, layout = em.Channel(fading, 100, correlation=correlation), {"spread": spread}
    flat = flat_equivalent(channel, 2, subcarriers=14, taps=taps, **layout)
    model, groups = gaussian_model(flat, 2 * spread), 14 // spread
    basis = np.eye(2 * spread) if model.directions is None else model.directions
    h = received(channel, 2, np.ones(8000 * groups), taps=taps, **layout)[::groups]
    tolerance = (SIGMAS + 1) / np.sqrt(8000)
    np.testing.assert_allclose(h.mean(axis=0), basis @ model.means, atol=tolerance)
    covariance = basis * model.variances @ basis.conj().T
    np.testing.assert_allclose(np.cov(h.T), covariance, atol=tolerance)


def test_flat_theory_gives_the_error_rate():
    channel, taps = em.Channel(em.Rician(0), 10, correlation=0.6), "exponential:1"
    used, sent = em.design.exact(4, channel), np.random.default_rng(2).integers(0, 4, 120_000)
    y = received(channel, 4, np.sqrt(used.powers)[sent], taps=taps)
    wrong = np.searchsorted(used.thresholds, np.mean(np.abs(y) ** 2, axis=1)) != sent
    flat = flat_equivalent(channel, 4, subcarriers=14, spread=3, taps=taps)
    # The groups of one OFDM symbol share their taps, so one of them is counted.
    assert_binomial(wrong[2::4].sum(), 30_000, em.analysis.ser(used, flat, 12))


def test_no_flat_channel_stands_for_spread_nakagami_fading():
    assert flat_equivalent(em.Channel(em.Nakagami(2), 0), 2, subcarriers=8, spread=2) is None


@pytest.mark.parametrize("coherence", [1, 5, 10**9])
def test_any_stretch_equals_the_whole_output(coherence):
    rng, channel = np.random.default_rng(3), em.Channel(em.Rayleigh(), 5)
    x, options = normals(rng, 3000), {"taps": "3,2,1", "coherence": coherence}
    whole = received(channel, 11, x, **options)
    for start, count in rng.integers(0, 1500, (8, 2)).tolist():
        part = received(channel, 11, x[start : start + count], position=start, **options)
        np.testing.assert_array_equal(part, whole[start : start + count])


@pytest.mark.parametrize(
    ("fading", "options", "message"),
    [
        (em.Rayleigh(), {"spread": 15}, "With 14 subcarriers, spread"),
        (em.Rayleigh(), {"subcarriers": 0}, "subcarriers must be"),
        (em.Rayleigh(), {"subcarriers": 2**16, "spread": 2**16}, "antennas × spread"),
        (RESPONSE, {"subcarriers": 12}, "has 14"),
    ],
)
def test_a_bad_layout_is_refused(fading, options, message):
    with pytest.raises(ValueError, match=message):
        received(em.Channel(fading, 0), 2, [1], **options)
