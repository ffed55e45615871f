# SPDX-License-Identifier: GPL-3.0-or-later
"""Inputs at other rates, and radios that share nothing, through the command."""

import contextlib
import json
import os
import pty
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import zmq
from gnuradio.energymod._sources import pace
from modem import air
from recordings.recorders import pack, pipe, send, wav
from scipy import signal

LINK = 2e6


def radio(samples, snr_db, *, rate=LINK, delay=0, ppm=0, hertz=0, seed=0):
    """What one radio records. `delay` is in samples at the link's rate."""
    shifted = air.rotated(np.r_[np.zeros(delay), samples, np.zeros(2000)], hertz / LINK)
    ratio = Fraction(int(rate), int(LINK))
    heard = signal.resample_poly(
        air.delayed(shifted, 0, ppm) if ppm else shifted, *ratio.as_integer_ratio()
    )
    return 0.15 * air.noisy(heard, snr_db - 10 * np.log10(rate / LINK), seed=seed)


def save_sigmf(stem, samples, rate):
    fields = {"core:datatype": "ci16_le", "core:sample_rate": rate}
    Path(f"{stem}.sigmf-meta").write_text(json.dumps({"global": fields}))
    Path(f"{stem}.sigmf-data").write_bytes(pack(samples, "<i2"))


@contextlib.contextmanager
def pushing(address, samples):
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger, socket.sndtimeo = 0, 60_000
        socket.bind(address)
        with ThreadPoolExecutor() as pool:
            pool.submit(socket.send, pack(samples, "<f4"))
            yield


def arrives(energymod, line, content):
    outcome = energymod(f"rx {line} got --json")
    assert (outcome.status, Path("got").read_bytes()) == (0, content), outcome.err
    return outcome.report


@pytest.mark.parametrize("rate", [1.6e6, 2.048e6, 2.4e6, 10e6])
def test_a_recording_at_another_rate_is_resampled(energymod, rate):
    content, samples = send(energymod)
    heard = radio(samples, 5, rate=rate)
    Path("a.wav").write_bytes(wav(heard, rate=rate))
    Path("a.cu8").write_bytes(pack(heard, "<u1"))
    for line in "a.wav", f"a.cu8 --input-rate {rate}":
        report = arrives(energymod, f"{line} --sample-rate 2e6", content)
        assert report["snr_db"] == pytest.approx(5, abs=1.5)
    assert f"found at {rate / 1e6:g} MS/s" in energymod("rx a.wav got").err


def test_the_input_rate_overrules_a_wrong_header(energymod):
    content, samples = send(energymod)
    Path("a.wav").write_bytes(wav(radio(samples, 5, rate=2.4e6), rate=48_000))
    assert "a.wav" in energymod("rx a.wav got --sample-rate 2e6").err
    arrives(energymod, "a.wav --sample-rate 2e6 --input-rate 2.4e6", content)


def test_mixed_sources_decode_what_none_does_alone(energymod):
    content, samples = send(energymod, 4400)
    delays, ppms = [0, 50_000, 3_333, 200_000, 12_000], [0, 80, -60, 30, -100]
    hertz, rates = [0, 150e3, -200e3, 40e3, -9e3], [LINK, 2.4e6, 2.048e6, LINK, LINK]
    heard = [
        radio(samples, -7, delay=delays[n], ppm=ppms[n], hertz=hertz[n], rate=rates[n], seed=n)
        for n in range(5)
    ]
    save_sigmf("a", heard[0], LINK)
    Path("b.cu8").write_bytes(pack(heard[1], "<u1"))
    Path("c.wav").write_bytes(wav(heard[2].conj(), rate=2.048e6))
    assert energymod("rx a.sigmf-meta got --json").report["received"] == 0
    with pipe("d", [pack(heard[3], "<f4")]), pushing("ipc://e", heard[4]):
        line = "a.sigmf-meta b.cu8 c.wav --input-rate ,2.4e6,,, d ipc://e"
        radios = arrives(energymod, line, content)["radios"]

    def column(key):
        return np.array([each[key] for each in radios])

    assert list(column("name")) == ["a.sigmf-meta", "b.cu8", "c.wav", "d", "ipc://e"]
    assert (list(column("sample_rate")), all(column("locked"))) == (rates, True)
    assert list(column("iq_swapped")) == [False, False, True, False, False]
    # A clock error of 100 ppm moves the delay by up to 80 samples over the recording.
    assert column("delay_samples") - radios[0]["delay_samples"] == pytest.approx(delays, abs=100)
    assert column("delay_seconds") == pytest.approx(column("delay_samples") / LINK)
    assert column("clock_error_ppm") - radios[0]["clock_error_ppm"] == pytest.approx(ppms, abs=10)
    assert column("carrier_offset_hz") == pytest.approx(hertz, abs=3e3)
    # One burst's SNR has a deviation of 1.3 dB here, and each radio heard three.
    assert column("snr_db") == pytest.approx([-7] * 5, abs=3.5 * 1.3 / 3**0.5)
    assert column("snr_db").mean() == pytest.approx(-7, abs=3.5 * 1.3 / 15**0.5)


def test_the_rest_go_on_beside_a_silent_a_stalled_and_a_failed_source(
    energymod, monkeypatch, caplog
):
    monkeypatch.setattr(pace, "LEFT_BEHIND_SECONDS", 2.0)
    content, samples = send(energymod, 4400)
    Path("good.cs16").write_bytes(pack(radio(samples, 10), "<i2"))
    begun = pack(radio(samples[:50_000], 10, seed=1), "<f4")
    os.mkfifo("silent")
    with pipe("stalled", [begun], stay=True), pipe("failed", [b"I, Q\n" * 99], pause=1):
        line = "silent stalled failed good.cs16"
        radios = arrives(energymod, line, content)["radios"]
    assert (radios[0]["state"], radios[0]["snr_db"], radios[3]["locked"]) == ("waiting", None, True)
    assert [each["state"] for each in radios[1:]] == ["stalled", "failed", "ended"]
    assert "going on without failed: Cannot use failed: it is text" in caplog.text
    assert radios[1]["seconds"] == pytest.approx(52_000 / LINK)


def test_a_pipe_that_begins_late_brings_its_own_rate(energymod):
    content, samples = send(energymod, 1400)
    Path("noise.cs16").write_bytes(pack(0.1 * air.noise(50_000), "<i2"))
    with pipe("late", [wav(radio(samples, 10, rate=2.4e6), rate=2.4e6, size=0)], pause=1):
        radios = arrives(energymod, "noise.cs16 late", content)["radios"]
    assert [(each["locked"], each["sample_rate"]) for each in radios] == [
        (False, 2e6),
        (True, 2.4e6),
    ]


def test_one_count_of_antennas_is_the_total_and_a_list_is_each_inputs(energymod):
    content, samples = send(energymod)
    Path("two.cs16").write_bytes(pack(0.5 * air.noisy(samples, 10, [1, 1j]), "<i2"))
    Path("one.raw").write_bytes(pack(radio(samples, 10), "<u1"))
    report = arrives(energymod, "two.cs16 one.raw --antennas 2, --datatype cu8", content)
    assert [each["antennas"] for each in report["radios"]] == [2, 1]
    assert (
        arrives(energymod, "air.cf32 one.raw --antennas 2 --datatype cu8", content)["antennas"] == 2
    )


def test_a_terminal_shows_a_live_table_and_keeps_the_last(energymod):
    samples = send(energymod, 1400)[1]
    for name, delay in ("a", 0), ("b", 3000):
        Path(f"{name}.cs16").write_bytes(pack(radio(samples, 10, delay=delay, seed=delay), "<i2"))
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "gnuradio.energymod", "rx", "a.cs16", "b.cs16", "got"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as output:
            while block := output.read(4096):
                shown += block
    *frames, last = shown.decode().split("\x1b[J")
    assert re.search(r"input +lock +delay ms.*a\.cs16.*b\.cs16.*\x1b\[3A", frames[1], re.DOTALL)
    first, second = map(float, re.findall(r"\.cs16 +yes +(\S+)", last))
    assert second - first == pytest.approx(1.5, abs=0.003)
