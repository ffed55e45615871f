# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on ZeroMQ."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest
import zmq
from flowgraph import source
from gnuradio import blocks, gr, zeromq
from modem import air
from modem.air import wait_for

COMMAND = "-m gnuradio.energymod"
CONTENT = air.payloads(4000)[0]
ADDRESS = "ipc://air"


@pytest.fixture(autouse=True)
def sent(tmp_path):
    (tmp_path / "sent").write_bytes(CONTENT)


def finished(process, status=0):
    out, err = process.communicate(timeout=90)
    assert process.returncode == status, err
    return out + err


def test_two_processes_over_zeromq(spawn, energymod):
    transmitter = spawn(f"{COMMAND} tx sent {ADDRESS} --repeat 1e6")
    assert energymod(f"rx {ADDRESS} got --timeout 60").status == 0
    assert Path("got").read_bytes() == CONTENT
    assert "sent 4,000 bytes" in finished(transmitter)
    assert not Path("air").exists()


def test_a_slow_stock_source_gets_every_sample_over_tcp(spawn, energymod):
    with zmq.Context() as context, context.socket(zmq.PUSH) as probe:
        address = f"tcp://127.0.0.1:{probe.bind_to_random_port('tcp://127.0.0.1')}"
    count = energymod("tx sent air.cf32 --json").report["samples"]
    transmitter = spawn(f"{COMMAND} tx sent {address}")
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    pull = zeromq.pull_source(8, 1, address, 100, False, 1)
    graph.connect(pull, blocks.throttle(8, 1e6), sink)
    graph.start()
    wait_for(lambda: sink.nitems_read(0) == count)
    graph.stop()
    graph.wait()
    finished(transmitter)
    assert np.array_equal(sink.data(), np.fromfile("air.cf32", np.complex64))


def test_vectors_from_a_stock_sink_that_stops_early(energymod):
    energymod("tx sent air.cf32")
    samples = air.noisy(np.fromfile("air.cf32", np.complex64)[:250_000], 5, [0, 1])
    graph = gr.top_block()
    graph.connect(source(samples.astype(np.complex64)), zeromq.push_sink(8, 2, ADDRESS, 100))
    graph.start()
    outcome = energymod(f"rx {ADDRESS} got --antennas 2 --timeout 2")
    graph.stop()
    graph.wait()
    assert outcome.status == 1
    assert "bytes 1487-3999" in outcome.err


def test_zeromq_faults_are_named(energymod):
    assert "Cannot use tcp://127.0.0.1" in energymod("tx sent tcp://127.0.0.1").err
    assert "No packet was found" in energymod(f"rx {ADDRESS} got --timeout 0.2").err
    graph = gr.top_block()
    tagged = zeromq.push_sink(8, 1, ADDRESS, 100, True)
    graph.connect(source(np.zeros(100, np.complex64)), tagged)
    graph.start()
    assert "Pass Tags" in energymod(f"rx {ADDRESS} got --timeout 30").err
    graph.stop()
    graph.wait()


@pytest.mark.parametrize(
    ("line", "sign"),
    [
        (f"tx sent {ADDRESS}", "air"),
        (f"rx {ADDRESS} got", ".got.*"),
    ],
)
def test_ctrl_c_ends_a_live_link(spawn, tmp_path, line, sign):
    process = spawn(f"{COMMAND} {line}")
    wait_for(lambda: list(tmp_path.glob(sign)))
    time.sleep(0.1 if line.startswith("tx") else 1)
    process.send_signal(signal.SIGINT)
    assert finished(process, 130).endswith("energymod: interrupted\n")
    assert not list(tmp_path.glob("*got*"))
