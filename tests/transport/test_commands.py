# SPDX-License-Identifier: GPL-3.0-or-later
"""What tx and rx do with files, streams and logs."""

import fcntl
import json
import os
import pty
import resource
import struct
import subprocess
import sys
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._station import transmission
from modem import air
from recordings.recorders import pack, pipe, send
from support import FIXTURES

COMMAND = [sys.executable, "-m", "gnuradio.energymod"]


def record(payloads, lost=(), spoilt=(), name="air.cf32"):
    bursts = air.bursts(payloads)
    for index in spoilt:
        bursts[index][4000:] = 0
    kept = [each for index, each in enumerate(bursts) if index not in lost]
    air.noisy(np.concatenate([np.zeros(4096), *kept, np.zeros(4096)]), 20).astype("c8").tofile(name)


def payloads_of(samples):
    return em.Modem().demodulate(samples)


def test_a_part_never_replaces_a_file_nor_an_earlier_part(energymod):
    content, samples = send(energymod, 2000)
    samples[:200_000].tofile("cut.cf32")
    Path("got").write_bytes(content)
    for name in "got.part", "got.part.2":
        outcome = energymod("rx cut.cf32 got --json")
        assert (outcome.status, outcome.report["output"]) == (1, name)
        assert f"got is left as it was, and what arrived is in {name}" in outcome.err
        assert Path(name).read_bytes() == content[:1487] + bytes(513)
    assert Path("got").read_bytes() == content


def test_a_second_file_is_told_of_and_can_be_saved(energymod):
    (first, one), (second, two) = send(energymod, 200), send(energymod, 300)
    np.concatenate([one, two, one]).tofile("both.cf32")
    outcome = energymod("rx both.cf32 got")
    assert (outcome.status, Path("got").read_bytes()) == (0, first)
    assert "another file (300 bytes, intact) was not saved" in outcome.err
    with pipe("live", [Path("both.cf32").read_bytes()], stay=True):
        assert "--all listens on for another file" in energymod("rx live got").out
    assert "is in got.2" in energymod("rx both.cf32 got --all").out
    assert [path.read_bytes() for path in sorted(Path().glob("got*"))] == [first, second]


def test_two_senders_that_take_turns_are_kept_apart(energymod):
    contents, turns = air.payloads(100, 100), []
    modems = em.Modem(source=1), em.Modem(source=2)
    modems[1].modulate([b""] * 10)
    for offset in range(0, 100, 10):
        for modem, content in zip(modems, contents, strict=True):
            prefix = struct.pack(">BIII", 1, zlib.crc32(content), 100, offset)
            turns.append(modem.modulate(prefix + content[offset : offset + 10]))
    turns.append(modems[1].modulate(bytes(100))[:6000])
    np.pad(np.concatenate(turns), 20_000).tofile("air.cf32")
    report = energymod("rx air.cf32 got --all --log log --json").report
    assert report["senders"] == [
        {"source": 1, "received": 10, "failed": 0, "missed": 0},
        {"source": 2, "received": 10, "failed": 1, "missed": 0},
    ]
    assert [Path(name).read_bytes() for name in ("got", "got.2")] == contents
    last = json.loads(Path("log").read_text().splitlines()[-1])
    assert (last["ok"], last["source"], last["sequence"]) == (False, 2, 20)


def test_a_full_disk_keeps_what_fitted(energymod):
    content, _ = send(energymod, 4000, "--levels 8 --no-fec")
    outcome = subprocess.run(
        [*COMMAND, "rx", "air.cf32", "got"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert (outcome.returncode, Path("got").read_bytes()) == (2, content[:2000])
    assert "bytes 1487-3999" in outcome.stderr and "Cannot write got" in outcome.stderr
    assert sorted(os.listdir()) == ["air.cf32", "got", "sent"]


def test_a_piece_of_absurd_size_is_an_error(energymod):
    record([struct.pack(">BIII", 1, 0, 2**32 - 1, 0) + b"x"])
    outcome = energymod("rx air.cf32 got")
    assert (outcome.status, outcome.err.count("\n"), os.listdir()) == (2, 1, ["air.cf32"])
    assert "4,294,967,295 bytes, over the limit" in outcome.err


def test_repair_mends_a_lost_first_packet_and_pieces_stay_of_version_one(energymod):
    content, samples = send(energymod, 1600, "--repair 0.15 --levels 8 --no-fec")
    assert [payload[0] for payload in payloads_of(samples)] == [1, 1, 2, 2, 2]
    samples[20_000:].tofile("air.cf32")
    outcome = energymod("rx air.cf32 got --json")
    assert (outcome.status, outcome.err, outcome.report["repaired"]) == (0, "", 1)
    assert Path("got").read_bytes() == content


@pytest.mark.parametrize(("taken", "status"), [(10_000, 141), (300_000, 0)])
def test_a_receiver_may_leave_once_it_has_every_piece(energymod, spawn, taken, status):
    Path("sent").write_bytes(bytes(1000))
    tx = spawn("-m gnuradio.energymod tx sent /dev/stdout --repair 0.15 --datatype cs8")
    tx.stdout.buffer.read(taken)
    tx.stdout.close()
    assert tx.wait(30) == status


def test_the_log_has_a_line_for_each_packet_and_is_added_to(energymod):
    record([b"zero" * 9, b"one" * 9, b"two", b"three"], lost=[2], spoilt=[1])
    noisier = np.fromfile("air.cf32", "c8")[:, None]
    (noisier + 0.15 * air.noise(len(noisier), seed=1)).astype("c8").tofile("b.cf32")
    for _ in range(2):
        energymod("rx air.cf32 b.cf32 --stream --log log.jsonl")
    lines = list(map(json.loads, Path("log.jsonl").read_text().splitlines()))
    assert [(each["sequence"], each["ok"], each["bytes"]) for each in lines] == 2 * [
        (0, True, 36),
        (1, False, 27),
        (3, True, 5),
    ]
    lengths = [len(burst) for burst in air.bursts([b"zero" * 9, b"one" * 9])]
    starts = 4096 + 8 * 8 + np.cumsum([0, *lengths])
    assert [each["time"] for each in lines[:3]] == pytest.approx(starts / 2e6, abs=4e-6)
    second_db = -10 * np.log10(0.01 + 0.15**2 / air.POWER)
    assert lines[0]["radio_snr_db"] == pytest.approx([20, second_db], abs=2.5)
    assert lines[0].keys() == json.loads((FIXTURES / "log-v1.jsonl").read_text()).keys()


def test_a_log_that_cannot_be_written_costs_no_file(energymod):
    content, _ = send(energymod)
    outcome = energymod("rx air.cf32 got --log /dev/full")
    assert (outcome.status, Path("got").read_bytes()) == (2, content)
    assert "disk is full" in outcome.err


def test_a_streams_gaps_go_to_standard_error(energymod):
    record([b"one\n", b"two\n", b"three\n", b"four\n", b""], lost=[1, 2])
    outcome = energymod("rx air.cf32 --stream")
    assert (outcome.status, outcome.out) == (1, "one\nfour\n")
    assert "gap after byte 4: 2 packets are missing" in outcome.err
    record([b"one\n"])
    assert "end was not heard" in energymod("rx --stream air.cf32").err
    record([struct.pack(">BIII", 1, 0, 1, 0) + b"x"])
    assert "look like a file's" in energymod("rx --stream air.cf32").err


def test_a_line_arrives_while_the_stream_stays_open(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "tx", "--stream", "/dev/stdout"], **pipes, bufsize=0) as tx:
        pipes["stdin"] = tx.stdout
        with subprocess.Popen([*COMMAND, "rx", "--stream", "/dev/stdin", "--json"], **pipes) as rx:
            try:
                for line in b"first\n", bytes(range(11, 256)) * 8 + b"\n":
                    tx.stdin.write(line)
                    assert rx.stdout.readline() == line
            finally:
                tx.stdin.close()
            assert (rx.wait(60), json.load(rx.stderr)["complete"]) == (0, True)


def test_a_streams_silence_keeps_just_ahead_of_the_clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(transmission, "time", clock)

    def typed():
        for step in range(1000):
            clock.now += 0.01
            yield bytes(1500) if step == 500 else None
            leads.append(0.1 + sent.seconds - clock.now)  # A radio has 0.1 s to settle first.

    sent, leads = transmission.Transmission(air.Framer(), air.BurstModulator(), 2e6), []
    assert min(map(len, sent.of_stream(typed(), paced=True))) > 0
    assert min(leads) > 0.06 and max(leads[:500] + leads[530:]) < 0.1
    # The burst is pushed out of a driver's buffer at once, and not when the clock has caught up.
    assert leads[501] - leads[500] > 0.06


def test_a_stream_waits_through_a_pause_that_would_end_a_file(energymod, monkeypatch):
    monkeypatch.setattr("gnuradio.energymod._station.listener.IDLE_SECONDS", 0.1)
    bursts = [np.r_[each, np.zeros(200_000)] for each in air.bursts([b"a", b"b", b""])]
    with pipe("air", [pack(air.noisy(each, 20), "<f4") for each in bursts], pause=0.5, stay=True):
        outcome = energymod("rx air --stream")
    assert (outcome.status, outcome.out) == (0, "ab")


def test_a_signal_ends_the_recording_of_a_stream_and_keeps_it(tmp_path):
    command = [*COMMAND, "tx", "--stream", "air.cf32"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, cwd=tmp_path) as tx:
        tx.stdin.write(b"typed")
        air.wait_for(lambda: any(p.stat().st_size > 50_000 for p in tmp_path.glob(".*.partial")))
        tx.terminate()
        assert tx.wait(30) == 143
    assert payloads_of(np.fromfile(tmp_path / "air.cf32", "c8")) == [b"typed", b"", b"", b""]


def test_a_signal_ends_a_stream_whose_reader_has_paused(energymod):
    record([b"line"])
    reader, writer = os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)))
    with subprocess.Popen(
        [*COMMAND, "rx", "air.cf32", "--stream", "--log", "log"], stdout=writer
    ) as rx:
        try:
            air.wait_for(lambda: os.path.exists("log") and os.path.getsize("log"))
            rx.terminate()
            assert rx.wait(30) == 143
        finally:
            os.close(reader), os.close(writer)


def test_a_stream_cannot_command_a_terminal(energymod):
    record(["\x1b[2Jé".encode()[:-1], b"\xa9\n", b""])
    screen, terminal = pty.openpty()
    subprocess.run([*COMMAND, "rx", "air.cf32", "--stream"], stdout=terminal, check=True)
    assert os.read(screen, 99).decode() == "\\x1b[2Jé\r\n"
    os.close(screen), os.close(terminal)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx sent", "Say where to send"),
        ("tx sent out.cf32 --stream", "takes no file"),
        ("tx out.cf32 --stream --repair 0.1", "are for a file"),
        ("tx sent out.cf32 --repair 15", "such as 0.15"),
        ("tx sent out.cf32 --repair -1", "such as 0.15"),
        ("rx air.cf32", "End the command with the file"),
        ("rx air.cf32 got --log got", "would overwrite"),
        ("rx air.cf32 got --log air.cf32", "would overwrite"),
        ("rx air.cf32 --stream --log /dev/stdout", "would overwrite"),
        ("rx air.cf32 got --log absent/log", "folder does not exist"),
        ("rx air.cf32 /dev/null --all", "only one"),
    ],
)
def test_refusals_write_nothing(energymod, line, cause):
    send(energymod)
    outcome = energymod(line)
    assert (outcome.status, sorted(os.listdir())) == (2, ["air.cf32", "sent"])
    assert cause in outcome.err
