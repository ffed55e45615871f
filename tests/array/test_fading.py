# SPDX-License-Identifier: GPL-3.0-or-later
"""Free-running radios where no phase holds, and where it holds and is used."""

import logging

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._modem.receiver import in_phase
from modem import air, fading, free

SENT = air.payloads(*[100] * 8)


def through(channel, radios, seed=0, **settings):
    modem = em.Modem(**settings)
    return modem, fading.Array(modem.modulate(SENT), channel, radios, seed)


def retunings(caplog):
    events = [record.event for record in caplog.records if hasattr(record, "event")]
    return [each for each in events if each["stage"] == "downconverter"]


@pytest.mark.parametrize("name", [name for name in fading.CHANNELS if name != "steady"])
def test_eight_radios_that_each_decode_nothing_are_found_and_lined_up(name, caplog):
    caplog.set_level(logging.INFO)
    modem, array = through(fading.CHANNELS[name], 8)
    streams = array.free(fading.noise_power(-7))
    heard = modem.demodulate(streams)
    assert heard == SENT
    # Peaks of fading are no carriers, and a hump's estimate is not chased.
    assert len(retunings(caplog)) <= 3 * 8
    last = heard[-1].metadata
    assert last["radio_locked"].all()
    offsets = [radio.offset for radio in array.radios]
    np.testing.assert_allclose(last["radio_carrier_offset"], offsets, atol=0.2 / 8)
    assert last["radio_iq_swapped"].tolist() == [radio.swapped for radio in array.radios]
    assert not modem.demodulate(streams[:1])


@pytest.mark.parametrize(("snr_db", "seed"), [(-17, 0), (-17.8, 2)])
def test_sixteen_radios_too_weak_to_show_a_preamble_add_up_in_the_reference(snr_db, seed):
    """At the lower SNR, some match only the sum of those that were found before them."""
    modem, array = through(fading.walk(1), 16, seed, code="ldpc")
    heard = modem.demodulate(array.free(fading.noise_power(snr_db)))
    assert heard == SENT
    assert all(each.metadata["carrier_aided"] for each in heard)
    assert heard[-1].metadata["radio_locked"].sum() >= 15


@pytest.mark.parametrize(
    ("radios", "snr_db", "settings"),
    [
        (1, -6, {"code": "ldpc"}),
        (4, -11.5, {"code": "ldpc"}),
        (4, -10, {}),
        (16, -7, {"levels": 4}),
        (1, -8.5, {"code": "ldpc:1/3"}),
        (2, -13.3, {"code": "ldpc:1/5"}),
    ],
)
def test_a_steady_phase_carries_packets_that_energy_cannot(radios, snr_db, settings):
    modem, array = through(fading.walk(1), radios, **settings)
    heard = modem.demodulate(array.free(fading.noise_power(snr_db)))
    assert heard == SENT
    assert np.mean([each.metadata["carrier_aided"] for each in heard]) > 0.7


def test_the_receiver_chooses_burst_by_burst():
    """Every other burst has a phase that does not hold, and is strong enough for its energy."""
    modem, rng = em.Modem(code="ldpc"), np.random.default_rng(0)
    bursts = [modem.modulate([payload]) for payload in SENT]
    for burst in bursts[1::2]:
        burst *= 2 * fading.walk(70)(rng, len(burst))
    heard = modem.demodulate(air.noisy(free.spaced(bursts, 500), -12.5, [1, 1j, -1, 1]))
    assert heard == SENT
    assert [each.metadata["carrier_aided"] for each in heard] == [True, False] * 4


@pytest.mark.parametrize("distance", [0.002, -0.03, 0.06])
def test_a_spur_within_a_fading_signal_is_cancelled(distance):
    modem, array = through(fading.doppler(0.1), 4)
    samples = array.shared(fading.noise_power(-2))
    samples += np.sqrt(10 * air.POWER) * free.tone(len(samples), 0.25 + distance)[:, None]
    assert modem.demodulate(samples) == SENT


@pytest.mark.parametrize("edge", [0.008, 0.02, 0.04])
def test_no_notch_eats_a_fading_signal(edge):
    """A notch would put a part of the carrier into the symbols that are off."""
    modem, array = through(fading.doppler(edge), 1, seed=3)
    heard = modem.demodulate(np.pad(array.shared(fading.noise_power(35)), ((0, 9000), (0, 0))))
    assert len(heard) >= 5  # One antenna loses some to deep fades.
    # The ramps of fading neighbours leave a floor some 30 dB down. A notch leaves one at 15.
    assert min(each.metadata["snr_db"] for each in heard) > 18


def test_a_notch_goes_when_its_spur_does():
    modem = em.Modem()
    samples = fading.Array(modem.modulate(SENT * 3), fading.doppler(0.1), 4).shared(1e-5)
    third = len(samples) // 3
    samples[:third] += np.sqrt(10 * air.POWER) * free.tone(third, 0.252)[:, None]
    last = modem.demodulate(samples)[-1].metadata["snr_db"]
    assert last > modem.demodulate(samples[third:])[-1].metadata["snr_db"] - 1


@pytest.mark.parametrize("channel", [fading.steady, fading.walk(70)], ids=["steady", "70°"])
@pytest.mark.parametrize("apart", [5e3 / 2e6, 0.05, 0.22])
def test_transmitters_on_different_carriers_take_turns(apart, channel):
    senders, rng = [em.Modem(source=1), em.Modem(source=2)], np.random.default_rng(0)
    sent = air.payloads(*[100, 20, 5] * 4)
    parts = [
        air.rotated(senders[k % 2].modulate([payload]), apart * (k % 2 - 0.5))
        for k, payload in enumerate(sent)
    ]
    samples = free.spaced(parts, rng.choice([0, 400, 6000], len(parts)))
    array = fading.Array(samples, channel, 3)
    for radio in array.radios:
        radio.offset /= 5
    heard = em.Modem().demodulate(array.free(fading.noise_power(2)))
    assert heard == sent
    assert [each.metadata["source"] for each in heard] == [1, 2] * 6


@pytest.mark.parametrize("bad", [np.nan, 3e38, "bits"])
@pytest.mark.parametrize("own_radio", [False, True])
def test_garbage_on_one_antenna_harms_no_other(bad, own_radio):
    samples = air.noisy(air.transmit(SENT[:3]), -5, [1, 1, 1]).astype(np.complex64)
    bits = np.frombuffer(np.random.default_rng(0).bytes(8 * len(samples)), np.complex64)
    samples[:, 0] = bits if bad == "bits" else bad
    assert em.Modem().demodulate(list(samples.T) if own_radio else samples) == SENT[:3]


@pytest.mark.parametrize(("gain", "period"), [(0.7, 16_384), (2, 16_384), (2, 131_072)])
def test_a_radio_that_sticks_repeats_no_packet_and_harms_no_other(gain, period):
    sent = air.payloads(*[20] * 120)
    good, stuck = free.record(
        [free.FreeRadio(0, 20), free.FreeRadio(3000, -30, 0.1, gain=gain)], air.transmit(sent), 8
    )
    stuck[200_000:] = np.resize(stuck[200_000 - period : 200_000], len(stuck) - 200_000)
    heard = free.receive([good, stuck], piece=2**15)
    assert heard.payloads == sent
    assert heard.metadata[-1]["radio_locked"].tolist() == [1, 0]


def test_radios_that_all_play_a_recording_in_a_loop_are_not_stuck():
    samples = free.spaced(air.bursts(SENT[:2]), 3000)
    streams = free.record([free.FreeRadio(delay) for delay in (0, 700, 1500)], samples, -7.5)
    assert em.Modem().demodulate([np.tile(each[:40_000], 12) for each in streams]) == SENT[:2] * 12


def test_designed_levels_carry_packets_that_equal_steps_cannot():
    designed = em.design.exact(8, em.Channel(em.Rayleigh(), snr_db=23))
    sent, counts = air.payloads(*[1500] * 4), []
    for modem in em.Modem(constellation=designed), em.Modem(levels=8):
        samples = modem.modulate(sent)
        noise_power = fading.noise_power(14, np.mean(abs(samples[6000:60_000]) ** 2))
        heard = modem.demodulate(fading.Array(samples, fading.doppler(0.1), 8).free(noise_power))
        counts.append(len(set(heard) & set(sent)))
    assert counts == [4, 0]


def test_designed_levels_are_combined_in_phase_too():
    modem = em.Modem(constellation=em.Constellation([0, 2], [1], 0.1), code="ldpc")
    samples = modem.modulate(SENT)
    array = fading.Array(samples, fading.walk(1), 4)
    heard = modem.demodulate(array.free(fading.noise_power(-11.5, np.mean(abs(samples) ** 2))))
    assert heard == SENT
    assert np.mean([each.metadata["carrier_aided"] for each in heard]) > 0.7


def test_a_header_survives_the_slow_fades_of_one_antenna():
    modem = em.Modem(burst_symbols=64)
    array = fading.Array(modem.modulate_symbols(np.ones(64 * 30)), fading.doppler(0.01), 1)
    assert modem.demodulate_symbols(array.free(1e-3)).missing.mean() < 0.15


def test_carriers_that_are_off_frequency_are_combined_by_their_snr_and_not_their_scale():
    rng = np.random.default_rng(1)
    sent = 2.0 * rng.integers(0, 2, 4096)
    cycles = np.outer([0.004, -0.003, 0.002], np.arange(len(sent))) + rng.random((3, 1))
    noise = air.noise(len(sent), 3, seed=rng).T * np.sqrt([[4], [4], [400]])
    heard = (sent * np.exp(2j * np.pi * cycles) + noise).astype(np.complex64)
    error = in_phase.combine(heard, [1, 1, 1], 1)[0] - sent
    # Maximal-ratio combining leaves half the noise in phase, over the sum of the SNRs.
    assert np.mean(error**2) < 1.25 * 0.5 / (1 / 4 + 1 / 4 + 1 / 400)
