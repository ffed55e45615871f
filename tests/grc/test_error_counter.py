# SPDX-License-Identifier: GPL-3.0-or-later
"""The error counter, against counts made in NumPy and SciPy's binomial interval."""

import gc
import math
import time
import weakref

import numpy as np
import pmt
import pytest
from flowgraph import finish, source
from gnuradio import blocks, gr
from gnuradio import energymod as em
from scipy import stats


def streams(levels, size, rate=0.1, seed=1):
    rng = np.random.default_rng(seed)
    sent, other = rng.integers(levels, size=(2, size), dtype=np.uint8)
    return sent, np.where(rng.random(size) < rate, other, sent)


def wired(counter, sent, decided, repeat=False):
    graph = gr.top_block()
    for port, stream in enumerate([sent, decided]):
        graph.connect(source(np.asarray(stream, np.uint8), repeat=repeat), (counter, port))
    return graph


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(("levels", "max_items"), [(2, 7), (3, 10**6), (16, 1), (256, 10**6)])
def test_counts_and_interval(levels, max_items):
    sent, decided = streams(levels, 1500)
    counter = em.error_counter(levels)
    finish(wired(counter, [*sent, 0, 1], decided), max_items)
    errors, bits = np.sum(sent != decided), 1500 * math.ceil(math.log2(levels))
    summary = counter.summary()
    assert (summary["symbols"], summary["symbol_errors"], summary["bits"]) == (1500, errors, bits)
    assert counter.ser() == errors / 1500
    assert counter.ber() == np.unpackbits(sent ^ decided).sum() / bits
    exact = stats.binomtest(errors, 1500).proportion_ci()
    assert (summary["ser_low"], summary["ser_high"]) == pytest.approx(exact)


@pytest.mark.parametrize("max_items", [1, 10**6])
def test_streams_and_messages_give_the_running_rates(max_items):
    sent, decided = streams(4, 1050)
    counter = em.error_counter(4, period=100, outputs=("ber", "ser", "ser_high"))
    graph, messages = wired(counter, sent, decided), blocks.message_debug()
    sinks = [blocks.vector_sink_f() for _ in range(3)]
    for port, sink in enumerate(sinks):
        graph.connect((counter, port), sink)
    graph.msg_connect(counter, "rates", messages, "store")
    finish(graph, max_items)
    counted = np.arange(100, 1001, 100)
    ser = np.cumsum(sent != decided)[counted - 1] / counted
    ber = np.cumsum(np.unpackbits(sent ^ decided))[8 * counted - 1] / (2 * counted)
    assert sinks[0].data() == pytest.approx(ber)
    assert sinks[1].data() == pytest.approx(ser)
    got = [pmt.to_python(messages.get_message(i)) for i in range(messages.num_messages())]
    # GNU Radio may end the message sink before it has handled the last few.
    assert [each["ser"] for each in got] == pytest.approx(ser[: len(got)])
    assert [each["ser_high"] for each in got] == pytest.approx(sinks[2].data()[: len(got)])
    assert counter.summary()["symbols"] == 1050


def test_messages_need_no_stream_output():
    counter, messages = em.error_counter(2, period=3000), blocks.message_debug()
    graph = wired(counter, [0, 0, 0, 0], [0, 1, 0, 0], repeat=True)
    graph.msg_connect(counter, "rates", messages, "store")
    graph.start()
    try:
        wait_for(lambda: messages.num_messages() >= 2)
    finally:
        graph.stop()
        graph.wait()
    second = pmt.to_python(messages.get_message(1))
    assert (second["symbols"], second["ser"]) == (6000, 0.25)
    assert second.keys() == counter.summary().keys() == em.error_counter(2).summary().keys()


def test_setters_change_the_bits_and_widen_the_interval():
    sent = np.zeros(20_000, np.uint8)
    decided = np.repeat(np.arange(400) % 10 == 0, 50)
    counter = em.error_counter(2)
    counter.set_levels(8)
    counter.set_span(50)
    finish(wired(counter, sent, decided))
    summary = counter.summary()
    assert summary["ber"] == pytest.approx(0.1 / 3)
    # The truth is 40 wrong spans of 400.
    exact = stats.binomtest(40, 400).proportion_ci()
    assert (summary["ser_low"], summary["ser_high"]) == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("by", ["method", "message"])
def test_a_reset_leaves_out_the_symbols_on_their_way(by):
    """With no throttle, the buffers hold many thousands of symbols from before the change."""
    counter, spoiler = em.error_counter(2, span=7), blocks.add_const_bb(1)
    graph, zeros = gr.top_block(), blocks.null_source(1)
    graph.connect(zeros, (counter, 0))
    graph.connect(zeros, spoiler, blocks.copy(1), (counter, 1))
    graph.start(4096)
    try:
        wait_for(lambda: counter.ser() == 1)
        for _ in range(5):
            spoiler.set_k(1)
            wait_for(lambda: counter.ser() > 0)
            spoiler.set_k(0)
            if by == "method":
                counter.reset()
            else:
                counter.to_basic_block()._post(pmt.intern("reset"), pmt.PMT_T)
            wait_for(lambda: counter.ser() == 0 and counter.summary()["symbols"] > 200_000)
    finally:
        graph.stop()
        graph.wait()
    counter.reset()
    assert math.isnan(counter.ser())
    assert (counter.summary()["ber_low"], counter.summary()["ber_high"]) == (0, 1)


def test_a_second_run_is_counted_whole_and_alone():
    counter, graph = em.error_counter(2), gr.top_block()
    sources = [blocks.vector_source_b([0] * 10), blocks.vector_source_b([1] * 10)]
    for port, each in enumerate(sources):
        graph.connect(each, (counter, port))
    finish(graph)
    counter.reset()
    sources[0].rewind()
    sources[1].set_data([1] + [0] * 9)
    finish(graph)
    assert (counter.summary()["symbols"], counter.ser()) == (10, 0.1)


@pytest.mark.parametrize("port", [0, 1])
def test_packed_bytes_end_the_stream_and_keep_the_count(port):
    counter, both = em.error_counter(4), [[0, 1, 2, 3], [0, 1, 2, 3]]
    both[port][2] = 4
    finish(wired(counter, *both))
    assert "Repack Bits" in str(counter.error)
    assert counter.summary()["symbols"] == 2


@pytest.mark.parametrize(
    "bad", [{"levels": 1}, {"span": 0}, {"period": 0}, {"outputs": ["fer"]}, {"outputs": 2}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad)).removesuffix("s")):
        em.error_counter(**{"levels": 2} | bad)


def test_it_is_freed_without_the_cycle_collector():
    gc.disable()
    try:
        counter = weakref.ref(em.error_counter(2))
        assert counter() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("size", [100, 50_000])
@pytest.mark.parametrize(
    ("levels", "true_levels", "factor"), [(8, 4, "1.5"), (256, 2, "8"), (8, 8, ""), (8, 5, "")]
)
def test_too_many_levels_for_the_stream_bring_one_warning(
    caplog, size, levels, true_levels, factor
):
    finish(wired(em.error_counter(levels), *streams(true_levels, size)), 4096)
    warnings = [record.getMessage() for record in caplog.records]
    assert len(warnings) == bool(factor)
    assert all(f"below {true_levels}." in text and f"of {factor}:" in text for text in warnings)
