# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault of GNU Radio's without its workaround, and GNU Radio without `block_detail`.

The faults that need a driver are in tests/radios/test_driver_faults.py.
"""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pmt
import pytest
from flowgraph import finish, run, source
from gnuradio import blocks, gr
from gnuradio import energymod as em
from gnuradio.energymod._blocks import base
from gnuradio.energymod._blocks.workarounds import stream_end
from modem import air
from support import ROOT

LINK = em.Link(receiver="sequence", taps=[0.7, 0.3], levels=2, antennas=16, snr_db=10)
DROPPED = """
import time
from gnuradio import blocks, gr, energymod as em
from gnuradio.energymod._blocks.workarounds import lifetime
lifetime._abandon = lambda native: None
graph, block = gr.top_block(), em.energy_detector(1)
graph.connect(blocks.null_source(8), block, blocks.null_sink(4))
graph.start()
while not block.nitems_read(0):
    time.sleep(0.01)
print("dropping", flush=True)
del graph
"""


def test_gnu_radio_lets_go_of_a_block_that_is_connected(monkeypatch):
    def outlives_its_name():
        graph, block = gr.top_block(), em.energy_detector(1)
        graph.connect(blocks.null_source(8), block, blocks.null_sink(4))
        alive = weakref.ref(block)
        del block
        gc.collect()
        return alive() is not None

    assert outlives_its_name()
    monkeypatch.setattr(base, "keep_alive", lambda block: None)
    assert not outlives_its_name()


def test_gnu_radio_hangs_on_a_running_flowgraph_that_is_dropped():
    with subprocess.Popen([sys.executable, "-c", DROPPED], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"dropping\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(2)
        finally:
            process.kill()


def samples(count):
    return LINK.propagate(LINK.modulate(np.arange(count, dtype=np.uint8) % 2), seed=1)


def test_gnu_radio_ends_a_block_that_still_holds_output():
    assert len(run(samples(500), em.link_detector(LINK)._core)) < 500
    assert len(run(samples(500), em.link_detector(LINK))) == 500


def test_one_file_uses_block_detail():
    files = (ROOT / "python").rglob("*.py")
    assert [path.name for path in files if ".detail()" in path.read_text()] == ["stream_end.py"]


@pytest.fixture
def no_block_detail(monkeypatch):
    """On GNU Radio's main branch the method is still there, and its type is not."""

    def detail(self):
        raise TypeError("Unable to convert function return value to a Python type!")

    monkeypatch.setattr(gr.block, "detail", detail)
    assert stream_end.has_ended(em.energy_detector(1).gateway) is None


@pytest.mark.parametrize("max_items", [7, 10**7])
def test_without_block_detail_the_last_symbols_come(no_block_detail, max_items):
    decided = run(samples(500), em.link_detector(LINK), max_items=max_items)
    np.testing.assert_array_equal(decided, LINK.detect(samples(500)))


def test_without_block_detail_the_last_burst_of_values_comes(no_block_detail):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source(np.ones(5000, np.complex64)), em.symbol_tx(), em.symbol_rx(1), sink)
    finish(graph)
    np.testing.assert_allclose(sink.data(), np.ones(5000), atol=0.1)


@pytest.mark.parametrize("radios", [1, 2])
def test_without_block_detail_a_receiver_ends_its_flowgraph_each_time(no_block_detail, radios):
    sent = air.payloads(100, 100, 100)
    heard = air.noisy(air.transmit(sent), 10, [1] * radios).astype(np.complex64)
    graph, receiver = gr.top_block(), em.packet_rx(radios, streams=True)
    store = blocks.message_debug()
    sources = [source(heard[: len(heard) // (1 + radio), radio]) for radio in range(radios)]
    for port, each in enumerate(sources):
        graph.connect(each, (receiver, port))
    graph.msg_connect(receiver, "out", store, "store")
    for _ in range(2):
        finish(graph)
        for each in sources:
            each.rewind()
    messages = map(store.get_message, range(store.num_messages()))
    assert [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in messages] == sent * 2


def test_without_block_detail_a_receiver_goes_on_after_an_unlock(no_block_detail):
    graph, transmitter, store = gr.top_block(), em.packet_tx(), blocks.message_debug()
    graph.connect(transmitter, receiver := em.packet_rx(1))
    graph.msg_connect(receiver, "out", store, "store")
    graph.start()
    try:
        for count in range(1, 4):
            transmitter._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(9, 7)))
            air.wait_for(lambda count=count: store.num_messages() == count)
            graph.lock()
            graph.unlock()
    finally:
        graph.stop()
        graph.wait()
