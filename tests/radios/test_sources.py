# SPDX-License-Identifier: GPL-3.0-or-later
"""Live sources: rtl_tcp servers, settings of their own, several at once, and coming back."""

import argparse
import contextlib
import socket
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import zmq
from gnuradio.energymod._cli import _radio_flags
from gnuradio.energymod._radios import radio, rejoining, zeromq
from modem import air
from radios import bench
from radios.bench import PLACES, TUNING
from radios.rtl_tcp_server import E4000_GREETING, Server, rsp_greeting

CONTENT = air.payloads(2000)[0]
RAMP = np.exp(0.01j * np.arange(50_000)) * np.linspace(0, 1, 50_000)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(rejoining, "RETRY_SECONDS", 0.1)


@contextlib.contextmanager
def opened(place, flags=TUNING, **options):
    parser = argparse.ArgumentParser()
    _radio_flags.add_radio_flags(parser)
    source = _radio_flags.open_source(parser.parse_args(flags.split()), place, **options)
    with contextlib.closing(source.pieces):
        yield source


def read(source, count=0, until=lambda: True):
    pieces, deadline = [next(source.pieces)], time.monotonic() + 60
    while sum(map(len, pieces)) < count or not until():
        assert time.monotonic() < deadline, "it stalled"
        pieces.append(next(source.pieces))
    return np.concatenate(pieces)


def test_rtl_tcp_is_tuned_and_gives_no_sample_from_before_that():
    with Server(RAMP) as server, opened(f"{server.place}#Gain_dB=33.8,sample-rate=2.4e6") as source:
        samples = read(source, len(RAMP))
    assert (source.sample_rate, source.channels, source.live) == (2.4e6, 1, True)
    assert samples.dtype == np.complex64
    assert abs(samples[: len(RAMP), 0] - RAMP).max() < 0.75 / 127.5
    assert server.settings == {
        "frequency": 915_000_000,
        "sample_rate": 2_400_000,
        "manual_gain": 1,
        "gain": 338,
        "digital_agc": 0,
        "test_mode": 0,
        "direct_sampling": 0,
        # With an R820T, some servers take this for the bias tee.
        "offset_tuning": 1,
    }


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("#gain-db=55", "Choose from 0 to 49.6 dB"),
        ("#frequency=2.45e9", "Choose from 24000000 to 1.766e+09 Hz"),
        ("#frequency=5.8e9", "outside its range"),
        ("#sample-rate=5e5", "225001 to 300000"),
        ("#antennas=2", "one antenna"),
        ("#lo-offset=1e5", "no LO offset"),
        ("#gain=20", "must be one of antennas, sample-rate, frequency, gain-db"),
        ("#gain-db=loud", "'loud' is not a number"),
        ("#sample-rate=0", "must be from 1"),
        ("/radio", "names no server"),
        ("99999", "Port out of range"),
    ],
)
def test_rtl_tcp_refusals(settings, cause):
    with Server(RAMP) as server, pytest.raises(ValueError) as refusal:  # noqa: SIM117
        with opened(server.place + settings, rejoin=True) as source:
            read(source, 1)
    assert cause in str(refusal.value)
    assert "gain" not in server.settings


@pytest.mark.parametrize(("gain_db", "tenths"), [(-1, -10), (10, 90), (20.5, 215), (30, 290)])
def test_an_e4000_is_sent_a_gain_that_it_has(gain_db, tenths):
    server = Server(RAMP, greeting=E4000_GREETING)
    with server, opened(f"{server.place}#gain-db={gain_db}") as source:
        read(source, 1, until=lambda: "gain" in server.settings)
    assert (server.settings["gain"], server.settings["offset_tuning"]) == (tenths, 0)


@pytest.mark.parametrize(("sample_format", "step"), [(1, 1 / 127.5), (2, 1e-4)])
def test_rsp_tcp_describes_itself_before_its_samples(caplog, sample_format, step):
    with Server(RAMP, greeting=rsp_greeting(sample_format)) as server:
        with opened(server.place) as source:
            assert abs(read(source, len(RAMP))[: len(RAMP), 0] - RAMP).max() < 0.75 * step
        assert not caplog.text
        with opened(f"{server.place}#sample-rate=1e6") as source:
            read(source, 1)
    assert "600000 Hz wide" in caplog.text


@pytest.mark.parametrize(
    ("greeting", "cause"),
    [(E4000_GREETING, "no gain near 26.5 dB. Choose from -1, 1.5,"), (rsp_greeting(3), "format 3")],
)
def test_rtl_tcp_refusals_of_other_dongles(greeting, cause):
    server = Server(RAMP, greeting=greeting)
    with server, opened(f"{server.place}#gain-db=26.5") as source:  # noqa: SIM117
        with pytest.raises(ValueError, match=cause):
            read(source, 1)


def test_another_kind_of_server_is_sent_nothing():
    with Server(RAMP, greeting=b"HTTP/1.1 400") as server, opened(server.place) as source:  # noqa: SIM117
        with pytest.raises(ValueError, match="no rtl_tcp server"):
            read(source, 1)
    assert "gain" not in server.settings


@pytest.mark.parametrize("fate", ["hang up", "stall"])
def test_rtl_tcp_comes_back_with_i_and_q_in_step(monkeypatch, fate):
    monkeypatch.setattr(radio, "STALL_SECONDS", 1.0)
    with Server(RAMP, [(fate, 2001)]) as server, opened(server.place) as source:
        samples = read(source, 1000 + len(RAMP))[:, 0]
    assert source.counts == {"reconnections": 1}
    assert abs(samples[1000 : 1000 + len(RAMP)] - RAMP).max() < 0.01


def test_an_absent_server_is_an_error_alone_and_may_join_others_late(caplog):
    # Bound and not listening, so that the port is ours and refuses connections.
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        place = f"rtl_tcp://127.0.0.1:{port}"
        with opened(place) as source, pytest.raises(OSError, match="Connection refused"):
            read(source, 1)
        with opened(place, rejoin=True) as source:
            assert [len(next(source.pieces)) for _ in range(3)] == [0, 0, 0]
            with Server(RAMP, port=port):
                assert read(source, 100).any()
    assert caplog.text.count("Connection refused") == 1


@pytest.mark.parametrize("fault", ["throw", "stall"])
def test_a_device_is_opened_afresh_after_a_fault(drivers, monkeypatch, fault):
    monkeypatch.setattr(radio, "STALL_SECONDS", 1.0)
    place = f"soapy:driver=rtlsdr,air=air,fault={fault},after=30000"
    with opened(place, rejoin=True) as source:
        read(source, 100_000)
    assert source.counts == {"reconnections": 1}


def test_an_overflow_that_the_driver_reports_is_counted(drivers):
    with opened(f"{PLACES['hackrf']},overflow=20000") as source:
        read(source, 50_000)
    assert source.counts == {"overflows": 1}


@pytest.mark.parametrize("name", ["pluto", "lime", "rtl_tcp"])
def test_a_loss_that_no_one_reports_is_counted(drivers, name):
    with Server(RAMP, [("drop", 1_400_000)]) as server:
        place = server.place if name == "rtl_tcp" else f"{PLACES[name]},overflow=700000"
        with opened(f"{place}#sample-rate=1e6") as source:
            read(source, 600_000)
            assert not source.counts
            read(source, until=lambda: source.counts.get("overflows"))


@pytest.mark.parametrize("kind", [zmq.PUB, zmq.REP])
def test_a_sender_of_the_wrong_socket_type_is_named(tmp_path, caplog, kind):
    with zmq.Context() as context, context.socket(kind) as sender:
        sender.bind(address := f"ipc://{tmp_path}/air")
        with opened(address, "", rejoin=True) as source:
            read(source, until=lambda: source.counts.get("failed_handshakes", 0) > 1)
    assert list(source.counts) == ["failed_handshakes"]
    assert caplog.text.count("ZMQ PUSH Sink") == 1


def test_a_receiver_of_the_wrong_socket_type_does_not_end_a_transmission(tmp_path, caplog):
    address, samples = f"ipc://{tmp_path}/air", RAMP[:100].astype(np.complex64)
    sender = threading.Thread(target=zeromq.send, args=[address, [samples]], daemon=True)
    sender.start()
    with zmq.Context() as context, context.socket(zmq.SUB) as stranger:
        stranger.linger = 0
        stranger.connect(address)
        air.wait_for(lambda: "ZMQ PULL Source" in caplog.text)
    with opened(address, "") as source:
        assert np.array_equal(read(source, 100)[:, 0], samples)
    sender.join(30)


def test_bad_zeromq_messages_beside_other_sources_are_counted_and_dropped(monkeypatch, tmp_path):
    monkeypatch.setattr(zeromq, "_MAX_MESSAGE_BYTES", 1000)
    address, good = f"ipc://{tmp_path}/air", np.arange(4, dtype=np.complex64)
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.linger, sender.sndtimeo = 0, 0
        sender.bind(address)

        def sent(message):
            with contextlib.suppress(zmq.Again):
                return sender.send(message) is None

        with opened(f"{address}#antennas=2", "", rejoin=True) as source:
            for message, kind in (bytes(24), "malformed"), (bytes(1600), "oversized"):
                assert not read(source, until=lambda: sent(message)).size  # noqa: B023
                assert not read(source, until=lambda: kind in source.counts).size  # noqa: B023
            read(source, until=lambda: sent(good))
            assert np.array_equal(read(source, 2), good.reshape(2, 2))
    assert source.counts == {"malformed": 1, "oversized": 1}


def test_every_kind_of_source_at_once_with_one_that_dies(drivers, energymod):
    Path("sent").write_bytes(CONTENT)
    energymod("tx sent sent.cf32")
    sent = np.fromfile("sent.cf32", np.complex64)
    # Radios that open one after another still hear the same packets.
    late = np.pad(sent, (1_000_000, 0))
    for name, rate in ("rtl", 2.4e6), ("lime", 2e6), ("usrp", 2e6):
        bench.put_on_air(late, rate, name=name)
    with Server(air.noisy(np.pad(late, (0, 2_000_000)) / 2, 15)) as server:
        places = [
            "soapy:driver=rtlsdr,air=rtl#sample-rate=2.4e6,gain-db=40",
            "soapy:driver=lime,air=lime#antennas=2",
            "uhd:type=b200,air=usrp",
            "soapy:driver=plutosdr,air=dead,fault=throw,after=1000",
            server.place,
        ]
        outcome = energymod(f"rx {' '.join(places)} got {TUNING} --timeout 30 --json")
    assert outcome.status == 0, outcome.err
    assert Path("got").read_bytes() == CONTENT
    assert outcome.report["antennas"] == 6
    settings = [
        (bench.state(name)["rate"], bench.state(name)["gain_db"]) for name in ("rtl", "lime")
    ]
    assert settings == [(2.4e6, 40.2), (2e6, 20)]
