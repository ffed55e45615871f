# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a typed line takes from `tx --stream` to `rx --stream`.

Three noisy radios hear it through pipes, at the pace of the air. The lines that lock them are not
timed.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time

import harness
import numpy as np
from gnuradio import energymod as em

COMMAND = [sys.executable, "-m", "gnuradio.energymod"]
RATE, RADIOS, SNR_DB, PEAK = 2e6, 3, 5, 0.7
PIECE_SAMPLES = 20_000
LINE = b"A line as long as one that is typed.\n"
LOCKING_LINES, TIMED_LINES = 3, 20
TARGET_SECONDS = 0.3


def air(sent, paths):
    """Pass the samples on no faster than a radio sends them, with noise of each radio's own."""
    rng, due = np.random.default_rng(0), 0.0
    level = np.sqrt(PEAK**2 / 4 / 10 ** (SNR_DB / 10))
    noise = (level * rng.standard_normal(2**22)).astype(np.float32).view(np.complex64)
    with contextlib.suppress(BrokenPipeError), contextlib.ExitStack() as stack:
        radios = [stack.enter_context(open(path, "wb")) for path in paths]
        while len(samples := np.frombuffer(sent.read(8 * PIECE_SAMPLES), np.complex64)):
            due = max(due, time.monotonic() - PIECE_SAMPLES / RATE) + len(samples) / RATE
            time.sleep(max(due - time.monotonic(), 0))
            for radio in radios:
                start = rng.integers(len(noise) - len(samples))
                radio.write(((samples + noise[start : start + len(samples)]) / 4).data)


def delays(folder):
    paths = [os.path.join(folder, str(radio)) for radio in range(RADIOS)]
    for path in paths:
        os.mkfifo(path)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        subprocess.Popen([*COMMAND, "rx", "--stream", *paths, "--timeout", "20"], **pipes) as rx,
        subprocess.Popen([*COMMAND, "tx", "--stream", "/dev/stdout"], **pipes) as tx,
    ):
        (channel := threading.Thread(target=air, args=(tx.stdout, paths))).start()
        try:
            for pause in np.random.default_rng(1).uniform(0, 0.4, LOCKING_LINES + TIMED_LINES):
                time.sleep(pause)
                os.write(tx.stdin.fileno(), LINE)
                line, seconds = harness.timed(rx.stdout.readline)
                if line != LINE:
                    raise RuntimeError(f"{line!r} arrived in place of the line")
                yield seconds
        finally:
            tx.stdin.close()
            channel.join()


def report():
    with tempfile.TemporaryDirectory() as folder:
        beyond = np.array(list(delays(folder))[LOCKING_LINES:])
    beyond -= len(em.Modem().modulate(LINE)) / RATE
    harness.require(beyond.max() < TARGET_SECONDS, f"a line took {beyond.max():.2f} s to arrive")
    harness.table(
        ["delay beyond the time on the air", "median, s", "longest, s", "target, s"],
        [["a typed line", f"{np.median(beyond):.2f}", f"{beyond.max():.2f}", TARGET_SECONDS]],
    )
