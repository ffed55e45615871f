"""What the blocks do to wake each other less often loses nothing, and delays little."""

import os
import threading
import time

import numpy as np
import pytest
from flowgraph import finish, run_tagged, sink_for, source
from gnuradio import blocks, gr
from gnuradio import energymod as em
from gnuradio.energymod._blocks import waking
from support import RAYLEIGH, normals


class Clock:
    now = 100.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def gather(monkeypatch, period, items, capacity=16383):
    """The calls that take 1,000 deliveries, and the longest wait, in a model of a flowgraph."""
    monkeypatch.setattr(waking, "time", clock := Clock())
    gathering, origin, taken, calls, longest = waking.Gathering(), clock.now, 0, 0, 0
    while taken < 1000:
        due = origin + taken * period
        clock.now = max(clock.now, due)
        waiting = min(int((clock.now - origin) / period + 1.001) - taken, capacity // items)
        if not gathering.pauses(waiting * items):
            taken, calls, longest = taken + waiting, calls + 1, max(longest, clock.now - due)
            if waiting == capacity // items:  # The sender has had to wait.
                origin = clock.now - (taken - 1) * period
    return calls, longest, clock.now - 100


def test_frequent_calls_are_merged_within_the_longest_pause(monkeypatch):
    calls, longest, seconds = gather(monkeypatch, 1e-4, 2048)
    assert calls < 300
    assert longest <= 6e-4
    assert seconds < 0.101


@pytest.mark.parametrize(("period", "items"), [(1e-3, 10), (1e-4, 8192)])
def test_rare_or_large_calls_are_not_delayed(monkeypatch, period, items):
    assert gather(monkeypatch, period, items)[:2] == (1000, 0)


def test_a_small_buffer_is_seldom_held_up(monkeypatch):
    assert gather(monkeypatch, 1e-4, 512, capacity=1023)[2] < 0.11


@pytest.mark.parametrize(
    ("chosen", "expected"), [(os.SCHED_OTHER, os.SCHED_BATCH), (os.SCHED_IDLE, os.SCHED_IDLE)]
)
def test_only_the_default_policy_is_replaced(chosen, expected):
    found = []

    def run():
        os.sched_setscheduler(0, chosen, os.sched_param(0))
        waking.wait_for_a_core()
        found.append(os.sched_getscheduler(0))

    (thread := threading.Thread(target=run)).start()
    thread.join()
    assert found == [expected]


X = normals(np.random.default_rng(0), 20_000)


def channel(**buffers):
    return em.simo_channel(RAYLEIGH, 32, seed=1, **buffers)


def test_input_that_is_freed_late_keeps_its_samples_and_tags():
    tags = [(offset, "mark", offset) for offset in range(0, len(X), 997)]
    late, moved = run_tagged(X, channel(buffer_bytes=2**16), tags=tags)
    np.testing.assert_array_equal(late, run_tagged(X, channel(buffer_bytes=2**24))[0])
    assert moved == tags


def test_a_run_that_was_stopped_skips_no_input_of_the_next():
    block, graph, first = channel(buffer_bytes=2**16), gr.top_block(), source(X)
    sink, pace = sink_for(block), blocks.throttle(8 * 32, 1e3)
    graph.connect(first, block, pace, sink)
    graph.start()
    deadline = time.monotonic() + 60
    while not block._unfreed and time.monotonic() < deadline:
        time.sleep(0.001)
    graph.stop()
    graph.wait()
    assert time.monotonic() < deadline
    first.rewind()
    sink.reset()
    pace.set_sample_rate(1e9)
    finish(graph)
    assert len(sink.data()) == 32 * len(X)


@pytest.mark.parametrize(
    ("antennas", "buffer_bytes", "items"),
    [
        (4, 2**22, 2**17),
        (64, 2**22, 12288),
        (512, 2**22, 3072),
        (128, 2**21, 2048),
        (128, 2**24, 2**14),
    ],
)
def test_a_channel_enlarges_only_a_wide_buffer_that_was_not_made_small(
    antennas, buffer_bytes, items
):
    block = em.simo_channel(RAYLEIGH, antennas, seed=1, buffer_bytes=buffer_bytes)
    assert block.min_output_buffer(0) == items
