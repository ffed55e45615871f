# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the speed benchmarks and print their tables as Markdown."""

import argparse
import importlib
import os
import platform
import re
import sys
from pathlib import Path

DEFAULT = ("codes", "monte_carlo", "flowgraphs", "studies", "radios", "waiting", "kernels")
SECTIONS = (
    *DEFAULT,
    *("links", "packets", "stream", "random_links"),
    *("detector", "buffers", "designs", "scaling", "generator"),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default the first seven"
    )
    sections = parser.parse_args().sections or DEFAULT
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no section is called {unknown.pop()}")
    # As the command does: an idle BLAS pool would spin on the cores under test.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from gnuradio import gr
    from gnuradio.energymod._kernels import link

    # The targets are for AVX2, which most processors have. Commands that are run inherit it.
    if "AVX2" in link.instruction_sets() and not os.environ.get("ENERGYMOD_SIMD"):
        os.environ["ENERGYMOD_SIMD"] = "avx2"
        link.use_instruction_set("AVX2")
    import harness

    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{model[1] if model else platform.machine()}, {harness.CORES} cores, "
        f"{link.instruction_set()} (its best is {link.instruction_sets()[0]}), "
        f"{'with' if link.uses_wide_aes() else 'no'} VAES, "
        f"GNU Radio {gr.version()}, load {os.getloadavg()[0]:.1f}"
    )
    for section in sections:
        seconds = harness.timed(importlib.import_module(section).report)[1]
        print(f"\nThe section {section} took {seconds:.0f} s.", flush=True)
    for miss in harness.misses:
        print(f"Missed: {miss}")
    return bool(harness.misses)


if __name__ == "__main__":
    sys.exit(main())
