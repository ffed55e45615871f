# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy and sequence receivers under echoes, on a channel made with plain NumPy."""

import itertools
import math

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._kernels.sequence import Viterbi
from gnuradio.energymod._theory.moments import EnergyMoments
from gnuradio.energymod._theory.quantiser import Quantiser
from gnuradio.energymod._theory.trellis import Trellis
from scipy import stats
from support import RAYLEIGH, SIGMAS, assert_mean, normals

analysis, design = em.analysis, em.design
PAPER = design.exact(4, RAYLEIGH)
ECHO = [0.9, 0.1]
MEASURED = em.Measured(
    (normals(np.random.default_rng(0), 40, 16, 3) + 0.5) * [1, 0.3, 0.2j], tap_axis=2
)
LINKS = {
    "rayleigh": {"taps": ECHO},
    "two echoes": {"taps": [0.8, 0, 0.1, 0.1]},
    "rician": {"taps": [0.7, 0.3], "k_db": 8},
    "correlated": {"taps": [0.8, 0.2], "k_db": 3, "correlation": 0.6},
    "long symbols": {"taps": [0.5, 0.2, 0.2, 0.1], "samples_per_symbol": 2, "k_db": 5},
    "symbols longer than the echo": {"taps": [0.5, 0.5], "samples_per_symbol": 3},
    "quantised": {"taps": [0.8, 0.2], "adc_bits": 3, "k_db": 0},
    "measured": {"fading": MEASURED, "samples_per_symbol": 2},
}


def numpy_channel(link, powers):
    """What the antennas receive of symbols with these powers. The taps are new in each symbol."""
    rng, length, antennas = np.random.default_rng(1), link.samples_per_symbol, link.antennas
    x, index = np.sqrt(powers, dtype=np.float32).repeat(length), np.arange(antennas)
    y = normals(rng, x.size, antennas) * math.sqrt(link.channel.noise_power)
    root = np.linalg.cholesky((link.correlation or 0.0) ** abs(index - index[:, None]))
    for delay in np.flatnonzero(link.taps):
        if isinstance(link.fading, em.Measured):
            h = link.fading.h[np.arange(len(powers)) % link.fading.snapshots, :, delay]
        else:
            h = normals(rng, len(powers), antennas) @ root.T
            if delay == 0 and link.k_db is not None:
                h = (h + 10 ** (link.k_db / 20)) / math.sqrt(1 + 10 ** (link.k_db / 10))
            h *= math.sqrt(link.taps[delay])
        y += h.repeat(length, axis=0) * np.pad(x, (delay, 0))[: x.size, None]
    if link.adc_bits:
        top = 2 ** (link.adc_bits - 1)
        step = math.sqrt((1 + link.channel.noise_power) / 2) * 10 ** (9.5 / 20) / top
        y = ((np.floor(y.view(np.float32) / step).clip(-top, top - 1) + 0.5) * step).view(y.dtype)
    return y


def wrong_bits(link, symbols):
    """For each symbol, the bits that the link's receiver gets wrong on the NumPy channel."""
    c = link.constellation
    sent = np.random.default_rng(2).integers(0, c.levels, symbols)
    wrong = link.detect(numpy_channel(link, c.powers[sent])) ^ c.labels[sent]
    return np.unpackbits(wrong[:, None], axis=1).sum(axis=1)


def ser_of(link, symbols):
    return np.mean(wrong_bits(link, symbols) > 0)


@pytest.mark.parametrize("name", LINKS)
def test_the_energy_receivers_exact_rates(name):
    link = em.Link(levels=4, antennas=16, **LINKS[name])
    wrong = wrong_bits(link, 20_000).reshape(-1, 40)
    assert_mean((wrong > 0).mean(axis=1), link.exact_ser)
    assert_mean(wrong.mean(axis=1) / 2, link.exact_ber)


def test_the_exact_rate_is_a_mean_of_gamma_tails_far_out():
    c = design.from_powers([0, 2], RAYLEIGH)
    laws = stats.gamma(900, scale=(np.add.outer(0.97 * c.powers, 0.03 * c.powers) + 0.1) / 900)
    expected = (laws.sf(c.thresholds)[0].mean() + laws.cdf(c.thresholds)[1].mean()) / 2
    assert expected < 1e-100
    assert analysis.ser(c, RAYLEIGH, 900, taps="0.97,0.03") == pytest.approx(expected, 1e-8, 0)


@pytest.mark.parametrize("name", LINKS)
def test_the_moments_of_a_pattern_of_levels(name):
    link, period = em.Link(antennas=16, snr_db=10, **LINKS[name]), [0.2, 0, 3, 1, 0.5, 2, 0.1]
    length, repeats = link.samples_per_symbol, 4000
    y = numpy_channel(link, np.tile(period, repeats + 1))
    energies = np.mean(abs(y.reshape(-1, 7, length * 16)) ** 2, axis=2, dtype=float)[1:]
    quantiser = Quantiser.checked(link.channel, link.adc_bits, 9.5)
    moments = EnergyMoments(link.channel, 16, length, link.taps, quantiser, 5)
    laws = moments(np.array(period)[np.arange(7)[:, None] - np.arange(moments.memory + 1)])
    # Behind a quantiser they are approximate.
    slack = 0.03 if quantiser else 0
    error = np.abs(energies.mean(axis=0) - laws.offset - laws.means)
    assert np.all(error < SIGMAS * np.sqrt(laws.variances / repeats) + slack * laws.means)
    squares = (energies - energies.mean(axis=0)) ** 2
    error = np.abs(squares.mean(axis=0) - laws.variances)
    assert np.all(error < SIGMAS * squares.std(axis=0) / repeats**0.5 + 5 * slack * laws.variances)


@pytest.mark.parametrize(("levels", "taps"), [(2, [0.5, 0.3, 0.2]), (3, [0.6, 0.4]), (5, None)])
def test_the_receiver_finds_the_likeliest_sequence(levels, taps):
    c, count = design.ask(levels, RAYLEIGH), 5
    link, taps = em.Link(receiver="sequence", constellation=c, antennas=3, taps=taps), taps or [1]
    paths = np.array(list(itertools.product(range(levels), repeat=count + len(taps) - 1)))
    means = np.array([np.convolve(c.powers[path], taps, "valid") for path in paths]) + 0.1
    rng = np.random.default_rng(3)
    for truth in rng.choice(means, 40):
        y = normals(rng, count, 3) * np.sqrt(truth)[:, None]
        likelihoods = -np.sum(np.mean(abs(y) ** 2, axis=1) / means + np.log(means), axis=1)
        assert link.detect(y).tolist() == c.labels[paths[np.argmax(likelihoods), -count:]].tolist()


def test_branch_costs_are_those_of_the_gamma_law_with_the_energys_moments():
    trellis = Trellis(4, em.Channel(em.Rician(np.inf), 10), 8, 1, (0.75, 0.25))
    older, newer = np.meshgrid(PAPER.powers, PAPER.powers, indexing="ij")
    direct, scatter = 0.75 * newer.ravel(), 0.25 * older.ravel() + 0.1
    mean, variance = direct + scatter, scatter * (2 * direct + scatter) / 8
    expected = -stats.gamma.logpdf(0.7, mean**2 / variance, scale=variance / mean)
    weights, offset = trellis.weights(PAPER.powers)
    assert offset == 0
    np.testing.assert_allclose([0.7, math.log(0.7), 1] @ weights, expected, rtol=1e-6)


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 500])
def test_the_kernel_gives_one_decision_an_energy_in_any_chunks(count):
    rng = np.random.default_rng(count)
    viterbi, energies = Viterbi(rng.random((3, 27)), 3, 0.1, 4), rng.random(count, np.float32)
    whole = np.append(viterbi.push(energies), viterbi.flush())
    chunks = np.split(energies, np.sort(rng.integers(0, count + 1, count // 3)))
    assert whole.size == count
    assert np.array_equal(np.concatenate([*map(viterbi.push, chunks), viterbi.flush()]), whole)


def test_one_huge_or_zero_energy_spoils_only_its_neighbours():
    link = em.Link(receiver="sequence", levels=4, antennas=64, taps=ECHO)
    y = numpy_channel(link, link.constellation.powers[np.random.default_rng(0).integers(0, 4, 300)])
    clean = link.detect(y)
    y[100], y[200] = 1e17, 0
    assert set(np.flatnonzero(link.detect(y) != clean)) <= {*range(96, 105), *range(196, 205)}


def test_viterbi_and_levels_designed_for_the_echo():
    link, symbols = em.Link(receiver="sequence", levels=4, antennas=64, taps=ECHO), 20_000
    assert analysis.ser(PAPER, RAYLEIGH, 64, taps=ECHO) == pytest.approx(0.16, abs=0.005)
    same_levels = wrong_bits(link.replace(method="exact"), symbols) > 0
    assert_mean(same_levels.reshape(-1, 40).mean(axis=1), 7.1e-3)
    assert ser_of(link, symbols) < same_levels.mean() / 2


@pytest.mark.parametrize("name", list(LINKS)[1:])
def test_the_sequence_receiver_beats_the_best_thresholds_and_they_beat_the_papers(name):
    link = em.Link(levels=4, antennas=16, method="finite", **LINKS[name])
    assert ser_of(link.replace(receiver="sequence"), 10_000) < 0.9 * link.exact_ser
    assert link.exact_ser < link.replace(method="exact").exact_ser


def test_the_limit_on_states():
    assert em.Link(receiver="sequence", levels=4, taps=[1] * 7).constellation.levels == 4
    for refused in (
        lambda: em.Link(receiver="sequence", levels=4, taps=[1] * 8),
        lambda: design.finite(4, RAYLEIGH, 64, receiver="sequence", taps=[1] * 8),
    ):
        with pytest.raises(ValueError, match=r"4\^7 states.* 4,096.* 2 samples a symbol"):
            refused()


def test_echoes_lost_in_the_noise_take_no_states():
    link = em.Link(receiver="sequence", levels=4, antennas=64, taps=ECHO)
    y = numpy_channel(link, link.constellation.powers[np.random.default_rng(0).integers(0, 4, 300)])
    assert np.array_equal(link.replace(taps=ECHO + [1e-6] * 30).detect(y), link.detect(y))


@pytest.mark.parametrize(
    ("channel", "options"),
    [
        (em.Channel(em.Nakagami(2), 10), {"taps": ECHO}),
        (RAYLEIGH, {"taps": "exponential:1"}),
        (RAYLEIGH, {"taps": ECHO, "adc_bits": 4, "samples_per_symbol": 2}),
    ],
)
def test_links_with_no_exact_rate_say_so_and_still_get_a_design(channel, options):
    with pytest.raises(analysis.NoExactRateError, match="Simulate"):
        analysis.ser(PAPER, channel, 64, **options)
    designed, plain = (
        em.Link(fading=channel.fading, levels=4, antennas=64, method=method, **options).simulate(
            1e4, seed=1
        )
        for method in ("finite", "exact")
    )
    assert designed.ser < 0.95 * plain.ser
