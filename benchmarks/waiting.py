# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time of commands whose designs or exact rates are slow."""

import resource
import statistics
import subprocess
import sys

from harness import require, table

PLAIN = "simulate --antennas 100 --snr-db 22 --symbols 1000"
SLOW_DESIGNS = (
    "--levels 32 --receiver tracking --coherence 256",
    "--levels 16 --receiver ml --correlation 0.8 --method finite",
    "--levels 16 --adc-bits 4 --method finite",
    "--levels 64 --taps 0.85,0.15",
)
MOST_TIMES_PLAIN = 4


def children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def command_seconds(flags: str) -> float:
    command, start = (
        [sys.executable, "-m", "gnuradio.energymod", *flags.split()],
        children_seconds(),
    )
    subprocess.run(command, check=True, capture_output=True)
    return children_seconds() - start


def report() -> None:
    rows = []
    for flags in SLOW_DESIGNS:
        pairs = [(command_seconds(f"{PLAIN} {flags}"), command_seconds(PLAIN)) for _ in range(3)]
        ratio = statistics.median(slow / plain for slow, plain in pairs)
        require(ratio <= MOST_TIMES_PLAIN, f"{flags} takes {ratio:.1f} times as long as without")
        rows.append([f"`{flags}`", f"{ratio:.1f}", MOST_TIMES_PLAIN])
    table([f"`{PLAIN}`, with", "times as long", "target"], rows)
