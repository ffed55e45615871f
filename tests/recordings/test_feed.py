# SPDX-License-Identifier: GPL-3.0-or-later
"""How several sources are read abreast."""

import contextlib
import itertools
import logging
import queue
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.energymod._sources import pace
from gnuradio.energymod._sources.feed import Feed
from gnuradio.energymod._sources.source import Source
from modem.air import wait_for

RATE = 1e5
EMPTY = np.zeros((0, 1), np.complex64)


def counting(total, step):
    for start in range(0, total, step):
        yield np.arange(start, min(start + step, total), dtype=np.complex64)[:, None]


def silent():
    while True:
        time.sleep(0.01)
        yield EMPTY


def pieces(sent):
    while (piece := sent.get()) is not None:
        yield piece


@pytest.fixture
def clock(monkeypatch):
    """Time stands still for the feed until a test moves it."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(pace, "time", clock)
    return clock


@pytest.mark.parametrize("live", [(False, False, False), (True, False, True), (True, True, True)])
def test_every_sample_comes_once_in_order_and_no_source_runs_ahead(clock, live):
    rates, steps = [RATE, 2.4 * RATE, None], [777, 10**6, 30_000]
    totals = [int(3 * (rate or RATE)) for rate in rates]
    rows = zip(totals, steps, rates, live, strict=True)
    feed = Feed([Source("", 1, counting(*row[:2]), *row[2:]) for row in rows], RATE)
    got = [[], [], []]
    for index, piece in filter(None, feed):
        got[index].append(piece)
        assert np.ptp([reader.seconds for reader in feed.readers]) <= 0.35 + 1e-9
    for pieces, total in zip(got, totals, strict=True):
        assert pieces.pop() is None
        assert np.array_equal(np.concatenate(pieces)[:, 0], np.arange(total))


@pytest.mark.parametrize("live", [False, True])
def test_beside_a_silent_source_the_others_go_at_a_radios_pace_and_then_freely(clock, live):
    sources = [
        Source("", 1, counting(6 * 10**6, 5000), live=live),
        Source("", 1, silent(), live=True),
    ]
    with contextlib.closing(Feed(sources, RATE)) as feed:
        events, (good, stalled) = iter(feed), feed.readers
        clock.now = 2.0
        while next(events) is not None or good.seconds < 2:
            pass
        assert (good.seconds < 2.5, stalled.state) == (True, "waiting")
        clock.now = 6.5
        while not good.ended:
            next(events)
        assert good.seconds == 60


def test_a_trickle_stalls_is_left_behind_once_and_resumes(clock, caplog):
    caplog.set_level(logging.INFO, "gnuradio.energymod.sources")
    sent = queue.Queue()
    sources = [
        Source("file", 1, counting(10**8, 5000)),
        Source("slow", 1, pieces(sent), live=True),
    ]
    with contextlib.closing(Feed(sources, RATE)) as feed:
        events, (file, slow), ends = iter(feed), feed.readers, []

        def deliver(samples, seconds):
            clock.now += seconds
            sent.put(np.zeros((samples, 1), np.complex64))
            wait_for(lambda: slow.ready)
            while slow.ready or (slow.state == "stalled" and file.seconds < clock.now):
                if (event := next(events)) and event[1] is None:
                    ends.append((event[0], round(clock.now)))

        deliver(10_000, 0.1)
        for _ in range(40):
            deliver(1, 0.25)
        assert (slow.state, ends) == ("stalled", [(1, 6)])
        deliver(round(0.025 * RATE), 0.1)
        sent.put(None)
        while not slow.ended:
            next(events)
    changes = [r.event for r in caplog.records if hasattr(r, "event") and r.event["radio"] == 1]
    assert [each["state"] for each in changes] == ["reading", "stalled", "reading", "ended"]
    assert "trickle" in changes[1]["reason"] and "left behind" in caplog.text


def test_a_source_that_is_held_back_is_not_late(clock):
    source = Source("", 64, (np.zeros((2**14, 64), np.complex64) for _ in range(99)), 1e9, True)
    with contextlib.closing(Feed([source], 1e9)) as feed:
        events, (reader,) = iter(feed), feed.readers
        for _ in range(9):
            wait_for(lambda: reader._queue.full)
            clock.now += 5
            next(events)
            assert reader.late_seconds < 1


def test_an_unread_live_source_is_held_back_and_closed():
    made, closed = itertools.count(), threading.Event()

    def endless():
        try:
            while True:
                next(made)
                yield np.zeros((2**16, 4), np.complex64)
        finally:
            closed.set()

    feed = Feed([Source("", 4, endless(), live=True)], RATE)
    wait_for(lambda: feed.readers[0]._queue.full)
    time.sleep(0.05)
    feed.close()
    assert closed.is_set()
    assert next(made) * 2**16 * 4 * 8 <= 20e6


def test_a_nodes_blocks_pass_whole_and_count_only_their_new_samples():
    spans = [(1, 9000, 9500), (1, 9200, 9600), (1, 9000, 9100), (1, 20_000, 20_100), (2, 0, 50)]
    blocks = [SimpleNamespace(stream=s, start_sample=a, stop_sample=b) for s, a, b in spans]
    feed = Feed([Source("", 1, (each for each in [EMPTY, *blocks]), live=True, reduced=True)], RATE)
    assert [piece for _, piece in filter(None, feed)] == [*blocks, None]
    assert feed.readers[0].samples == 500 + 100 + 100 + 50
