"""Run the speed benchmarks and print their tables as Markdown."""

import argparse
import importlib
import os
import platform
import re
import sys
from pathlib import Path

DEFAULT = ("releases", "packets", "flowgraphs", "monte_carlo", "kernels")
SECTIONS = (*DEFAULT, "detector", "buffers", "designs", "scaling", "generator", "studies", "stream")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default the first five"
    )
    sections = parser.parse_args().sections or DEFAULT
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no section is called {unknown.pop()}")
    # As the command does: an idle BLAS pool would spin on the cores under test.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import harness
    from gnuradio import gr
    from gnuradio.energymod._kernels import link

    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{model[1] if model else platform.machine()}, {harness.CORES} cores, "
        f"{link.instruction_set()}, GNU Radio {gr.version()}, load {os.getloadavg()[0]:.1f}"
    )
    for section in sections:
        seconds = harness.timed(importlib.import_module(section).report)[1]
        print(f"\nThe section {section} took {seconds:.0f} s.", flush=True)
    for miss in harness.misses:
        print(f"Missed: {miss}")
    return bool(harness.misses)


if __name__ == "__main__":
    sys.exit(main())
