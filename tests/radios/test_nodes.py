# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's message, what a receiver does with bad ones, and nodes as processes."""

import contextlib
import importlib.util
import json
import signal
import struct
import threading
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
import zmq
from gnuradio.energymod._modem.downconverter import Downconverter, RadioSpec
from gnuradio.energymod._modem.packets import Deframer
from gnuradio.energymod._modem.receiver import ArrayReceiver
from gnuradio.energymod._radios import node_message, nodes
from gnuradio.energymod._radios.node_message import Message
from modem import air
from radios import bench
from radios.rtl_tcp_server import Server
from support import FIXTURES, ROOT

NODE = "-m gnuradio.energymod node"
CONTENT = air.payloads(2000)[0]


def messages(channels=1, rate=2e6):
    downconverter = Downconverter(RadioSpec(channels), samples_per_symbol=8)
    samples = air.noisy(np.pad(air.transmit([b"Hello"]), 20_000), 10, [1] * channels)
    blocks = downconverter.push(samples.astype(np.complex64)) + downconverter.flush()
    return [Message(rate, block).to_bytes() for block in blocks]


def sealed(body, version=2, kind=0, rate=2e6):
    """A message laid out as docs/nodes.md says."""
    header = b"EMND" + struct.pack("<HHd", version, kind, rate)
    return header + struct.pack("<I", zlib.crc32(header + body)) + body


def decoded(stream):
    receiver, deframer = ArrayReceiver([RadioSpec()]), Deframer()
    blocks = [Message.from_bytes(data).block for data in stream]
    bursts = [burst for block in blocks if block for burst in receiver.push_baseband(0, block)]
    return [packet.payload for packet in map(deframer.deframe, [*bursts, *receiver.flush()])]


@pytest.mark.parametrize("version", [1, 2])
def test_messages_of_every_version_decode(version):
    stream = [
        bytes.fromhex(line) for line in (FIXTURES / f"node-v{version}.hex").read_text().split()
    ]
    assert decoded(stream) == [b"Hello"]
    assert Message.from_bytes(stream[-1]) == Message(2e6, None)


def test_the_header_is_as_documented():
    for data in messages():
        assert sealed(data[20:]) == data
    assert Message(1e6, None).to_bytes() == sealed(b"", kind=1, rate=1e6)


def test_any_damage_is_noticed_and_no_body_raises_anything_else():
    rng, data = np.random.default_rng(1), messages()[0]
    for position in [*range(80), *rng.integers(len(data), size=100)]:
        changed = bytearray(data)
        changed[position] ^= 1 << rng.integers(8)
        for damaged in bytes(changed), data[:position]:
            with pytest.raises(ValueError):
                Message.from_bytes(damaged)
        # A sender with a fault of its own would still get the CRC right.
        with contextlib.suppress(ValueError):
            block = Message.from_bytes(sealed(bytes(changed[20:]))).block
            receiver = ArrayReceiver(
                [RadioSpec(block.channels)], samples_per_symbol=block.samples_per_symbol
            )
            list(receiver.push_baseband(0, block))


def with_field(data, offset, layout, value):
    body = bytearray(data[20:])
    struct.pack_into(layout, body, offset, value)
    return sealed(bytes(body))


@pytest.mark.parametrize(
    ("offset", "layout", "value"),
    [
        (8, "<q", 2**63 - 2),
        (8, "<q", -2),
        (16, "<I", 2**32 - 2),
        (20, "<H", 2**16 - 1),
        (26, "<f", 3e38),
        (30, "<d", 1e199),
        (30, "<d", 1e-199),
        (42, "<d", np.inf),
        (50, "<f", 3e38),
    ],
)
def test_a_number_of_absurd_size_makes_a_message_malformed(offset, layout, value):
    with pytest.raises(ValueError, match=r"claims|cannot hold|scale|out of range"):
        Message.from_bytes(with_field(messages()[0], offset, layout, value))


def test_one_block_from_a_year_ahead_does_not_stop_a_nodes_clock(energymod, sent):
    node = Downconverter(RadioSpec(), samples_per_symbol=8)
    pieces = np.array_split(air.noisy(np.pad(sent / 2, 20_000), 15).astype(np.complex64), 8)
    blocks = [block for piece in pieces for block in node.push(piece)] + node.flush()
    stream = [Message(2e6, block).to_bytes() for block in [*blocks, None]]
    stream[2] = with_field(stream[2], 8, "<q", 2**45)

    def serve():
        with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
            socket.bind("ipc://node")
            if socket.poll(60_000):
                for data in stream:
                    socket.send(data)

    threading.Thread(target=serve, daemon=True).start()
    (radio,) = energymod("rx node:ipc://node got --timeout 60 --json").report["radios"]
    assert radio["seconds"] > len(sent) / 2e6


def test_bad_messages_are_counted_and_dropped_and_good_ones_still_arrive(tmp_path, caplog):
    good, address, counts = messages(), f"ipc://{tmp_path}/node", {}
    body = good[0][20:]
    malformed = [b"", b"hello", good[0][:-1], sealed(body[:-1]), sealed(body, version=3)]
    malformed += [sealed(body, kind=7), sealed(body, rate=np.nan), sealed(body, kind=1)]
    mismatched = [messages(channels=2)[0], messages(rate=1e6)[0]]
    with zmq.Context() as context, context.socket(zmq.XPUB) as node:
        node.linger = 0
        node.bind(address)
        with contextlib.closing(nodes.receive(address, 2e6, 8, 1, counts)) as pieces:

            def await_subscription():
                deadline = time.monotonic() + 60
                while not (node.poll(0) and node.recv() == b"\x01"):
                    assert isinstance(next(pieces), np.ndarray)
                    assert time.monotonic() < deadline

            await_subscription()
            # ZeroMQ itself hangs up on this one, before it takes any memory.
            node.send(bytes(5 * node_message.MAX_BYTES))
            await_subscription()
            for data in [bytes(node_message.MAX_BYTES + 1), *malformed, *mismatched, *good]:
                node.send(data)
            node.send(Message(2e6, None).to_bytes())
            blocks = [piece for piece in pieces if not isinstance(piece, np.ndarray)]
    assert [block.start_tick for block in blocks] == [
        Message.from_bytes(data).block.start_tick for data in good
    ]
    assert counts == {"oversized": 2, "malformed": len(malformed), "mismatched": 2}
    assert "#antennas=2" in caplog.text
    with pytest.raises(ValueError, match=r"version 3, .* update"):
        Message.from_bytes(sealed(body, version=3))


@pytest.fixture
def sent(energymod):
    Path("sent").write_bytes(CONTENT)
    energymod("tx sent sent.cf32")
    return np.fromfile("sent.cf32", np.complex64)


def test_nodes_replay_recordings_beside_a_file(energymod, spawn, sent):
    for seed, (name, rate) in enumerate([("a.cf32", 2.4e6), ("b.cf32", 2e6)]):
        bench.put_on_air(air.noisy(sent, -3, seed=seed)[:, 0] / 4, rate, 1e5 * seed, name)
    air.noisy(sent / 4, 9, [1, 1j], seed=2).astype(np.complex64).tofile("two.cf32")
    first = spawn(f"{NODE} a.cf32 --input-rate 2.4e6 --sample-rate 2e6 --bind ipc://a --json")
    second = spawn(f"{NODE} two.cf32 --antennas 2 --bind 0 --json")
    place = second.stderr.readline().split()[-1]
    assert place.startswith("node:tcp://127.0.0.1:")
    place = place.replace("node:tcp://", "node://")
    air.wait_for(Path("a").exists)
    outcome = energymod(f"rx node:ipc://a b.cf32 {place}#antennas=2 got --timeout 60 --json")
    assert outcome.status == 0, outcome.err
    assert Path("got").read_bytes() == CONTENT
    assert [radio["locked"] for radio in outcome.report["radios"]] == [True] * 3
    for node in first, second:
        report = json.loads(node.communicate(timeout=60)[0])
        assert 0 < report["bytes"] <= 0.1 * 8 * report["samples"] * report["antennas"]
    assert not Path("a").exists()


def test_a_node_on_a_radio_serves_until_ctrl_c(energymod, spawn, sent):
    with Server(air.noisy(sent / 2, 15)) as server:
        node = spawn(f"{NODE} {server.place} {bench.TUNING} --sample-rate 1e6 --bind ipc://a")
        assert energymod("rx node:ipc://a got --sample-rate 1e6 --timeout 60").status == 0
        node.send_signal(signal.SIGINT)
        node.communicate(timeout=60)
    assert (Path("got").read_bytes(), node.returncode) == (CONTENT, 130)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("node sent.cf32 sent.cf32", 2, "one radio"),
        ("node node:ipc://a", 2, "one radio"),
        ("node sent.cf32 --bind everywhere", 2, "Give a port"),
        ("node sent.cf32 --bind ipc://sent", 2, "would delete the file"),
        ("node ipc://silent --bind ipc://a --timeout 0.2", 1, "no samples came"),
        ("tx sent node:ipc://a", 2, "can only receive"),
        ("rx node:ipc://a#gain-db=3 got", 2, "must be one of antennas"),
    ],
)
def test_refusals(energymod, sent, line, status, cause):
    outcome = energymod(line)
    assert (outcome.status, cause in outcome.err) == (status, True), outcome.err


def test_three_nodes_with_one_restarted_deliver_what_none_can_alone(tmp_path):
    spec = importlib.util.spec_from_file_location("nodes", ROOT / "benchmarks" / "nodes.py")
    benchmark = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(benchmark)
    result = benchmark.run(tmp_path, nodes=3, few=1, snr_db=-7.2, size=6000, seed=1)
    assert (result["intact"], result["best_few"]) == (True, 0)
    restarted = result["rx"]["radios"][0]
    assert (restarted["counts"], restarted["locked"]) == ({"restarts": 1}, True)
    assert result["share"] <= 0.1
