# SPDX-License-Identifier: GPL-3.0-or-later
"""Many radios are filtered on several cores, with the results of one."""

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from gnuradio.energymod._kernels import downconverter as kernels
from gnuradio.energymod._modem.downconverter import Downconverter, RadioSpec, helpers
from modem import air, free

RADIOS = 12


@pytest.fixture(scope="module")
def streams():
    radios = [free.FreeRadio.draw(np.random.default_rng(k), 5000) for k in range(RADIOS)]
    return free.record(radios, air.transmit(air.payloads(*[100] * 12)), -6)


def watch_threads(monkeypatch, cores):
    counts, start = set(), kernels.Helpers
    monkeypatch.setattr(helpers, "cores", lambda: cores)
    monkeypatch.setattr(kernels, "Helpers", lambda jobs, n: counts.add(n) or start(jobs, n))
    return counts


def test_more_radios_take_more_cores_and_give_the_same_packets(streams, monkeypatch):
    heard = []
    for cores, expected in (1, 0), (2, 1), (64, 3):
        with monkeypatch.context() as patch:
            counts = watch_threads(patch, cores)
            heard.append(em.Modem().demodulate(streams))
        assert max(counts) == expected
    assert heard == [air.payloads(*[100] * 12)] * 3
    assert len({tuple(each.metadata["snr_db"] for each in run) for run in heard}) == 1


def test_helpers_work_while_their_caller_does_not():
    jobs = [next(Downconverter(RadioSpec()).steps(air.noise(9000))) for _ in range(3)]
    running = kernels.Helpers(jobs, 2)
    air.wait_for(lambda: all(job.clipped is not None for job in jobs))
    running.finish()
    assert all(job.clipped for job in jobs)  # The noise has unit power.


def test_rx_shares_a_backlog_between_cores(tmp_path, monkeypatch):
    (tmp_path / "sent").write_bytes(sent := np.random.default_rng(0).bytes(1000))
    inputs = [str(tmp_path / f"{k}.cf32") for k in range(8)]
    for each in inputs:
        assert main(["tx", str(tmp_path / "sent"), each]) == 0
    counts = watch_threads(monkeypatch, 64)
    assert main(["rx", *inputs, str(tmp_path / "copy")]) == 0
    assert (max(counts), (tmp_path / "copy").read_bytes()) == (2, sent)
