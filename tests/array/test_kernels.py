# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's kernels against plain NumPy and SciPy, on every instruction set."""

import numpy as np
import pytest
from gnuradio.energymod._dsp import carrier, soft
from gnuradio.energymod._dsp.modulator import by_symbol
from gnuradio.energymod._kernels import burst, downconverter, modem
from gnuradio.energymod._kernels import soft as demapper
from gnuradio.energymod._modem.format import frame, preamble
from gnuradio.energymod._modem.format.format import Format
from gnuradio.energymod._modem.format.head import SHORTEST_HEAD_SYMBOLS
from gnuradio.energymod._modem.format.header import Header
from gnuradio.energymod._modem.history import History
from gnuradio.energymod._modem.receiver import demapping
from modem import air
from scipy import ndimage, signal, special, stats

pytestmark = pytest.mark.usefixtures("instruction_set")
RNG = np.random.default_rng


def in_pieces(rows, *edges):
    return np.split(rows, edges, axis=1)


def combine(magnitudes, weights, levels=None):
    amplitudes = np.empty(magnitudes.shape[1], np.float32)
    modem.combine(in_pieces(magnitudes, 21), weights, levels, amplitudes)
    return amplitudes


def downconvert(samples, limit=9.0, parts=1, noise=0.0):
    """With a filter that changes nothing. Returns its four outputs, and its answer."""
    count, unity = samples.shape[1], (np.ones((1, 1), np.float32), 0, 1, 0, 0, 1)
    outputs = np.empty(samples.shape, "F"), np.empty(count, "f"), np.empty(parts, "f")
    outputs += (np.empty(-(-count // downconverter.PART_TICKS), "f"),)
    detectors = np.zeros((len(samples), 6))
    detectors[:, 0] = noise
    job = downconverter.Job([samples.astype("F")], unity, None, detectors, limit, *outputs)
    downconverter.Helpers([job, job], 1).finish()  # It runs only once.
    return *outputs, job.clipped


@pytest.mark.parametrize("size", [1, 3, 32, 37])
def test_carriers_are_estimated_and_combined(size):
    blocks, weights = air.noise(3 * 9 * size).astype("F").reshape(3, 9, size), RNG(0).random(3)
    means = carrier.block_means(blocks)
    np.testing.assert_allclose(means, blocks.mean(axis=2), atol=1e-6)
    for reach in 0, 1, 4, 8, 50:
        distances = abs(np.subtract.outer(range(9), range(9)))
        others = (distances > 0) & (distances <= reach)
        expected = means @ others / np.maximum(others.sum(axis=0), 1)
        np.testing.assert_allclose(carrier.carriers(means, reach), expected, atol=1e-12)
    amplitudes, ratios = carrier.combine(blocks, expected, weights)
    np.testing.assert_allclose(ratios, weights @ abs(expected) ** 2)
    summed = np.einsum("abt,ab,a->bt", blocks, expected.conj(), weights).real
    np.testing.assert_allclose(amplitudes * ratios[:, None], summed, atol=1e-5)


def test_humps_are_scored_against_the_higher_flank():
    rng, scores = RNG(0), np.empty((2, 64), np.float32)
    power, medians = rng.exponential(size=512).astype("f"), rng.uniform(0.2, 1, 16).astype("f")
    matched, flank = rng.random((2, 9), np.float32)
    highest = downconverter.score_humps(power, medians, 3, matched, flank, scores)
    means = np.minimum(power, 3 * medians.repeat(32)).reshape(64, 8).mean(axis=1)
    centre, *flanks = (
        ndimage.correlate1d(means, each, mode="wrap") for each in (matched, flank, flank[::-1])
    )
    np.testing.assert_allclose(scores, [centre, np.maximum(*flanks)], rtol=1e-5)
    assert highest == pytest.approx(max(scores[0] / scores[1]))


def test_channels_are_split_from_any_slice():
    samples, rows = air.noise(131, 5), np.zeros((3, 131), np.complex64)
    downconverter.split_channels(samples[:, 1:4], rows)
    np.testing.assert_array_equal(rows, samples[:, 1:4].T)


def test_clipping_is_counted_in_each_part():
    samples = air.noise(3, 3000)
    samples[:, 1000:] *= 0.2
    *_, shares, _, clipped = downconvert(samples, 0.9, parts=3)
    high = (abs(samples.real) >= 0.9) | (abs(samples.imag) >= 0.9)
    np.testing.assert_allclose(shares, high.reshape(3, 3, -1).mean(axis=(0, 2)), rtol=1e-6)
    assert clipped
    assert not downconvert(samples)[-1]


@pytest.mark.parametrize("outputs", [3, 2301])
@pytest.mark.parametrize(("taps", "step"), [(8, 0.875), (40, 2), (47, 2.375), (165, 8.25)])
def test_the_filter_mixes_and_picks_a_phase_for_each_output(taps, step, outputs):
    bank, out = RNG(0).standard_normal((5, taps), np.float32), np.empty((2, outputs), "F")
    places = 3.0625 + step * np.arange(outputs)
    samples = air.noise(2, int(places[-1]) + taps - 3)
    pieces = in_pieces(samples, 2, samples.shape[1] // 2)
    downconverter.channel_filter(pieces, (bank, places[0], step, 0.31, 0.2, 2), out)
    mixed = np.pad(samples, ((0, 0), (0, 3)))
    mixed = 2 * mixed * np.exp(-2j * np.pi * (0.2 + 0.31 * np.arange(mixed.shape[1])))
    windows = mixed[:, places.astype(int)[:, None] + np.arange(taps)]
    expected = np.sum(windows * bank[(places % 1 * 5).astype(int)], axis=2)
    np.testing.assert_allclose(out, expected, atol=1e-4)


@pytest.mark.parametrize("step", [0.6 + 1 / np.pi, 1.706, 2.0004, 2.01, 2.048, 10 * np.e])
def test_at_any_step_an_output_is_within_a_thirty_second_of_a_step_of_its_instant(step):
    fractions, out = (np.arange(512) + 0.5) / 512, np.empty((1, 3000), np.complex64)
    linear = np.stack([1 - fractions, fractions], axis=1).astype(np.float32)
    ramp = np.arange(round(3001 * step) + 9).astype(np.complex64)[None]
    downconverter.channel_filter([ramp], (linear, 4.3, step, 0, 0, 1), out)
    np.testing.assert_allclose(out[0], 4.3 + step * np.arange(3000), atol=step / 32 + 0.01, rtol=0)


@pytest.mark.parametrize("count", [2, 30, 32, 20_002])
def test_the_baseband_comes_with_the_carriers_share(count):
    samples = air.noise(2, count) + np.complex64(1)
    baseband, *_, shares, _ = downconvert(samples)
    np.testing.assert_allclose(baseband, samples, rtol=1e-6)
    assert count < 100 or shares[2:] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize(("channels", "snr"), [(1, 0.7), (1, 100), (4, 0.5), (16, 0.3)])
def test_an_envelopes_variance_is_its_squared_correlation_with_what_was_sent(channels, snr, fading):
    sent = RNG(0).integers(2, size=20_000).repeat(2)
    gains = air.noise(channels, len(sent), seed=1) if fading else 1j ** np.arange(channels)[:, None]
    noise = air.noise(channels, len(sent) // 2).repeat(2, axis=1)
    envelope = downconvert(np.sqrt(2 * snr) * gains * sent + noise, noise=fading)[1][1000:]
    share = np.corrcoef(envelope, sent[1000:])[0, 1] ** 2
    assert share > 0.1
    assert envelope.var() - modem.IDLE_VARIANCE == pytest.approx(share, rel=0.25)


@pytest.mark.parametrize("channels", [1, 16])
def test_noise_alone_leaves_the_envelope_idle(channels):
    envelope = downconvert(air.noise(channels, 20_000).repeat(2, axis=1))[1]
    assert envelope.var() < 1.2 * modem.IDLE_VARIANCE


@pytest.mark.parametrize("step", [1, 1.0002, 0.9991])
def test_the_interpolator_follows_a_tone_anywhere_in_the_band(step):
    cycles = np.array([[0], [0.1], [-0.25], [0.3]])
    tones = (2 + np.exp(2j * np.pi * cycles * np.arange(3100))).astype("F")
    values, sizes = np.empty((4, 3001), "F"), np.zeros((4, 6010), "f")
    downconverter.interpolate(in_pieces(tones, 5, 1500), 7.3, step, values)
    downconverter.interpolate([tones], 7.3, step, sizes[:, 2:6004])
    expected = 2 + np.exp(2j * np.pi * cycles * (7.3 + step * np.arange(3001)))
    halfway = 2 + np.exp(2j * np.pi * cycles * (7.8 + step * np.arange(3001)))
    # An instant may be off by 1/50 of a tick, and the taps by 1%.
    tolerance = 2 * np.pi * 0.3 / 50 + 0.01
    np.testing.assert_allclose(values, expected, atol=tolerance)
    np.testing.assert_allclose(sizes[:, 2:6004:2], abs(expected), atol=tolerance)
    np.testing.assert_allclose(sizes[:, 3:6004:2], abs(halfway), atol=tolerance)
    assert not sizes[:, [0, 1, 6004]].any()


@pytest.mark.parametrize("levels", [2, 3, 8, 256])
def test_the_demapper_gives_the_ratios_of_gamma_densities(levels):
    means = 0.1 + np.linspace(0, 1, levels) ** 2
    shapes, values = RNG(0).uniform(1, 30, levels), RNG(1).uniform(0.05, 1.5, 203)
    logs = stats.gamma.logpdf(values[:, None], shapes, scale=means / shapes)
    labels = np.arange(levels) ^ (np.arange(levels) >> 1) * (levels != 3)
    ones = labels >> np.arange((levels - 1).bit_length())[::-1, None] & 1
    expected = [special.logsumexp(logs, 1, b) - special.logsumexp(logs, 1, 1 - b) for b in ones]
    ratios = soft.gamma_ratios(1e-20 * values, 1e-20 * means, 1e-40 * means**2 / shapes)
    np.testing.assert_allclose(ratios.T.clip(-60, 60), np.clip(expected, -60, 60), atol=2e-3)


@pytest.mark.parametrize(("length", "count"), [(32, 1), (2048, 19), (2400, 3), (864, 16)])
def test_the_spectrum_is_welchs_with_the_channels_taking_turns(length, count):
    samples = air.noise(3, 7 + 2 * length * count) * np.float32([[1], [1e-3], [50]])
    samples += 3 * air.rotated(np.ones(samples.shape[1]), 0.1).astype(np.complex64) * 1e-3
    spectrum, floors = np.empty(length, np.float32), np.empty(3)
    downconverter.mean_spectrum(
        in_pieces(samples, length + 11), 7, 2 * length, count, 2, spectrum, floors
    )
    frames = samples[:, 7:].reshape(3, count, 2, length)[range(3), :, [0, 1, 0]]
    power = signal.periodogram(frames, window="hann", detrend=False, return_onesided=False)[1].sum(
        axis=1
    )
    medians = np.sort(power[:, np.arange(128) * length // 128], axis=1)[:, 64:65]
    np.testing.assert_allclose(spectrum, np.mean(power / medians, axis=0), rtol=2e-3)
    # The gain of 2 is 4 in power, and a density is the power of white noise in a sample.
    np.testing.assert_allclose(floors, 4 * medians[:, 0] / count, rtol=2e-3)


def test_peaks_stand_over_the_median_around_them():
    spectrum, medians = RNG(0).uniform(1, 2, 320).astype(np.float32), np.empty(10, np.float32)
    spectrum[128:224] *= 10
    spectrum[[0, 318, 70, 75, 170]] = 9, 8, 7, 30, 35
    peaks = dict(downconverter.find_peaks(spectrum, 4, medians))
    np.testing.assert_array_equal(medians, np.sort(spectrum.reshape(10, 32))[:, 16])
    assert list(peaks) == [0, 70, 75]
    assert peaks[75] == pytest.approx(30 / 4 / max(medians[2], medians[[1, 3]].mean()))


def test_a_notch_pulls_in_a_tone_that_it_was_told_only_roughly():
    noise = air.noise(1, 40_000)
    baseband = noise + 5 * air.rotated(np.ones(40_000), 0.1).astype(np.complex64)
    downconverter.cancel_tones(baseband, np.array([[4, 0, 0.2 * np.pi + 3e-4, 0, 0]]))
    assert np.mean(abs(baseband - noise)[:, 20_000:] ** 2) < 0.006


@pytest.mark.parametrize("step", [1, 1.0002, 0.9991, 4.001, 2.3])
def test_resampling_follows_a_slow_wave(step):
    values = np.sin(0.2 * np.arange(4100) + [[0], [1]]).astype(np.float32)
    out = np.empty((2, 999), np.float32)
    modem.resample(values[:, :4050], 1.7, step, out)
    expected = np.sin(0.2 * (1.7 + step * np.arange(999)) + [[0], [1]])
    np.testing.assert_allclose(out, expected, atol=0.2 / 64 + 1e-4)


@pytest.mark.parametrize("antennas", [1, 3, 65])
def test_combining_is_a_matrix_product(antennas):
    weights, magnitudes = RNG(0).random(antennas), RNG(1).random((antennas, 1061), np.float32)
    combined = combine(magnitudes, weights)
    np.testing.assert_allclose(combined**2, weights @ magnitudes**2, rtol=1e-5)


def test_the_other_antennas_stand_in_for_an_absent_one():
    levels, bits = np.array([[4, 9, 1], [1, 2, 0.5]]), RNG(0).integers(2, size=50)
    magnitudes = np.sqrt(np.outer(levels[0], bits) + levels[1, :, None], dtype=np.float32)
    whole = combine(magnitudes, np.array([1, 2, 3.0]))
    magnitudes[1, 10:30] = magnitudes[0, 25:] = 0
    np.testing.assert_allclose(combine(magnitudes, np.array([1, 2, 3.0]), levels), whole, 1e-5)


def test_levels_and_weights_are_those_of_the_signal():
    bits, signals, noises = RNG(0).integers(2, size=40_000, dtype=np.uint8), [8, 2, 0], [1, 4, 0.5]
    heard = np.sqrt(signals) * bits[:, None] + np.sqrt(noises) * air.noise(len(bits), 3)
    magnitudes = abs(heard).T.astype(np.float32, order="C")
    levels, weights = np.empty((2, 3)), np.empty(3)
    modem.measure_levels(magnitudes, bits, levels)
    modem.antenna_weights(magnitudes, bits, weights)
    np.testing.assert_allclose(levels, [signals, noises], atol=0.04, rtol=0.15)
    ideal = np.array([8 / 9, 2 / 6 / 4, 0])
    expected = ideal / (ideal @ np.add(signals, noises))
    np.testing.assert_allclose(weights, expected, rtol=0.08)


def test_the_preambles_correlation_is_pearsons():
    magnitudes = RNG(0).rayleigh(size=(1, preamble.SPAN_QUARTERS + 1601)).astype(np.float32)
    starts = [*range(20), *range(1014, 1034), 1600]
    expected = [stats.pearsonr(magnitudes[0, s::4][:128], preamble.PREAMBLE)[0] for s in starts]
    np.testing.assert_allclose(
        preamble.correlate(in_pieces(magnitudes, 99))[starts], expected, atol=2e-4
    )


def test_sums_over_envelopes():
    x, y = RNG(0).standard_normal((2, 1003), np.float32)
    sums = np.empty(9, np.float32)
    modem.correlate(x, y[:995], sums)
    np.testing.assert_allclose(sums, signal.correlate(x, y[:995], "valid"), atol=1e-3)
    np.testing.assert_allclose(modem.products(x, y), [x @ y, x @ x, y @ y, x**2 @ y**2], atol=1e-2)
    steps = (x[4:1000] - x[:996]) ** 2
    assert modem.contrast(x) == pytest.approx(steps @ 1j ** np.arange(996), abs=1e-2)


@pytest.mark.parametrize("levels", [2, 4, 8])
def test_soft_bits_count_for_less_where_interference_fell(levels):
    header, payload = Header(600, 0, Format.of(levels)), RNG(0).bytes(600)
    amplitudes = by_symbol(np.sqrt(header.format.powers))[frame.build(header, payload)]
    noise = 0.03 * air.noise(len(amplitudes))[:, 0]
    noise[SHORTEST_HEAD_SYMBOLS + 640 :][:192] *= 50
    soft = demapping.energy_soft_bits((abs(amplitudes + noise) ** 2).astype("f"), header)
    sizes = abs(soft).reshape(-1, header.format.bits_per_symbol)
    assert sizes[640:832].mean() < 0.4 * sizes[:512].mean()
    assert levels == 8 or frame.parse_payload(header, soft) == payload


def test_a_history_is_an_array_that_can_be_rewritten_and_has_zeros_elsewhere():
    rng, history, plain, end = RNG(0), History(2), np.zeros((2, 200_000), np.float32), 9000
    for _ in range(60):
        start, block = end + rng.integers(-300, 50), rng.random((2, rng.integers(1, 3000)), "f")
        history.write(start, block)
        end = start + block.shape[1]
        plain[:, start:], plain[:, start:end] = 0, block
        first = end - rng.integers(5000)
        history.forget(end - 6000)
        np.testing.assert_array_equal(history.read(first, end + 9), plain[:, first : end + 9])
    assert history.start > end - 12_000
    history.write(end, lent := np.ones((2, 5000), np.float32))
    history.own(end + 4000)
    lent[:] = 2
    assert history.start == end + 4000
    np.testing.assert_array_equal(history.read(end + 4000, end + 5000), 1)


def test_kernels_refuse_what_they_cannot_index():
    rows, flat, bits = np.ones((2, 40), np.float32), np.ones(40, np.float32), np.ones(41, np.uint8)
    samples, bank = rows.astype(np.complex64), np.ones((1, 16), np.float32)
    reader, tuning = burst.Reader([rows], 0, 0, bits[:4], 8), (bank, 0, 1, 0, 0, 1)
    for kernel, *arguments in [
        (modem.resample, rows, 0.5, 1, rows[:, :4].copy()),
        (modem.resample, rows, 1, 1, rows.copy()),
        (modem.resample, rows[:, ::2], 1, 1, rows[:, :4].copy()),
        (modem.combine, [rows], np.ones(3), None, flat),
        (modem.combine, [rows.astype(float)], np.ones(2), None, flat),
        (modem.combine, [rows, rows[:1]], np.ones(2), None, flat),
        (modem.combine, [], np.ones(2), None, flat),
        (modem.preamble_correlation, flat, flat.copy()),
        (modem.correlate, flat, flat, flat.copy()),
        (modem.antenna_weights, rows, bits, np.ones(2)),
        (modem.header_soft_bits, flat, bits[:39], flat[:2].copy()),
        (modem.descramble, flat, flat[:9], np.uint32([[9]]), flat[:1].copy()),
        (modem.descramble, flat, flat, np.uint32([[0, 1]]), flat[:1].copy()),
        (demapper.block_means, samples, np.zeros(1, complex)),
        (demapper.neighbour_means, np.zeros((2, 3), complex), 1, np.zeros((2, 2), complex)),
        (demapper.combine_in_phase, samples, samples[:1, :3].copy(), rows.copy()),
        (burst.Reader, [rows], 0, np.nan, bits[:4], 8),
        (burst.Reader, [rows], 0, 0, bits, 8),
        (reader.train, [rows], 0, bits[:7], 2, 9, False),
        (reader.train, [rows[:1]], 0, bits[:8], 2, 9, False),
        (reader.results,),
        (modem.fit_levels, flat, bits[:39], np.ones(2), flat[:2].copy(), np.ones((2, 2)), flat),
        (modem.fit_levels, flat, bits[:9], np.ones(3), flat[:2].copy(), np.ones((2, 2)), flat),
        (demapper.gamma_ratios, flat, np.ones(3), np.ones(3), np.ones((40, 1), "f")),
        (demapper.gamma_ratios, flat, np.ones(2), np.full(2, np.nan), np.ones((40, 1), "f")),
        (downconverter.interpolate, [samples], np.nan, 1, samples.copy()),
        (downconverter.interpolate, [samples], 0, 1, rows[:, :39]),
        (downconverter.interpolate, [samples], 0, 1, samples[:1].copy()),
        (downconverter.split_channels, samples, samples.copy()),
        (downconverter.channel_filter, [samples], tuning, samples[:1].copy()),
        (downconverter.channel_filter, [samples], (bank, np.nan, 1, 0, 0, 1), samples.copy()),
        (downconverter.cancel_tones, samples, np.zeros((2, 4))),
        (
            downconverter.Job,
            [samples],
            tuning,
            None,
            np.zeros((2, 5)),
            1,
            samples,
            flat,
            flat,
            flat[:1],
        ),
        (
            downconverter.mean_spectrum,
            [samples],
            0,
            224,
            1,
            1,
            np.empty(224, np.float32),
            np.ones(2),
        ),
        (downconverter.find_peaks, flat, 1, flat[:1].copy()),
    ]:
        with pytest.raises((ValueError, TypeError), match="must"):
            kernel(*arguments)
