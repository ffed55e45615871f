# SPDX-License-Identifier: GPL-3.0-or-later
"""Words over several samples or subcarriers, and their detector."""

import json
import math

import mpmath
import numpy as np
import pytest
import references
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from scipy import special
from support import assert_binomial, normals

WORDS = normals(np.random.default_rng(0), 6, 4)
LAGS = np.subtract.outer(range(4), range(4))


def closed_form(words, diversity, snr):
    """The finite sum for square-law combining of orthogonal signals in Rayleigh fading."""
    with mpmath.workdps(150):
        series = np.array([1 / mpmath.factorial(k) for k in range(diversity)])
        total, power, snr = 0, np.array([mpmath.mpf(1)]), mpmath.mpf(snr)
        for m in range(1, words):
            power, rate = np.convolve(power, series), 1 + m + m * snr
            inner = sum(
                beta * mpmath.rf(diversity, k) * ((1 + snr) / rate) ** k
                for k, beta in enumerate(power)
            )
            total += (-1) ** (m + 1) * math.comb(words - 1, m) * inner / rate**diversity
        return float(total)


@pytest.mark.parametrize(
    ("given", "diversity", "energy"),
    [
        ({"codebook": "ppm:2", "antennas": 1}, 1, 2),
        ({"codebook": "fsk:16", "antennas": 3, "snr_db": -5}, 3, 16),
        ({"codebook": "ppm:5", "antennas": 4, "snr_db": 0, "coherence": 1}, 4, 5),
        ({"codebook": np.linalg.qr(WORDS.astype(complex))[0].T, "antennas": 2, "snr_db": 0}, 2, 6),
        ({"codebook": np.eye(2).repeat(3, 1), "antennas": 2, "snr_db": 0, "coherence": 1}, 6, 2),
        ({"codebook": "ppm:4", "antennas": 2, "snr_db": 3, "subcarriers": 4}, 2, 4),
    ],
)
def test_orthogonal_words_count_the_closed_form(given, diversity, energy):
    link = em.Link(**given)
    expected = closed_form(link.levels, diversity, energy / link.channel.noise_power)
    assert link.exact_ser == pytest.approx(expected, rel=1e-9)
    rates = link.simulate(3e4, seed=1)
    assert_binomial(rates.symbol_errors, rates.symbols, expected)
    assert abs(rates.ber - link.exact_ber) < rates.ber_high - rates.ber_low


@pytest.mark.parametrize(
    ("antennas", "snr_db"), [(1, -40), (1, 90), (40, -30), (40, 20), (200, -9)]
)
def test_the_exact_rate_holds_far_into_the_tail(antennas, snr_db):
    link = em.Link(codebook="ppm:3", antennas=antennas, snr_db=snr_db)
    expected = closed_form(3, antennas, 3 * 10 ** (snr_db / 10))
    assert link.exact_ser == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "given",
    [{"codebook": "index:4:2"}, {"codebook": [[1, 0], [0, 2]]}, {"k_db": 0}, {"taps": [1, 1]}],
)
def test_theory_is_silent_on_other_words_and_channels(given):
    assert em.Link(**{"codebook": "ppm:4"} | given).exact_ser is None


@pytest.mark.parametrize("array", [{}, {"k_db": 2}, {"k_db": 0, "correlation": 0.7}])
@pytest.mark.parametrize(
    ("given", "fading"),
    [
        ({}, 1),
        ({"coherence": 1}, np.eye(4)),
        ({"coherence": 2}, np.kron(np.eye(2), np.ones((2, 2)))),
        ({"coherence": 1, "doppler": 0.1}, special.j0(0.2 * np.pi * LAGS)),
    ],
)
def test_the_detector_is_that_of_the_whole_gaussian_density(array, given, fading):
    link = em.Link(codebook=WORDS, antennas=5, snr_db=0, **array, **given)
    y = link.propagate(link.modulate(np.arange(600) % 6), seed=1)
    likelihoods = references.codebook(link, y, fading)
    np.testing.assert_array_equal(link.detect(y), likelihoods.argmax(axis=1))
    np.testing.assert_allclose(link.llrs(y), references.ratios(likelihoods).clip(-80, 80), 0, 2e-3)


@pytest.mark.parametrize("is_measured", [False, True])
def test_words_across_subcarriers_allow_for_the_bands_correlation(is_measured):
    taps = np.array([0.5, 0.3, 0.2])
    gains = np.fft.fft(normals(np.random.default_rng(1), 4000, 3, 3) * np.sqrt(taps), 9)
    measured = {"fading": em.Measured(gains, subcarrier_axis=2)}
    band = measured if is_measured else {"subcarriers": 9, "taps": taps}
    link, heard = em.Link(codebook=WORDS, antennas=3, snr_db=3, **band), []

    def plain(samples, link):
        fading = np.exp(-2j * np.pi * 2 * LAGS[..., None] * np.arange(3) / 9) @ taps
        heard.append(len(samples))
        return references.codebook(link, samples, fading).argmax(axis=1)

    sent = np.arange(4000) % 6
    y = link.propagate(link.modulate(sent), seed=1)
    decided, expected = link.detect(y), link.replace(receiver=plain).detect(y)
    assert sum(heard) == 4 * 4000 and 0.01 < np.mean(expected != sent) < 0.3
    rates = link.simulate(4000, seed=1)
    assert abs(rates.ser - np.mean(decided != sent)) < 1.5 * (rates.ser_high - rates.ser_low)
    # A measurement's covariance is an estimate.
    assert np.mean(decided != expected) <= 0.01 * is_measured


def test_the_detector_allows_for_echoes_within_a_word():
    link = em.Link(codebook="ppm:8", antennas=16, taps=[0.3, 0, 0.7], snr_db=0)
    sent = np.arange(2000) % 6
    y = link.propagate(link.modulate(sent), seed=1)
    assert (
        np.mean(link.detect(y) != sent)
        < 0.01
        < 0.5
        < np.mean(link.replace(taps=None).detect(y) != sent)
    )


def test_the_echo_of_the_word_before_counts_as_noise():
    link = em.Link(codebook=WORDS, antennas=3, taps=[0.6, 0.4])
    y, logs = link.propagate(link.modulate(np.arange(300) % 6), seed=1), []
    before = np.diag([np.mean(abs(link.codebook[:, -1]) ** 2), 0, 0, 0])
    for word in link.codebook:
        echo = np.append(0, word[:-1])
        signal = 0.6 * np.outer(word, word.conj()) + 0.4 * (np.outer(echo, echo.conj()) + before)
        logs.append(references.gaussian(y.reshape(-1, 12), np.kron(signal, np.eye(3)), 0.1))
    np.testing.assert_array_equal(link.detect(y), np.argmax(logs, axis=0))


def test_words_that_differ_only_in_size_are_told_apart_at_any_snr():
    link = em.Link(codebook=[[0, 0], [1, 1], [2, 2], [2, -2]], antennas=64, snr_db=100)
    assert link.simulate(2000, seed=1).ser == 0


def test_words_of_one_sample_are_the_ml_receivers_levels():
    levels = em.Link(receiver="ml", levels=3, antenna_gains_db=[0, -9, -3], k_db=3)
    words = levels.replace(receiver=None, codebook=np.sqrt(levels.constellation.powers)[:, None])
    assert words.simulate(5000, seed=1) == levels.simulate(5000, seed=1)


@pytest.mark.parametrize(
    ("name", "words", "row"),
    [("index:4:2", 4, [2, 0, 2, 0]), ("permutation:3", 4, [0, 2, 1]), ("FSK:3", 3, [1, 1, 1])],
)
def test_named_codebooks(name, words, row):
    link = em.Link(codebook=name)
    assert (link.receiver, link.levels, link.samples_per_symbol) == ("codebook", words, len(row))
    np.testing.assert_allclose(abs(link.modulate([1])) ** 2, row, 1e-6)
    assert link.bits_per_sample == pytest.approx(math.log2(words) / len(row))


def test_words_that_no_detector_can_tell_apart_are_pointed_out(caplog):
    em.Link(codebook="fsk:4", antennas=2).simulate(9)
    assert not caplog.text
    em.Link(codebook="fsk:4", antennas=2, coherence=1).simulate(9)
    assert "Words 0 and 1 of the codebook look alike" in caplog.text


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"codebook": None, "receiver": "codebook"}, "needs a codebook"),
        ({"receiver": "energy"}, "codebook is for the codebook receiver"),
        ({"codebook": [1, 2]}, r"words × samples.*shape \(2,\)"),
        ({"codebook": [[1, 2], [1]]}, "differ in length"),
        ({"codebook": np.ones((300, 2))}, "number of words"),
        ({"codebook": np.zeros((2, 2))}, "not all 0"),
        ({"codebook": "ppm"}, "ppm:N"),
        ({"codebook": "index:4:4"}, "K must be"),
        ({"levels": 8}, "4 words, not 8"),
        ({"samples_per_symbol": 2}, "4 samples, not 2"),
        ({"coherence": 3}, "does not divide"),
        ({"subcarriers": 2}, "2 subcarriers"),
        ({"users": 2}, "one user"),
    ],
)
def test_a_bad_codebook_is_named(given, cause):
    with pytest.raises(ValueError, match=cause):
        em.Link(**{"codebook": "ppm:4"} | given)


def test_the_command_reads_a_codebook_from_a_file(tmp_path, capsys):
    np.save(tmp_path / "words.npy", WORDS)
    flags = f"--codebook {tmp_path / 'words.npy'} --antennas 2 --symbols 3000 --seed 1 --json"
    assert main(["simulate", *flags.split()]) == 0
    expected = em.Link(codebook=WORDS, antennas=2).simulate(3000, seed=1).symbol_errors
    assert json.loads(capsys.readouterr().out)["symbol_errors"] == expected > 0
