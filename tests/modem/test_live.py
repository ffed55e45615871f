"""The commands and examples on ZeroMQ, on the SoapySDR test driver, and on a stand-in for UHD."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import zmq
from flowgraph import source
from gnuradio import blocks, gr, uhd, zeromq
from modem import air
from modem.air import wait_for
from support import ROOT

COMMAND = "-m gnuradio.energymod"
CONTENT = air.payloads(4000)[0]
TUNING = "--frequency 2.45e9 --gain-db 30"
SOAPY = "soapy:driver=energymod_test,air=air.cf32"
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
        (f"tx sent {SOAPY} {TUNING} --repeat 1e6", "air.cf32"),
        (f"rx {SOAPY} got {TUNING}", ".got.*"),
    ],
)
def test_ctrl_c_ends_a_live_link(spawn, soapy_env, tmp_path, line, sign):
    process = spawn(f"{COMMAND} {line}", soapy_env)
    wait_for(lambda: list(tmp_path.glob(sign)))
    time.sleep(0.1 if line.startswith("tx") else 1)
    process.send_signal(signal.SIGINT)
    assert finished(process, 130).endswith("energymod: interrupted\n")
    assert not list(tmp_path.glob("*got*"))


def test_soapy_both_ways_with_agc_off_and_an_overflow(spawn, soapy_env, tmp_path):
    finished(spawn(f"{COMMAND} tx sent {SOAPY} {TUNING} --repeat 2", soapy_env))
    line = f"{COMMAND} rx {SOAPY},overflow=400000 got {TUNING} --antennas 4 --timeout 30"
    report = finished(spawn(line, soapy_env))
    assert (tmp_path / "got").read_bytes() == CONTENT
    assert "4 received, 1 failed, 0 missed" in report
    # The driver's channels have amplitudes 1, 1/2, 1/3 and 1/4 over noise within ±0.05.
    snr = air.POWER * np.mean(1 / np.arange(1, 5) ** 2) / (2 * 0.05**2 / 3)
    assert float(report.split("SNR ")[1].split()[0]) == pytest.approx(10 * np.log10(snr), abs=1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"rx {SOAPY} got {TUNING} --antennas 5", "number of channels"),
        (f"tx sent {SOAPY} {TUNING} --sample-rate 1e9", "Unsupported sample rate"),
        (f"tx sent soapy:air=air.cf32 {TUNING}", "names no driver"),
    ],
)
def test_soapy_refusals(spawn, soapy_env, line, cause):
    assert cause in finished(spawn(f"{COMMAND} {line}", soapy_env), 2)


def stand_in(real, block, rate=2e6):
    """A stock block with recording stand-ins for the methods that `real` has and it lacks."""
    calls = mock.Mock()
    calls.get_samp_rate.return_value = rate
    calls.set_rx_agc.side_effect = RuntimeError("NotImplementedError: no AGC")
    for name in set(dir(real)) - set(dir(block)):
        if name.startswith(("set_", "get_")):
            setattr(block, name, getattr(calls, name))
    return mock.Mock(return_value=block), calls


class Wrapped(gr.hier_block2):
    """Files in place of a radio: one to write, or one for every channel to read."""

    def __init__(self, inputs, outputs):
        signatures = [
            gr.io_signature(count, count, 8 if count else 0) for count in (inputs, outputs)
        ]
        super().__init__("stand_in", *signatures)
        if inputs:
            self.connect(self, blocks.file_sink(8, "air.cf32"))
        for channel in range(outputs):
            self.connect(blocks.file_source(8, "air.cf32"), (self, channel))


def test_uhd_is_given_manual_gain_an_lo_offset_and_a_timed_start(energymod, monkeypatch):
    flags = f"{TUNING} --lo-offset -1e6 --port RX2 --reference external"
    make, _ = stand_in(uhd.usrp_sink, Wrapped(1, 0))
    monkeypatch.setattr(uhd, "usrp_sink", make)
    assert energymod(f"tx sent UHD:type=mock {flags}").status == 0
    make, calls = stand_in(uhd.usrp_source, Wrapped(0, 2))
    monkeypatch.setattr(uhd, "usrp_source", make)
    assert energymod(f"rx uhd:type=mock got {flags} --antennas 2").status == 0
    assert Path("got").read_bytes() == CONTENT

    arguments, stream = make.call_args.args
    assert (arguments, list(stream.channels)) == ("type=mock", [0, 1])
    for channel in 0, 1:
        calls.set_rx_agc.assert_any_call(False, channel)
        calls.set_gain.assert_any_call(30, channel)
        request = calls.set_center_freq.call_args_list[channel].args[0]
        assert (request.target_freq, request.rf_freq) == (2.45e9, 2.449e9)
    assert [call[0] for call in calls.mock_calls[-2:]] == ["set_time_unknown_pps", "set_start_time"]


def test_a_rate_that_the_radio_rounds_is_refused(energymod, monkeypatch):
    monkeypatch.setattr(uhd, "usrp_sink", stand_in(uhd.usrp_sink, Wrapped(1, 0), 2.04e6)[0])
    assert "samples at 2040000 Hz" in energymod(f"tx sent uhd:type=mock {TUNING}").err


def compile_examples(folder, *names):
    env = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    paths = [ROOT / "examples" / f"packet_{name}.grc" for name in names]
    subprocess.run(
        [sys.executable, shutil.which("grcc"), "-o", folder, *paths],
        env=env,
        check=True,
        capture_output=True,
    )


def assert_greets(process):
    assert any("48 65 6c 6c 6f" in line for line in process.stdout), process.stderr.read()


def test_examples_carry_their_greeting(spawn, soapy_env, tmp_path):
    compile_examples(tmp_path, "stages", "zmq_tx", "zmq_rx", "soapy_tx", "soapy_rx")
    assert_greets(spawn("-u packet_stages.py"))

    spawn(f"packet_zmq_tx.py --address {ADDRESS}")
    assert_greets(spawn(f"-u packet_zmq_rx.py --address {ADDRESS}"))

    radio = "--driver energymod_test --device air=air.cf32 --port"
    spawn(f"packet_soapy_tx.py {radio} TX", soapy_env)
    recorded = tmp_path / "air.cf32"
    wait_for(lambda: recorded.exists() and recorded.stat().st_size > 80_000)
    assert_greets(spawn(f"-u packet_soapy_rx.py {radio} RX", soapy_env))
