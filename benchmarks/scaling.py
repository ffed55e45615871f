# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and peak memory of whole commands, as symbols and antennas grow."""

import json
import subprocess
import sys

from harness import ANTENNAS, require, table

# VmHWM, unlike getrusage, does not count the parent that this was forked from.
MEASURED_COMMAND = """
import sys
from gnuradio.energymod._cli import main
main(sys.argv[1:])
print(*(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line), file=sys.stderr)
"""


def row(antennas: int, symbols: float, correlation: str = "0") -> list[object]:
    flags = f"--antennas {antennas} --symbols {symbols} --correlation {correlation} --seed 1 --json"
    command = [sys.executable, "-c", MEASURED_COMMAND, "simulate", *flags.split()]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    result, megabytes = json.loads(done.stdout), int(done.stderr.split()[-1]) * 1024 / 1e6
    require(antennas != ANTENNAS or megabytes < 300, f"the flowgraph took {megabytes:.0f} MB")
    cost = 1e9 / result["antenna_samples_per_second"]
    cells = f"{antennas:,}", f"{symbols:,.0f}", f"{result['seconds']:.2f}", f"{cost:.2f}"
    return ["none" if correlation == "0" else correlation, *cells, f"{megabytes:.0f}"]


def report() -> None:
    runs = [(ANTENNAS, 1e6), (ANTENNAS, 1e7), (ANTENNAS, 1e8), (10 * ANTENNAS, 1e6)]
    runs += [(n, 1e8 // n, kind) for kind in ("0.9", "one-ring:20:10") for n in (128, 1280)]
    heading = ["correlation", "antennas", "symbols", "seconds", "ns a sample", "peak MB"]
    table(heading, (row(*run) for run in runs))
