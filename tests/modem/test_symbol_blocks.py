# SPDX-License-Identifier: GPL-3.0-or-later
"""symbol_tx and symbol_rx, which together stand where a channel stands."""

import gc
import time
import tracemalloc
import weakref
from typing import NamedTuple

import numpy as np
import pmt
import pytest
from flowgraph import finish, source
from gnuradio import blocks, gr, pdu
from gnuradio import energymod as em
from gnuradio.energymod._blocks import symbol_tx
from gnuradio.energymod._modem.format.values import ValueModulator
from modem import air, fading
from modem.test_blocks import run_until

# The power of the value 1 in the samples: 12 dB below the default peak.
UNIT_POWER = 0.7**2 / 10**1.2
OVERHEAD = 906
NUMPY = np.lib.tracemalloc_domain


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    """A loaded machine must not cut bursts short."""
    monkeypatch.setattr(symbol_tx, "_PAUSE_SECONDS", 1000)


def qpsk(count, seed=0):
    return (1j ** np.random.default_rng(seed).integers(4, size=count)).astype(np.complex64)


def sample_noise(symbol_snr_db):
    """The matched filter sums the 8 samples of a symbol."""
    return 8 * UNIT_POWER / 10 ** (symbol_snr_db / 10)


def bursts_of(values, size=500, position=0):
    modulator = ValueModulator(burst_symbols=size)
    modulator.sent = position
    return list(modulator.bursts(values))


class Output(NamedTuple):
    items: np.ndarray
    tags: list

    def tagged(self, key):
        return [(offset, value) for offset, name, value in self.tags if name == key]


def through(inputs, *chain, width=1, max_items=10_000_000):
    graph, sink = gr.top_block(), blocks.vector_sink_c(width)
    for port, items in enumerate(inputs):
        graph.connect(source(np.asarray(items, np.complex64)), (chain[0], port))
    graph.connect(*chain, sink)
    finish(graph, max_items)
    tags = sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())
    items = np.array(sink.data(), np.complex64).reshape(-1, width)
    return Output(items[:, 0] if width == 1 else items, tags)


def heard(bursts):
    return through([np.concatenate(bursts)], em.symbol_rx(1))


def assert_rows(items, *due):
    np.testing.assert_allclose(items, np.concatenate(due), atol=0.08)


@pytest.mark.parametrize(
    ("count", "max_items"),
    [(0, 10**7), (1, 10**7), (130, 1), (1000, 7), (1234, 7), (1000, 10**7), (20_001, 10**7)],
)
def test_n_values_in_give_n_out(count, max_items):
    values, receiver = qpsk(count), em.symbol_rx(1)
    out = through([values], em.symbol_tx(burst_symbols=500), receiver, max_items=max_items)
    assert_rows(out.items, values)
    assert out.tagged("position") == [(at, at) for at in range(0, count, 500)]
    assert (receiver.received(), receiver.missing(), receiver.error) == (count, 0, None)


def test_bursts_are_tagged_and_arrays_read_them():
    values = qpsk(1200)
    out = through([values], em.symbol_tx(burst_symbols=500, length_tag_key="size"))
    lengths = [8 * (count + OVERHEAD) for count in (500, 500, 200, 0)]
    ends = np.cumsum(lengths)
    assert out.tagged("size") == list(zip(ends - lengths, lengths, strict=True))
    assert [at for at, _ in out.tagged("tx_sob")] == list(ends - lengths)
    assert [at for at, _ in out.tagged("tx_eob")] == list(ends - 1)
    assert_rows(em.Modem().demodulate_symbols(out.items).samples[:, 0], values)


def test_padding_ends_the_stream_on_a_full_buffer():
    values = qpsk(700)
    samples = through([values], em.symbol_tx(burst_symbols=500, pad_to=30_000)).items
    assert len(samples) % 30_000 == 0
    assert_rows(heard([samples]).items, values)


@pytest.mark.parametrize("lost", [[0], [1], [1, 2], [3], [0, 3]])
def test_lost_bursts_are_marked_in_place_by_the_block_and_on_arrays(lost):
    values = qpsk(1700)
    out = through([values], em.symbol_tx(burst_symbols=500))
    gone = np.isin(np.arange(1700) // 500, lost)
    for index in lost:
        start, length = out.tagged("packet_len")[index]
        out.items[start : start + length] = 0
    samples = air.noisy(out.items, 50)[:, 0]
    rows = through([samples], receiver := em.symbol_rx(1))
    assert_rows(rows.items, values * ~gone)
    assert not rows.items[gone].any()
    marked = [at + n for at, count in rows.tagged("missing") for n in range(count)]
    assert marked == list(np.flatnonzero(gone))
    assert (receiver.missing(), receiver.received()) == (gone.sum(), 1700 - gone.sum())
    assert np.array_equal(em.Modem().demodulate_symbols(samples).missing, gone)


def test_samples_that_a_radio_dropped_leave_the_rest_in_step():
    values = qpsk(6000)
    bursts = bursts_of(values)
    del bursts[2:9]
    assert_rows(heard(bursts).items, values[:1000], np.zeros(3500), values[4500:])


@pytest.mark.parametrize("count", [500, 1500])
def test_a_late_receiver_marks_what_it_missed(count):
    out = heard(bursts_of(qpsk(count), position=100_000))
    assert_rows(out.items, np.zeros(100_000), qpsk(count))
    assert out.tagged("missing") == [(0, 100_000)]


@pytest.mark.parametrize("count", [500, 1500])
def test_a_very_late_receiver_starts_where_it_joins(count, caplog):
    bursts = bursts_of(qpsk(count), position=2**40)
    out = heard(bursts)
    assert_rows(out.items, qpsk(count))
    assert out.tagged("position")[0] == (0, 2**40)
    assert "too many to mark in place" in caplog.text
    with pytest.raises(ValueError, match="too many to mark in place"):
        em.Modem().demodulate_symbols(np.concatenate(bursts))


@pytest.mark.parametrize(
    ("index", "position"), [(0, 2**47), (2, 2**47), (4, 2**47), (0, 10**6), (2, 10**6), (2, 3)]
)
def test_a_false_position_does_not_move_the_stream(index, position, caplog):
    values = qpsk(2000)
    bursts = bursts_of(values)
    bursts.insert(index, bursts_of(qpsk(300), position=position)[0])
    assert_rows(heard(bursts).items, values)
    assert f"it claims position {position}," in caplog.text


def test_a_false_total_is_not_filled_with_zeros():
    burst = ValueModulator().burst(qpsk(300), total=2**47)
    assert_rows(heard([burst]).items, qpsk(300))


def test_a_stream_that_follows_another_comes_after_it():
    first, second = qpsk(1500), qpsk(1200, seed=1)
    modem = em.Modem(burst_symbols=500)
    cut = modem.modulate_symbols(first)[: 2 * 8 * (500 + OVERHEAD)]
    out = heard([cut, *bursts_of(second)[1:], modem.modulate_symbols(first[:9])])
    assert_rows(out.items, first[:1000], np.zeros(1000), second[500:], first[:9])


def test_clipping_is_counted_and_reported_at_a_fixed_scale(caplog):
    values = qpsk(1500)
    values[[700, 900, 1400]] *= 4.6
    transmitter = em.symbol_tx(burst_symbols=500)
    samples = through([values], transmitter).items
    assert abs(samples).max() == pytest.approx(0.7)
    assert transmitter.clipped() == 3
    assert "2 of 1,000 values" in caplog.text and "3 of 1,500 values" in caplog.text
    assert_rows(heard([samples]).items[1000:1390], values[1000:1390])


def test_a_nan_ends_the_stream_after_the_values_before_it():
    values, transmitter = qpsk(900), em.symbol_tx(burst_symbols=500)
    values[777] = np.nan
    assert_rows(through([values], transmitter, em.symbol_rx(1)).items, values[:777])
    assert "input item 777" in str(transmitter.error)


def test_noise_gives_no_row_and_a_warning(caplog):
    assert not len(through([air.noise(50_000)[:, 0]], receiver := em.symbol_rx(1)).items)
    assert np.isnan(receiver.symbol_snr_db())
    assert "No burst of symbols was found" in caplog.text


@pytest.mark.parametrize("antennas", [3, 127])
def test_any_vector_length_works_in_silence(antennas, capfd):
    samples = air.noisy(bursts_of(qpsk(50))[0], 50, np.ones(antennas))
    out = through([samples], em.symbol_rx(antennas), width=antennas)
    # One head gives each antenna's noise, and so its scale, to about 5%.
    np.testing.assert_allclose(out.items, np.outer(qpsk(50), np.ones(antennas)), atol=0.25)
    assert capfd.readouterr() == ("", "")


def test_the_scale_and_the_snr_follow_a_change_within_the_memory():
    values = qpsk(10_000)
    samples = np.concatenate(bursts_of(values))
    samples[: len(samples) // 4] *= 10**0.5
    samples += np.sqrt(sample_noise(15)) * air.noise(len(samples))[:, 0]
    out = through([samples], em.symbol_rx(1, memory=2))
    snrs = [value for _, value in out.tagged("symbol_snr_db")]
    assert [snrs[4], snrs[-1]] == pytest.approx([25, 15], abs=1)
    assert abs(np.mean(out.items[-500:] / values[-500:])) == pytest.approx(1, abs=0.05)


LINKS = {
    "energy": ({"levels": 4, "snr_db": 14, "doppler": 0.03}, fading.doppler(0.03)),
    "dpsk": ({"receiver": "dpsk", "levels": 8, "snr_db": 7}, fading.steady),
    "qam": ({"receiver": "qam", "levels": 16, "snr_db": 7, "pilots": 4}, fading.steady),
}


@pytest.mark.parametrize("name", LINKS)
def test_a_link_on_free_running_radios_has_the_simulators_error_rate(name):
    (settings, channel), count = LINKS[name], 20_000
    steady = (
        {"k_db": 80, "design_fading": em.Rayleigh(), "coherence": 64}
        if channel is fading.steady
        else {}
    )
    link = em.Link(antennas=4, **settings, **steady)
    sent = np.random.default_rng(1).integers(link.levels, size=count, dtype=np.uint8)
    samples = through([link.modulate(sent)], em.symbol_tx()).items
    radios = fading.Array(samples, channel, 4, seed=1).free(sample_noise(link.snr_db))
    graph, receiver = gr.top_block(), em.symbol_rx(4, streams=True)
    counter = em.error_counter(link.levels)
    for port, each in enumerate(radios):
        graph.connect(source(each.astype(np.complex64)), (receiver, port))
    graph.connect(source(sent), (counter, 0))
    graph.connect(receiver, em.link_detector(link), (counter, 1))
    finish(graph)
    assert (counter.summary()["symbols"], receiver.missing()) == (count, 0)
    assert receiver.symbol_snr_db() == pytest.approx(link.snr_db, abs=0.7)
    assert counter.ser() == pytest.approx(link.simulate(200_000, seed=1).ser, rel=0.25)


def paper_link(count, *channel, burst_symbols, dead_radio=False):
    """The paper's blocks around the pair, and an Error Counter that shares their source."""
    levels, symbols = em.Constellation([0, 2], [0.7], 0), source(np.uint8(qpsk(count).real > 0.5))
    graph, counter, antennas = gr.top_block(), em.error_counter(2), 1 + dead_radio
    transmitter = em.symbol_tx(burst_symbols=burst_symbols)
    receiver = em.symbol_rx(antennas, streams=True)
    graph.connect(symbols, em.power_modulator(levels), transmitter, *channel, receiver)
    graph.connect(receiver, em.energy_detector(antennas), em.threshold_slicer(levels), (counter, 1))
    graph.connect(symbols, (counter, 0))
    if dead_radio:
        noise = em.simo_channel(em.Channel(em.Rayleigh(), 30), 1, seed=1)
        graph.connect(transmitter, blocks.multiply_const_cc(0), noise, (receiver, 1))
    return graph, counter, receiver


def test_a_dead_radio_and_a_counter_do_not_wait_for_each_other():
    graph, counter, _ = paper_link(80_000, burst_symbols=4096, dead_radio=True)
    finish(graph, seconds=30)
    assert (counter.summary()["symbols"], counter.ser()) == (80_000, 0)


def test_a_counter_keeps_in_step_with_the_longest_bursts():
    graph, counter, _ = paper_link(140_000, burst_symbols=32_768)
    finish(graph)
    assert (counter.summary()["symbols"], counter.ser()) == (140_000, 0)


def test_a_link_resumes_after_an_outage_that_outlasts_the_counters_buffer(monkeypatch):
    monkeypatch.setattr(symbol_tx, "_PAUSE_SECONDS", 0.1)
    mute = blocks.multiply_const_cc(0)
    graph, counter, receiver = paper_link(150_000, mute, burst_symbols=4096)
    graph.start()
    try:
        air.wait_for(lambda: mute.nitems_written(0) > 8 * 16 * (4096 + OVERHEAD) - 20)
        mute.set_k(1)
        air.wait_for(lambda: counter.summary()["symbols"] == 150_000)
    finally:
        graph.stop()
        graph.wait()
    assert receiver.missing() > 60_000
    assert counter.summary()["symbol_errors"] == sum(qpsk(150_000)[: receiver.missing()].real > 0.5)


def test_values_that_wait_go_out_when_the_input_pauses_and_a_restart_begins_anew(monkeypatch):
    monkeypatch.setattr(symbol_tx, "_PAUSE_SECONDS", 0.1)
    graph, sink, values = gr.top_block(), blocks.vector_sink_c(), qpsk(100)
    feed = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    graph.connect(feed, em.symbol_tx(), em.symbol_rx(1), sink)
    for run in 1, 2:
        feed._post(pmt.intern("pdus"), pmt.cons(pmt.make_dict(), pmt.to_pmt(values)))
        run_until(graph, lambda run=run: len(sink.data()) >= 100 * run)
    assert_rows(sink.data(), values, values)


def test_the_pair_goes_on_after_an_unlock():
    graph, _, receiver = endless(10**12)
    graph.start()
    try:
        for _ in range(3):
            before = receiver.received()
            air.wait_for(lambda before=before: receiver.received() > before + 10_000)
            graph.lock()
            graph.unlock()
    finally:
        graph.stop()
        graph.wait()
    assert (receiver.missing(), receiver.error) == (0, None)


def endless(count):
    graph, head = gr.top_block(), blocks.head(8, count)
    pair = em.symbol_tx(buffer_bytes=2**16), em.symbol_rx(1, buffer_bytes=2**16)
    graph.connect(source(qpsk(1000), repeat=True), *pair, head, blocks.null_sink(8))
    return graph, head, pair[1]


def test_an_endless_stream_ends_with_its_reader_and_is_freed_at_once():
    gc.disable()
    try:
        graph, head, receiver = endless(10_000)
        finish(graph)
        assert head.nitems_written(0) == 10_000
        halves = [weakref.ref(each) for each in receiver._parts]
        del graph, receiver
        assert [each() for each in halves] == [None, None]
    finally:
        gc.enable()


def test_a_reader_that_stalls_holds_the_source_back():
    graph, values, counts = gr.top_block(), source(qpsk(1000), repeat=True), [0]
    pair = em.symbol_tx(buffer_bytes=2**16), em.symbol_rx(1, buffer_bytes=2**16)
    graph.connect(values, *pair, adder := blocks.add_cc(), blocks.null_sink(8))
    graph.connect(pdu.pdu_to_tagged_stream(gr.types.complex_t, "silent"), (adder, 1))

    def at_rest():
        time.sleep(0.7)
        counts.append(values.nitems_written(0))
        assert counts[-1] < 100_000
        return pair[1].received() and counts[-1] == counts[-2]

    run_until(graph, at_rest)


def test_memory_is_flat():
    graph, _, receiver = endless(10**12)
    graph.start()
    try:
        air.wait_for(lambda: receiver.received() > 20_000)
        tracemalloc.start()
        air.wait_for(lambda: receiver.received() > 270_000)
        arrays = tracemalloc.take_snapshot().filter_traces([tracemalloc.DomainFilter(True, NUMPY)])
    finally:
        tracemalloc.stop()
        graph.stop()
        graph.wait()
    # What is under way takes under 2 MB, and the values since would add 2 MB if they were kept.
    assert sum(trace.size for trace in arrays.traces) < 3.2e6


def test_a_value_of_magnitude_one_is_never_counted_as_clipped():
    modulator = ValueModulator(burst_symbols=8)
    assert max(abs(burst).max() for burst in modulator.bursts(qpsk(4000))) == pytest.approx(0.7)
    assert modulator.clipped == 0


def test_separate_streams_end_as_soon_as_their_senders_have():
    graph, receiver, samples = gr.top_block(), em.symbol_rx(2, streams=True), source(qpsk(9))
    graph.connect(samples, (receiver, 1))
    assert receiver._listener._senders[1][0].unique_id() == samples.unique_id()
