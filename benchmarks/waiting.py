"""The processor time before a link's first symbol: for slow designs, and for random links."""

import contextlib
import io
import os
import random
import resource
import statistics
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from gnuradio import energymod as em
from gnuradio.energymod._cli import main
from harness import require, table

PLAIN = "simulate --antennas 100 --snr-db 22 --symbols 1000"
SLOW_DESIGNS = (
    "--levels 32 --receiver tracking --coherence 256",
    "--levels 16 --receiver ml --correlation 0.8 --method finite",
    "--levels 16 --adc-bits 4 --method finite",
    "--levels 64 --taps 0.85,0.15",
)
MOST_TIMES_PLAIN = 4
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


def children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def command_seconds(flags: str) -> float:
    command, start = (
        [sys.executable, "-m", "gnuradio.energymod", *flags.split()],
        children_seconds(),
    )
    subprocess.run(command, check=True, capture_output=True)
    return children_seconds() - start


def random_links() -> Iterator[str]:
    """The flags of links that are valid, though some may have no design."""
    draw = random.Random(1)
    while True:
        given = {k: draw.choice(v) for k, (v, odds) in CHOICES.items() if draw.random() < odds}
        with contextlib.suppress(ValueError):
            em.Link(**given)
            yield " ".join(f"--{key.replace('_', '-')}={value}" for key, value in given.items())


def quietly(flags: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        main(["simulate", "--symbols=100", "--seed=1", *flags.split()])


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
    rows = []
    for flags in SLOW_DESIGNS:
        pairs = [(command_seconds(f"{PLAIN} {flags}"), command_seconds(PLAIN)) for _ in range(3)]
        ratio = statistics.median(slow / plain for slow, plain in pairs)
        require(ratio <= MOST_TIMES_PLAIN, f"{flags} takes {ratio:.1f} times as long as without")
        rows.append([f"`{flags}`", f"{ratio:.1f}", MOST_TIMES_PLAIN])
    table([f"`{PLAIN}`, with", "times as long", "target"], rows)


def report_random() -> None:
    quietly("--levels=2 --method=finite --code=convolutional")
    links = [flags for flags, _ in zip(random_links(), range(LINKS), strict=False)]
    timed = sorted(((forked_seconds(flags), flags) for flags in links), reverse=True)
    counts = [sum(seconds > limit for seconds, _ in timed) for limit in (1, 2, 5)]
    table(["random links", "over 1 s", "over 2 s", "over 5 s"], [[LINKS, *counts]])
    table(["the slowest", "seconds"], [[f"`{flags}`", f"{s:.1f}"] for s, flags in timed[:10]])
