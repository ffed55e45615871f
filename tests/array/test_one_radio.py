# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.energymod._modem.downconverter import RadioSpec
from gnuradio.energymod._modem.format import preamble
from gnuradio.energymod._modem.receiver import ArrayReceiver
from modem import air
from scipy import io, signal, stats

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
SENT = air.payloads(40, 0, 90)


@pytest.mark.parametrize("scale", [1e-15, 1, 1e15])
def test_false_alarms_follow_one_law_at_any_scale(scale):
    magnitudes = np.random.default_rng(1).rayleigh(scale, (2, 400_000)).astype(np.float32)
    correlation = preamble.correlate([magnitudes])
    level = 0.25
    expected = len(correlation) * stats.t.sf(level * np.sqrt(126 / (1 - level**2)), 126)
    assert abs(np.sum(correlation > level) - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("scale", [1e-25, 1e-4, 32768, 1e25])
def test_scale_changes_only_the_measured_powers(scale):
    samples = air.noisy(air.transmit(SENT), 0, [1, 1j])
    plain, scaled = air.receive(samples), air.receive(scale * samples)
    assert scaled.payloads == SENT
    assert scaled.metadata[0]["snr_db"] == pytest.approx(plain.metadata[0]["snr_db"], abs=1e-3)
    assert scaled.metadata[0]["signal_power"] / scale**2 == pytest.approx(
        plain.metadata[0]["signal_power"], 1e-4
    )


def test_no_alarm_on_silence_tones_impulses_or_stepping_noise():
    rng, count = np.random.default_rng(2), 200_000
    noise, tone = air.noise(count)[:, 0], air.rotated(np.ones(count), 0.25)
    for samples in [
        np.zeros(0),
        np.zeros(count),
        tone,
        air.rotated(tone, 0.003),
        noise * rng.standard_cauchy(count) ** 2,
        noise * np.repeat(10 ** rng.uniform(-12, 12, 100), count // 100),
        tone * np.repeat(rng.integers(2, size=count // 8), 8),
        np.frombuffer(rng.bytes(8 * count), np.complex64),
    ]:
        heard = air.receive(samples)
        assert (heard.payloads, heard.failed, heard.bad_headers) == ([], 0, 0)


def test_a_weak_packet_straight_after_one_sixty_db_stronger():
    strong, weak = air.bursts(SENT[::2])
    assert air.receive(air.noisy(np.concatenate([1000 * strong, weak]), 3)).payloads == SENT[::2]


@pytest.mark.parametrize("samples_per_symbol", [4, 8, 12, 64])
def test_back_to_back_from_the_first_sample_to_the_last(samples_per_symbol):
    guard = 8 * samples_per_symbol
    bursts = air.bursts(SENT, samples_per_symbol=samples_per_symbol)
    bare = [burst[guard:-guard] for burst in bursts]
    heard = air.receive(np.concatenate(bare), samples_per_symbol=samples_per_symbol)
    assert heard.payloads == SENT
    starts = np.cumsum([0, *map(len, bare[:-1])])
    np.testing.assert_allclose([m["sample_offset"] for m in heard.metadata], starts, atol=1)


def test_the_shortest_frame_needs_no_more_than_a_quarter_of_its_guard_after_it():
    samples = air.transmit([b""], levels=8, fec=False, shaping=0)[8 * 8 : -6 * 8]
    assert air.receive(samples, piece=1, flush=False).payloads == [b""]


def test_a_stream_that_ends_with_the_payload_or_within_it():
    samples = air.transmit(SENT, fec=False)
    assert air.receive(samples[: -12 * 8]).payloads == SENT
    heard = air.receive(samples[:-2000])
    assert (heard.payloads, heard.failed) == (SENT[:2], 1)


@pytest.mark.parametrize("piece", [7, 1000, 4096])
def test_pieces_of_any_size_give_the_same_packets(piece):
    samples = air.noisy(air.delayed(air.transmit(SENT), 77.3, 100), 0, [1, 0.5j])
    whole, pieced = air.receive(samples), air.receive(samples, piece=piece)
    assert pieced.payloads == SENT
    for ours, theirs in zip(pieced.metadata, whole.metadata, strict=True):
        assert abs(ours["sample_offset"] - theirs["sample_offset"]) <= 1


@pytest.mark.parametrize(("levels", "samples_per_symbol"), [(2, 8), (2, 12), (4, 32)])
def test_measurements_are_per_sample_and_antenna(levels, samples_per_symbol):
    settings = {"samples_per_symbol": samples_per_symbol}
    samples = air.transmit(air.payloads(*[1] * 10), levels=levels, **settings)
    heard = air.receive(air.noisy(samples, 12, [2, 2j, 2, 2]), **settings)
    gain = 4 * np.mean(np.linspace(0, 0.7, levels) ** 2)
    noise_power = air.POWER / 10**1.2
    mean = {key: np.mean([m[key] for m in heard.metadata]) for key in heard.metadata[0]}
    # Each packet has about 47 quiet symbols on each of 4 antennas.
    tolerance = 4 / np.sqrt(10 * 47 * 4)
    assert mean["signal_power"] == pytest.approx(gain, rel=0.02)
    assert mean["noise_power"] == pytest.approx(noise_power, rel=tolerance)
    assert 10 ** (mean["snr_db"] / 10) == pytest.approx(gain / noise_power, rel=tolerance)


def test_samples_per_symbol_make_up_for_antennas():
    def decodes(samples_per_symbol, antennas):
        samples = air.transmit(SENT, samples_per_symbol=samples_per_symbol)
        samples = air.noisy(samples, -8, np.ones(antennas))
        return air.receive(samples, samples_per_symbol=samples_per_symbol).payloads == SENT

    assert (decodes(8, 1), decodes(8, 8), decodes(64, 1)) == (False, True, True)


def test_damaged_headers_are_counted_and_hold_nothing_up():
    rng = np.random.default_rng(3)
    bursts = air.bursts(air.payloads(*[3] * 41))
    for burst in bursts[:-1]:
        header = burst[8 * (8 + 128) : 8 * (8 + 376)].reshape(-1, 8)
        rng.shuffle(header)
    heard = air.receive(np.concatenate(bursts), flush=False)
    assert (len(heard.payloads), heard.failed, heard.bad_headers) == (1, 0, 40)


@pytest.mark.parametrize(("shaping", "width"), [(0, 5.3), (0.5, 1.7), (1, 1.3)])
def test_occupied_bandwidth_is_as_documented(shaping, width):
    samples = air.transmit(air.payloads(1500), shaping=shaping)
    frequencies, density = signal.periodogram(
        air.rotated(samples, -0.25), fs=8, detrend=False, return_onesided=False
    )
    order = np.argsort(abs(frequencies))
    edge = np.searchsorted(np.cumsum(density[order]), 0.99 * density.sum())
    assert 2 * abs(frequencies[order][edge]) == pytest.approx(width, abs=0.1)


def test_limits_name_the_way_out():
    with pytest.raises(ValueError, match="Use 8 or 12"):
        ArrayReceiver([RadioSpec()], samples_per_symbol=10)
    with pytest.raises(ValueError, match="limit of 32768"):
        ArrayReceiver([RadioSpec(4096)], samples_per_symbol=16)


@pytest.mark.parametrize(
    "name",
    [
        "iq-8-antennas/mimo_60_145_try_2.mat",
        "iq-8-antennas/rx_mimo_data_08_02.mat",
        "sigmf/V16-beacon-NB-IoT-uplink.sigmf-data",
    ],
)
def test_other_peoples_signals_yield_nothing_and_ours_decode_above_them(data_dir, name):
    if name.endswith(".mat"):
        variables = io.loadmat(data_dir / name)
        recorded = variables.get("rx_vec_iris", variables.get("rx_vec_old_data")).T
        recorded = np.tile(recorded, (20, 1))
    else:
        recorded = np.fromfile(data_dir / name, "<i2").astype(np.float32).view("F")[:, None]
    heard = air.receive(recorded)
    assert (heard.payloads, heard.failed, heard.bad_headers) == ([], 0, 0)

    sent = air.payloads(*[100] * (len(recorded) // 17000))
    ours = air.transmit(sent)[:, None]
    gain = np.sqrt(10 * np.mean(abs(recorded) ** 2) / air.POWER)
    assert air.receive(recorded[: len(ours)] + gain * ours).payloads == sent


@pytest.mark.parametrize(
    "command",
    [
        "modem_per.py --antennas 2 --packets 120 --bytes 50",
        "modem_file.py --bytes 2000",
        "arrays.py free --radios 2 --bytes 100 --packets 50",
    ],
)
def test_short_runs_of_the_long_checks(command):
    script, *arguments = command.split()
    subprocess.run([sys.executable, BENCHMARKS / script, *arguments], check=True, timeout=150)
