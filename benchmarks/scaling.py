# SPDX-License-Identifier: GPL-3.0-or-later
"""Processor time and peak memory of whole commands, at a usual size and at ten times that."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import HERE, require, table

sys.path.insert(0, str(HERE.parent / "tests"))
from modem import free

# The most that ten times the size may multiply a cost by. Work on each radio but the first grows
# 13 times from 4 radios to 40.
FLAT, LINEAR, QUADRATIC = 1.2, 15, 150
# Runs each command in turn, and counts a sweep's workers too. VmHWM, unlike getrusage, does not
# count the parent that this was forked from.
MEASURE = """
import json, os, re, resource, sys
from gnuradio.energymod._cli import main
costs = []
for command in sys.argv[1:]:
    words, _, standard_input = command.partition(" < ")
    os.dup2(os.open(standard_input or os.devnull, os.O_RDONLY), 0)
    start = sum(os.times()[:4])
    if main(words.split()):
        sys.exit(f"{command} failed")
    own = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
    kilobytes = max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    costs.append([sum(os.times()[:4]) - start, kilobytes * 1024 / 1e6])
print(json.dumps(costs), file=sys.stderr)
"""


def costs(*commands: str) -> list[list[float]]:
    """The seconds of each command, and the most megabytes so far, in one new process."""
    child = [sys.executable, "-c", MEASURE, *commands]
    done = subprocess.run(child, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stderr.splitlines()[-1])


def random_file(size: int) -> str:
    Path(f"{size}.bin").write_bytes(np.random.default_rng(0).bytes(size))
    return f"{size}.bin"


def recordings(radios: int, size: int) -> str:
    """What radios that share nothing record of a file of so many bytes."""
    costs(f"tx {random_file(size)} sent.cf32 --code ldpc")
    rng, sent = np.random.default_rng(0), np.fromfile("sent.cf32", np.complex64)
    streams = free.record([free.FreeRadio.draw(rng, 30_000) for _ in range(radios)], sent, 0)
    names = [f"{index}-of-{radios}-{size}.cf32" for index in range(radios)]
    for name, stream in zip(names, streams, strict=True):
        stream.astype(np.complex64).tofile(name)
    return " ".join(names)


class Case(NamedTuple):
    name: str
    size: int
    command: str
    """With {n} for the size, and {input} for what `make_input` returns."""
    make_input: Callable[[int], object] = str
    memory: float = FLAT
    time: float = LINEAR


SYMBOLS, ANTENNAS = "simulate --seed 1 --symbols {n}", "simulate --seed 1 --antennas {n}"
SWEEP = "sweep --seed 1 --symbols {n} --errors inf --workers 1"
CODED = " --levels 4 --antennas 16 --snr-db 5 --code ldpc"
CODEBOOK = " --receiver codebook --codebook index:4:2 --coherence 4"
TDL = " --taps tdl-a:0.2 --subcarriers 64"
ONE_RING = " --symbols 1e5 --correlation one-ring:20:10"
# Few samples a byte keep the recordings of large files small.
SHORT = " --samples-per-symbol 4"
PACKETS, PROBE = SHORT + " --code ldpc:3/4 --levels 8", SHORT + " --levels 4 --receiver energy"
BYTES = 400_000
CASES = (
    Case("Rayleigh fading, symbols", 10**6, SYMBOLS),
    Case("LDPC, symbols", 3 * 10**6, SYMBOLS + CODED),
    Case("LDPC sweep, symbols", 2 * 10**6, SWEEP + CODED),
    Case("`--information`, symbols", 10**6, SYMBOLS + " --information"),
    Case("Two users, symbols", 10**6, SYMBOLS + " --users 2"),
    Case("Codebook, words", 2 * 10**5, SYMBOLS + CODEBOOK),
    Case("TDL and OFDM, symbols", 500_000, SYMBOLS + TDL),
    Case("Antennas", 128, ANTENNAS),
    Case("Correlated antennas", 128, ANTENNAS + " --correlation 0.9", memory=LINEAR),
    # The rank of this covariance grows with the array.
    Case("One-ring antennas", 128, ANTENNAS + ONE_RING, memory=LINEAR, time=QUADRATIC),
    Case("`tx --repair`, bytes", BYTES, "tx {input} {n}.cs8 --repair 0.15" + PACKETS, random_file),
    Case("`rx` of that, bytes", BYTES, "rx {n}.cs8 {n}.received" + SHORT),
    Case(
        "`tx --stream`, bytes", BYTES, "tx --stream {n}.cs8" + PACKETS + " < {input}", random_file
    ),
    Case("`rx --stream` of that, bytes", BYTES, "rx --stream {n}.cs8" + SHORT),
    Case("`probe`, symbols", 500_000, "probe probe-{n}.cs8 --symbols {n}" + PROBE),
    Case("`measure` of that, symbols", 500_000, "measure probe-{n}.cs8" + PROBE),
    Case("`align` of 2 radios, bytes", 5000, "align {input}", partial(recordings, 2)),
    Case("`align`, radios", 4, "align {input}", partial(recordings, size=300), LINEAR),
    Case("`rx`, radios", 4, "rx {input} received", partial(recordings, size=3000), LINEAR),
)


def row(case: Case) -> list[str]:
    sizes = case.size, 10 * case.size
    usual, large = (case.command.format(n=n, input=case.make_input(n)) for n in sizes)
    # The first run pays for the imports and the designs, which would hide the growth.
    _, (seconds, megabytes), (more_seconds, more_megabytes) = costs(usual, usual, large)
    time, memory = more_seconds / seconds, more_megabytes / megabytes
    require(time <= case.time, f"{case.name}: {time:.1f} times the time at ten times the size")
    require(memory <= case.memory, f"{case.name}: {memory:.2f} times the memory")
    times = f"{seconds:.2f}", f"{more_seconds:.2f}", f"{time:.1f}"
    return [case.name, f"{case.size:,}", *times, f"{megabytes:.0f}", f"{more_megabytes:.0f}"]


def report() -> None:
    heading = ["work", "size", "seconds", "at 10×", "ratio", "peak MB", "at 10×"]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        table(heading, map(row, CASES))
