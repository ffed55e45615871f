# SPDX-License-Identifier: GPL-3.0-or-later
"""The true gains, the receiver that knows them, and antennas of unequal gain."""

import math

import numpy as np
import pytest
from gnuradio import energymod as em
from scipy import special
from support import assert_binomial, assert_mean, median, normals

RNG = np.random.default_rng(0)
BAND = em.Measured(normals(RNG, 50, 3, 4), subcarrier_axis=2)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"k_db": 3, "taps": [0.6, 0, 0.4]},
        {"correlation": 0.8j, "k_db": 0},
        {"coherence": 3, "m": 2, "taps": [1, 1]},
        {"user_gains_db": [0, -6], "k_db": 0, "taps": [3, 1]},
        {"users": 2, "doppler": 0.4, "antenna_gains_db": [0, -3, 6]},
        {"phase_noise_deg": 30, "frequency_spread": 0.1, "receiver": "coherent", "levels": 4},
        {"phase_noise_deg": 30},
    ],
)
def test_the_gains_made_the_samples(given):
    link, count = em.Link(antennas=3, snr_db=3, **given), 30_000
    x = normals(RNG, count, link.users)
    sent = x if link.users > 1 else x[:, 0]
    y, gains = link.propagate(sent, seed=1, gains=True)
    np.testing.assert_array_equal(y, link.propagate(sent, seed=1))
    taps = np.array(link.taps or [1])
    assert gains.shape == (count, 3, *(size for size in (link.users, len(taps)) if size > 1))
    h = gains.reshape(count, 3, link.users, len(taps))
    delayed = np.stack([np.pad(x, ((d, 0), (0, 0)))[:count] for d in range(len(taps))], axis=2)
    terms = h * delayed[:, None]
    noise = y - terms.sum(axis=(2, 3))
    assert_mean(np.mean(abs(noise) ** 2, axis=1), link.channel.noise_power)
    assert_mean((noise.conj() * terms[:, :, 0, 0]).real.mean(axis=1), 0)
    assert_mean((noise[:, 1] * noise[:, 0].conj()).imag, 0)
    decibels = np.add.outer(
        link.antenna_gains_db or [0] * 3, link.user_gains_db or [0] * link.users
    )
    for place, power in np.ndenumerate(10 ** (decibels[..., None] / 10) * taps):
        assert_mean(abs(h[(slice(None, None, 6), *place)]) ** 2, power)
    if link.correlation:
        assert_mean((gains[:, 1] * gains[:, 0].conj()).imag, 0.4)


def test_coherent_qpsk_has_the_textbook_rate_of_maximum_ratio_combining():
    link, mu = em.Link(receiver="coherent", levels=4, antennas=3, snr_db=0), math.sqrt(0.5 / 1.5)
    k = np.arange(3)
    expected = ((1 - mu) / 2) ** 3 * np.sum(special.comb(2 + k, k) * ((1 + mu) / 2) ** k)
    assert link.exact_ber == pytest.approx(expected, rel=1e-9) and link.overhead == 0
    with pytest.raises(ValueError, match=r"needs the true gains.*\(2, 3\).*gains=True"):
        link.detect(np.ones((2, 3)))
    with pytest.raises(ValueError, match="Give subcarriers"):
        link.replace(taps=[1, 1])


@pytest.mark.parametrize(
    "given",
    [
        {"m": 0.7, "phase_noise_deg": 60, "samples_per_symbol": 2},
        {"correlation": 0.9, "k_db": 3, "antenna_gains_db": [-9, -3, 0]},
        {"subcarriers": 5, "spread": 2, "taps": [1, 0, 1], "snr_db": 0},
        {"fading": BAND},
        {"fading": em.Measured(BAND.h, tap_axis=2), "subcarriers": 8},
    ],
)
def test_the_coherent_receiver_counts_its_exact_rate(given):
    link = em.Link(**{"receiver": "coherent", "levels": 16, "antennas": 3, "snr_db": 5} | given)
    rates = link.simulate(4e4, seed=1)
    assert abs(rates.ser - link.exact_ser) < rates.ser_high - rates.ser_low < 0.2 * rates.ser


@pytest.mark.parametrize(("across", "down"), [(2, 1), (4, 2), (8, 4)])
def test_an_odd_number_of_bits_is_rectangular_qam(across, down):
    rng, count, levels = np.random.default_rng(1), 20_000, across * down
    link = em.Link(receiver="coherent", levels=levels, antennas=2, snr_db=0)
    points = link.modulate(np.arange(levels))
    grid = np.add.outer(np.arange(1 - across, across, 2), 1j * np.arange(1 - down, down, 2)).ravel()
    np.testing.assert_allclose(np.sort(points), grid / np.mean(abs(grid) ** 2) ** 0.5, 1e-6)
    sent, gains = rng.integers(0, levels, count), normals(rng, count, 2)
    samples = gains * points[sent, None] + normals(rng, count, 2)
    logs = -np.sum(abs(samples[..., None] - gains[..., None] * points) ** 2, axis=1)
    decided = logs.argmax(axis=1)
    assert np.count_nonzero(link.detect(samples, gains) != decided) <= 1  # Rounding.
    assert_binomial(np.count_nonzero(decided != sent), count, link.exact_ser)
    bits = np.arange(levels)[:, None] >> np.arange(levels.bit_length() - 1)[::-1] & 1
    assert_mean(np.mean(bits[decided] != bits[sent], axis=1), link.exact_ber)
    ratios = np.log(np.exp(logs) @ bits / (np.exp(logs) @ (1 - bits)))
    np.testing.assert_allclose(link.llrs(samples, gains), ratios.clip(-80, 80), atol=1e-3)
    with pytest.raises(ValueError, match="power of two of points, not 6"):
        link.replace(levels=6)


def test_the_bits_of_8_qam_err_by_their_nearest_neighbours():
    link = em.Link(receiver="coherent", levels=8, antennas=1, k_db=math.inf, snr_db=20)
    # The points lie 1/√6 from their edges, and have 1.5 neighbours on I and 1 on Q.
    assert link.exact_ber == pytest.approx(2.5 / 3 * special.erfc(10 / 6**0.5) / 2, 1e-6, 0)


def test_own_schemes_may_take_the_gains():
    class Bpsk(em.Scheme):
        options, takes = (), "samples_and_gains"

        def points(self):
            return [-1, 1]

        def detect(self, received):
            return np.sum(received[:, 0] * received[:, 1].conj(), axis=1).real > 0

    errors = em.Link(receiver=Bpsk, levels=2, antennas=1).simulate(4e4, seed=1).symbol_errors
    assert_binomial(errors, 40_000, (1 - math.sqrt(10 / 11)) / 2)


def test_unequal_antennas_have_the_law_of_a_sum_of_exponentials():
    link = em.Link(levels=2, antenna_gains_db=[3, -4, -10], method="finite")
    (edge,), top = link.constellation.thresholds, link.constellation.powers[1]
    means = (top * 10 ** (np.array([3, -4, -10]) / 10) + 0.1) / 3
    above = sum(np.exp(-edge / m) / np.prod(1 - means[means != m] / m) for m in means)
    expected = (special.gammaincc(3, 3 * edge / 0.1) + 1 - above) / 2
    assert link.antennas == 3 and link.exact_ser == pytest.approx(expected, rel=1e-8)
    assert_binomial(link.simulate(1e5, seed=1).symbol_errors, 100_000, expected)
    assert link.replace(m=2).exact_ser is None
    given = link.replace(constellation=link.constellation, method=None)
    assert given.exact_ser == pytest.approx(expected, rel=1e-8)


def test_the_ml_receiver_ignores_antennas_that_hear_nothing():
    link = em.Link(receiver="ml", levels=2, antenna_gains_db=[0, -90, -90, 0])
    expected = em.Link(receiver="ml", levels=2, antennas=2).exact_ser
    assert_binomial(link.simulate(1e5, seed=1).symbol_errors, 100_000, expected)


@pytest.mark.parametrize(
    "given",
    [
        {"receiver": "energy", "adc_bits": 3},
        {"receiver": "ml", "k_db": 3},
        {"receiver": "qam", "coherence": 4},
        {"receiver": "tracking", "coherence": 64},
        {"receiver": median},
    ],
)
def test_a_gain_on_every_antenna_is_a_change_of_the_snr(given):
    plain = em.Link(**{"levels": 4, "antennas": 4, "coherence": 2, "snr_db": 3} | given)
    weak = plain.replace(antenna_gains_db=[-20] * 4, snr_db=23)
    assert weak.exact_ser == pytest.approx(plain.exact_ser)
    counts = [link.simulate(1e4, seed=1).symbol_errors for link in (plain, weak)]
    assert counts[0] > 100 and abs(counts[0] - counts[1]) <= 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"antenna_gains_db": [0, 1], "antennas": 3}, "2 gains, not 3. Leave antennas out"),
        ({"antenna_gains_db": 3}, "must be a list of gains"),
        ({"antenna_gains_db": [95]}, "snr_db plus the mean of antenna_gains_db"),
    ],
)
def test_bad_antenna_gains_are_named(given, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        em.Link(**given)
