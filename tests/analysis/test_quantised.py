# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy receiver behind a quantiser, against convolution and a plain NumPy link."""

import math
from unittest import mock

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._theory import lattice
from gnuradio.energymod._theory.quantised import QuantisedLaw
from gnuradio.energymod._theory.quantiser import Quantiser
from scipy import integrate, special, stats
from support import RAYLEIGH, TwoRay, assert_binomial, assert_mean, normals

analysis, design = em.analysis, em.design
PAPER = design.exact(4, RAYLEIGH)


def step_of(bits, channel, headroom_db=9.5):
    return math.sqrt((1 + channel.noise_power) / 2) * 10 ** (headroom_db / 20) / 2 ** (bits - 1)


def law_of(channel, antennas, bits, length=1):
    return QuantisedLaw(channel, antennas, length, Quantiser.checked(channel, bits, 9.5))


def one_value(mean, deviation, bits, step):
    """The distribution of i(i + 1)/2 for the magnitude (i + ½)·step of one quantised Gaussian."""
    index = np.arange(2 ** (bits - 1))
    edges = np.append(index * step, np.inf)
    beyond = special.ndtr((mean - edges) / deviation) + special.ndtr((-mean - edges) / deviation)
    return np.bincount(np.cumsum(index), -np.diff(beyond))


def convolved(distribution, times):
    """Direct convolution adds only positive terms, so it is accurate in the farthest tail."""
    total = np.ones(1)
    for _ in range(times):
        total = np.convolve(total, distribution)
    return total


def assert_tails(law, power, distribution, tolerance=1e-8):
    below, above = np.cumsum(distribution)[:-1], np.cumsum(distribution[::-1])[-2::-1]
    usable = np.flatnonzero(np.minimum(below, above) > 1e-290)
    k = usable[np.unique((np.linspace(0, 1, 12) ** 2 * (usable.size - 1)).astype(int))]
    np.testing.assert_allclose(
        np.exp(law.log_sum_tails(power, k)), [below[k], above[k]], rtol=tolerance
    )


@pytest.mark.parametrize(
    ("k_db", "snr_db", "antennas", "bits"),
    [(-np.inf, 10, 200, 3), (-np.inf, 20, 8, 2), (6, 10, 16, 5), (np.inf, 0, 1, 7), (0, -20, 3, 4)],
)
@pytest.mark.parametrize("power", [0, 0.2, 3])
def test_tails_are_those_of_direct_convolution(k_db, snr_db, antennas, bits, power):
    channel, scatter = em.Channel(em.Rician(k_db), snr_db), 1 / (1 + 10 ** (k_db / 10))
    rest = math.sqrt((scatter * power + channel.noise_power) / 2), bits, step_of(bits, channel)
    sample = np.convolve(one_value(math.sqrt((1 - scatter) * power), *rest), one_value(0, *rest))
    assert_tails(law_of(channel, antennas, bits), power, convolved(sample, antennas))


@pytest.mark.parametrize("bits", [8, 10])  # Plain sums serve the first, and an FFT the second.
def test_a_fine_lattice_on_two_antennas_keeps_its_high_frequencies(instruction_set, bits):
    channel = em.Channel(em.Rayleigh(), 30)
    value = one_value(0, math.sqrt((0.4 + channel.noise_power) / 2), bits, step_of(bits, channel))[
        :301
    ]
    sample, sums = np.convolve(value, value), np.array([3, 10, 30, 60, 100, 300])
    below = np.exp(law_of(channel, 2, bits).log_sum_tails(0.4, sums)[0])
    assert below == pytest.approx(np.cumsum(np.convolve(sample, sample[:301]))[sums], rel=1e-9)


@pytest.mark.parametrize("power", [0, 1, 6])
def test_a_fine_quantiser_on_many_antennas_needs_few_of_its_magnitudes(power):
    channel, size = em.Channel(em.Rician(0), 0), 2**20
    rest = math.sqrt((power / 2 + 1) / 2), 9, step_of(9, channel)
    axes = [np.fft.rfft(one_value(mean, *rest), size) for mean in (math.sqrt(power / 2), 0)]
    below = np.cumsum(np.fft.irfft((axes[0] * axes[1]) ** 14))
    k = np.searchsorted(below, [1e-5, 0.01, 0.5, 0.99, 1 - 1e-5])
    with mock.patch.object(lattice, "log_tails", wraps=lattice.log_tails) as summed:
        tails = np.exp(law_of(channel, 14, 9).log_sum_tails(power, k))
    np.testing.assert_allclose(tails, [below[k], 1 - below[k]], rtol=1e-8, atol=1e-11)
    assert max(call.args[0].values.size for call in summed.call_args_list) < 2**6


def test_tails_that_few_magnitudes_cannot_give_are_summed_in_full():
    channel = em.Channel(em.Rayleigh(), 0)
    value = one_value(0, math.sqrt(0.5), 9, step_of(9, channel))[:1001]
    k, below = np.array([30, 300, 1000]), np.cumsum(convolved(value, 24))
    assert np.exp(law_of(channel, 12, 9).log_sum_tails(0, k)[0]) == pytest.approx(below[k], 1e-8, 0)


@pytest.mark.parametrize(
    ("fading", "power"), [(em.Rayleigh(), 0.05), (em.Rayleigh(), 3), (em.Nakagami(1), 0.3)]
)
def test_tails_when_a_symbols_samples_share_their_gain(fading, power):
    def given(score):
        value = one_value(score * math.sqrt(power / 2), math.sqrt(0.05), 3, step_of(3, RAYLEIGH))
        return convolved(value, 4) * math.exp(-(score**2) / 2) / math.sqrt(2 * np.pi)

    axis = sum(given(score) for score in np.arange(-20, 20, 0.08)) * 0.08
    assert_tails(law_of(em.Channel(fading, 10), 6, 3, 4), power, convolved(axis, 12), 1e-6)


@pytest.mark.parametrize("m", [0.5, 2.7, 400])
def test_nakagami_tails_against_adaptive_quadrature(m):
    rest = math.sqrt(0.05), 2, step_of(2, RAYLEIGH)
    angles, density = (np.arange(24) + 0.5) * np.pi / 48, stats.nakagami(m).pdf

    def given(radius):
        i, q = ([one_value(radius * f(a), *rest) for a in angles] for f in (np.cos, np.sin))
        return np.mean(list(map(np.convolve, i, q)), axis=0) * density(radius)

    sample = integrate.quad_vec(given, 0, 7, epsrel=1e-9, points=[0.8, 1, 1.2])[0]
    assert_tails(law_of(em.Channel(em.Nakagami(m), 10), 8, 2), 1.0, convolved(sample, 8), 1e-6)


def numpy_link(c, draw, channel, antennas, bits, length=1, headroom_db=9.5, symbols=40_000):
    """The levels sent and the quantised energies, for gains from draw(rng, symbols, antennas)."""
    rng, step, top = np.random.default_rng(3), step_of(bits, channel, headroom_db), 2 ** (bits - 1)
    sent = rng.integers(0, c.levels, symbols)
    y = draw(rng, symbols, antennas) * np.sqrt(c.powers)[sent, None]
    y = y + math.sqrt(channel.noise_power) * normals(rng, length, symbols, antennas)
    outputs = (np.floor(np.stack([y.real, y.imag]) / step).clip(-top, top - 1) + 0.5) * step
    return sent, 2 * np.mean(outputs**2, axis=(0, 1, 3))


def rician(rng, *shape):
    return math.sqrt(0.5) * (1 + normals(rng, *shape))


def nakagami(rng, *shape):
    return np.sqrt(rng.gamma(2, 1 / 2, shape)) * np.exp(2j * np.pi * rng.random(shape))


MEASURED = em.Measured(normals(np.random.default_rng(0), 50, 6) * [1, 1, 2, 0.5, 1, 3])


def replayed(rng, symbols, antennas):
    return MEASURED.h[np.arange(symbols) % 50, :antennas]


@pytest.mark.parametrize(
    ("fading", "draw", "antennas", "bits", "length", "headroom_db"),
    [
        (em.Rayleigh(), normals, 8, 3, 1, 9.5),
        (em.Rayleigh(), normals, 1, 9, 1, 0),
        (em.Rician(0), rician, 4, 4, 3, 6),
        (em.Nakagami(2), nakagami, 6, 3, 2, 9.5),
        (MEASURED, replayed, 5, 4, 2, 12),
    ],
)
def test_error_rates_agree_with_a_numpy_link(fading, draw, antennas, bits, length, headroom_db):
    channel = em.Channel(fading, 10)
    sent, energies = numpy_link(PAPER, draw, channel, antennas, bits, length, headroom_db)
    wrong = PAPER.labels[sent] ^ PAPER.labels[np.searchsorted(PAPER.thresholds, energies)]
    options = {"samples_per_symbol": length, "adc_bits": bits, "adc_headroom_db": headroom_db}
    assert_binomial(
        np.count_nonzero(wrong), sent.size, analysis.ser(PAPER, channel, antennas, **options)
    )
    assert_mean(((wrong & 1) + (wrong >> 1)) / 2, analysis.ber(PAPER, channel, antennas, **options))


def test_a_fine_quantiser_that_never_clips_changes_nothing():
    options = {"adc_bits": 14, "adc_headroom_db": 22}
    for antennas in 16, 3000:
        expected = analysis.ser(PAPER, RAYLEIGH, antennas)
        assert analysis.ser(PAPER, RAYLEIGH, antennas, **options) == pytest.approx(
            expected, 1e-3, 0
        )


def test_one_bit_leaves_nothing_of_the_energy():
    assert analysis.ser(PAPER, RAYLEIGH, 32, adc_bits=1) == 0.75
    assert (
        analysis.ser(design.finite(4, RAYLEIGH, 32, adc_bits=1), RAYLEIGH, 32, adc_bits=1) == 0.75
    )


def rayleigh_sums(powers, antennas, bits):
    step = step_of(bits, RAYLEIGH)
    values = [one_value(0, math.sqrt((power + 0.1) / 2), bits, step) for power in powers]
    return np.array([convolved(value, 2 * antennas) for value in values])


def test_thresholds_and_levels_for_three_bits():
    placed = design.from_powers(PAPER.powers, RAYLEIGH, 32, adc_bits=3)
    designed = design.finite(4, RAYLEIGH, 32, adc_bits=3)
    paper, *rates = (analysis.ser(c, RAYLEIGH, 32, adc_bits=3) for c in (PAPER, placed, designed))
    assert paper == pytest.approx(0.145, abs=3e-3)
    for c, rate in zip((placed, designed), rates, strict=True):
        likeliest = rayleigh_sums(c.powers, 32, 3).max(axis=0)
        assert rate == pytest.approx(1 - likeliest.sum() / 4, 1e-6)
    assert rates[1] < 0.9 * rates[0]
    assert designed.powers.mean() == pytest.approx(1)


def test_the_design_is_as_good_as_a_plain_search():
    def ser(middle):
        return 1 - rayleigh_sums([0, middle, 3 - middle], 12, 3).max(axis=0).sum() / 3

    best = min(map(ser, np.arange(0.4, 0.9, 0.002)))
    found = design.finite(3, RAYLEIGH, 12, adc_bits=3)
    assert analysis.ser(found, RAYLEIGH, 12, adc_bits=3) <= best * (1 + 1e-5)


def test_mutual_information_behind_a_quantiser():
    each = rayleigh_sums(PAPER.powers, 8, 3)
    expected = stats.entropy(each.mean(axis=0), base=2) - stats.entropy(each.T, base=2).mean()
    found = analysis.mutual_information(PAPER, RAYLEIGH, 8, adc_bits=3)
    assert found == pytest.approx(expected, abs=1e-5)


def test_the_fewest_antennas_although_the_lattice_makes_the_rate_jagged():
    c = em.Constellation([0, 2], [0.2], 0.1)
    rates = np.array([analysis.ser(c, RAYLEIGH, n, adc_bits=3) for n in range(1, 28)])
    assert np.count_nonzero(np.diff(rates) > 0) > 5
    for target in rates[[12, 25]]:
        found = analysis.min_antennas(c, RAYLEIGH, ser=target, adc_bits=3)
        assert found == 1 + np.argmax(rates <= target)


def correlated(rng, symbols, antennas):
    index = np.arange(antennas)
    return (
        normals(rng, symbols, antennas) @ np.linalg.cholesky(0.7 ** abs(index - index[:, None])).T
    )


@pytest.mark.parametrize(
    ("channel", "draw"),
    [
        (em.Channel(em.Rayleigh(), 10, correlation=0.7), correlated),
        (em.Channel(TwoRay(), 10), lambda rng, *shape: TwoRay().sample(rng, shape)),
    ],
)
def test_a_channel_with_no_exact_rate_still_gets_a_good_design(channel, draw):
    with pytest.raises(analysis.NoExactRateError, match="Simulate"):
        analysis.ser(PAPER, channel, 24, adc_bits=3)
    c = design.finite(4, channel, 24, adc_bits=3)
    sent, energies = numpy_link(c, draw, channel, 24, 3, symbols=30_000)
    # The fewest errors that any thresholds could make on this very sample.
    _, values = np.unique(energies.round(6), return_inverse=True)
    fewest = sent.size - np.max([np.bincount(values, sent == k) for k in range(4)], axis=0).sum()
    assert np.count_nonzero(np.searchsorted(c.thresholds, energies) != sent) < 1.25 * fewest


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analysis.ser(PAPER, RAYLEIGH, 4, adc_bits=0), "adc_bits"),
        (lambda: analysis.ber(PAPER, RAYLEIGH, 4, adc_bits=3, adc_headroom_db=np.nan), "headroom"),
        (lambda: design.ask(4, RAYLEIGH, adc_bits=3), "need antennas"),
        (lambda: analysis.ser(PAPER, em.Channel(em.Nakagami(2), 60), 4, adc_bits=8), "the limit"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
