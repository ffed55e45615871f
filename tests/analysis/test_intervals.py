# SPDX-License-Identifier: GPL-3.0-or-later
"""Confidence intervals on errors that come in clusters, drawn with plain NumPy."""

import numpy as np
import pytest
from gnuradio.energymod._dsp.tally import Counter, Errors
from scipy import special, stats
from support import RISK

SPAN, SPANS = 64, 300


def deep_fades(rng, shape, rate):
    """BPSK on one Rayleigh antenna, whose gain holds for a span."""
    snr = 1 / ((1 - 2 * rate) ** -2 - 1)
    return special.ndtr(-np.sqrt(2 * snr * rng.exponential(size=shape)))


def lost_spans(rng, shape, rate):
    return (rng.random(shape) < rate).astype(float)


def noise_and_lost_spans(rng, shape, rate):
    """A tenth of the errors are single, and hide that the rest come by the span."""
    return np.where(rng.random(shape) < 0.9 * rate / (1 - rate / 10), 1, rate / 10)


def coverage(model, rate, runs):
    rng = np.random.default_rng(0)
    counts = rng.binomial(SPAN, model(rng, (runs, SPANS), rate))
    low, high = np.transpose([Errors.of(row).interval(SPAN * SPANS, SPAN) for row in counts])
    return np.count_nonzero((low <= rate) & (rate <= high))


@pytest.mark.parametrize("model", [deep_fades, lost_spans, noise_and_lost_spans])
@pytest.mark.parametrize("rate", [1e-4, 1e-3, 3e-3, 1e-2, 1.5e-2, 3e-2, 1e-1])
def test_intervals_cover_the_truth_however_few_clusters_are_seen(model, rate):
    assert coverage(model, rate, 1000) >= stats.binom.ppf(RISK, 1000, 0.95)


@pytest.mark.parametrize("clustering", [0, 0.9])
def test_one_more_error_never_lowers_the_upper_bound(clustering):
    rng, counts, place, highs = np.random.default_rng(1), np.zeros(SPANS, int), 0, []
    for _ in range(1500):
        highs.append(Errors.of(counts).interval(SPAN * SPANS, SPAN)[1])
        place = place if rng.random() < clustering else rng.integers(SPANS)
        counts[place] = min(counts[place] + 1, SPAN)
    assert highs[0] == pytest.approx(stats.binomtest(0, SPANS).proportion_ci().high)
    assert np.diff(highs).min() >= 0


def test_many_single_errors_keep_the_plain_interval():
    expected = stats.binomtest(1000, 10**6).proportion_ci()
    assert Errors.of(np.ones(1000, int)).interval(10**6, SPAN) == pytest.approx(tuple(expected))


def test_fades_shorter_than_a_span_tighten_the_bound_of_a_clean_run():
    counter = Counter(2, span=800, longest_fade=100)
    counter.add(*np.zeros((2, 8000), np.uint8))
    summary = (counter.tally() + counter.tally()).summary()
    expected = stats.binomtest(0, 160).proportion_ci().high
    assert (summary["ser_high"], summary["ber_high"]) == pytest.approx((expected, expected))
