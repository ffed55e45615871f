# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that are dropped, blocks that are swapped, and what every block does with faults."""

import gc
import threading
import weakref

import numpy as np
import pmt
import pytest
from flowgraph import run, run_tagged
from gnuradio import blocks, gr
from gnuradio import energymod as em
from gnuradio.energymod._blocks import base
from gnuradio.energymod._blocks.ports import BYTES
from modem.air import wait_for
from support import python

ABANDONED = """
import gc, threading, time
from gnuradio import blocks, gr, energymod as em

class Inner(gr.hier_block2):
    def __init__(self):
        super().__init__("inner", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))
        self.connect(self, em.packet_rx(1))

def started():
    graph, probe = gr.top_block(), blocks.probe_signal_c()
    source = blocks.vector_source_c([1], True)
    graph.connect(source, blocks.throttle(8, 1e5), Inner())
    graph.connect(source, probe)
    graph.start()
    while not probe.level():
        time.sleep(0.01)
    return graph

graph = started()
graph = started()  # A notebook's cell, run again.
graph.cycle, graph = graph, None
gc.collect()
held = [started()]
thread = threading.Thread(target=held.clear)
thread.start()
thread.join()
running, locked, stopped = started(), started(), started()
locked.lock()
stopped.stop()
print("alive")
"""


@pytest.mark.parametrize(("ending", "status"), [("", 0), ("raise KeyError('typo')", 1)])
def test_running_flowgraphs_may_be_dropped_or_left_at_exit(ending, status):
    result = python("-c", ABANDONED + ending)
    assert (result.returncode, result.stdout) == (status, "alive\n"), result.stderr


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


def test_blocks_swapped_out_of_a_running_flowgraph_are_freed(no_collector):
    graph, sink, store = gr.top_block(), blocks.null_sink(8), blocks.message_debug()
    pair, old = [em.packet_tx(), em.packet_rx(1)], []

    def wire(connect, msg_connect, port):
        connect(*pair)
        connect(pair[0], sink)
        msg_connect(pair[1], port("out"), store, port("store"))

    wire(graph.connect, graph.msg_connect, str)
    graph.start()
    try:
        for _ in range(5):
            graph.lock()
            wire(graph.disconnect, graph.msg_disconnect, pmt.intern)
            old += map(weakref.ref, pair)
            pair[:] = em.packet_tx(), em.packet_rx(1)
            wire(graph.connect, graph.msg_connect, str)
            graph.unlock()
        assert [block() for block in old] == [None] * 10
        pair[0]._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(1, 7)))
        wait_for(store.num_messages)
    finally:
        graph.stop()
        graph.wait()


def test_a_block_is_held_until_its_last_edge_goes(no_collector):
    graph, sinks = gr.top_block(), [blocks.null_sink(8), blocks.null_sink(8)]
    block = em.packet_tx()
    alive = weakref.ref(block)
    for sink in sinks:
        graph.connect(block, sink)
    graph.disconnect(block, sinks[0])
    del block
    assert alive() is not None
    graph.disconnect_all()
    assert alive() is None


def test_a_block_that_is_disconnected_as_it_works_outlives_its_thread():
    entered, resume = threading.Event(), threading.Event()

    class Slow(base.Block):
        def _step(self, inputs, outputs):
            entered.set()
            resume.wait(60)
            return len(inputs[0]), 0

    graph, block = gr.top_block(), Slow("slow", [BYTES], [])
    alive = weakref.ref(block)
    graph.connect(blocks.vector_source_b([1], True), block)
    graph.start()
    assert entered.wait(60)
    graph.stop()
    graph.disconnect_all()
    del block
    assert id(alive()) in base.thread_ended.__globals__["_running_unconnected"]
    resume.set()
    graph.wait()
    assert alive() is None


def test_error_keeps_the_original_exception():
    fault = KeyError("mine")

    class Broken(base.Block):
        def _step(self, inputs, outputs):
            raise fault

    block = Broken("broken", [BYTES], [BYTES])
    run(np.zeros(3, np.uint8), block)
    assert isinstance(block.error, ValueError)
    assert str(block.error) == "broken stopped at input item 0: 'mine'"
    assert block.error.__cause__ is fault
    assert fault.__traceback__.tb_next is not None


def test_tags_that_streams_share_are_merged_in_linear_time(monkeypatch):
    comparisons, equal = [], pmt.equal
    monkeypatch.setattr(pmt, "equal", lambda a, b: comparisons.append(1) or equal(a, b))
    # Half of them are on one item, and two differ by less than their text shows.
    tags = [(index % 2 * index, "key", index) for index in range(1000)]
    tags += [(5, "near", 1.0), (5, "near", 1.0 + 1e-12)]
    streams = [np.ones(1000, np.complex64)] * 4
    _, merged = run_tagged(streams, em.energy_detector(4, streams=True), tags=tags)
    assert merged == sorted(tags)
    assert len(comparisons) <= 4 * len(tags)
