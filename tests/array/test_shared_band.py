# SPDX-License-Identifier: GPL-3.0-or-later
"""Other signals in the sampled band. Their levels are powers over the signal's mean power."""

import numpy as np
import pytest
from gnuradio.energymod._modem.downconverter import RadioSpec
from gnuradio.energymod._modem.receiver import ArrayReceiver
from modem import air, free

SENT = air.payloads(100, 300, 0, 100)
SIGNAL = free.spaced(air.bursts(SENT), [0, 5000, 30_000, 500])


def tone(frequency, level_db, count=SIGNAL.size):
    return np.sqrt(air.POWER * 10 ** (level_db / 10)) * free.tone(count, frequency, 0.3)


def heard_with(interference, snr_db=-1, offset=0.0, gains=(1,), **settings):
    samples = air.noisy(air.rotated(SIGNAL, offset), snr_db, gains)
    return air.receive(samples + interference[:, None], **settings)


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("offset", [-0.15, -0.04, 0.003, 0.15])
@pytest.mark.parametrize("samples_per_symbol", [4, 8, 36])
def test_the_carrier_is_found_in_the_shortest_packet(samples_per_symbol, offset, swapped):
    settings = {"samples_per_symbol": samples_per_symbol}
    samples = air.noisy(air.rotated(air.transmit([b""], **settings), offset), 3)
    heard = air.receive(samples.conj() if swapped else samples, flush=False, piece=500, **settings)
    assert heard.payloads == [b""]
    assert heard.metadata[0]["radio_carrier_offset"] == pytest.approx([offset], abs=3e-4)
    assert heard.metadata[0]["radio_iq_swapped"] == [swapped]


@pytest.mark.parametrize("frequency", [-0.25, 0, 0.11, 0.14, 0.36, 0.385, 0.45])
@pytest.mark.parametrize("keyed", [False, True])
def test_a_tone_forty_db_up_outside_the_band(frequency, keyed):
    interference = tone(frequency, 40)
    if keyed and abs(frequency - 0.25) > 0.125:
        interference *= np.sin(np.arange(len(SIGNAL)) / 3000) ** 2
    assert heard_with(interference).payloads == SENT


@pytest.mark.parametrize("offset", [0, 0.0713])
@pytest.mark.parametrize("distance", [0, 1e-5, -1e-4, 4e-4, -1e-3, 2e-3, 0.005, -0.03, 0.0625, 0.1])
def test_a_spur_ten_db_up_anywhere_in_the_band(distance, offset):
    heard = heard_with(tone(0.25 + offset + distance, 10), 0, offset)
    assert heard.payloads == SENT
    assert heard.metadata[-1]["radio_carrier_offset"] == pytest.approx([offset], abs=2e-4)


@pytest.mark.parametrize("piece", [1500, None])
def test_many_spurs_on_a_shared_clock_and_leakage_that_comes_with_the_bursts(piece):
    spurs = sum(tone(frequency, 10) for frequency in (0.15, 0.25, 0.33, 0.41, -0.25, -0.3, 0.2))
    leakage = tone(0.12, 10) * (np.convolve(abs(SIGNAL), np.ones(200), "same") > 0)
    heard = heard_with(spurs + leakage, -5.5, 0.12, [1, 1j, -1, 1], piece=piece)
    assert heard.payloads == SENT


@pytest.mark.parametrize("frequency", [0.25, 0.28])
def test_a_spur_that_begins_later_costs_at_most_the_packet_under_way(frequency):
    sent = air.payloads(*[100] * 20)
    samples = air.noisy(air.transmit(sent), 3)
    samples[150_000:, 0] += tone(frequency, 10, len(samples) - 150_000)
    assert air.receive(samples, piece=8192).payloads in (sent, sent[:9] + sent[10:])


@pytest.mark.parametrize("packets", range(20, 36, 3))
@pytest.mark.parametrize("gap", [0, 1600])
def test_another_transmitter_that_follows_a_long_one_closely_loses_no_packet(packets, gap):
    first = air.payloads(*[100] * packets)
    second = air.payloads(20, 40)[: 1 + packets % 2] if gap else air.payloads(3, 40, 3)
    parts = [
        free.FreeRadio(offset=offset).signal(free.Transmission(air.transmit(sent)), tail=gap)
        for offset, sent in [(0.1, first), (-0.1, second)]
    ]
    samples = np.pad(np.concatenate(parts), (0, 100_000))
    samples += free.FreeRadio().noise_level(5) * air.noise(len(samples))[:, 0]
    assert free.receive([samples], piece=2**20).payloads == first + second


def test_a_carrier_that_drifts_and_then_another_transmitter():
    sent = air.payloads(1500, 1500, 100, 100)
    first, second = air.transmit(sent[:2]), air.transmit(sent[2:])
    drifting = first * np.exp(2j * np.pi * np.cumsum(np.linspace(0.05, 0.053, len(first))))
    samples = np.concatenate([drifting, np.zeros(100_000), air.rotated(second, -0.1)])
    assert air.receive(air.noisy(samples, -1)).payloads == sent


@pytest.fixture
def meters(data_dir):
    """The two bursts of the recording, each 20 dB up, over and over."""
    (path,) = (data_dir / "ism-868").glob("*.cu8")
    return free.meter_bursts(path, 20)


@pytest.mark.parametrize("centre", [-0.25, -0.1, 0])
def test_real_bursts_twenty_db_up_outside_the_band(meters, centre):
    interference = np.resize(meters, len(SIGNAL)) * free.tone(len(SIGNAL), centre)
    assert heard_with(interference, 3, 0.1).payloads == SENT


@pytest.mark.parametrize("centre", [0, 0.25, -0.3])
def test_interference_alone_yields_no_packet_and_no_lock(meters, centre):
    count = 300_000
    samples = np.resize(meters, count) * free.tone(count, centre) + air.noise(count)[:, 0]
    samples += tone(0.25, 10, count) + tone(0.31, 40, count) + tone(-0.2, 10, count)
    receiver = ArrayReceiver([RadioSpec()])
    assert [*receiver.push(0, samples[:, None]), *receiver.flush()] == []
    (state,) = receiver.status()
    assert (state.locked, receiver.bad_headers) == (False, 0)
    assert np.isnan(state.carrier_offset)


def test_the_recording_as_it_is_with_its_louder_burst_twenty_db_up(data_dir):
    (path,) = (data_dir / "ism-868").glob("*.cu8")
    band = (np.fromfile(path, np.uint8).astype(np.float32) - 127.5).view(np.complex64)
    band = np.concatenate([band[370_000:420_000], band[715_000:765_000]])
    band *= np.sqrt(100 * air.POWER / np.mean(abs(band[15_000:23_000]) ** 2))
    sent = air.payloads(*[100] * 6)
    samples = air.transmit(sent)
    assert air.receive(samples + band[: len(samples)]).payloads == sent
