# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time before the first symbol of random links."""

import contextlib
import io
import os
import random
import resource
import sys
from collections.abc import Iterator
from typing import Any

from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from harness import table
from waiting import children_seconds

LINKS, MOST_SECONDS = 500, 20
# Each parameter's values, and how often it is given.
CHOICES: dict[str, tuple[list[Any], float]] = {
    "levels": ([2, 4, 4, 8, 8, 16, 16, 32, 64], 1),
    "antennas": ([1, 2, 4, 8, 16, 32, 64, 100, 256, 1000], 1),
    "snr_db": ([-10, -5, 0, 5, 10, 15, 22, 30], 1),
    "receiver": (["ml", "tracking", "sequence", "pam", "qam", "dpsk"], 0.6),
    "method": (["finite", "finite", "moments", "min_distance", "ask"], 0.4),
    "k_db": ([-5, 3, 10], 0.25),
    "m": ([0.7, 2, 8], 0.12),
    "correlation": ([0.5, 0.8, 0.95], 0.2),
    "samples_per_symbol": ([2, 4], 0.2),
    "coherence": ([64, 256], 0.5),
    "doppler": ([0.0001, 0.001], 0.1),
    "taps": (["0.85,0.15", "0.6,0.3,0.1", "exponential:1"], 0.25),
    "subcarriers": ([16, 64], 0.1),
    "adc_bits": ([2, 3, 4, 6, 8, 12], 0.25),
    "phase_noise_deg": ([1, 10], 0.1),
    "code": (["convolutional"], 0.15),
}


def random_links() -> Iterator[str]:
    """The flags of links that are valid, though some may have no design."""
    draw = random.Random(1)
    while True:
        given = {k: draw.choice(v) for k, (v, odds) in CHOICES.items() if draw.random() < odds}
        with contextlib.suppress(ValueError):
            em.Link(**given)
            yield " ".join(f"--{key.replace('_', '-')}={value}" for key, value in given.items())


def quietly(flags: str) -> None:
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as why,
    ):
        status = main(["simulate", "--symbols=100", "--seed=1", *flags.split()])
    if status:
        print(f"{flags}: {why.getvalue()}", end="", file=sys.stderr, flush=True)


def forked_seconds(flags: str) -> float:
    """In a child that has the imports, but no link's design."""
    start = children_seconds()
    if not (child := os.fork()):
        resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
        try:
            quietly(flags)
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    return children_seconds() - start


def report() -> None:
    quietly("--levels=2 --method=finite --code=convolutional")
    links = [flags for flags, _ in zip(random_links(), range(LINKS), strict=False)]
    timed = sorted(((forked_seconds(flags), flags) for flags in links), reverse=True)
    counts = [sum(seconds > limit for seconds, _ in timed) for limit in (1, 2, 5)]
    table(["random links", "over 1 s", "over 2 s", "over 5 s"], [[LINKS, *counts]])
    heading = ["the slowest", f"seconds, cut off at {MOST_SECONDS}"]
    table(heading, [[f"`{flags}`", f"{seconds:.1f}"] for seconds, flags in timed[:10]])
