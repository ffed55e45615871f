# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' receivers that hold what a fork does not copy: threads, their locks, and OpenMP."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection

import pytest
from gnuradio import energymod as em
from gnuradio.energymod._link.fingerprint import fingerprint
from gnuradio.energymod._sweep import forked
from gnuradio.energymod._sweep.grid import Grid
from gnuradio.energymod._sweep.pools import Task
from support import median, python

SMALL = {"levels": 4, "antennas": [4, 8], "symbols": 2000, "seed": 1, "workers": 2}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(forked, "_ASLEEP_SECONDS", 0.1)
    monkeypatch.setattr(forked, "_BUSY_SECONDS", 0.5)


def assert_runs(receiver):
    counted = em.sweep.run(receiver=receiver, **SMALL)["symbol_errors"]
    assert counted.tolist() == em.sweep.run(receiver=median, **SMALL)["symbol_errors"].tolist()


def test_a_thread_pool_that_has_been_used(caplog):
    with ThreadPoolExecutor(1) as pool:

        def pooled(samples, link):
            return pool.submit(median, samples, link).result()

        unused = fingerprint(pooled)
        pool.submit(int).result()
        assert fingerprint(pooled) == unused  # Or the sweep could not be resumed.
        assert_runs(pooled)
    assert "hangs in a forked worker" in caplog.text


@pytest.mark.parametrize("spins", [False, True])
def test_a_lock_that_was_held_at_the_fork(spins, monkeypatch, caplog):
    lock, fork = threading.Lock(), forked._Forked.fork

    def fork_while_held(pool):
        with lock:
            fork(pool)

    def locking(samples, link):
        while not lock.acquire(blocking=not spins):
            continue
        lock.release()
        return median(samples, link)

    monkeypatch.setattr(forked._Forked, "fork", fork_while_held)
    assert_runs(locking)
    assert "hangs in a forked worker" in caplog.text


def test_a_library_that_refuses_a_fork(caplog):
    parent = os.getpid()

    def on_a_gpu(samples, link):
        if os.getpid() != parent:
            raise RuntimeError("Cannot initialise again after a fork")
        return median(samples, link)

    assert_runs(on_a_gpu)
    assert "Cannot initialise again" in caplog.text


def test_a_library_that_aborts_is_explained():
    with pytest.raises(OSError, match="OpenMP do not survive a fork"):
        em.sweep.run(receiver=lambda samples, link: os._exit(1), **SMALL)


def test_a_slow_receiver_keeps_its_workers(caplog):
    assert_runs(lambda samples, link: time.sleep(0.8) or median(samples, link))
    assert "forked worker" not in caplog.text


def test_a_pool_ends_while_a_long_answer_is_on_its_way():
    for _ in range(10):
        with forked.local(Grid({"parameters": {"x": bytes(2**22)}}), 2) as pool:
            for _ in range(4):
                pool.submit(Task(vars, (), len))
            pool.collect()


def test_no_pipe_of_a_pool_is_closed_twice(monkeypatch):
    """The second thread to close one would raise, hang, or close another's file."""
    closed, close = [], Connection._close

    def slowly(pipe):
        closed.append(pipe)
        if closed.count(pipe) == 1:
            time.sleep(0.1)
            close(pipe)

    monkeypatch.setattr(Connection, "_close", slowly)
    with forked.local(Grid({}), 2):
        pass
    assert len(set(closed)) == len(closed) >= 4


OPENMP = """
import ctypes
from gnuradio import energymod as em
try:
    gomp = ctypes.PyDLL("libgomp.so.1")  # Its calls hold the GIL.
except OSError:
    raise SystemExit(77)

def parallel_region():
    gomp.GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)

def learned(samples, link):
    parallel_region()
    return link.replace(receiver="energy").detect(samples)

parallel_region()
print(*em.sweep.run(receiver=[learned, "energy"], antennas=8, symbols=1000)["symbol_errors"])
"""


def test_openmp_in_a_script_with_no_main_guard():
    done = python("-c", OPENMP)
    if done.returncode == 77:
        pytest.skip("GNU OpenMP is absent")
    learned, plain = map(int, done.stdout.split())
    assert learned == plain > 0
