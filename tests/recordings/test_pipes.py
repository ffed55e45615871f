# SPDX-License-Identifier: GPL-3.0-or-later
"""A pipe is a live source, and whatever ends a reception keeps what has arrived."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.energymod import _cli
from gnuradio.energymod._recordings.recording import Recording
from gnuradio.energymod._station import listener
from modem import air
from recordings.recorders import chunk, pack, pipe, send, wav

PIECE = 1487


@pytest.fixture
def lossy(energymod):
    """A file of two pieces, and samples in which the second has faded."""
    content, samples = send(energymod, 2000)
    samples[210_000:] = 0
    return content[:PIECE] + bytes(2000 - PIECE), air.noisy(samples, 20)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


@pytest.mark.parametrize("form", ["wav", "npy", "cu8"])
def test_headers_and_samples_come_in_any_fragments(energymod, form):
    content, samples = send(energymod)
    heard = 0.5 * air.noisy(samples, 15, [0, 1])
    raw, flags = {
        "wav": (wav(heard, size=0, before=chunk(b"auxi", bytes(999))), ""),
        "npy": (npy(heard), ""),
        "cu8": (pack(heard, "<u1"), "--datatype cu8 --antennas 2"),
    }[form]
    with pipe("air", [raw[:3], raw[3:170], raw[170:2001], raw[2001:]], pause=0.02):
        outcome = energymod(f"rx air got --json {flags}")
    assert (outcome.status, outcome.report["antennas"]) == (0, 2)
    assert Path("got").read_bytes() == content


def test_a_pipe_that_is_not_samples_is_refused(energymod, lossy):
    for raw, cause in (b"I, Q\n" * 99, "it is text"), (pack(lossy[1], "<u1"), "but integers"):
        with pipe("air", [raw]):
            outcome = energymod("rx air got")
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
        assert cause in outcome.err


@pytest.mark.parametrize("endless", [False, True])
def test_a_pipe_that_stalls_or_never_ends_times_out_by_itself(
    energymod, lossy, monkeypatch, endless
):
    monkeypatch.setattr(listener, "IDLE_SECONDS", 1.5)
    kept, heard = lossy
    quiet = [pack(0.05 * air.noise(5000), "<f4")] * 10**5 * endless
    with pipe("air", [pack(heard, "<f4"), *quiet], pause=0.01, stay=True):
        outcome = energymod("rx air got")
    assert (outcome.status, Path("got").read_bytes()) == (1, kept)
    assert "bytes 1487-1999" in outcome.err


def test_a_pipe_with_no_writer_times_out(energymod):
    os.mkfifo("air")
    outcome = energymod("rx air got --timeout 0.2")
    assert (outcome.status, os.listdir()) == (1, ["air"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_what_arrived_on_standard_input(lossy, number):
    kept, heard = lossy
    command = [sys.executable, "-m", "gnuradio.energymod", "rx", "/dev/stdin", "got"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*command, "--timeout", "60"], **pipes) as process:
        # More follows than the pipe and the reader's piece hold, so the packet has been read.
        process.stdin.write(pack(heard, "<f4") + bytes(2**22))
        process.send_signal(number)
        assert process.wait(30) == 128 + number
        assert b"bytes 1487-1999" in process.stderr.read()
    assert Path("got").read_bytes() == kept


def test_ctrl_c_keeps_what_a_file_gave_so_far(energymod, lossy, monkeypatch):
    kept, heard = lossy
    heard.astype(np.complex64).tofile("air.cf32")
    read = Recording.read

    def interrupted(recording):
        yield from read(recording)
        signal.raise_signal(signal.SIGINT)
        while True:
            yield np.zeros((1000, 1), np.complex64)

    monkeypatch.setattr(Recording, "read", interrupted)
    outcome = energymod("rx air.cf32 got --json")
    assert (outcome.status, outcome.report["missing"]) == (130, [[PIECE, 2000]])
    assert Path("got").read_bytes() == kept
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_source_that_fails_keeps_what_it_gave(energymod, lossy, monkeypatch):
    kept, heard = lossy

    def failing(recording):
        yield heard.astype(np.complex64)
        raise OSError("The disk has gone.")

    monkeypatch.setattr(Recording, "read", failing)
    outcome = energymod("rx air.cf32 got")
    assert (outcome.status, Path("got").read_bytes()) == (2, kept)
    assert outcome.err.endswith("bytes 1487-1999.\nenergymod rx: error: The disk has gone.\n")


def test_the_report_of_tx_stays_out_of_its_samples(energymod, spawn):
    count = len(send(energymod)[1])
    process = spawn("-m gnuradio.energymod tx sent /dev/stdout --datatype cs8 --json")
    assert len(process.stdout.buffer.read()) == 2 * count
    assert f'"samples": {count}' in process.stderr.read()


@pytest.mark.parametrize(
    "line", ["rx --json a b c", "rx a --json b c", "rx a b --json c", "rx a --json b --timeout 1 c"]
)
def test_flags_may_stand_between_positional_arguments(line):
    args = _cli._parse(line.split())
    assert (args.command, args.sources, args.file, args.json) == ("rx", ["a", "b"], "c", True)


def test_names_after_two_dashes_and_unknown_flags(capsys):
    assert _cli._parse(["rx", "--json", "--", "-a", "-b"]).file == "-b"
    with pytest.raises(SystemExit):
        _cli._parse(["tx", "a", "--jsn", "b"])
    assert "unknown: --jsn" in capsys.readouterr().err
