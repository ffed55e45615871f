# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod design and energymod simulate, and what all commands share."""

import json
import os
import pty
import resource
import select
import signal
import subprocess
import sys
import termios
import time

import numpy as np
import pytest
from gnuradio import energymod as em
from gnuradio.energymod._cli import _values, main
from support import GAINS_FILE, RAYLEIGH, REFERENCE, assert_binomial, python

COMMAND = "-m", "gnuradio.energymod"


@pytest.fixture
def energymod(capfd, tmp_path, monkeypatch):
    """Run a command line here; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return call


@pytest.fixture
def document(energymod):
    def call(line):
        status, out, err = energymod(f"{line} --json")
        assert status == 0, err
        return json.loads(out)

    return call


def test_design_prints_saves_and_plots(energymod, document, tmp_path):
    status, out, _ = energymod("design --levels 4 --snr-db 10 -o c.json --plot c.PNG")
    assert status == 0
    assert "0.520997" in out
    assert "SER 1.3923e-08" in out
    assert (tmp_path / "c.PNG").read_bytes().startswith(b"\x89PNG")
    assert em.Constellation.load("c.json") == em.design.exact(4, RAYLEIGH)
    result = document("design --constellation c.json --antennas 16")
    assert result["ser"] == pytest.approx(REFERENCE["designs"][0]["ser"]["16"])
    (tmp_path / "piped.json").write_text(json.dumps(result))
    assert em.Constellation.load("piped.json") == em.design.exact(4, RAYLEIGH)


RICIAN = em.Channel(em.Rician(-10), -2.5)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--fading RICIAN --k-db -Inf", lambda: em.design.exact(8, RAYLEIGH)),
        (
            "--k-db -1e1 --snr-db −2.5 --method Min-Distance",
            lambda: em.design.min_distance(8, RICIAN),
        ),
        (
            "--levels 1.6e1 --uncertainty-db 0.5",
            lambda: em.design.robust(16, RAYLEIGH, uncertainty_db=0.5),
        ),
        ("--fourth-moment 2 --noise-power 0.1", lambda: em.design.moments(8, RAYLEIGH)),
        (
            "--alpha1-range 0.5,1 --noise-power-range 0.1,0.1",
            lambda: em.design.moments(8, RAYLEIGH),
        ),
        ("--powers 0,0.5,2.5", lambda: em.design.from_powers([0, 0.5, 2.5], RAYLEIGH)),
        ("--method ask --antennas 9", lambda: em.design.ask(8, RAYLEIGH, 9)),
    ],
)
def test_flags_give_the_librarys_design(document, flags, expected):
    result = document(f"Design {flags}")
    np.testing.assert_allclose(result["powers"], expected().powers, rtol=1e-7)
    np.testing.assert_allclose(result["thresholds"], expected().thresholds, rtol=1e-7)


def test_simulate_reports_counts_intervals_and_a_seed_that_reproduces(document, energymod):
    first = document("simulate --levels 4 --antennas 16 --symbols 1e5")
    again = document(f"simulate --levels 4 --antennas 16 --symbols 1e5 --seed {first['seed']}")
    assert again["symbol_errors"] == first["symbol_errors"]
    result = document("simulate --levels 4 --antennas 16 --symbols 1e5 --seed 0")
    assert result["exact_ser"] == pytest.approx(0.0188074516)
    assert_binomial(result["symbol_errors"], result["symbols"], 0.0188074516)
    assert result["ser_low"] < result["ser"] < result["ser_high"]
    assert (result["seed"], result["overhead"], result["bits"]) == (0, 0, 200_000)
    assert (
        f"{result['symbol_errors']:,}"
        in energymod("simulate --levels 4 --antennas 16 --symbols 1e5 --seed 0")[1]
    )


def test_pilots_are_overhead_and_not_data(document):
    result = document(
        "simulate --receiver tracking --levels 2 --coherence 100 --pilots 4 --symbols 999"
    )
    assert (result["symbols"], result["overhead"], result["effective_rate"]) == (999, 0.04, 0.96)


def test_a_covariance_file_sets_the_antennas(document):
    np.save("r.npy", 0.7 ** np.abs(np.subtract.outer(np.arange(5), np.arange(5))))
    from_file = document("design --correlation r.npy")
    assert from_file["ser"] == pytest.approx(
        document("design --correlation 0.7 --antennas 5")["ser"]
    )


def test_the_measured_gains(document, data_dir):
    os.symlink(data_dir / GAINS_FILE, "gains.npy")
    result = document(
        "simulate --channel-file gains.npy --values power --fading rayleigh --levels 4 --seed 1"
    )
    assert result["exact_ser"] == pytest.approx(1.05e-2, abs=5e-5)
    assert_binomial(result["symbol_errors"], 10**6, result["exact_ser"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("launch", "invalid choice"),
        ("design --levels 1", "from 2 to 256"),
        ("design --levels 2.5", "not a whole number"),
        ("design --levels 1e999999999", "not a whole number"),
        ("design --snr-db nan", "not a number"),
        ("design --snr-db 2,5", "not a number"),
        ("design --snr-db -inf", "snr_db must be from"),
        ("design --fading rician", "needs k_db"),
        ("design --fading rayleigh --m 2", "m is for nakagami fading"),
        ("design --method best", "one of exact"),
        ("design --method robust", "--uncertainty-db"),
        ("design --levels 16 --snr-db 0 --uncertainty-db 3", "at most 2 levels"),
        ("design --fourth-moment 2 --noise-power 1 --snr-db 3", "--snr-db has no use"),
        ("design --fourth-moment 2", "noise_power"),
        ("design --correlation strong", "one-ring:30:10"),
        ("design --plot c.docx", ".png"),
        ("design -o nowhere/c.json", "folder does not exist"),
        ("design -o /dev/full", "disk is full"),
        ("design --constellation c.json -o ./c.json", "would overwrite"),
        ("design --constellation absent.json", "absent.json: No such file"),
        ("simulate --constellation c.json --levels 8", "has 4 levels"),
        ("simulate --constellation c.json --design-snr-db 3", "no use beside"),
        ("simulate --variable h", "--channel-file"),
        ("simulate --memory 8", "for the tracking or carrier_aided receiver"),
        ("simulate --snr 3", "See energymod simulate --help"),
        ("simulate --symbols 0", "symbols"),
        ("simulate --seed -1", "seed"),
        ("simulate --values power", "--channel-file"),
        ("simulate --receiver tracking", "--coherence 256"),
        ("simulate --receiver pam --coherence 9 --method exact", "method is for the energy, ml"),
        ("simulate --pilots 3", "pilots is for the tracking, pam or qam receiver"),
        ("simulate --m 2 --doppler 0.1", "doppler is for rayleigh or rician fading"),
        ("simulate --k-db 2 --m 2", "Leave one of them out"),
        ("simulate --snr-db 3 --ebn0-db 3", "Give one of them"),
        ("simulate --receiver qam --coherence 8", "4, 16, 64 or 256 points, not 8"),
        ("simulate --levels 3 --code convolutional", "power of two"),
        ("simulate --spread 4", "which subcarriers turns on"),
        ("simulate --subcarriers 8 --spread 9", "spread must be"),
        ("simulate --adc-headroom-db 3", "which adc_bits turns on"),
        ("simulate --taps 0.5,-1", "linear, not dB"),
        ("sweep --rate fer", "needs a code"),
        ("design --receiver dpsk", "nothing to design"),
    ],
)
def test_bad_input_exits_2_with_one_message(energymod, line, cause):
    em.design.exact(4, RAYLEIGH).save("c.json")
    status, out, err = energymod(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-5:5:2.5", [-5, -2.5, 0, 2.5, 5]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("3:1:-1,-inf", [3, 2, 1, -np.inf]),
        ("16:100:X2", [16, 32, 64]),
    ],
)
def test_ranges(text, expected):
    assert _values.several(_values.real)(text) == expected


def test_sizes_over_the_limits_are_refused_under_a_memory_cap():
    script = """
from gnuradio.energymod._cli import main
for flags in ("--antennas 1e9", "--antennas 1e7 --method finite --correlation 0.5",
              "--antennas 5000 --correlation one-ring:0:9", "--levels 1e9",
              "--samples-per-symbol 1e9", "--receiver pam --coherence 1e12 --pilots 1e11"):
    assert main(["simulate", *flags.split()]) == 2
"""
    result = python(
        "-c", script, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    )
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("\n") == 6
    assert "memory" not in result.stderr


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_stops_it_cleanly():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command = [sys.executable, *COMMAND, "simulate", "--symbols", "1e13", "--json"]
    shown, deadline = b"", time.monotonic() + 60
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        try:
            while b"M symbols/s" not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 4096) if select.select([screen], [], [], 1)[0] else b""
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=20)[0] == b""
        finally:
            process.kill()
    shown += os.read(screen, 65536)
    os.close(screen), os.close(terminal)
    assert process.returncode == 130
    assert b"symbols/s" in shown
    assert b"Traceback" not in shown


def test_json_is_alone_on_standard_output_even_when_gnu_radio_logs():
    environment = os.environ | {
        "GR_CONF_LOG_LOG_LEVEL": "debug",
        "GR_CONF_LOG_DEBUG_LEVEL": "debug",
    }
    result = python(
        *COMMAND, "simulate", "--antennas", 127, "--symbols", 10, "--json", env=environment
    )
    assert json.loads(result.stdout)["symbols"] == 10


def test_the_instruction_set_can_be_forced():
    script = "from gnuradio.energymod._kernels import link; print(link.instruction_set())"
    assert (
        python("-c", script, env=os.environ | {"ENERGYMOD_SIMD": "emu128"})
        .stdout.lower()
        .startswith("emu")
    )
    result = python(*COMMAND, "design", env=os.environ | {"ENERGYMOD_SIMD": "mmx"})
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)


def test_ctrl_c_does_not_wait_for_a_long_library_call():
    script = """
import hashlib, os, signal, sys, threading
from gnuradio.energymod._cli import design, main
def run(args):
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
design.run, sys.argv[1:] = run, ["design"]
sys.exit(main())
"""
    result = python("-c", script)
    assert (result.returncode, result.stderr) == (130, "energymod: interrupted\n")


def test_a_tilde_cannot_hide_that_a_file_would_be_overwritten(energymod, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    np.save("h.npy", np.ones((40, 2), complex))
    assert energymod("sweep --antennas 4 --symbols 0 -o r.csv")[0] == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert energymod("sweep --antennas 9 --symbols 0 -o ~/r.csv")[0] == 2
    assert energymod("design --channel-file h.npy -o ~/h.npy")[0] == 2
    assert "would overwrite" in energymod("design --channel-file ~/h.npy -o h.npy")[2]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_sweeps_heading_leaves_out_a_spacing_that_follows_the_coherence(energymod):
    heading = energymod("sweep --receiver pam --coherence 4,8 --symbols 0")[1].splitlines()[0]
    assert "pilots 1" in heading
    assert "pilot_spacing" not in heading
