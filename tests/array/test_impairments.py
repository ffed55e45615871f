# SPDX-License-Identifier: GPL-3.0-or-later
"""What real radios do to a signal, one fault at a time."""

import numpy as np
import pytest
from gnuradio import blocks, filter, gr
from gnuradio.energymod._modem.format.waveform import BurstModulator
from modem import air
from scipy import signal

SENT = air.payloads(60, 200, 0)


def test_stock_dc_blocker_costs_no_signal():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(air.transmit(SENT)), filter.dc_blocker_cc(32, True), sink)
    graph.run()
    heard = air.receive(air.noisy(sink.data(), 30))
    assert heard.payloads == SENT
    assert heard.metadata[0]["signal_power"] == pytest.approx(air.POWER, rel=0.05)


@pytest.mark.parametrize("pole", [0.8, 0.999])
def test_recursive_dc_blocker(pole):
    blocked = signal.lfilter([1, -1], [1, -pole], air.transmit(SENT))
    assert air.receive(air.noisy(blocked, 0)).payloads == SENT


def test_dc_offsets_and_leakage_far_above_the_signal():
    leaking = air.rotated(air.transmit(SENT) + 0.3, 0.005)
    samples = air.noisy(leaking, -2, [1, 1j, -1]) + np.array([100, -70j, 30 + 30j])
    assert air.receive(samples).payloads == SENT


def test_antennas_an_eighth_of_a_symbol_either_side():
    samples = air.noisy(air.transmit(SENT), -3, [1, 1, 1])
    skewed = np.stack([np.roll(samples[:, index], index - 1) for index in range(3)], axis=1)
    assert air.receive(skewed).payloads == SENT


def test_iq_imbalance():
    samples = air.noisy(air.transmit(SENT), 0)
    assert air.receive(samples + 0.3 * samples.conj()).payloads == SENT


@pytest.mark.parametrize("shaping", [0, 0.5, 1])
@pytest.mark.parametrize("levels", [2, 4, 8])
def test_the_top_level_is_the_peak_and_stays_below_full_scale_between_samples(levels, shaping):
    samples = air.transmit(SENT, levels=levels, shaping=shaping)
    assert abs(samples).max() == pytest.approx(0.7, rel=1e-6)
    assert abs(signal.resample_poly(samples, 8, 1)).max() < 1


@pytest.mark.parametrize("peak", [0, 1, 1.5, np.nan])
def test_a_peak_at_full_scale_is_refused(peak):
    with pytest.raises(ValueError, match="peak"):
        BurstModulator(peak=peak)


@pytest.mark.parametrize("full_scale", [1, 2048])
def test_clipping_is_reported_and_survived(full_scale):
    clean = air.noisy(air.transmit(SENT), 30).astype(np.complex64)
    clipped = (3 * clean).view(np.float32).clip(-1, 1).view(np.complex64)
    for samples, share in (clean, 0), (clipped, 0.5):
        heard = air.receive(full_scale * samples, full_scale=full_scale)
        assert heard.payloads == SENT
        assert heard.metadata[1]["clipping"] == pytest.approx(share, rel=0.1)


def test_gains_six_db_either_way():
    gains = 10 ** (np.array([-6, 6, -6, 6]) / 20)
    samples = air.noisy(air.transmit(SENT), -8, gains) * gains[[0, 2, 1, 3]]
    assert air.receive(samples).payloads == SENT


@pytest.mark.parametrize("output", [0, 1, 1000, np.nan])
def test_seven_dead_antennas_of_eight_cost_little_whatever_they_put_out(output):
    samples = air.noisy(air.transmit(SENT), 1, [0, 0, 0, 1, 0, 0, 0, 0])
    samples[:, np.arange(8) != 3] *= output
    heard = air.receive(samples)
    assert heard.payloads == SENT
    assert np.argmax(heard.metadata[0]["antenna_snr_db"]) == 3


def deaf(kind, count):
    """What an antenna that hears no packet puts out."""
    noise = air.noise(count, seed=1)
    if kind == "loud":
        return 100 * noise
    if kind == "bursty":
        return noise * (1e-4 + (np.arange(count)[:, None] % 9000 > 6000))
    return np.rint(noise * kind * 2**0.5) / 128  # 8 bits, with `kind` steps of noise.


@pytest.mark.parametrize("kinds", [[0.13], [0.15], [0.2], [0.3], ["bursty"], [0.2, "loud"]])
@pytest.mark.parametrize(("antennas", "snr_db"), [(1, 0), (1, 30), (7, -6)])
def test_a_dead_antenna_gains_nothing_by_being_mostly_quiet(kinds, antennas, snr_db):
    sent = air.payloads(*[100] * 6)
    live = air.noisy(air.transmit(sent), snr_db, np.ones(antennas))
    heard = air.receive(np.hstack([live, *(deaf(kind, len(live)) for kind in kinds)]))
    assert heard.payloads == sent
    share_db = 10 * np.log10(antennas / (antennas + len(kinds)))
    assert np.mean([m["snr_db"] for m in heard.metadata]) == pytest.approx(snr_db + share_db, abs=1)


def test_a_clicking_antenna_among_many_that_each_hear_little():
    sent = air.payloads(*[50] * 4)
    live = air.noisy(air.transmit(sent), -13, np.ones(63))
    assert air.receive(np.hstack([live, deaf(0.15, len(live))])).payloads == sent


def test_a_clicking_antenna_hides_no_packet_that_follows_an_overflow():
    sent = air.payloads(1500, 10, 10)
    first, *rest = air.bursts(sent)
    live = air.noisy(np.concatenate([first[:9000], *rest]), 5)
    assert air.receive(np.hstack([live, deaf(0.2, len(live))]), piece=1000).payloads == sent[1:]


@pytest.mark.parametrize("step_db", [-20, -10, -6, 10, 20])
@pytest.mark.parametrize("start", [50_000, 101_000, 152_500])
def test_a_gain_step_within_a_coded_two_level_payload(step_db, start):
    sent = air.payloads(1500)
    samples = air.noisy(air.transmit(sent), 15)
    samples[start:] *= 10 ** (step_db / 20)
    assert air.receive(samples).payloads == sent


@pytest.mark.parametrize("levels", [2, 8])
def test_gain_that_drifts_by_three_db_in_a_packet(levels):
    sent = air.payloads(1500)
    samples = air.transmit(sent, levels=levels)
    samples *= np.geomspace(1, 0.5**0.5, len(samples))
    assert air.receive(air.noisy(samples, 20)).payloads == sent


@pytest.mark.parametrize(
    ("start", "lost", "failed", "missed"),
    [(8000, 1001, 1, 0), (4000, 25000, 1, 0), (100, 2000, 0, 1), (8000, 62000, 1, 2)],
)
def test_overflow_loses_only_the_packets_it_touches_and_counts_them(start, lost, failed, missed):
    sent = air.payloads(*[200] * 6)
    bursts = air.bursts(sent)
    start += len(bursts[0])
    samples = np.delete(np.concatenate(bursts), slice(start, start + lost))
    heard = air.receive(air.noisy(samples, 5))
    assert heard.payloads == sent[:1] + sent[1 + failed + missed :]
    assert (heard.failed, heard.missed) == (failed, missed)


def test_a_long_packet_cut_short_does_not_swallow_the_next():
    sent = air.payloads(1500, 10, 10)
    first, *rest = air.bursts(sent)
    heard = air.receive(np.concatenate([first[:9000], *rest]), flush=False)
    assert (heard.payloads, heard.failed) == (sent[1:], 1)


@pytest.mark.parametrize(
    ("ppm", "delay", "snr_db", "settings"),
    [
        (100, 0.5, -1, {}),
        (-100, 3.3, -1, {}),
        (400, 7.7, 0, {}),
        (100, 1.25, 10, {"fec": False}),
        (-100, 0.5, 20, {"levels": 8}),
    ],
)
def test_longest_frame_with_clock_error_and_a_fractional_delay(ppm, delay, snr_db, settings):
    sent = air.payloads(1500)
    samples = air.rotated(air.delayed(air.transmit(sent, **settings), delay, ppm), ppm / 2e4)
    heard = air.receive(air.noisy(samples, snr_db))
    assert heard.payloads == sent
    assert heard.metadata[0]["clock_error_ppm"] == pytest.approx(ppm, abs=10)


@pytest.mark.parametrize(("levels", "strength"), [(2, 0.7), (8, 0.5)])
@pytest.mark.parametrize("delay", [1, 1.9])
def test_echo_in_any_phase_on_one_antenna(delay, levels, strength):
    sent = air.payloads(100)
    samples = air.transmit(sent, levels=levels)
    direct, echo = air.delayed(samples, 0.3), air.delayed(samples, 0.3 + delay)
    for turn in np.arange(8) / 8 + delay / 4:
        mixed = direct + strength * np.exp(2j * np.pi * turn) * echo
        assert air.receive(air.noisy(mixed, 30)).payloads == sent


@pytest.mark.parametrize("snr_db", [30, 300])
@pytest.mark.parametrize(
    "settings", [{}, {"shaping": 0}, {"shaping": 1}, {"samples_per_symbol": 12}], ids=str
)
def test_eight_uncoded_levels_at_any_timing(settings, snr_db):
    sent = air.payloads(*[600] * 6)
    bursts = air.bursts(sent, levels=8, fec=False, **settings)
    samples = air.noisy(
        np.concatenate([air.delayed(b, 0.4 * n) for n, b in enumerate(bursts)]), snr_db
    )
    heard = air.receive(samples, samples_per_symbol=settings.get("samples_per_symbol", 8))
    assert heard.payloads == sent
