# SPDX-License-Identifier: GPL-3.0-or-later
"""The report, on energies drawn from the paper's model in plain NumPy."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._modem.format.head import SHORTEST_HEAD_SYMBOLS as HEAD_SYMBOLS
from gnuradio.energymod._modem.format.header import Header, Kind
from gnuradio.energymod._probe import pattern
from gnuradio.energymod._probe.capture import Capture
from gnuradio.energymod._probe.intervals import span
from gnuradio.energymod._probe.report import Report
from scipy import stats
from support import SIGMAS, assert_binomial, normals

RAYLEIGH = em.Channel(em.Rayleigh(), snr_db=10)
FOUR = em.design.exact(4, RAYLEIGH)


def frames(constellation, symbols, **options):
    """Each burst's amplitudes, one a symbol, where the constellation has its own powers."""
    unshaped = SimpleNamespace(shape=lambda amplitudes: amplitudes)
    description = pattern.HeldDescription.of(constellation, symbols, **options)
    for amplitudes in pattern.bursts(constellation, description, unshaped):
        yield amplitudes[: pattern.FRAME_SYMBOLS] * math.sqrt(constellation.powers[-1])


def heard(sequence, amplitudes, energies):
    header = Header(pattern.FRAME_SYMBOLS - HEAD_SYMBOLS, sequence, kind=Kind.HELD_PROBE)
    return SimpleNamespace(
        header=header,
        energies=amplitudes**2,
        antenna_energies=energies.astype(np.float32),
        filter_gain=8.0,
        metadata={"clipping": 0.0},
    )


def capture_of(
    gains, snr_db, *, constellation=FOUR, symbols=40_000, seed=0, amplifier=None, edit=None
):
    """`gains(rng, symbols)` gives h as symbols × antennas. Each antenna has a scale of its own."""
    rng, capture = np.random.default_rng(seed), None
    for sequence, amplitudes in enumerate(frames(constellation, symbols)):
        h = gains(rng, len(amplitudes))
        sent = amplifier(amplitudes) if amplifier else amplitudes
        noise = normals(rng, len(sent), h.shape[1]) * 10 ** (-snr_db / 20)
        energies = abs(h * sent[:, None] + noise) ** 2 * 10.0 ** (np.arange(h.shape[1]) % 7 - 5)
        capture = capture or Capture(constellation, h.shape[1])
        if (energies := edit(sequence, energies) if edit else energies) is not None:
            capture.add(heard(sequence, amplitudes, energies))
    return capture


def steady(*gains):
    return lambda rng, count: np.array([gains])


def blocks(antennas, length):
    def gains(rng, count):
        return normals(rng, count // length + 1, antennas).repeat(length, axis=0)[:count]

    return gains


def steady_ser(gains, snr_db):
    """By SciPy's noncentral chi-square, with the thresholds moved for the actual noise."""
    gain, n = np.mean(np.square(gains)) * 10 ** (snr_db / 10), len(gains)
    edges = 2 * n * (1 + gain * (FOUR.thresholds - FOUR.noise_power))
    centrality = np.maximum(2 * n * gain * FOUR.powers, 1e-9)
    low = stats.ncx2.cdf(edges, 2 * n, centrality[1:])
    return (low + stats.ncx2.sf(edges, 2 * n, centrality[:-1])).sum() / 4


def test_a_steady_array_matches_the_chi_square_law_at_every_size():
    gains = [1, 0.7, 1.3, 0.9]
    report = Report(capture_of(steady(*gains), 9))
    summary = report.summary()
    assert [row["antennas"] for row in report.by_antennas] == [1, 2, 3, 4]
    for row in report.by_antennas:
        exact = steady_ser(gains[: row["antennas"]], 9)
        assert_binomial(row["symbol_errors"], 40_000, exact)
        assert row["predicted_ser"] == pytest.approx(exact, rel=0.06)
        # Errors are independent here, and the interval should be no wider than the binomial's.
        assert row["ser_high"] - row["ser_low"] < 4.4 * math.sqrt(exact / 40_000)
        assert row["ber"] == pytest.approx(row["ser"] / 2, rel=0.03)
        assert row["tracking"]["ser"] == pytest.approx(exact, rel=0.35)
    assert summary["symbol_snr_db"] == pytest.approx(9, abs=0.15)
    assert summary["antenna_snr_db"] == pytest.approx(20 * np.log10(gains) - 0.03, abs=0.3)
    confusion = np.array(summary["confusion"])
    assert (confusion.sum(), confusion.trace()) == (40_000, 40_000 - summary["symbol_errors"])
    assert (summary["fast_fading"], summary["compressed"]) == (pytest.approx(0, abs=0.01), False)
    assert report.channel().std(axis=0).max() < 0.04 * report.channel().mean()


def test_rayleigh_fading_in_every_symbol_gives_the_papers_error_rate():
    report = Report(capture_of(blocks(16, 1), 10))
    summary, exact = report.summary(), em.analysis.ser(FOUR, RAYLEIGH, 16)
    assert_binomial(summary["symbol_errors"], 40_000, exact)
    assert summary["predicted_ser"] == pytest.approx(exact, rel=0.06)
    assert summary["fast_fading"] == pytest.approx(1, abs=0.07)
    assert em.Measured(report.channel(), values="magnitude").fourth_moment == pytest.approx(2, 0.03)
    assert [row["antennas"] for row in report.by_antennas] == [1, 2, 4, 8, 16]


def test_slow_fading_is_predicted_tracked_and_widens_the_interval():
    report = Report(capture_of(blocks(4, 1836), 14))
    summary = report.summary()
    assert summary["predicted_ser"] == pytest.approx(summary["ser"], rel=0.06)
    assert summary["tracking"]["ser"] < summary["ser"] / 3
    assert summary["ser_high"] - summary["ser_low"] > 30 * math.sqrt(summary["ser"] / 40_000)
    assert not summary["compressed"]


@pytest.mark.parametrize("gains", [steady(1, 1), blocks(2, 1836)])
def test_intervals_cover_the_long_run_rate(gains):
    rates = [Report(capture_of(gains, 9, symbols=5760, seed=seed)).rates for seed in range(12)]
    truth = np.mean([each["ser"] for each in rates])
    misses = sum(not each["ser_low"] <= truth <= each["ser_high"] for each in rates)
    assert misses <= stats.binom.isf(1e-3, len(rates), 0.05)


def test_mild_slow_fading_gets_an_interval_near_the_spread_between_runs():
    def gains(rng, count):
        return 1 + 0.1 * blocks(2, 1836)(rng, count)

    runs = [Report(capture_of(gains, 12, symbols=15_360, seed=seed)).rates for seed in range(8)]
    ser, low, high = np.array([[run["ser"], run["ser_low"], run["ser_high"]] for run in runs]).T
    assert np.count_nonzero((low < ser.mean()) & (ser.mean() < high)) >= 7
    assert np.median(high / low) < 1.6


def test_errors_that_cluster_on_a_steady_channel_are_not_counted_as_independent():
    rng = np.random.default_rng(0)
    assert span(rng.random(40_000) < 0.01, 1) == 1
    assert span((rng.random(800) < 0.01).repeat(50), 1) >= 50


def test_compression_is_measured_and_left_out_of_the_prediction():
    limit = math.sqrt(FOUR.powers[-1]) * 10 ** (-1.5 / 20)
    clipped = capture_of(steady(1, 1), 12, amplifier=lambda sent: np.minimum(sent, limit))
    summary = Report(clipped).summary()
    assert summary["compressed"]
    assert summary["compression_db"] == pytest.approx(
        1.5, abs=SIGMAS * summary["compression_error_db"]
    )
    assert summary["compression_error_db"] < 0.05
    assert summary["received_powers"] == pytest.approx([*FOUR.powers[:3], limit**2], abs=0.03)
    assert summary["fast_fading"] < 0.01


def test_two_levels_cannot_show_compression_and_any_number_of_levels_works():
    for levels in 2, 3, 256:
        constellation = em.design.exact(levels, RAYLEIGH)
        summary = Report(
            capture_of(steady(1), 15, constellation=constellation, symbols=500)
        ).summary()
        assert (summary["symbols"], summary["compression_db"] is None) == (500, levels == 2)
        error = SIGMAS * math.sqrt((summary["predicted_ser"] + 2e-3) / 500)
        assert summary["ser"] == pytest.approx(summary["predicted_ser"], abs=error)


def test_radios_that_come_and_go_or_lose_samples_are_left_out_of_those_bursts():
    def edit(sequence, energies):
        energies[:, 3] = 0
        if sequence < 5:
            energies[100:, 0] = np.nan
        if sequence == 7:
            energies[3000:, 1] = energies[2970:-30, 1]
        if sequence == 8:
            energies[3000:] = energies[2970:-30]
        return None if sequence == 9 else energies

    capture = capture_of(steady(1, 1, 1, 1), 9, edit=edit)
    assert (capture.missed, capture.damaged, capture.symbols) == (1, 1, 40_000 - 2 * 1920)
    assert capture.soundings[7].present.tolist() == [True, False, True, False]
    report = Report(capture)
    share = 6 * 1920 / capture.symbols
    exact = share * steady_ser([1] * 2, 9) + (1 - share) * steady_ser([1] * 3, 9)
    assert_binomial(report.rates["symbol_errors"], capture.symbols, exact)
    assert report.rates["predicted_ser"] == pytest.approx(exact, rel=0.06)
    assert report.by_antennas[0]["symbols"] == capture.symbols - 5 * 1920
    assert report.channel().mean(axis=0) == pytest.approx([10**0.45] * 3 + [0], rel=0.03)


def test_a_deep_fade_is_counted_and_not_taken_for_lost_samples():
    def gains(rng, count):
        return np.where(np.arange(count) < 4000, 1, 1e-3)[:, None]

    capture = capture_of(gains, 15, symbols=5000)
    assert (capture.damaged, capture.symbols) == (0, 5000)
    assert Report(capture).rates["ser"] > 0.35


def test_an_interferer_that_covers_the_end_of_a_burst_is_not_taken_for_lost_samples():
    """Leaving those bursts out would hide its errors."""

    def edit(sequence, energies):
        if sequence % 2:
            energies[-2000:] += 0.6 * energies[pattern.PATTERN].mean(axis=0)
        return energies

    capture = capture_of(steady(1, 1), 25, symbols=4 * 1920, edit=edit)
    assert (capture.damaged, capture.symbols) == (0, 4 * 1920)
    assert Report(capture).rates["ser"] > 0.05


def test_other_thresholds_are_accepted_and_other_levels_are_not():
    (amplitudes,) = frames(FOUR, 100)
    burst = heard(0, amplitudes, amplitudes[:, None] ** 2)
    moved = em.Constellation(FOUR.powers, FOUR.thresholds * 1.01, FOUR.noise_power)
    same, other = Capture(moved, 1), Capture(em.design.ask(4, RAYLEIGH), 1)
    same.add(burst)
    other.add(burst)
    assert (same.symbols, same.finished, other.symbols, other.foreign) == (100, True, 0, 1)
    assert Report(same).rates["ser"] == Report(same).rates["predicted_ser"] == 0
