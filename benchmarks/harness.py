# SPDX-License-Identifier: GPL-3.0-or-later
"""The common work, and racing on it. Rates are antenna samples a second."""

import json
import math
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from gnuradio import energymod as em
from gnuradio.energymod._kernels import link

T = TypeVar("T")
ANTENNAS, LEVELS = 128, 8
CHANNEL = em.Channel(em.Rayleigh(), snr_db=10)
CONSTELLATION = em.design.exact(LEVELS, CHANNEL)
CORES = len(os.sched_getaffinity(0))
ROUNDS = 5
HERE = Path(__file__).resolve().parent
SIONNA_PYTHON = HERE.parent / ".venv-sionna" / "bin" / "python"

Setting = tuple[int, int]
"""Sionna's batch size and threads."""

misses: list[str] = []


@contextmanager
def sionna() -> Iterator[Callable[..., Any] | None]:
    """A way to ask Sionna for work, in a process of its own, if it is installed."""
    if not SIONNA_PYTHON.exists():
        print("\nSionna is not run. Use scripts/benchmark --sionna.")
        yield None
        return
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    same_vectors = {"ATEN_CPU_CAPABILITY": "avx2"} if link.instruction_set() == "AVX2" else {}
    command = SIONNA_PYTHON, HERE / "peer_sionna.py"
    with subprocess.Popen(command, env=os.environ | same_vectors, **pipes) as process:

        def ask(**request: Any) -> Any:
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


def settings(*batches: int) -> list[Setting]:
    """Each batch size on one thread and on all, which is not always the faster."""
    return [(batch, threads) for batch in batches for threads in {1, CORES}]


def timed(call: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def checked_rate(symbols: int, errors: int, seconds: float) -> float:
    """The rate of a run of the common work, if its error count is the right one."""
    expected = symbols * em.analysis.ser(CONSTELLATION, CHANNEL, ANTENNAS)
    if abs(errors - expected) > 5 * math.sqrt(expected):
        raise RuntimeError(f"{errors} errors in {symbols} symbols, where {expected:.0f} are due")
    return symbols * ANTENNAS / seconds


def tuned(run: Callable[[T], float], settings: Iterable[T]) -> Callable[[], float]:
    """`run` with whichever setting is fastest here."""
    best = max(settings, key=lambda setting: max(run(setting), run(setting)))
    return lambda: run(best)


def median(run: Callable[[], float], rounds: int = 3) -> float:
    return statistics.median(run() for _ in range(rounds))


def race(
    name: str, ours: Callable[[], float], peer: Callable[[], float], target: float | None
) -> list[str]:
    """A table row. The two take turns, so that a noisy machine slows both."""
    return ratio_row(name, [(ours(), peer()) for _ in range(ROUNDS)], target)


def ratio_row(name: str, pairs: Sequence[Sequence[float]], target: float | None) -> list[str]:
    ratio = statistics.median(ours / peer for ours, peer in pairs)
    if target is not None:
        require(ratio >= target, f"{name}: {ratio:.3g}×, against a target of {target:g}×")
    rates = [millions(statistics.median(side)) for side in zip(*pairs, strict=True)]
    return [name, *rates, f"{ratio:.3g}×", "" if target is None else f"{target:g}×"]


RATIO_COLUMNS = ["ours, M/s", "peer, M/s", "median ratio", "target"]


def require(met: bool, otherwise: str) -> None:
    if not met:
        misses.append(otherwise)


def millions(rate: float) -> str:
    return f"{rate / 1e6:,.0f}" if rate >= 1e7 else f"{rate / 1e6:#.2g}"


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    for row in heading, ["---"] * len(heading):
        print(f"| {' | '.join(row)} |")
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
