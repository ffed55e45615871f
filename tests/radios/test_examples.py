# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio examples on each radio that they apply to, and the ZeroMQ ones as two processes."""

import ctypes
import importlib.util
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks
from modem import air
from radios import bench
from radios.bench import FREQUENCY, PLACES, TRANSMITTERS
from support import ROOT

NAMES = ["stages", *(f"{kind}_{end}" for kind in ("zmq", "soapy", "uhd") for end in ("tx", "rx"))]


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    env = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    paths = [ROOT / "examples" / f"packet_{name}.grc" for name in NAMES]
    command = [sys.executable, shutil.which("grcc"), "-o", folder, *paths]
    subprocess.run(command, env=env, check=True, capture_output=True)
    return folder


@pytest.fixture
def example(compiled, drivers):
    """The transmit or receive example for that radio, with its parameters set."""

    def build(radio, end, **parameters):
        library, arguments = PLACES[radio].split(":")
        if library == "soapy":
            parameters["driver"], arguments = arguments.removeprefix("driver=").split(",")
        name = f"packet_{library}_{end}"
        spec = importlib.util.spec_from_file_location(name, compiled / f"{name}.py")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return getattr(module, name)(device=arguments, **({"frequency": FREQUENCY} | parameters))

    return build


@pytest.mark.parametrize("radio", TRANSMITTERS)
def test_a_lone_burst_leaves_the_radio_whole(example, radio):
    # M_PERTURB: new memory is dirty, as gr-soapy's uninitialised count of a burst may find it.
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(-6, 0xFE)
    try:
        graph = example(radio, "tx")
    finally:
        mallopt(-6, 0)
    graph.msg_disconnect((graph.greeting, "strobe"), (graph.transmitter, "in"))
    graph.transmitter.to_basic_block()._post(pmt.intern("in"), graph.greeting.msg())
    sink = (graph.usrp if "uhd" in PLACES[radio] else graph.radio).driver_block()
    length = len(air.transmit([b"Hello"]))
    graph.start()
    air.wait_for(lambda: length <= sink.nitems_read(0) == graph.transmitter.nitems_written(0))
    # Longer than any of the radios holds a full buffer, and no later burst pushes this one out.
    time.sleep(0.6)
    graph.stop()
    graph.wait()
    heard = bench.taken_off_air()
    assert air.receive(np.pad(heard, 2000)).payloads == [b"Hello"]
    assert np.sum(abs(heard) ** 2) == pytest.approx(
        np.sum(abs(air.transmit([b"Hello"])) ** 2), rel=1e-3
    )


@pytest.mark.parametrize("radio", PLACES)
def test_a_receive_example_delivers(example, radio):
    bench.put_on_air(air.transmit([b"Hello"]), lo_offset=-2e6 if "uhd" in PLACES[radio] else 0)
    graph, store = example(radio, "rx"), blocks.message_debug()
    graph.msg_connect((graph.receiver, "out"), (store, "store"))
    graph.start()
    try:
        air.wait_for(store.num_messages)
    finally:
        graph.stop()
        graph.wait()
    assert bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == b"Hello"


@pytest.mark.parametrize("radio", TRANSMITTERS)
@pytest.mark.parametrize("setting", [{"gain_db": -50}, {"frequency": 915}])
def test_a_transmit_example_refuses_what_the_radio_would_ignore(example, radio, setting):
    with pytest.raises(ValueError, match="outside its range"):
        example(radio, "tx", **setting)
    assert not Path("air.json").exists()


def assert_greets(process):
    assert any("48 65 6c 6c 6f" in line for line in process.stdout), process.stderr.read()


def test_examples_with_no_radio_carry_their_greeting(spawn, compiled):
    assert_greets(spawn(f"-u {compiled}/packet_stages.py"))
    spawn(f"{compiled}/packet_zmq_tx.py --address ipc://air")
    assert_greets(spawn(f"-u {compiled}/packet_zmq_rx.py --address ipc://air"))
