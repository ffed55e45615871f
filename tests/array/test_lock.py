# SPDX-License-Identifier: GPL-3.0-or-later
"""The aligner's states, its clocks and its leaders, and what it logs of them."""

import logging
from unittest import mock

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._modem.downconverter import Downconverter, RadioSpec
from gnuradio.energymod._modem.downconverter.filter import magnitudes
from gnuradio.energymod._modem.receiver import ArrayReceiver, payload
from gnuradio.energymod._modem.receiver.solo import Solo
from modem import air, free
from modem.free import FreeRadio

SENT = air.payloads(*[100] * 8)
SLOW = {"sample_rate": 1e5}


@pytest.fixture
def states(caplog):
    """The states that a radio has entered at one stage."""
    caplog.set_level(logging.INFO)

    def of(radio, stage="alignment"):
        events = [record.event for record in caplog.records if hasattr(record, "event")]
        assert all(each["reason"] for each in events)
        return [e["state"] for e in events if (e["radio"], e["stage"]) == (radio, stage)]

    return of


def test_a_radio_that_loses_samples_is_lost_and_found_and_one_that_goes_deaf_holds_over(states):
    radios = [FreeRadio(0, gain=2), FreeRadio(0, 30, 0.1), FreeRadio(0, -30, -0.1)]
    streams = free.record(radios, air.transmit(SENT * 3), 5)
    streams[1] = np.delete(streams[1], slice(200_000, 209_000))
    streams[2][250_000:] = radios[2].noise_level(5) * air.noise(len(streams[2]) - 250_000)[:, 0]
    assert free.receive(streams, piece=2**15, **SLOW).payloads == SENT * 3
    assert [states(radio) for radio in range(3)] == [
        ["locked"],
        ["locked", "lost", "locked"],
        ["locked", "holdover"],
    ]
    assert states(1, "downconverter") == ["preamble"]
    assert states(1, "receiver") == ["header", "decoded"]


def test_a_clock_whose_rate_wanders_is_followed_to_a_sample():
    """A crystal that warms up. A filter that took its rate for constant would lag behind."""
    radios = [FreeRadio(0, 0, gain=1.5), FreeRadio(0, 0, 0.1, swing_ppm=10)]
    sent = SENT * 12
    heard = free.receive(free.record(radios, air.transmit(sent), -7), **SLOW)
    assert heard.payloads == sent
    times = np.array([each["sample_offset"] for each in heard.metadata])
    delays = np.array([each["radio_delay"][1] for each in heard.metadata])
    expected = 10 / (2 * np.pi) * np.sin(2e-6 * np.pi * times)
    assert np.sqrt(np.mean((delays - expected) ** 2)) < 0.6
    errors = np.array([each["radio_clock_error_ppm"][1] for each in heard.metadata])
    wrong = (errors - 10 * np.cos(2e-6 * np.pi * times))[len(times) // 4 :]
    assert np.sqrt(np.mean(wrong**2)) < 5.5, "A constant would be 7 ppm off, or more."


def test_radios_that_begin_after_the_leader_has_died_are_lined_up_with_each_other(states):
    silence, radios = np.zeros(200_000, np.complex64), [FreeRadio(0), FreeRadio(900, 50, 0.1)]
    first = free.record([FreeRadio()], air.transmit(SENT[:2]), 10, seed=1)
    later = np.concatenate([silence, air.transmit(SENT)[len(air.transmit(SENT[:2])) :]])
    streams = free.record([*radios, FreeRadio(4000, -50, -0.1)], later, -8)
    heard = free.receive(first + streams, **SLOW)
    assert heard.payloads == SENT
    assert heard.metadata[-1]["radio_locked"].tolist() == [0, 1, 1, 1]
    assert states(0)[-1] == "holdover"


def test_a_radio_that_hears_only_another_signal_does_not_keep_the_lead():
    """It is weak, so nothing shows that it is not ours. And it is there first."""
    samples = np.pad(air.transmit(SENT), (150_000, 700_000))
    radios = [FreeRadio(500, 20), FreeRadio(900, 50, 0.1), FreeRadio(4000, -50, -0.1)]
    streams = free.record(radios, samples, -8)
    count = len(streams[0])
    keyed = np.repeat(np.random.default_rng(0).integers(2, size=count // 8 + 1), 8)[:count]
    other = air.noise(count, seed=9)[:, 0] + 0.55 * keyed * free.tone(count, 0.3)
    receiver = ArrayReceiver([RadioSpec()] * 4)
    heard = free.heard(receiver, receiver.push_all([other.astype("F"), *streams]))
    assert heard.payloads == SENT


def test_radios_that_share_only_another_signal_are_not_locked():
    keyed = np.repeat(np.random.default_rng(0).integers(2, size=20_000), 8) * 0.7
    streams = free.record([FreeRadio(0), FreeRadio(900, 50, 0.1)], keyed, -6)
    receiver = ArrayReceiver([RadioSpec()] * 2)
    assert not list(free.from_files(receiver, streams))
    assert [(e.locked, e.progress) for e in receiver.status()] == [
        (False, "signal but no preamble")
    ] * 2


def test_each_radio_says_how_far_it_got():
    burst = air.transmit(SENT[:1])
    shuffled, cut = burst.copy(), burst.copy()
    np.random.default_rng(0).shuffle(shuffled[8 * (8 + 128) : 8 * (8 + 376)].reshape(-1, 8))
    cut[4000:] = 0
    for samples, progress in [
        (0 * burst, "no signal"),
        (burst[5000:], "signal but no preamble"),
        (shuffled, "preamble but no header"),
        (cut, "header but no payload"),
        (burst, "decoded"),
    ]:
        receiver = ArrayReceiver([RadioSpec()])
        list(free.from_files(receiver, [air.noisy(np.pad(samples, 3000), 10).astype("F")]))
        assert receiver.status()[0].progress == progress


def test_packets_are_read_from_old_nodes_beside_radios():
    """A node of release 1.1.0 sends magnitudes alone. Here they are made of today's baseband."""
    radios = [FreeRadio(0), FreeRadio(900, 50, 0.1), FreeRadio(4000, -50, -0.1)]
    streams = free.record(radios, air.transmit(SENT), -6)
    receiver = ArrayReceiver([RadioSpec()] * 3)
    bursts = list(receiver.push(0, streams[0][:, None]))
    for radio in 1, 2:
        for block in Downconverter(RadioSpec()).push(np.pad(streams[radio], (0, 99))[:, None]):
            old = block._replace(values=magnitudes(block.values), steady=False)
            bursts += receiver.push_baseband(radio, old)
    heard = free.heard(receiver, [*bursts, *receiver.flush()])
    assert heard.payloads == SENT
    assert heard.metadata[-1]["radio_locked"].all()
    assert len(em.Modem().demodulate(streams[0])) < len(SENT)


@pytest.mark.parametrize("between", [0, 12_000])
def test_no_packet_of_the_array_is_read_again_by_one_radio(between):
    """Between the packets there is nothing, or a signal that each radio must search alone."""
    bursts = air.bursts(SENT)
    other = bursts[0][4000 : 4000 + between][::-1].conj()
    samples = free.spaced([np.concatenate([each, other]) for each in bursts], 0)
    streams = free.record([FreeRadio(), FreeRadio(900, 50, 0.05)], samples, 5)
    with (
        mock.patch.object(payload, "completed", wraps=payload.completed) as read,
        mock.patch.object(Solo, "_is_loud", autospec=True, side_effect=Solo._is_loud) as looked,
    ):
        assert free.receive(streams).payloads == SENT
    assert (read.call_count, looked.called) == (len(SENT), between > 0)
