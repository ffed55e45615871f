# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector's kernel against VOLK and against the speed of memory, on one core."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial

from harness import race, table, tuned
from kernels import IN_CACHE, VOLK, build, detector, samples

WIDTHS = 4, 5, 9, 16, 65, 128, 1024, 4096
OUT_OF_CACHE = 2**28  # Samples: 2 GiB.


def profile_volk(folder: str) -> None:
    """Let VOLK find its best code for this machine."""
    os.environ["VOLK_CONFIGPATH"] = folder
    for kernel in (
        "32f_x2_dot_prod_32f",
        "32fc_x2_conjugate_dot_prod_32fc",
        "32fc_magnitude_squared",
        "32f_accumulator",
    ):
        profile = ["volk_profile", "-u", "-v", "4096", "-i", "5000", "-R", kernel, "-p", folder]
        subprocess.run(profile, check=True, capture_output=True)


def detector_rows(peers: ctypes.CDLL) -> Iterator[list[str]]:
    small, large = samples(IN_CACHE), samples(OUT_OF_CACHE)
    for width in WIDTHS:
        cached, far = (partial(detector, peers, y=y, width=width) for y in (small, large))
        name, ours = f"{width:,}", partial(cached, "ours")
        volk = race(f"{name} antennas, VOLK", ours, tuned(cached, VOLK), 1)
        squares = race(name, ours, partial(cached, "volk_squares_alone"), None)
        memory = race(
            f"{name} antennas, memory", partial(far, "ours"), partial(far, "read_bandwidth"), 0.8
        )
        yield [name, *volk[1:4], squares[3], *memory[1:4]]


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        profile_volk(folder)
        in_cache = "in cache, M/s", "VOLK, M/s", "ratio", "to VOLK's squares alone"
        table(
            ["antennas", *in_cache, "on 2 GiB, M/s", "reading, M/s", "ratio"],
            detector_rows(build(folder)),
        )
