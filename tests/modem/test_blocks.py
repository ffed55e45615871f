# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from flowgraph import finish, source
from gnuradio import blocks, gr, pdu
from gnuradio import energymod as em
from gnuradio.energymod._blocks.pdus import make_pdu as serialised_pdu
from modem import air
from modem.air import wait_for

SENT = air.payloads(30, 0, 80)


def make_pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def post(block, messages):
    """Queue the messages, then the signal of a sender that has finished."""
    for message in messages:
        block._post(pmt.intern("in"), message)
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def stored(graph, block):
    store = blocks.message_debug()
    graph.msg_connect(block, "out", store, "store")
    return store


def pdus(store):
    pairs = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    return [bytes(values) for _, values in pairs], [metadata for metadata, _ in pairs]


def run_until(graph, condition):
    graph.start()
    try:
        wait_for(condition)
    finally:
        graph.stop()
        graph.wait()


def transmit(block, messages, max_items=10_000_000):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(block, sink)
    post(block, messages)
    finish(graph, max_items)
    tags = sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())
    return np.array(sink.data(), np.complex64), tags


def receive(samples, *, streams=False, max_items=10_000_000):
    samples = samples.astype(np.complex64)
    graph, receiver = gr.top_block(), em.packet_rx(samples.shape[1], streams=streams)
    for port, items in enumerate(samples.T if streams else [samples]):
        graph.connect(source(items), (receiver, port))
    store = stored(graph, receiver)
    finish(graph, max_items)
    return receiver, *pdus(store)


@pytest.mark.parametrize("max_items", [7, 10_000_000])
def test_bursts_are_tagged(max_items):
    messages = [make_pdu(SENT[0], tx_time=(1, 0.5)), make_pdu(SENT[1])]
    samples, tags = transmit(em.packet_tx(), messages, max_items)
    first, second = air.bursts(SENT[:2])
    assert np.array_equal(samples, np.concatenate([first, second]))
    assert tags == [
        (0, "packet_len", len(first)),
        (0, "tx_sob", True),
        (0, "tx_time", (1, 0.5)),
        (len(first) - 1, "tx_eob", True),
        (len(first), "packet_len", len(second)),
        (len(first), "tx_sob", True),
        (len(samples) - 1, "tx_eob", True),
    ]


def test_unusable_messages_are_logged_and_the_rest_are_sent(caplog):
    block = em.packet_tx()
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1]))
    samples, _ = transmit(
        block, [pmt.intern("text"), floats, make_pdu(bytes(2001)), make_pdu(b"a")]
    )
    assert air.receive(samples).payloads == [b"a"]
    assert block.dropped() == 3
    assert "not a PDU of bytes" in caplog.text
    assert "2,001 bytes" in caplog.text


def test_packed_bytes_at_the_modulator_name_repack_bits(caplog):
    samples, _ = transmit(em.burst_modulator(), [make_pdu(b"packed")])
    assert not samples.size
    assert "Repack Bits" in caplog.text


@pytest.mark.parametrize("streams", [False, True])
@pytest.mark.parametrize("max_items", [1, 7, 10_000_000])
def test_the_last_packet_arrives_however_the_stream_is_cut(streams, max_items):
    samples = air.noisy(np.trim_zeros(air.transmit(SENT[:2])), 5, [1, 1j])
    assert receive(samples, streams=streams, max_items=max_items)[1] == SENT[:2]


@pytest.mark.parametrize("antennas", [1, 3, 100, 127, 1001])
def test_any_vector_length_works_in_silence(antennas, capfd):
    samples = air.noisy(air.transmit([b"a"], fec=False), 10, np.ones(antennas))
    _, payloads, (metadata,) = receive(samples)
    assert payloads == [b"a"]
    assert len(metadata["antenna_snr_db"]) == antennas
    assert capfd.readouterr() == ("", "")


def test_metadata_and_counters():
    bursts = air.bursts(air.payloads(*[50] * 5))
    bursts[1][:] = 0
    bursts[2][4000:] = 0
    bursts[3][1200:] = 0
    receiver, payloads, metadata = receive(air.noisy(np.concatenate(bursts), 20))
    counts = receiver.received(), receiver.failed(), receiver.missed(), receiver.bad_headers()
    assert (len(payloads), counts) == (2, (2, 1, 2, 1))
    assert metadata[1] == {
        "snr_db": pytest.approx(20, abs=2),
        "antenna_snr_db": pytest.approx([20], abs=2),
        "signal_power": pytest.approx(air.POWER, rel=0.05),
        "noise_power": pytest.approx(air.POWER / 100, rel=0.5),
        "sample_offset": 4 * len(bursts[0]) + 64,
        "clipping": 0,
        "clock_error_ppm": pytest.approx(0, abs=30),
        "radio_locked": [1],
        "radio_delay": [0],
        "radio_clock_error_ppm": [0],
        "radio_carrier_offset": pytest.approx([0], abs=1e-3),
        "radio_iq_swapped": [0],
        "source": 0,
        "carrier_aided": False,
        "radio_snr_db": pytest.approx([20], abs=2),
        "sequence": 4,
        "levels": 2,
        "fec": True,
        "failed": 1,
        "missed": 2,
    }


def test_a_packet_that_the_stream_cuts_counts_as_failed():
    receiver, payloads, _ = receive(air.transmit(SENT)[:-5000, None])
    assert (payloads, receiver.failed()) == (SENT[:2], 1)


def test_a_restarted_receiver_begins_a_new_stream():
    samples = air.transmit(SENT[::2])[:-5000]
    graph, receiver, stream = gr.top_block(), em.packet_rx(1), blocks.vector_source_c(samples)
    graph.connect(stream, receiver)
    store = stored(graph, receiver)
    for run in 1, 2:
        stream.rewind()
        run_until(graph, lambda run=run: store.num_messages() == receiver.failed() == run)
    assert [metadata["sample_offset"] for metadata in pdus(store)[1]] == [64, 64]


@pytest.mark.parametrize("pause", ["stop", "lock"])
def test_a_restarted_transmitter_begins_at_a_tagged_burst(pause, capfd):
    """The first burst is larger than every buffer, and the throttle keeps it under way."""
    graph, transmitter = gr.top_block(), em.packet_tx(samples_per_symbol=64)
    throttle, sink = blocks.throttle(8, 2e5), blocks.vector_sink_c()
    graph.connect(transmitter, throttle, sink)
    for payload in bytes(1500), b"a":
        transmitter._post(pmt.intern("in"), make_pdu(payload))
    graph.start()
    wait_for(lambda: sink.data())
    if pause == "stop":
        graph.stop()
        graph.wait()
        graph.start()
    else:
        graph.lock()
        graph.unlock()
    length = len(air.bursts([b"a"], samples_per_symbol=64)[0])
    try:
        wait_for(lambda: transmitter.nitems_written(0) == length)
    finally:
        graph.stop()
        graph.wait()
    assert "buffer" not in "".join(capfd.readouterr())


def test_an_empty_stream_ends():
    assert receive(np.zeros((0, 1)))[1] == []


def test_longest_frame_at_the_longest_symbol_through_default_buffers():
    sent = air.payloads(1500)
    graph, transmitter = gr.top_block(), em.packet_tx(samples_per_symbol=256)
    receiver = em.packet_rx(1, samples_per_symbol=256, buffer_bytes=1)
    graph.connect(transmitter, blocks.copy(8), receiver)
    store = stored(graph, receiver)
    post(transmitter, [make_pdu(sent[0])])
    finish(graph)
    assert pdus(store)[0] == sent


def test_a_lone_packet_comes_out_while_the_flowgraph_runs():
    graph, transmitter, receiver = gr.top_block(), em.packet_tx(), em.packet_rx(1)
    graph.connect(transmitter, receiver)
    for run in (1, 2):
        transmitter._post(pmt.intern("in"), make_pdu(b"a"))
        run_until(graph, lambda run=run: receiver.received() == run)


@pytest.mark.parametrize("coherence", [1, 100_000])
def test_stages_carry_packets_over_the_fading_emulator(coherence):
    graph, framer, deframer = gr.top_block(), em.packet_framer(), em.packet_deframer()
    modulator, synchronizer = em.burst_modulator(), em.burst_synchronizer(32)
    fading = em.simo_channel(em.Channel(em.Rayleigh(), snr_db=8), 32, coherence=coherence, seed=1)
    graph.msg_connect(framer, "out", modulator, "in")
    graph.connect(modulator, fading, synchronizer)
    graph.msg_connect(synchronizer, "out", deframer, "in")
    store = stored(graph, deframer)
    for payload in SENT:
        framer._post(pmt.intern("in"), make_pdu(payload))
    run_until(graph, lambda: store.num_messages() == len(SENT))
    payloads, metadata = pdus(store)
    assert payloads == SENT
    assert {"snr_db", "sample_offset", "sequence"} <= metadata[0].keys()


def test_framer_and_deframer_work_around_the_core_blocks():
    graph, framer, deframer = gr.top_block(), em.packet_framer(levels=4), em.packet_deframer()
    to_stream = pdu.pdu_to_tagged_stream(gr.types.byte_t, "packet_len")
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.float_t, "packet_len")
    graph.msg_connect(framer, "out", to_stream, "pdus")
    graph.connect(
        to_stream,
        em.power_modulator(em.Constellation(np.arange(4) ** 2 / 3.5, [0.1, 0.6, 1.8], 0)),
        em.simo_channel(em.Channel(em.Rayleigh(), snr_db=10), 64, seed=1),
        em.energy_detector(64),
        to_pdu,
    )
    graph.msg_connect(to_pdu, "pdus", deframer, "in")
    store = stored(graph, deframer)
    for payload in SENT:
        framer._post(pmt.intern("in"), make_pdu(payload, label=7))
    run_until(graph, lambda: store.num_messages() == len(SENT))
    payloads, metadata = pdus(store)
    assert (payloads, metadata[0]["label"]) == (SENT, 7)


def test_padding_fills_a_buffer_unless_a_burst_follows_at_once():
    messages = [
        *map(make_pdu, SENT[:2]),
        make_pdu(SENT[2], tx_time=(1, 0.5)),
        make_pdu(bytes(2001)),
    ]
    samples, tags = transmit(em.packet_tx(pad_to=20_000), messages)
    first, second, third = air.bursts(SENT)
    expected = np.zeros(40_000, np.complex64)
    expected[: len(first) + len(second)] = np.concatenate([first, second])
    expected[20_000 : 20_000 + len(third)] = third
    assert np.array_equal(samples, expected)
    lengths = [value for _, key, value in tags if key == "packet_len"]
    assert lengths == [len(first), 20_000 - len(first), 20_000]
    assert [at for at, key, _ in tags if key == "tx_eob"] == [len(first) - 1, 19_999, 39_999]


def times(tags, **options):
    graph, receiver = gr.top_block(), em.packet_rx(1, **options)
    graph.connect(source(air.transmit([b"a", b"b"]), tags), receiver)
    store = stored(graph, receiver)
    finish(graph, 1000)
    return [metadata.get("rx_time") for metadata in pdus(store)[1]]


def test_a_pdu_has_the_time_of_its_preamble(caplog):
    second, today = len(air.bursts([b"a"])[0]), 1_800_000_000
    start, rate = (0, "rx_time", (today, 0.99999)), (0, "rx_rate", 2e6)

    def near(seconds, fraction):
        return seconds, pytest.approx(fraction, abs=1e-6)

    steady = [near(today + 1, 64 / 2e6 - 1e-5), near(today + 1, (second + 64) / 2e6 - 1e-5)]
    assert times([start, rate]) == times([start], sample_rate=2e6) == steady
    overflow = (second + 10, "rx_time", (today + 5, 0.25))
    assert times([start, rate, overflow]) == [steady[0], near(today + 5, 0.25 + 54 / 2e6)]
    slower = (second, "rx_rate", 1e4)
    assert times([start, rate, slower])[1][1] == pytest.approx(second / 2e6 + 64e-4, abs=2e-4)
    assert times([rate]) == times([rate, (0, "rx_time", "noon")]) == [None, None]
    assert not caplog.records
    assert times([start]) == [None, None]
    assert "Give sample_rate" in caplog.text


@pytest.mark.parametrize("stages", [False, True])
def test_a_packet_that_error_correction_saves_from_the_stream_s_end_is_delivered(stages):
    graph = gr.top_block()
    block = em.burst_synchronizer(1) if stages else em.packet_rx(1)
    graph.connect(source(air.transmit(SENT)[:-200]), block)
    if stages:
        graph.msg_connect(block, "out", block := em.packet_deframer(), "in")
    store = stored(graph, block)
    finish(graph)
    assert (pdus(store)[0], block.received()) == (SENT, 3)


def test_a_packet_that_a_stop_cuts_is_not_counted_as_received():
    graph, transmitter, receiver = gr.top_block(), em.packet_tx(), em.packet_rx(1)
    kept = len(air.bursts(SENT[:1])[0]) - 200
    graph.connect(transmitter, *chunks(kept), receiver)
    store = stored(graph, receiver)
    transmitter._post(pmt.intern("in"), make_pdu(SENT[0]))
    run_until(graph, lambda: receiver.nitems_read(0) == kept)
    assert (receiver.received(), receiver.failed(), store.num_messages()) == (0, 1, 0)


def chunks(length):
    return blocks.stream_to_vector(8, length), blocks.vector_to_stream(8, length)


def test_pdus_reach_only_those_connected_after_an_unlock():
    graph, transmitter, receiver = gr.top_block(), em.packet_tx(), em.packet_rx(1)
    graph.connect(transmitter, receiver)
    kept, removed = stored(graph, receiver), stored(graph, receiver)
    graph.start()
    graph.lock()
    graph.msg_disconnect(receiver, "out", removed, "store")
    added = stored(graph, receiver)
    graph.unlock()
    transmitter._post(pmt.intern("in"), make_pdu(b"a"))
    try:
        wait_for(lambda: kept.num_messages() and added.num_messages())
    finally:
        graph.stop()
        graph.wait()
    assert removed.num_messages() == 0


def test_metadata_is_what_pmt_itself_would_make():
    fields = {
        "float": -2.5,
        "infinite": float("inf"),
        "int": -3,
        "long": 2**40,
        "flag": True,
        "text": "naïve",
        "time": pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5)),
        "single": np.float32([1.5, -2]),
        "double": np.array([1e300]),
        "empty": np.zeros(0, np.float32),
    }
    makers = {"time": lambda value: value, "long": pmt.from_long}
    base = expected = pmt.dict_add(pmt.make_dict(), pmt.intern("int"), pmt.PMT_T)
    for key, value in fields.items():
        expected = pmt.dict_add(expected, pmt.intern(key), makers.get(key, pmt.to_pmt)(value))
    for values, *more in (np.uint8([0, 255, 7]),), (np.float32([1, 2.5, 3, 4])[::-2], base):
        pdu = serialised_pdu(fields, values, *more)
        made = pmt.car(pdu)
        assert pmt.is_pdu(pdu)
        assert pmt.equal(pmt.cdr(pdu), pmt.to_pmt(values.copy()))
        assert (pmt.is_dict(made), pmt.length(made)) == (True, len(fields))
        for key in map(pmt.intern, fields):
            assert pmt.equal(*(pmt.dict_ref(each, key, pmt.PMT_NIL) for each in (made, expected)))
