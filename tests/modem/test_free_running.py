# SPDX-License-Identifier: GPL-3.0-or-later
"""The receive blocks and the modem on radios that share nothing."""

import numpy as np
import pmt
import pytest
from flowgraph import finish, source
from gnuradio import blocks, gr
from gnuradio import energymod as em
from gnuradio.energymod._blocks import independent
from gnuradio.energymod._blocks.ports import BYTES
from modem import air
from modem.air import wait_for
from scipy import signal

SENT = air.payloads(*[150] * 8)
# Delay, clock error in ppm and carrier offset.
RADIOS = [(0, 0, 0.03), (20_000.3, 90, -0.12), (51_234.6, -80, 0.1), (777.7, 30, -0.01)]


@pytest.fixture(scope="module")
def radios():
    """At an SNR where one radio alone decodes nothing."""
    samples = np.pad(air.transmit(SENT), (1000, 60_000))
    heard = [
        air.noisy(air.rotated(air.delayed(samples, delay, ppm), offset), -6, seed=seed)[:, 0]
        for seed, (delay, ppm, offset) in enumerate(RADIOS)
    ]
    return [each.astype(np.complex64) for each in heard]


def hidden(sender, item_bytes):
    block = gr.hier_block2("hidden", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, item_bytes))
    block.connect(sender, block)
    return block


def run(sources, **options):
    graph, store = gr.top_block(), blocks.message_debug()
    receiver = em.packet_rx(len(sources), streams=True, **options)
    for port, block in enumerate(sources):
        graph.connect(block, (receiver, port))
    graph.msg_connect(receiver, "out", store, "store")
    finish(graph)
    assert receiver.error is None
    pairs = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    return [bytes(values) for _, values in pairs], [metadata for metadata, _ in pairs]


def test_the_modem_combines_them(radios):
    assert len(em.Modem().demodulate(radios[0])) <= 1
    assert em.Modem().demodulate([radios[0][:-50_000], *radios[1:]]) == SENT


def test_the_block_combines_them_and_reports_each(radios):
    tags = [(0, "rx_time", (10, 0.0))]
    faster = signal.resample_poly(radios[2], 6, 5).astype(np.complex64)
    sources = [source(radios[0]), source(radios[1]), source(faster, tags), source(radios[3].conj())]
    payloads, metadata = run(sources, input_rates=[2e6, 2e6, 2.4e6, 2e6])
    assert payloads == SENT
    last, start = metadata[-1], 1064 + 7 * len(air.bursts(SENT)[0])
    delays, ppms, offsets = np.transpose(RADIOS)
    own = delays + start * (1 + ppms * 1e-6)
    assert last["sample_offset"] + last["radio_delay"] == pytest.approx(own, abs=4)
    errors = last["radio_clock_error_ppm"]
    assert errors - errors[0] == pytest.approx(ppms, abs=25)
    assert last["radio_carrier_offset"][:3] == pytest.approx(offsets[:3], abs=2e-3)
    assert last["radio_snr_db"] == pytest.approx([-6] * 4, abs=2)
    assert (last["radio_locked"].all(), list(last["radio_iq_swapped"])) == (True, [0, 0, 0, 1])
    assert last["rx_time"] == (10, pytest.approx(own[2] / 2e6, abs=3e-6))


def test_inputs_that_are_empty_or_end_early_do_not_end_the_rest():
    samples = air.noisy(air.transmit(SENT), 5, [1, 1]).astype(np.complex64)
    sources = [source(samples[:0, 0]), source(samples[:30_000, 0]), source(samples[:, 1])]
    assert run(sources)[0] == SENT


def test_the_flowgraph_ends_with_its_senders_and_waits_out_no_pause(monkeypatch):
    for pause in "STALLED_SECONDS", "_EVEN_END_SECONDS":
        monkeypatch.setattr(independent, pause, 1e9)
    samples = air.noisy(air.transmit(SENT), 5, [1, 1]).astype(np.complex64)
    assert run([source(samples[:30_000, 0]), source(samples[:, 1])])[0] == SENT


def test_senders_within_a_hierarchical_block_end_it_too():
    samples = air.noisy(air.transmit(SENT), 5, [1, 1]).astype(np.complex64)
    assert run([source(samples[:30_000, 0]), hidden(source(samples[:, 1]), 8)])[0] == SENT


@pytest.mark.parametrize("streams", [False, True])
def test_the_last_packet_of_a_backlog_comes_although_nothing_follows(streams):
    graph, store, transmitter = gr.top_block(), blocks.message_debug(), em.packet_tx()
    receiver, sent = em.packet_rx(1 + streams, streams=streams), air.payloads(1500, 1500)
    for port in range(1 + streams):
        graph.connect(transmitter, (receiver, port))
    graph.msg_connect(receiver, "out", store, "store")
    graph.start()
    try:
        for count, payload in enumerate(sent, 1):
            vector = pmt.init_u8vector(len(payload), list(payload))
            transmitter._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, vector))
            wait_for(lambda count=count: store.num_messages() == count)
    finally:
        graph.stop()
        graph.wait()
    assert receiver.received() == len(sent)


def test_an_input_that_stalls_is_left_behind_and_rejoins():
    graph, receiver, store = gr.top_block(), em.packet_rx(2, streams=True), blocks.message_debug()
    transmitter, valve = em.packet_tx(), blocks.copy(8)
    graph.connect(transmitter, (receiver, 0))
    graph.connect(transmitter, valve, (receiver, 1))
    graph.msg_connect(receiver, "out", store, "store")
    sent = iter(air.payloads(*[200] * 60))

    def heard():
        payload, count = list(next(sent)), store.num_messages()
        transmitter._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(200, payload)))
        wait_for(lambda: store.num_messages() > count)
        return list(pmt.to_python(pmt.car(store.get_message(count)))["radio_snr_db"] > 0)

    graph.start()
    try:
        assert heard() == [1, 1]
        valve.set_enabled(False)
        assert [heard(), heard()][-1] == [1, 0]
        valve.set_enabled(True)
        while heard() != [1, 1]:
            pass
    finally:
        graph.stop()
        graph.wait()
    assert (receiver.failed(), receiver.missed()) == (0, 0)


def test_a_fast_input_is_held_back_until_a_slow_one_stalls():
    events = []

    class Sink(independent.IndependentSink):
        def _accept(self, pieces):
            events.append([len(piece) for piece in pieces])

        def _idle(self):
            pass

        def _stalled(self, port):
            events.append(port)

    graph, sink = gr.top_block(), Sink("sink", [BYTES] * 2, [10**4, 10**4], 2**16)
    graph.connect(source(np.zeros(50_000, np.uint8)), (sink, 0))
    # The sink cannot see that a sender within a hierarchical block has ended.
    graph.connect(hidden(source(np.zeros(100, np.uint8)), 1), (sink, 1))
    finish(graph)
    stall = events.index(1)
    assert np.sum(events[:stall], axis=0) == pytest.approx([4100, 100], abs=10)
    taken = [event for event in events if isinstance(event, list)]
    assert np.sum(taken, axis=0).tolist() == [50_000, 100]


def test_rates_that_do_not_fit_the_inputs_are_refused():
    with pytest.raises(ValueError, match="each of the 1 inputs"):
        em.packet_rx(2, input_rates=[1e6, 2e6])
