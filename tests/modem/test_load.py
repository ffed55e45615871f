# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet blocks when PDUs come faster than they can go."""

import threading

import pmt
import pytest
from flowgraph import finish
from gnuradio import blocks, gr, pdu
from gnuradio import energymod as em
from modem import air
from modem.air import wait_for


def sender(graph, block, data, size, repeat=False):
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    tagger = blocks.stream_to_tagged_stream(1, 1, size, "packet_len")
    graph.connect(blocks.vector_source_b(list(data), repeat), tagger, to_pdu)
    graph.msg_connect(to_pdu, "pdus", block, "in")
    return to_pdu


def transmitter(graph, stages, **options):
    """The first and the last block of a transmitter."""
    if not stages:
        return (em.packet_tx(**options),) * 2
    framer, modulator = em.packet_framer(**options), em.burst_modulator(**options)
    graph.msg_connect(framer, "out", modulator, "in")
    return framer, modulator


@pytest.mark.parametrize("stages", [False, True])
def test_an_endless_sender_neither_starves_the_link_nor_fills_memory(stages, caplog):
    graph, receiver = gr.top_block(), em.packet_rx(1)
    first, last = transmitter(graph, stages, queue_bytes=100_000)
    to_pdu = sender(graph, first, bytes(100), 100, repeat=True)
    graph.connect(last, receiver)
    graph.start()
    try:
        wait_for(lambda: receiver.received() >= 20 and first.dropped() > 10_000)
        assert first._waiting_bytes < 101_000
    finally:
        stopper = threading.Thread(target=lambda: (graph.stop(), graph.wait()), daemon=True)
        stopper.start()
        stopper.join(30)
    assert not stopper.is_alive()
    # Whatever is not counted as dropped was framed, or is waiting in one of the two queues.
    made = first._framer._sequence + len(first._waiting) + first.nmsgs(pmt.intern("in"))
    assert 0 <= made + first.dropped() - to_pdu.nitems_read(0) // 100 <= 1
    assert "raise queue_bytes" in caplog.text
    assert len(caplog.records) < 40


@pytest.mark.parametrize("stages", [False, True])
def test_a_file_sent_at_once_arrives_whole(stages):
    (data,), graph, store = air.payloads(6000), gr.top_block(), blocks.message_debug()
    first, last = transmitter(graph, stages)
    sender(graph, first, data, 20)
    receiver = em.burst_synchronizer(1) if stages else em.packet_rx(1)
    graph.connect(last, receiver)
    if stages:
        graph.msg_connect(receiver, "out", receiver := em.packet_deframer(), "in")
    graph.msg_connect(receiver, "out", store, "store")
    finish(graph)
    messages = [pmt.cdr(store.get_message(index)) for index in range(store.num_messages())]
    assert b"".join(bytes(pmt.u8vector_elements(message)) for message in messages) == data
    assert first.dropped() == last.dropped() == 0


def test_the_default_queue_holds_a_file_of_ten_megabytes():
    block, message = em.packet_tx(), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(1000, 0))
    for _ in range(10_000):
        block._handle(message)
    assert block.dropped() == 0
