# SPDX-License-Identifier: GPL-3.0-or-later
from functools import partial

import numpy as np
import pytest
from gnuradio import energymod as em
from scipy import integrate, optimize, special, stats
from support import RAYLEIGH, REFERENCE, GammaPower, normals, reference_channel

analysis, design = em.analysis, em.design


def gamma_levels(c, noise_power, antennas):
    return stats.gamma(antennas, scale=(c.powers + noise_power)[:, None] / antennas)


def transitions(c, noise_power, antennas):
    return np.diff(gamma_levels(c, noise_power, antennas).cdf([0, *c.thresholds, np.inf]))


def test_error_rates_of_random_mismatched_constellations():
    rng = np.random.default_rng(0)
    for levels in 2, 3, 8, 11, 32:
        c = em.Constellation(
            np.sort(rng.uniform(0, 3, levels)), np.sort(rng.uniform(0, 3, levels - 1)), 0.1
        )
        channel, antennas = em.Channel(em.Rayleigh(), rng.uniform(-5, 20)), rng.integers(1, 60)
        matrix, labels = transitions(c, channel.noise_power, antennas), c.labels.tolist()
        wrong_bits = [[(a ^ b).bit_count() for b in labels] for a in labels]
        ber = np.sum(matrix * wrong_bits) / levels / np.ceil(np.log2(levels))
        assert analysis.ser(c, channel, antennas) == pytest.approx(1 - np.trace(matrix) / levels)
        assert analysis.ber(c, channel, antennas) == pytest.approx(ber)


def test_a_threshold_of_zero_is_always_passed():
    assert analysis.ser(em.Constellation([0, 2], [0], 0.1), RAYLEIGH, 4) == pytest.approx(0.5)


@pytest.mark.parametrize("fading", [em.Rayleigh(), em.Rician(4), em.Nakagami(0.7), GammaPower(3)])
def test_rate_functions_are_the_supremum(fading):
    channel, power = em.Channel(fading, 10), 1.3

    def loss(theta, energy):
        value = fading.log_mgf(np.array(theta * power / (1 - 0.1 * theta))) - np.log1p(-0.1 * theta)
        return value - theta * energy

    for deviation in 0.05, 0.9:
        for rate, sign, bounds in (
            (analysis.left_rate, -1, (-50, 0)),
            (analysis.right_rate, 1, (0, 1 / (0.1 + power / fading._law.limit))),
        ):
            best = optimize.minimize_scalar(
                loss,
                bounds=bounds,
                args=(1.4 + sign * deviation,),
                method="bounded",
                options={"xatol": 1e-9},
            )
            assert rate(power, deviation, channel) == pytest.approx(-best.fun, rel=1e-7)
    assert analysis.left_rate(power, 0, channel) == pytest.approx(0, abs=1e-14)
    assert analysis.left_rate(power, 1.5, channel) == np.inf


def test_the_exponent_is_the_slope_of_the_error_rate():
    channel = em.Channel(em.Rician(0), 9.7)
    c = design.ask(8, RAYLEIGH)
    exponent = analysis.error_exponent(c, channel)
    n = int(200 / exponent)
    # The error rate falls as exp(−n·exponent)/√n.
    drop = np.log(analysis.ser(c, channel, n) / analysis.ser(c, channel, 2 * n)) - np.log(2) / 2
    assert drop / n == pytest.approx(exponent, rel=1e-4)
    assert analysis.error_exponent(c, em.Channel(em.Rayleigh(), 0)) == 0


def test_the_chernoff_bound():
    c = design.exact(4, RAYLEIGH)
    expected = 6 / 4 * np.exp(-50 * c.design_exponent)
    assert analysis.chernoff_bound(c, RAYLEIGH, 50) == pytest.approx(expected)
    measured = em.Measured(normals(np.random.default_rng(0), 99, 20))
    for channel in (
        RAYLEIGH,
        em.Channel(em.Rician(3), 10, correlation=0.5),
        em.Channel(measured, 10),
    ):
        assert 1 < analysis.chernoff_bound(c, channel, 16) / analysis.ser(c, channel, 16) < 30


@pytest.mark.parametrize(("levels", "antennas"), [(2, 1), (4, 8), (16, 100)])
def test_mutual_information(levels, antennas):
    c = design.exact(levels, RAYLEIGH)
    each = gamma_levels(c, 0.1, antennas)
    places = np.linspace(-25, 5, 30_001)
    mixture = special.entr(each.pdf(np.exp(places)).mean(axis=0))
    soft = (integrate.simpson(mixture * np.exp(places), x=places) - each.entropy().mean()) / np.log(
        2
    )
    matrix = transitions(c, 0.1, antennas)
    hard = stats.entropy(matrix.mean(axis=0), base=2) - stats.entropy(matrix.T, base=2).mean()
    assert analysis.mutual_information(c, RAYLEIGH, antennas) == pytest.approx(soft, abs=1e-5)
    assert analysis.mutual_information(c, RAYLEIGH, antennas, hard=True) == pytest.approx(hard)
    assert analysis.mutual_information(c, RAYLEIGH, 10_000) == pytest.approx(np.log2(levels))


@pytest.mark.parametrize("entry", REFERENCE["min_antennas"])
def test_reference_antenna_counts(entry):
    channel, levels = reference_channel(entry), entry["levels"]
    assert analysis.min_antennas(design.exact(levels, channel), channel, ber=1e-3) == entry["exact"]
    counts = entry["ask"] - 1, entry["ask"]
    before, after = (analysis.ber(design.ask(levels, channel, n), channel, n) for n in counts)
    assert before > 1e-3 >= after


def test_the_fewest_antennas_with_a_design_for_each_count():
    entry = REFERENCE["min_antennas"][0]
    channel = reference_channel(entry)
    ask = partial(design.ask, entry["levels"], channel)
    assert analysis.min_antennas(ask, channel, ber=1e-3) == entry["ask"]


def test_least_snr_with_and_without_redesign():
    fixed = design.exact(4, RAYLEIGH)
    robust = partial(design.robust, 4, uncertainty_db=0.1)  # There is none at the lowest SNRs.
    for constellation in fixed, partial(design.exact, 4), robust:
        snr_db = analysis.min_snr_db(constellation, RAYLEIGH, 50, ser=1e-3)
        channel = em.Channel(em.Rayleigh(), snr_db)
        used = constellation(channel) if callable(constellation) else constellation
        assert snr_db < 10
        assert analysis.ser(used, channel, 50) == pytest.approx(1e-3, rel=1e-4)


def test_floors_are_reported():
    c = design.exact(4, RAYLEIGH)
    with pytest.raises(analysis.UnreachableError, match="No count up to") as caught:
        analysis.min_antennas(c, em.Channel(em.Rayleigh(), 7), ser=1e-3)
    assert caught.value.floor > 0.15
    with pytest.raises(analysis.UnreachableError, match="floor") as caught:
        analysis.min_snr_db(lambda channel: design.ask(4, channel), RAYLEIGH, 8, ser=1e-3)
    limit = em.Channel(em.Rayleigh(), 80)
    assert caught.value.floor == pytest.approx(analysis.ser(design.ask(4, limit), limit, 8), 1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda c: analysis.ser(c, RAYLEIGH, -1), "antennas"),
        (lambda c: analysis.ser(c, RAYLEIGH, 4, samples_per_symbol=0), "samples_per_symbol"),
        (lambda c: analysis.ser(RAYLEIGH, c, 4), "must be a Constellation"),
        (lambda c: analysis.ber(c, em.Channel(em.Measured(np.ones((9, 2))), 0), 3), "at most 2"),
        (
            lambda c: analysis.ser(c, em.Channel(em.Rayleigh(), 0, correlation=np.eye(3)), 2),
            "exactly 3",
        ),
        (
            lambda c: analysis.error_exponent(c, em.Channel(em.Rayleigh(), 0, correlation=0.5)),
            "independent",
        ),
        (lambda c: analysis.left_rate(1, np.nan, RAYLEIGH), "deviation"),
        (lambda c: analysis.min_antennas(c, RAYLEIGH), "one target"),
        (lambda c: analysis.min_antennas(c, RAYLEIGH, ber=0), "ber must be"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call(design.exact(4, RAYLEIGH))
