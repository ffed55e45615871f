# SPDX-License-Identifier: GPL-3.0-or-later
"""The margin that rx reports and the settings that it advises, held to what then decodes."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._codes import CodeChoice
from gnuradio.energymod._modem.margin import laws
from modem import air, fading, margins
from scipy.special import ndtr
from support import OWN_CODE, assert_binomial

PAYLOADS = [np.random.default_rng(seed).bytes(100) for seed in range(20)]


@pytest.mark.parametrize(
    ("settings", "channel", "radios", "snr_db"),
    [
        ({}, "steady", 1, 15),
        ({}, "steady", 8, 0),
        ({}, "steady", 8, -13),
        ({}, "walk of 10°", 8, 0),
        ({"code": "ldpc"}, "Doppler 0.1", 8, 3),
        ({"code": "ldpc:1/5"}, "steady", 8, -5),
        ({"levels": 4}, "steady", 1, 15),
    ],
)
def test_the_margin_reaches_the_threshold(settings, channel, radios, snr_db):
    modem = em.Modem(**settings)
    array = fading.Array(modem.modulate(PAYLOADS), fading.CHANNELS[channel], radios)
    margin_db = margins.advice(array.free(fading.noise_power(snr_db))).own.margin_db
    below, above = (
        len(modem.demodulate(array.free(fading.noise_power(snr_db - margin_db + step))))
        for step in (-1.5, 1)
    )
    # At the threshold 19 of 20 decode, and under 17 do once in 60 trials.
    assert below < 17 <= above


@pytest.mark.parametrize(
    ("channel", "radios", "snr_db", "least_gain"),
    [
        ("steady", 1, 15, 5),
        ("steady", 8, -3, 3),
        ("Doppler 0.1", 8, 5, 3),
        ("each symbol", 1, 15, 1.8),
    ],
)
def test_the_advised_flags_send_the_file_faster(energymod, channel, radios, snr_db, least_gain):
    Path("sent").write_bytes(np.random.default_rng(0).bytes(4400))

    def send(flags, own):
        samples = energymod(f"tx sent air.cf32 {flags} --json").report["samples"]
        array = fading.Array(np.fromfile("air.cf32", "F"), fading.CHANNELS[channel], radios)
        for radio, each in enumerate(array.free(fading.noise_power(snr_db))):
            each.astype(np.complex64).tofile(f"{radio}.cf32")
        line = f"rx {' '.join(f'{k}.cf32' for k in range(radios))} got --full-scale 9 {own}"
        outcome = energymod(f"{line} --json")
        assert outcome.status == 0
        return samples, outcome.report, line

    samples, report, line = send("", "")
    fastest = report["faster"][0]
    text = energymod(line).out
    assert f"margin {report['margin_db']:.1f} dB" in text
    assert f"tx {fastest['flags']}" in text
    fewer, second, _ = send(
        fastest["flags"], f"--samples-per-symbol {fastest['samples_per_symbol']}"
    )
    assert samples / fewer > least_gain
    # A transmission also has padding, and each packet the file's fields.
    assert fastest["bits_per_sample"] == pytest.approx(8 * 4400 / (fewer - 8192), rel=0.03)
    assert second["margin_db"] > 1


def test_on_one_fading_antenna_the_margin_allows_for_lost_headers():
    """The error rate falls too slowly there for 20 packets to show the threshold."""
    modem = em.Modem(code="ldpc")
    array = fading.Array(modem.modulate(10 * PAYLOADS), fading.doppler(0.1), 1)
    margin_db = margins.advice(array.free(fading.noise_power(12))).own.margin_db
    heard = modem.demodulate(array.free(fading.noise_power(12 - margin_db)))
    assert_binomial(200 - len(heard), 200, laws.PACKET_ERROR_RATE)


def test_packets_that_come_weaker_set_the_margin():
    modem = em.Modem()
    steady = np.concatenate([modem.modulate(each) for each in PAYLOADS])
    swinging = steady * np.resize([1.35, 0.4], len(PAYLOADS)).repeat(len(steady) // len(PAYLOADS))
    noise = fading.noise_power(15) ** 0.5 * air.noise(len(steady))[:, 0]
    usual, least = (margins.advice([each + noise]).own.margin_db for each in (steady, swinging))
    assert least - usual == pytest.approx(20 * np.log10(0.4), abs=1.5)


def test_losses_that_noise_does_not_explain_bring_no_advice():
    bursts = np.split(em.Modem().modulate(PAYLOADS), len(PAYLOADS))
    samples = np.concatenate(bursts[::2])
    advice = margins.advice([samples + 0.02 * air.noise(len(samples))[:, 0]])
    assert advice.unexplained
    assert not advice.faster


def test_with_no_packet_or_a_code_of_ones_own_the_margin_is_unknown(energymod):
    air.noise(50_000).astype(np.complex64).tofile("noise.cf32")
    report = energymod("rx noise.cf32 got --json").report
    assert (report["margin_db"], report["faster"]) == (None, [])
    Path("sent").write_bytes(b"Hello")
    Path("own.py").write_text(OWN_CODE)
    assert energymod("tx sent air.cf32 --code own.py:Thrice").status == 0
    report = energymod("rx air.cf32 got --code own.py:Thrice --json").report
    assert report["margin_db"] is None
    assert report["faster"]


@pytest.mark.parametrize("name", ["none", "convolutional", "ldpc:1/3", "ldpc", "ldpc:8/9"])
def test_each_codes_need_is_its_threshold_on_bpsk(name):
    amplitudes = np.sqrt(2 * 10 ** (laws.SNRS_DB / 10))[:, None, None] * np.array([[-1], [1]])
    quality, choice = (
        laws.quality_of(ndtr(np.linspace(-12, 12, 401) - amplitudes)),
        CodeChoice.parse(name),
    )
    code, rng = choice.for_bits(832), np.random.default_rng(0)
    bits = rng.integers(0, 2, (300, 832), np.uint8)
    signs, lost = 2.0 * code.encode(bits) - 1, []
    for step in -0.8, 0.5:
        snr = 2 * 10 ** ((laws.threshold_db([quality], choice, 832) + step) / 10)
        llrs = 2 * snr * signs + 2 * snr**0.5 * rng.standard_normal(signs.shape)
        lost.append((code.decode(llrs.astype(np.float32)) != bits).any(axis=1).mean())
    assert lost[0] > laws.PACKET_ERROR_RATE > lost[1]
