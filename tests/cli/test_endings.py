# SPDX-License-Identifier: GPL-3.0-or-later
"""However a command ends, nothing that the user had is lost."""

import contextlib
import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod import _cli, _storage
from gnuradio.energymod._cli import _signals
from modem import air
from modem.conftest import energymod, spawn
from support import FIXTURES, normals, python

__all__ = ["energymod", "spawn"]

COMMAND = f"{sys.executable} -m gnuradio.energymod"
PROBE = f"--constellation {FIXTURES}/probe-v1.json"
# A line for each way in which a command writes, and the file that it writes.
WRITERS = {
    "design -o out.json": "out.json",
    "design --plot out.svg": "out.svg",
    "sweep --symbols 0 --workers 1 --overwrite -o out.csv": "out.csv",
    "sweep --symbols 0 --workers 1 --antennas 1,2 --plot out.svg": "out.svg",
    "figures . --only regions --format svg": "regions.csv",
    "fit h.npy --symbols 0 --save-covariance out.npy": "out.npy",
    "tx h.npy out.sigmf-meta --levels 8 --no-fec": "out.sigmf-meta",
    f"probe out.cs8 {PROBE} --symbols 1": "out.cs8",
    f"rx {FIXTURES}/packets-v1.sigmf-meta out": "out",
    f"measure {FIXTURES}/probe-v1.sigmf-meta {PROBE} --save-channel out.npy": "out.npy",
}
every_writer = pytest.mark.parametrize(
    ("line", "output"), WRITERS.items(), ids=[line.split()[0] for line in WRITERS]
)


@pytest.fixture
def earlier(energymod, output):
    np.save("h.npy", normals(np.random.default_rng(0), 100, 2))
    Path(output).write_text("earlier")


def is_replaced(output):
    assert not list(Path().glob(".*"))
    return Path(output).read_bytes() != b"earlier"


@every_writer
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_while_saving(energymod, earlier, monkeypatch, line, output, number):
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(number))
    usual = signal.signal(number, lambda *_: pytest.fail("not handled"))
    try:
        outcome = energymod(line)
    finally:
        signal.signal(number, usual)
    # What came over the air cannot be computed again, so it is saved all the same.
    assert is_replaced(output) == line.startswith(("rx", "measure"))
    assert outcome.status == (0 if line.startswith("rx") else 128 + number)


@every_writer
def test_a_full_disk(energymod, earlier, monkeypatch, line, output):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    outcome = energymod(line)
    assert (outcome.status, is_replaced(output)) == (2, False)
    assert "the disk is full" in outcome.err
    assert outcome.out or not ("measure" in line or "antennas" in line)


@every_writer
def test_a_closed_pipe_loses_no_output(energymod, earlier, line, output):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w", buffering=1) as pipe, contextlib.redirect_stdout(pipe):
        outcome = energymod(line)
    assert (outcome.status, outcome.err, is_replaced(output)) == (141, "", True)


@every_writer
def test_a_second_run_on_one_output_is_refused(energymod, earlier, line, output):
    os.symlink(output, "alias")
    with _storage.claim("alias"):
        outcome = energymod(line)
    assert (outcome.status, is_replaced(output)) == (2, False)
    assert "Another run is writing" in outcome.err


def test_a_killed_run_blocks_no_other_and_is_cleared_away(energymod, spawn):
    os.mkfifo("air")
    first = spawn("-m gnuradio.energymod rx air out.csv")
    air.wait_for(lambda: list(Path().glob(".*.lock")))
    with open("air", "wb", buffering=0) as pipe:
        pipe.write(air.noise(10**5).tobytes())
        air.wait_for(lambda: list(Path().glob(".*.partial")))
        with pytest.raises(ValueError, match=r"Another run is writing out\.csv"):
            em.sweep.run(symbols=0, output="out.csv")
        first.kill()
        first.wait()
    em.sweep.run(symbols=0, workers=1, output="out.csv")
    assert sorted(os.listdir()) == ["air", "out.csv"]


def test_an_output_may_have_the_longest_name(energymod):
    assert energymod(f"design -o {'é' * 127}").status == 0
    assert os.listdir() == ["é" * 127]


@pytest.mark.parametrize(
    ("redirection", "status", "message"),
    [
        ("out >&- <&- 2>&-", 0, ""),
        ("out >/dev/full", 2, "Cannot write standard output: the disk is full"),
        ("/dev/stdout >>out 2>/dev/full", 0, ""),
        ("/dev/stdout >&-", 2, "Cannot write /dev/stdout"),
    ],
)
def test_standard_streams_that_are_closed_full_or_appended_to(
    tmp_path, redirection, status, message
):
    (out := tmp_path / "out").write_text("earlier\n")
    line = f"{COMMAND} rx {FIXTURES}/packets-v1.sigmf-meta {redirection}"
    line = f"env -u PYTHONUNBUFFERED {line}"
    result = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (status, bool(message))
    assert message in result.stderr
    is_written = "out" in redirection.replace("stdout", "")
    received = "Recordings decode in every later release.\n" * is_written
    assert out.read_text() == "earlier\n" * redirection.startswith("/dev") + received


def test_a_repeated_signal_forces_an_end_only_after_a_while(monkeypatch):
    stops = []
    with _signals.raising(), _signals.deferred(stops.append):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        monkeypatch.setattr(_signals, "_REPEAT_SECONDS", 0.01)
        time.sleep(0.02)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert stops == [signal.SIGINT]


def test_an_interrupted_import_is_not_a_broken_installation(energymod, monkeypatch):
    def run(args):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    monkeypatch.setattr("gnuradio.energymod._cli.design.run", run)
    assert energymod("design").status == 130


def test_sigterm_within_a_long_library_call_leaves_no_file(tmp_path):
    script = """
import hashlib, os, signal, sys, threading
from gnuradio.energymod._cli import design, main
def run(args):
    args.claim("out.json")
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGTERM)).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
design.run, sys.argv[1:] = run, ["design"]
sys.exit(main())
"""
    assert (python("-c", script, cwd=tmp_path).returncode, os.listdir(tmp_path)) == (143, [])


def test_nohup_is_honoured():
    usual = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with _signals.raising():
        during = signal.getsignal(signal.SIGHUP)
    signal.signal(signal.SIGHUP, usual)
    assert during == signal.SIG_IGN


@pytest.mark.parametrize(
    "command", ["simulate --symbols 10", "design", "sweep --symbols 0 --constellation b.json"]
)
def test_a_label_stays_text_on_the_terminal(energymod, command):
    label = "a\x1b[2J\r\x9b\u202e\nSER 0"
    em.Constellation([0, 2], [0.6], 0.1, method=label).save("c.json")
    em.Constellation([0, 2], [0.7], 0.1).save("b.json")
    outcome = energymod(f"{command} --constellation c.json")
    assert r"a\x1b[2J\r\u009b\u202e\nSER 0" in outcome.out
    document = energymod(f"{command} --constellation c.json --json").out
    assert json.dumps(label) in json.dumps(json.loads(document))


def test_a_files_name_stays_text_in_an_error(capsys):
    assert _cli.main(["tx", "\x1b]0;title\x07", "out.cf32"]) == 2
    assert r"\x1b]0;title\x07: No such file" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command", ["simulate --symbols 10", f"measure {FIXTURES}/probe-v1.sigmf-meta"]
)
@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("noise_power", 10**400, "not 1.00e+400"),
        ("version", -(10**400), "not -1.00e+400"),
        ("thresholds", [0.5, 1, 10**400], "thresholds must be"),
    ],
    ids=range(3),
)
def test_an_absurd_number_in_a_constellation_file(energymod, command, key, value, cause):
    document = json.loads((FIXTURES / "probe-v1.json").read_text())
    Path("c.json").write_text(json.dumps(document | {key: value}))
    outcome = energymod(f"{command} --constellation c.json")
    assert (outcome.status, outcome.err.count("\n"), cause in outcome.err) == (2, 1, True)


def test_numbers_too_extreme_to_compute_with(energymod):
    em.Constellation([0, 2], [1e30], 0.1).save("c.json")
    assert "Check the constellation's thresholds" in energymod("design --constellation c.json").err
    em.Constellation([0, 1e-320], [0.6], 0.1).save("c.json")
    outcome = energymod(f"measure {FIXTURES}/probe-v1.sigmf-meta --constellation c.json")
    assert (outcome.status, "too small to measure" in outcome.err) == (2, True)


def test_numpy_loads_only_once_main_handles_signals_and_has_limited_blas():
    code = "import sys, gnuradio.energymod._cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=30, check=False).returncode == 0
