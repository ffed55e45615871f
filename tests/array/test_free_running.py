# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios with their own clocks, carriers and starts, on a channel of plain NumPy."""

import numpy as np
import pytest
from gnuradio.energymod._modem.alignment import acquisition, placing
from gnuradio.energymod._modem.downconverter import Downconverter, RadioSpec
from gnuradio.energymod._modem.receiver import ArrayReceiver
from modem import air, faults, free
from modem.free import FreeRadio

SENT = air.payloads(*[100] * 8)
SPACED = free.spaced(air.bursts(SENT), 9000)
# At this rate the 5 s by which starts may differ are half a million samples.
SLOW = {"sample_rate": 1e5}


def drawn(count, longest_delay, seed, ratios=(1.0,)):
    rng = np.random.default_rng(seed)
    return [FreeRadio.draw(rng, longest_delay, ratios) for _ in range(count)]


def test_four_radios_five_seconds_apart_decode_what_none_can_alone_and_are_described():
    radios = drawn(4, 500_000, 0, ratios=(0.853, 1, 1.2, 2))
    radios[1].delay, radios[2].delay = 0, 500_000
    streams = free.record(radios, SPACED, -7.5)
    # Only the earliest and the latest radio hear the first packet, and it takes both.
    streams[0][int(radios[0].ratio * radios[0].delay) :][:20_000] *= 0
    streams[3][int(radios[3].ratio * radios[3].delay) :][:20_000] *= 0
    heard = free.receive(streams, [radio.ratio for radio in radios], **SLOW)
    assert (heard.payloads, heard.failed, heard.bad_headers) == (SENT, 0, 0)
    assert SENT[0] not in free.receive(streams[1:2], [radios[1].ratio]).payloads

    last, start = heard.metadata[-1], len(SPACED) - 9000 - len(air.bursts(SENT)[-1]) + 64
    ppm = np.array([radio.ppm for radio in radios])
    starts = [radio.delay for radio in radios] + start * (1 + 1e-6 * ppm)
    np.testing.assert_allclose(last["sample_offset"] + last["radio_delay"], starts, atol=2.5)
    np.testing.assert_allclose(last["radio_clock_error_ppm"], ppm - ppm[0], atol=12)
    np.testing.assert_allclose(last["radio_carrier_offset"], [r.offset for r in radios], atol=3e-4)
    assert last["radio_iq_swapped"].tolist() == [radio.swapped for radio in radios]
    assert last["radio_locked"].all()
    snr_db = np.mean([m["radio_snr_db"] for m in heard.metadata[1:]], axis=0)
    np.testing.assert_allclose(snr_db, -7.5, atol=1.5)


def test_thirty_two_nodes_deliver_through_bytes_where_no_four_radios_can():
    sent = SENT[:4]
    streams = free.record(drawn(32, 30_000, 1), air.transmit(sent), -16)
    receiver, downconverters = (
        ArrayReceiver([RadioSpec()] * 32),
        [Downconverter(RadioSpec()) for _ in streams],
    )
    bursts = []
    for start in range(0, 2**17 + 1, 2**15):
        for index, (downconverter, stream) in enumerate(zip(downconverters, streams, strict=True)):
            piece = stream[start : start + 2**15, None]
            for block in downconverter.push(piece) if len(piece) else downconverter.flush():
                bursts += receiver.push_baseband(index, free.through_node(block))
    assert free.heard(receiver, [*bursts, *receiver.flush()]).payloads == sent
    assert sum(state.locked for state in receiver.status()) >= 28
    assert not free.receive(streams[:4]).payloads


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("size", "snr_db"), [(0, -5), (5, 20), (5, -5), (1500, -5)])
def test_packets_of_any_size_with_the_same_payload(size, snr_db, seed):
    sent = [bytes(size)] * (2 if size > 100 else 20)
    streams = free.record(
        drawn(4, 300_000, seed), free.spaced(air.bursts(sent), 3000), snr_db, seed
    )
    assert free.receive(streams, piece=2**15, **SLOW).payloads == sent


@pytest.mark.parametrize("snr_db", [-5, 20])
def test_one_burst_sent_over_and_over(snr_db):
    samples = free.spaced(air.bursts(SENT[:1]) * 8, 2000)
    heard = free.receive(free.record(drawn(4, 100_000, 3), samples, snr_db), **SLOW)
    assert heard.payloads == SENT[:1] * 8


@pytest.mark.parametrize("snr_db", [-3.5, 20])
def test_the_lock_holds_over_long_silences_while_the_clocks_drift(snr_db):
    radios = [FreeRadio(0, 100, swing_ppm=10), FreeRadio(7000, -100, 0.1, swing_ppm=-10)]
    samples = free.spaced(air.bursts(SENT[:5]), [600_000, 100, 300_000, 900_000, 0])
    assert free.receive(free.record(radios, samples, snr_db)).payloads == SENT[:5]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("snr_db", [-3.5, 10])
def test_radios_that_start_within_the_transmission_lose_nothing_that_others_heard(snr_db, order):
    radios = [FreeRadio(-120_000, 50, 0.1), FreeRadio(300, -80), FreeRadio(900, 20, swapped=True)]
    streams = free.record(radios, air.transmit(SENT * 2), snr_db)
    assert free.receive(streams[::order], **SLOW).payloads == SENT * 2


@pytest.mark.parametrize("lost", [3, 500, 40_000, -30_000])
@pytest.mark.parametrize(("count", "victim"), [(2, 0), (2, 1), (3, 0)])
@pytest.mark.parametrize("gap", [0, 20_000])
def test_a_radio_that_drops_or_gains_samples_costs_no_packet_and_rejoins(gap, count, victim, lost):
    radios = drawn(count, 20_000, count)
    radios[0].gain = 1.5
    streams = free.record(radios, free.spaced(air.bursts(SENT * 2), gap), 6)
    place, stream = int(radios[victim].delay) + 3 * gap + 60_000, streams[victim]
    filler = 0.25 * air.noise(max(-lost, 0))[:, 0]
    streams[victim] = np.concatenate([stream[:place], filler, stream[place + max(lost, 0) :]])
    heard = free.receive(streams, piece=2**15, **SLOW)
    assert heard.payloads == SENT * 2
    assert heard.metadata[-1]["radio_locked"].all()


@pytest.mark.parametrize("lost", [0, 2, 700])
def test_radios_that_decode_only_together_are_followed_through_long_pieces(lost):
    sent = SENT * 5
    streams = free.record(drawn(4, 3000, 12), air.transmit(sent), -6.5)
    streams[2] = np.delete(streams[2], slice(430_000, 430_000 + lost))
    heard = free.receive(streams, piece=2**18, **SLOW)
    assert heard.payloads == sent
    delays = np.array([each["radio_delay"][2] for each in heard.metadata])
    step = np.polyfit(range(4, 22), delays[4:22], 1)
    assert delays[30:] == pytest.approx(np.polyval(step, range(30, 40)) - lost, abs=1.5)


@pytest.mark.parametrize("fate", ["ends", "noise", "zeros"])
@pytest.mark.parametrize("count", [2, 3])
def test_the_strongest_radio_dies_within_a_packet(count, fate):
    radios = drawn(count, 20_000, 5)
    radios[0].gain = 3
    streams = free.record(radios, air.transmit(SENT), 2)
    place = int(radios[0].delay) + 58_000
    rest = {"ends": 0, "noise": 0.4, "zeros": 0}[fate] * air.noise(len(streams[0]) - place)[:, 0]
    streams[0] = np.concatenate([streams[0][:place], rest[: 0 if fate == "ends" else None]])
    assert free.receive(streams, piece=2**15, **SLOW).payloads == SENT


@pytest.mark.parametrize("other", ["noise", "zeros", "empty", "weak and late", "keyed tone"])
def test_a_useless_radio_costs_the_good_one_nothing_and_is_not_locked(other):
    (good,) = free.record([FreeRadio(500, 30, -0.05)], SPACED, -1.5)
    noise = air.noise(len(good), seed=9)[:, 0]
    keyed = np.repeat(np.random.default_rng(0).integers(2, size=len(good) // 8 + 1), 8)
    useless = {
        "noise": 100 * noise,
        "zeros": 0 * noise,
        "empty": noise[:0],
        "weak and late": noise + 0.03 * np.roll(np.resize(SPACED, len(good)), 1000),
        "keyed tone": noise + 10 * keyed[: len(good)] * free.tone(len(good), 0.3),
    }[other]
    receiver = ArrayReceiver([RadioSpec()] * 2, **SLOW)
    heard = free.heard(receiver, free.from_files(receiver, [useless.astype("F"), good]))
    assert heard.payloads == SENT
    assert [state.locked for state in receiver.status()] == [False, True]
    assert np.isnan(receiver.status()[0].carrier_offset)


def live(receiver, streams, silent, buffered):
    """Push in step. The first radio sends nothing during `silent`, and may catch up after it."""
    sent_to, piece = 0, 2**14
    for start in range(0, len(streams[1]), piece):
        for index, stream in enumerate(streams[1:], 1):
            yield from (
                (start, b) for b in receiver.push(index, stream[start : start + piece, None])
            )
        if start not in silent:
            first, sent_to = sent_to if buffered else start, start + piece
            yield from ((start, b) for b in receiver.push(0, streams[0][first:sent_to, None]))


@pytest.mark.parametrize(
    ("silent", "buffered"),
    [
        (range(100_000, 600_000), True),
        (range(100_000, 1_200_000), False),
        (range(1_200_000), False),
    ],
)
def test_the_rest_go_on_while_a_live_radio_is_silent_and_it_rejoins(silent, buffered):
    sent = SENT * 8
    streams = free.record(drawn(3, 3000, 6), free.spaced(air.bursts(sent), 9000), -3)
    receiver = ArrayReceiver([RadioSpec()] * 3, **SLOW)
    times, bursts = zip(*live(receiver, streams, silent, buffered), strict=True)
    heard = free.heard(receiver, [*bursts, *receiver.flush()])
    assert heard.payloads == sent
    assert sum(time in silent for time in times) > (len(silent) - 400_000) // 26_000
    assert heard.metadata[-1]["radio_locked"].all()


def test_a_node_that_restarts_or_loses_messages_rejoins():
    sent = SENT * 3
    streams = free.record(drawn(3, 3000, 7), air.transmit(sent), -3)
    receiver, downconverters = (
        ArrayReceiver([RadioSpec()] * 3, **SLOW),
        [Downconverter(RadioSpec()) for _ in range(3)],
    )
    bursts = []
    for part, start in enumerate(range(0, len(streams[0]) + 2**14, 2**14)):
        if part == 14:
            downconverters[0] = Downconverter(RadioSpec())
        for index, (downconverter, stream) in enumerate(zip(downconverters, streams, strict=True)):
            for block in downconverter.push(stream[start : start + 2**14, None]):
                if index or part not in (4, 11, 12, 13):
                    bursts += receiver.push_baseband(index, free.through_node(block))
    heard = free.heard(receiver, [*bursts, *receiver.flush()])
    assert heard.payloads == sent
    assert heard.metadata[-1]["radio_locked"].all()


@pytest.mark.parametrize(("count", "snr_db"), [(2, 30), (8, -8), (64, -13.5)])
def test_streams_that_line_up_yield_a_lone_packet_at_once(count, snr_db):
    samples = air.noisy(air.transmit(SENT[:1]), snr_db, np.ones(count)).astype(np.complex64)
    receiver = ArrayReceiver([RadioSpec()] * count)
    heard = free.heard(receiver, receiver.push_all(samples))
    assert heard.payloads == SENT[:1]
    assert np.nanmedian(abs(heard.metadata[0]["radio_delay"])) == 0


def test_radios_of_several_channels_combine_with_single_ones():
    radios = drawn(2, 50_000, 8)
    wide = [free.record(radios[:1], SPACED, -7, seed)[0] * 1j**seed for seed in range(4)]
    heard = free.receive([np.stack(wide, axis=1), *free.record(radios[1:], SPACED, -7, 5)])
    assert heard.payloads == SENT
    assert [len(heard.metadata[0][key]) for key in ("antenna_snr_db", "radio_snr_db")] == [5, 2]


@pytest.mark.parametrize("levels", [4, 8])
def test_uncoded_levels_survive_the_alignment(levels):
    samples = air.transmit(SENT, levels=levels, fec=False)
    assert free.receive(free.record(drawn(3, 9000, 9), samples, 30)).payloads == SENT


def test_phase_noise_that_leaves_no_steady_carrier():
    streams = free.record(drawn(3, 50_000, 10), SPACED, 3)
    rng = np.random.default_rng(0)
    streams = [s * np.exp(1j * np.cumsum(rng.normal(0, 0.1, len(s)))) for s in streams]
    heard = free.receive(streams, **SLOW)
    assert heard.payloads == SENT
    assert heard.metadata[-1]["radio_locked"].all()


@pytest.mark.parametrize("symbol", [50, 200, 1000])
def test_loud_interference_on_one_radio_costs_the_other_nothing(symbol):
    radios = [FreeRadio(500, 40, 0.1), FreeRadio(3000, -60, -0.05)]
    streams = free.record(radios, air.transmit(SENT[:4]), 0)
    start = 500 + 2 * len(air.bursts(SENT)[0]) + 8 * symbol
    streams[0][start : start + 9000] += 5 * air.noise(9000)[:, 0]
    assert free.receive(streams).payloads == SENT[:4]


def test_a_radio_that_drops_samples_too_near_the_end_to_be_found_again():
    sent = air.payloads(*[20] * 6)
    streams = free.record([FreeRadio(4000, 40, 0.1), FreeRadio(0, gain=1.3)], air.transmit(sent), 2)
    streams[1] = np.delete(streams[1], slice(25_000, 25_700))
    assert free.receive(streams, piece=2**15).payloads == sent


# In each of these the radios are lined up wrongly, or late, or never overlap in what they hear.
@pytest.mark.parametrize(
    "seed", [20, 39, 73, 81, 84, 106, 134, 215, 237, 299, 1366, 2076, 2141, 2578]
)
def test_with_several_faults_at_once_whatever_any_radio_decodes_comes_once_and_in_order(seed):
    outcome = faults.trial(seed)
    assert any(outcome.alone)
    assert (outcome.lost, outcome.repeated, outcome.in_order) == ([], 0, True)


@pytest.mark.parametrize(("creep", "most"), [(0, 2), (5, 1000)])
def test_searches_that_keep_finding_what_does_not_hold_end(monkeypatch, creep, most):
    placed, place = [], placing.RadioPlacer._place

    def counted(*arguments, **named):
        placed.append(place(*arguments, **named))
        assert len(placed) <= most

    def found(*_):
        return acquisition.Fix(5000, 9000 + creep * len(placed), 1)

    monkeypatch.setattr(placing.RadioPlacer, "_place", counted)
    monkeypatch.setattr(acquisition.Acquisition, "_locate", found)
    streams = free.record([FreeRadio(gain=2), FreeRadio(delay=3000)], SPACED, 5)
    assert free.receive(streams, **SLOW).payloads == SENT
    assert len(placed) > 1


def test_a_packet_that_only_a_radio_out_of_line_heard_comes_while_the_streams_go_on():
    silence = np.zeros(1_600_000, np.complex64)
    samples = [np.concatenate([air.transmit(sent), silence]) for sent in (SENT[:2], SENT[5:6])]
    streams = [free.record([FreeRadio()], each, 5, seed)[0] for seed, each in enumerate(samples)]
    receiver = ArrayReceiver([RadioSpec()] * 2, **SLOW)
    heard = free.heard(receiver, receiver.push_all([each[: len(silence)] for each in streams]))
    assert sorted(heard.payloads) == sorted([*SENT[:2], SENT[5]])
    assert not list(receiver.flush())


def test_a_restarted_transmitter_may_send_the_same_again():
    samples = np.tile(free.spaced(air.bursts(SENT[:3]), 500), 3)
    heard = free.receive(free.record(drawn(3, 3000, 11), samples, 0), **SLOW)
    assert heard.payloads == SENT[:3] * 3


def test_a_loop_loses_no_turn_when_most_radios_join_after_its_first():
    burst = air.bursts(SENT[:1])
    radios = drawn(8, 3000, 13)
    streams = free.record(radios, free.spaced(burst * 4, 40_000), -8.5)
    for seed, stream in enumerate(streams[3:]):
        stream[:30_000] = radios[0].noise_level(-8.5) * air.noise(30_000, seed=seed)[:, 0]
    assert free.receive(streams, piece=2**15, **SLOW).payloads == SENT[:1] * 4


def test_a_packet_that_comes_late_is_not_taken_for_a_restart():
    bursts, silence = air.bursts(SENT), np.zeros(1_600_000, np.complex64)
    heard_by = [[*bursts[:2], *bursts[3:6], silence, *bursts[6:]], [silence[:1_000_000], bursts[2]]]
    samples = [np.concatenate([*parts, silence])[:1_900_000] for parts in heard_by]
    streams = [free.record([FreeRadio()], each, 5, seed)[0] for seed, each in enumerate(samples)]
    heard = free.receive(streams, piece=2**15, **SLOW)
    assert heard.payloads == [SENT[number] for number in (0, 1, 3, 4, 5, 2, 6, 7)]
    assert (heard.failed, heard.missed) == (0, 0)
