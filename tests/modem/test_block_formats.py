# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes, designed levels and addresses, through the packet blocks and through their stages."""

import numpy as np
import pytest
from flowgraph import finish, source
from gnuradio import energymod as em
from gnuradio import gr
from modem import air
from modem.test_blocks import make_pdu, pdus, post, stored, transmit

SENT = air.payloads(40, 0, 300)
DESIGNED = em.design.exact(4, em.Channel(em.Rayleigh(), snr_db=15))


class Thrice(em.Code):
    data_bits, coded_bits = 8, 24

    def encode(self, bits):
        return np.tile(bits, 3)

    def decode(self, llrs):
        return llrs.reshape(-1, 3, 8).sum(axis=1) > 0


# What the transmitter is given, and which of that the receiver needs.
FORMATS = {
    "ldpc": ({"code": "ldpc"}, ()),
    "ldpc at 1/5, with a longer header": ({"code": "ldpc:1/5", "source": 7}, ()),
    "ldpc at 3/4 on 4 levels": ({"code": "ldpc:3/4", "levels": 4}, ()),
    "own code": ({"code": Thrice}, ("code",)),
    "designed levels": ({"constellation": DESIGNED}, ("constellation",)),
    "all": (
        {"code": Thrice(), "constellation": DESIGNED, "source": 65535},
        ("code", "constellation"),
    ),
}


def send(stages, **settings):
    messages = list(map(make_pdu, SENT))
    if not stages:
        return transmit(em.packet_tx(**settings), messages)[0]
    graph, framer = gr.top_block(), em.packet_framer(**settings)
    store = stored(graph, framer)
    post(framer, messages)
    finish(graph)
    levels = {key: settings[key] for key in settings.keys() & {"levels", "constellation"}}
    frames = [store.get_message(index) for index in range(store.num_messages())]
    return transmit(em.burst_modulator(**levels), frames)[0]


def receive(samples, stages, **settings):
    graph = gr.top_block()
    block = (em.burst_synchronizer if stages else em.packet_rx)(2, **settings)
    graph.connect(source(air.noisy(samples, 20, [1, 1j]).astype(np.complex64)), block)
    if stages:
        graph.msg_connect(block, "out", block := em.packet_deframer(**settings), "in")
    store = stored(graph, block)
    finish(graph)
    return block, *pdus(store)


@pytest.mark.parametrize("stages", [False, True])
@pytest.mark.parametrize(("settings", "needed"), FORMATS.values(), ids=FORMATS)
def test_a_format_is_sent_as_on_arrays_and_received(settings, needed, stages):
    samples = send(stages, **settings)
    assert np.array_equal(samples, em.Modem(**settings).modulate(SENT))
    _, payloads, metadata = receive(samples, stages, **{key: settings[key] for key in needed})
    assert payloads == SENT
    assert {each["source"] for each in metadata} == {settings.get("source", 0)}


@pytest.mark.parametrize("stages", [False, True])
@pytest.mark.parametrize(("key", "value"), [("code", Thrice), ("constellation", DESIGNED)])
def test_a_receiver_that_lacks_the_format_says_so(key, value, stages, caplog):
    block, payloads, _ = receive(em.Modem(**{key: value}).modulate(SENT), stages)
    assert (payloads, block.failed()) == ([], len(SENT))
    assert caplog.text.count(f"Give the same {key} at both ends") == 1


@pytest.mark.parametrize("stages", [False, True])
def test_packets_are_counted_by_source(stages):
    first = air.bursts(air.payloads(*[10] * 14), source=1)[10:]
    second = air.bursts(air.payloads(*[10] * 4), source=2)
    turns = [burst for pair in zip(first, second, strict=True) for burst in pair]
    del turns[3]
    block, _, metadata = receive(np.concatenate(turns), stages)
    assert [each["source"] for each in metadata] == [1, 2, 1, 1, 2, 1, 2]
    assert (block.received(), block.missed()) == (7, 1)
