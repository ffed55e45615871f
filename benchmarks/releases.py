"""Each channel and receiver against the plainest link, and against release 1.0.0, in one run."""

import statistics
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import energymod as em
from harness import ANTENNAS, ROUNDS, millions, require, serving, table

HERE = Path(__file__).resolve().parent
RELEASE = HERE.parent / "build" / "release-1.0.0" / "python"
# Two runs of the same code differ by about this much, even as a median.
NOISE = 0.05
# The flags of `simulate`, whether 1.0.0 has them, and the least share of the Rayleigh rate.
LINKS: dict[str, tuple[str, bool, float | None]] = {
    "Rayleigh": ("", True, None),
    "Doppler 0.001": ("--doppler 0.001", True, 0.4),
    "Doppler 0.01": ("--doppler 0.01", True, 0.4),
    "Nakagami": ("--m 2", True, 0.4),
    "one-ring": ("--correlation one-ring:20:10", True, 0.4),
    "`ml`, correlation 0.9": ("--correlation 0.9 --receiver ml", True, 0.3),
    "`tracking`": ("--coherence 256 --receiver tracking --method exact", True, None),
    "`pam`": ("--coherence 256 --receiver pam", True, None),
    "phase noise and quantiser": ("--phase-noise-deg 10 --adc-bits 8", False, 0.3),
    "`dpsk`": ("--coherence 256 --receiver dpsk", False, 0.3),
    "`qam`": ("--coherence 256 --receiver qam --levels 16", False, 0.3),
    "`sequence`, two taps": ("--taps 0.9,0.1 --receiver sequence --method exact", False, 0.3),
}
Run = Callable[[], float]


def row(
    name: str, ours: Run, old: Run | None, base: Run | None, **least: float | None
) -> list[str]:
    """The three take turns. `least` has the targets against the "base" and the "old"."""
    runs = {key: run for key, run in {"ours": ours, "old": old, "base": base}.items() if run}
    rounds = [{key: run() for key, run in runs.items()} for _ in range(ROUNDS)]
    cells = [name, millions(statistics.median(each["ours"] for each in rounds))]
    for key, target in (
        ("base", least.get("base_target")),
        ("old", least.get("old_target", 1 - NOISE)),
    ):
        if key not in runs:
            cells.append("")
            continue
        ratio = statistics.median(each["ours"] / each[key] for each in rounds)
        against = "1.0.0" if key == "old" else "its baseline"
        require(ratio >= (target or 0), f"{name}: {ratio:.3g} of {against}, not {target}")
        cells.append(
            f"{ratio:.2f}" + (f" (≥ {target:g})" if target and target != 1 - NOISE else "")
        )
    return cells


def rows(ours: Callable[..., Any], old: Callable[..., Any]) -> Iterator[list[str]]:
    def both(**request: Any) -> tuple[Run, Run]:
        return partial(ours, **request), partial(old, **request)

    sweep = both(job="sweep", seconds=0.7)
    yield row("sweep", *sweep, None)
    flowgraph = both(job="flowgraph", seconds=0.5)
    yield row("four-block flowgraph; the sweep", *flowgraph, sweep[0], base_target=0.7)
    rayleigh = partial(ours, job="simulate", flags="", antennas=ANTENNAS, seconds=0.25)
    for name, (flags, is_old, target) in LINKS.items():
        job = {"job": "simulate", "flags": flags, "antennas": ANTENNAS, "seconds": 0.25}
        before = partial(old, **job) if is_old else None
        now = partial(ours, **job)
        yield row(
            f"{name}; Rayleigh" if flags else name,
            now,
            before,
            rayleigh if flags else None,
            base_target=target,
        )
    # Once, since set-up is part of it and a second run would find it cached.
    ring = both(job="simulate", flags=LINKS["one-ring"][0], antennas=1280, samples=1e7, whole=True)
    now, before = (run() for run in ring)
    require(now >= 5 * before, f"one-ring on 1,280 antennas: {now / before:.3g} of 1.0.0, not 5")
    yield ["one-ring, 1,280 antennas, with set-up", millions(now), "", f"{now / before:.1f} (≥ 5)"]


@contextmanager
def both_served() -> Iterator[tuple[Callable[..., Any], Callable[..., Any]]]:
    """Give a way to ask this code for a job's rate, and one to ask release 1.0.0."""
    command = sys.executable, HERE / "jobs.py"
    with serving(*command) as ours, serving(*command, PYTHONPATH=str(RELEASE)) as old:
        if (old(), ours()) != ("1.0.0", em.__version__):
            raise RuntimeError(f"{RELEASE} does not hold release 1.0.0. Run scripts/benchmark.")
        yield ours, old


def report() -> None:
    with both_served() as servers:
        heading = ["work; its baseline", "M/s", "against the baseline", "against 1.0.0"]
        table(heading, rows(*servers))
