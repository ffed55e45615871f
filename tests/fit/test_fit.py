# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits of channels drawn in plain NumPy, against the values they were drawn with."""

import math
from functools import partial

import numpy as np
import pytest
from gnuradio import energymod as em
from scipy import linalg, signal, stats

# The replay takes seconds, and has tests of its own.
fit_channel = partial(em.fit_channel, symbols=0)
fit_recordings = partial(em.fit_recordings, symbols=0)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)


def exponential(coefficient, antennas):
    return linalg.toeplitz(coefficient ** np.arange(antennas))


def fading(rng, snapshots=4000, antennas=8, *, k=0.0, correlation=0.0, memory=0.0):
    """Rician fading, correlated across the array and, by `memory`, in time."""
    drive = gaussian(rng, snapshots, antennas)
    start = memory * gaussian(rng, 1, antennas)
    scattered, _ = signal.lfilter([math.sqrt(1 - memory**2)], [1, -memory], drive, axis=0, zi=start)
    scattered = scattered @ np.linalg.cholesky(exponential(correlation, antennas)).T
    return (math.sqrt(k) + scattered) / math.sqrt(k + 1)


def record(rng, h, noise_power):
    return {
        "noise": math.sqrt(noise_power) * gaussian(rng, 1000, h.shape[1]),
        "signal": h + math.sqrt(noise_power) * gaussian(rng, *h.shape),
    }


def holds(estimate, value):
    return estimate.low <= value <= estimate.high


COVERAGE_CASES = [
    ({"snapshots": 500, "k": 4.0}, None),
    ({"snapshots": 1000, "correlation": 0.7}, None),
    ({"snapshots": 3000, "correlation": 0.7, "memory": 0.95}, None),
    ({"snapshots": 1000, "k": 2.0}, 0.3),
    ({"snapshots": 3000, "correlation": 0.7, "memory": 0.9}, 0.3),
]


def repeated_fits(options, noise_power, trials):
    """For each quantity, its true value and its estimate in each trial."""
    rng, antennas = np.random.default_rng(1), 4
    k, correlation = options.get("k", 0), options.get("correlation", 0)
    alpha1 = (1 + 2 * k) / (1 + k) ** 2
    squares = np.square(exponential(correlation, antennas)).sum()
    truth = {
        "alpha1": alpha1,
        "array_alpha1": alpha1 * squares / antennas,
        "m": 1 / alpha1,
        "effective_antennas": antennas**2 / squares,
        "power_correlation": (squares - antennas) / (antennas**2 - antennas),
    }
    truth |= {"k_db": 10 * math.log10(k)} if k else {"correlation": correlation}
    truth |= {"noise_power": noise_power} if noise_power else {}
    fits = []
    for _ in range(trials):
        h = fading(rng, antennas=antennas, **options)
        fits.append(
            fit_recordings(**record(rng, h, noise_power)) if noise_power else fit_channel(h)
        )
    return {name: (value, [getattr(fit, name) for fit in fits]) for name, value in truth.items()}


@pytest.mark.parametrize(("options", "noise_power"), COVERAGE_CASES, ids=str)
def test_coverage_and_width(options, noise_power):
    trials = 200
    # The manual gives 92% or more for a nominal 95%.
    fewest = stats.binom.ppf(1e-3, trials, 0.92)
    for name, (value, estimates) in repeated_fits(options, noise_power, trials).items():
        assert sum(holds(estimate, value) for estimate in estimates) >= fewest, name
        values, lows, highs = np.transpose(estimates)
        assert np.median(highs - lows) < 1.6 * 2 * 1.96 * values.std(), name


def test_a_short_measurement_of_a_large_array_is_not_biased():
    """Uncorrected, 24 snapshots of independent antennas give m = 1.08 and a correlation of 0.2."""
    fit = fit_channel(fading(np.random.default_rng(8), 24, 2000))
    # The 48,000 powers give m a standard error of 2/√48,000, and a little more once corrected.
    assert fit.m.value == pytest.approx(1, abs=0.04)
    assert fit.correlation.value < 0.1


def test_repeating_snapshots_adds_no_confidence():
    h = fading(np.random.default_rng(2), 2000)
    once, repeated = fit_channel(h), fit_channel(np.repeat(h, 25, axis=0))
    assert repeated.alpha1 == pytest.approx(once.alpha1, rel=0.02)
    assert repeated.independent_snapshots == pytest.approx(2000, rel=0.2)
    assert repeated.coherence == pytest.approx(25, rel=0.1)
    assert once.coherence == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("m", [0.6, 3.0])
def test_nakagami_powers(m):
    powers = np.random.default_rng(3).gamma(m, size=(5000, 8))
    fit = fit_channel(powers, values="power", confidence=0.999)
    assert holds(fit.m, m)
    assert holds(fit.fourth_moment, 1 + 1 / m)
    assert (fit.k_db.value == -math.inf) == any("no K" in note for note in fit.notes) == (m < 1)
    assert fit.correlation is fit.covariance is fit.noise_power_range is fit.snr_db is None


def test_unequal_antennas_are_not_taken_for_deeper_fading():
    powers = np.geomspace(1, 10, 8)
    fit = fit_channel(fading(np.random.default_rng(4)) * np.sqrt(powers), confidence=0.999)
    assert holds(fit.m, 1)
    assert holds(fit.alpha1, 2 * np.mean(powers**2) / powers.mean() ** 2 - 1)
    assert holds(fit.effective_antennas, powers.sum() ** 2 / np.sum(powers**2))
    assert fit.power_spread_db == pytest.approx(10, abs=0.4)
    assert not fit.independent


def test_phase_offsets_turn_the_covariance_and_leave_the_correlation():
    rng = np.random.default_rng(5)
    turn = np.exp(2j * np.pi * rng.random(8))
    fit = fit_channel(fading(rng, correlation=0.8) * turn, confidence=0.999)
    assert holds(fit.correlation, 0.8)
    expected = exponential(0.8, 8) * np.outer(turn, turn.conj())
    np.testing.assert_allclose(fit.covariance, expected, atol=4 / math.sqrt(4000))


def shadowed(rng, coherence):
    gain = np.repeat(rng.lognormal(0, 0.4, size=(8000 // coherence, 1)), coherence, axis=0)
    return fading(rng, 8000, 32) * gain


VERDICTS = {
    "independent": (fading, True),
    "line of sight": (lambda rng: fading(rng, k=10), True),
    "fixed": (lambda rng: np.ones((100, 4), complex), True),
    "one antenna": (lambda rng: fading(rng, antennas=1), True),
    "independent and slow": (lambda rng: fading(rng, 20_000, memory=0.995), True),
    "slow shadowing": (lambda rng: shadowed(rng, 100), False),
    "fast shadowing": (lambda rng: shadowed(rng, 1), False),
    "correlated": (lambda rng: fading(rng, correlation=0.9), False),
    "correlated and slow": (lambda rng: fading(rng, 20_000, correlation=0.9, memory=0.997), False),
    "a dead antenna of three": (lambda rng: fading(rng, antennas=3) * [1, 0, 1], False),
}


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("case", VERDICTS)
def test_verdict(case, noisy):
    draw, independent = VERDICTS[case]
    rng = np.random.default_rng(6)
    h = draw(rng)
    fit = fit_recordings(**record(rng, h, 0.1)) if noisy else fit_channel(h)
    assert fit.independent == independent
    assert "nan" not in repr(fit.to_dict())


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_recordings_need_no_absolute_scale_and_may_have_dc(scale):
    rng = np.random.default_rng(8)
    recordings = record(rng, 2 * fading(rng), 0.1)
    plain = fit_recordings(**recordings, power=4, confidence=0.999)
    assert holds(plain.snr_db, 10)
    shifted = {name: scale * (samples + 3 - 2j) for name, samples in recordings.items()}
    fit = fit_recordings(**shifted, power=4, confidence=0.999)
    assert fit.noise_power == pytest.approx(plain.noise_power, rel=0.01)
    assert fit.alpha1 == pytest.approx(plain.alpha1, rel=0.01)
    assert "DC offset" in fit.notes[-1]
    assert len(plain.notes) == 1


def test_doubtful_recordings_are_pointed_out():
    rng = np.random.default_rng(9)
    modulated = record(rng, gaussian(rng, 4000, 1) * np.ones(8), 0.1)
    assert "envelope" in " ".join(fit_recordings(**modulated).notes)
    jammed = record(rng, fading(rng), 0.1)
    jammed["noise"][100:130] *= 4
    assert "interference" in " ".join(fit_recordings(**jammed).notes)
    assert "Measure for longer" in " ".join(fit_channel(fading(rng, 500, memory=0.99)).notes)


def test_ranges_go_into_the_robust_design():
    rng = np.random.default_rng(10)
    fit = fit_recordings(**record(rng, fading(rng, antennas=32, k=1), 0.1))
    channel = em.Channel(em.Rician(k_db=0), snr_db=10)
    fitted = em.design.robust(
        4, alpha1_range=fit.alpha1_range, noise_power_range=fit.noise_power_range
    )
    np.testing.assert_allclose(
        fitted.thresholds, em.design.moments(4, channel).thresholds, rtol=0.05
    )


def test_the_range_allows_for_correlation():
    fit = fit_channel(fading(np.random.default_rng(11), correlation=0.9), confidence=0.999)
    low, high = fit.alpha1_range
    assert 4 < low < np.square(exponential(0.9, 8)).sum() / 8 < high < 6


NOISE = gaussian(np.random.default_rng(12), 200, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"signal": NOISE / 2}, "swapped"),
        ({"signal": NOISE[::-1] * 1.001}, "clear of the noise"),
        ({"signal": NOISE[:, :1] * 9}, "2 antennas"),
        ({"signal": NOISE[:5] * 9}, "5 snapshots"),
        ({"signal": NOISE.real}, "complex"),
        ({"signal": NOISE[None]}, "shape"),
        ({"signal": NOISE * np.nan}, "NaN"),
        ({"noise": NOISE * 0}, "constant"),
        ({"power": 0}, "power"),
        ({"power": math.nan}, "power"),
        ({"confidence": 1}, "confidence"),
        ({"confidence": 95}, "confidence"),
    ],
)
def test_bad_recordings(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_recordings(**{"noise": NOISE, "signal": 9 * NOISE} | arguments)


if __name__ == "__main__":  # the manual's table
    for case in [*COVERAGE_CASES, ({"snapshots": 3000, "k": 4.0, "memory": 0.998}, None)]:
        shares = [
            np.mean([holds(estimate, value) for estimate in estimates])
            for value, estimates in repeated_fits(*case, trials=1000).values()
        ]
        print(case, f"{min(shares):.1%} to {max(shares):.1%}")
