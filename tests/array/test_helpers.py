# SPDX-License-Identifier: GPL-3.0-or-later
"""Many radios are downconverted on several cores, with the results of one."""

import threading

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from gnuradio.energymod._kernels import downconverter as kernels
from gnuradio.energymod._modem.downconverter import Downconverter, helpers
from modem import air, free

RADIOS = 12


@pytest.fixture(scope="module")
def streams():
    radios = [free.FreeRadio.draw(np.random.default_rng(k), 5000) for k in range(RADIOS)]
    return free.record(radios, air.transmit(air.payloads(*[100] * 12)), -6)


def watch_threads(monkeypatch, cores, expected):
    """The first call of the filter in each thread waits for the `expected` number of them."""
    threads, together, run = set(), threading.Barrier(expected, timeout=20), kernels.run

    def watched(jobs):
        if len(jobs) > 1 and threading.get_ident() not in threads:
            threads.add(threading.get_ident())
            together.wait()
        run(jobs)

    monkeypatch.setattr(helpers, "cores", lambda: cores)
    monkeypatch.setattr(kernels, "run", watched)
    return threads


def test_more_radios_take_more_cores_and_give_the_same_packets(streams, monkeypatch):
    heard = []
    for cores, expected in (1, 1), (2, 2), (64, 4):
        with monkeypatch.context() as patch:
            threads = watch_threads(patch, cores, expected)
            heard.append(em.Modem().demodulate(streams))
        assert len(threads) == expected
    assert heard == [air.payloads(*[100] * 12)] * 3


def test_rx_shares_a_backlog_between_cores(tmp_path, monkeypatch):
    (tmp_path / "sent").write_bytes(sent := np.random.default_rng(0).bytes(1000))
    inputs = [str(tmp_path / f"{k}.cf32") for k in range(8)]
    for each in inputs:
        assert main(["tx", str(tmp_path / "sent"), each]) == 0
    threads = watch_threads(monkeypatch, 3, 3)
    assert main(["rx", *inputs, str(tmp_path / "copy")]) == 0
    assert (len(threads), (tmp_path / "copy").read_bytes()) == (3, sent)


def test_a_helpers_fault_reaches_the_caller(streams, monkeypatch):
    failed, note_gaps = threading.Event(), Downconverter._note_gaps

    def failing(*arguments):
        if threading.current_thread() is threading.main_thread():
            failed.wait(20)
            return note_gaps(*arguments)
        failed.set()
        raise MemoryError

    monkeypatch.setattr(helpers, "cores", lambda: 2)
    monkeypatch.setattr(Downconverter, "_note_gaps", failing)
    with pytest.raises(MemoryError):
        em.Modem().demodulate(streams)
