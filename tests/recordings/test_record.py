# SPDX-License-Identifier: GPL-3.0-or-later
"""--record, and the policy for an input that trickles, through the commands."""

import os
import resource
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from modem import air
from recordings.recorders import pack, pipe, send, wav
from recordings.test_several_radios import radio
from support import FIXTURES

TRICKLE = [bytes(8)] * 10**5


def test_a_failed_run_replays_with_the_same_result(energymod):
    samples = send(energymod, 2000)[1]
    samples[210_000:] = 0
    pair = 0.3 * air.noisy(samples, -2, [1, 1j])
    Path("c.cs16").write_bytes(pack(radio(samples, -2, seed=2), "<i2"))
    other = wav(radio(samples, -2, rate=2.4e6, delay=999, seed=1), rate=2.4e6, size=0)
    with pipe("a", [pack(pair, "<u1")]), pipe("b", [other]):
        flags = "--datatype cu8,, --antennas 2,, --sample-rate 2e6"
        live = energymod(f"rx a b c.cs16 got {flags} --record kept --json").report
    assert shlex.split(live["replay"])[:3] == [f"kept/input{n}.sigmf-meta" for n in "01"] + [
        "c.cs16"
    ]
    again = energymod(f"rx {live['replay']} again --json").report
    assert Path("again").read_bytes() == Path("got").read_bytes()
    assert live["missing"] == again["missing"] == [[1487, 2000]]
    assert live["antenna_snr_db"] == pytest.approx(again["antenna_snr_db"], abs=0.05)
    recording = sigmf.fromfile("kept/input0.sigmf-meta")
    recording.validate()
    np.testing.assert_allclose(recording.read_samples(), pair, atol=1 / 64)


def test_measure_records_and_never_over_an_earlier_run(energymod):
    line = f"--constellation {FIXTURES}/probe-v1.json --samples-per-symbol 4 --json"
    for status in 0, 2:
        with pipe("air", [(FIXTURES / "probe-v1.sigmf-data").read_bytes()]):
            outcome = energymod(f"measure air --datatype cs8 --record kept {line}")
        assert outcome.status == status
    assert "an earlier run's recording" in outcome.err
    assert energymod(f"measure kept/input0.sigmf-meta {line}").report["symbols"] == 1900
    assert "is for pipes" in energymod(f"measure kept/input0.sigmf-meta --record b {line}").err


def test_a_recording_that_fills_the_disk_costs_no_file(energymod):
    content, _ = send(energymod, 1400)
    result = subprocess.run(
        [sys.executable, *shlex.split("-m gnuradio.energymod rx /dev/stdin got --record kept")],
        input=Path("air.cf32").read_bytes(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6 + 3, 10**6 + 3)),
        capture_output=True,
    )
    assert (result.returncode, Path("got").read_bytes()) == (2, content)
    assert b"Cannot write kept/input0.sigmf-data" in result.stderr
    assert os.path.getsize("kept/input0.sigmf-data") % 8 == 0


def test_a_time_out_holds_against_a_trickle_within_a_packet(energymod):
    samples = send(energymod, 2000)[1]
    begun = pack(air.noisy(samples[:230_000], 20), "<f4")
    with pipe("air", [begun, *TRICKLE], pause=0.01):
        report = energymod("rx air got --timeout 0.5 --json").report
    assert (report["missing"], report["radios"][0]["state"]) == ([[1487, 2000]], "stalled")


def test_a_packet_that_comes_slowly_outlasts_the_time_out(energymod):
    content, samples = send(energymod, 1400)
    parts = np.split(air.noisy(samples, 20), range(80_000, len(samples), 3000))
    with pipe("air", [pack(part, "<f4") for part in parts], pause=0.05):
        assert energymod("rx air got --timeout 1").status == 0
    assert Path("got").read_bytes() == content


def test_a_nodes_time_out_holds_against_a_trickle(energymod):
    with pipe("air", [air.noise(10**5).tobytes(), *TRICKLE], pause=0.01):
        outcome = energymod("node air --bind ipc://node --timeout 0.5")
    assert (outcome.status, "only a trickle" in outcome.err) == (1, True)
