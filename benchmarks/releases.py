"""Each channel and receiver against the plainest link, and against release 1.0.0, in one run."""

import statistics
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
Ask = Callable[..., Any]
Job = tuple[dict[str, Any], bool, float | None]
"""A request, whether 1.0.0 takes it too, and its least share of the baseline's rate."""


def row(
    name: str, ours: Run, old: Run | None, base: Run | None, **least: float | None
) -> list[str]:
    """The three take turns. `least` has the targets against the "base" and the "old"."""
    runs = {key: run for key, run in {"ours": ours, "old": old, "base": base}.items() if run}
    return cells(name, [{key: run() for key, run in runs.items()} for _ in range(ROUNDS)], **least)


def cells(name: str, rounds: list[dict[str, float]], **least: float | None) -> list[str]:
    """A table row from each round's rates: "ours", and "base" and "old" if it has them."""
    found = [name, millions(statistics.median(each["ours"] for each in rounds))]
    for key, target in (
        ("base", least.get("base_target")),
        ("old", least.get("old_target", 1 - NOISE)),
    ):
        if key not in rounds[0]:
            found.append("")
            continue
        ratio = statistics.median(each["ours"] / each[key] for each in rounds)
        against = "1.0.0" if key == "old" else "its baseline"
        require(ratio >= (target or 0), f"{name}: {ratio:.3g} of {against}, not {target}")
        found.append(
            f"{ratio:.2f}" + (f" (≥ {target:g})" if target and target != 1 - NOISE else "")
        )
    return found


def sharing_a_baseline(base: str, jobs: dict[str, Job], ours: Ask, old: Ask) -> Iterator[list[str]]:
    """Rows for `base`, then the others. Each of those runs just before or just after `base`."""
    rounds: dict[str, list[dict[str, float]]] = {name: [] for name in jobs}
    others = [name for name in jobs if name != base]

    def run(name: str, *sides: str) -> dict[str, float]:
        request, is_old, _ = jobs[name]
        asks = {"ours": ours} | ({"old": old} if is_old else {})
        return {side: asks[side](**request) for side in sides if side in asks}

    for _ in range(ROUNDS):
        rounds[base].append(run(base, "ours", "old"))
        for first in range(0, len(others), 2):
            before, *after = others[first : first + 2]
            rates = run(before, "old", "ours")
            between = {"base": run(base, "ours")["ours"]}
            rounds[before].append(rates | between)
            for name in after:
                rounds[name].append(run(name, "ours", "old") | between)
    yield cells(base, rounds[base])
    for name in others:
        yield cells(f"{name}; {base}", rounds[name], base_target=jobs[name][2])


def rows(ours: Ask, old: Ask) -> Iterator[list[str]]:
    yield from sharing_a_baseline(
        "sweep",
        {
            "sweep": ({"job": "sweep", "seconds": 0.8}, True, None),
            "four-block flowgraph": ({"job": "flowgraph", "seconds": 0.8}, True, None),
        },
        ours,
        old,
    )
    simulate = {"job": "simulate", "antennas": ANTENNAS, "seconds": 0.3}
    links = {name: (simulate | {"flags": flags}, *rest) for name, (flags, *rest) in LINKS.items()}
    yield from sharing_a_baseline("Rayleigh", links, ours, old)
    # Once, since set-up is part of it and a second run would find it cached.
    ring = {"job": "simulate", "flags": LINKS["one-ring"][0], "antennas": 1280, "samples": 1e7}
    now, before = (ask(**ring, whole=True) for ask in (ours, old))
    require(now >= 5 * before, f"one-ring on 1,280 antennas: {now / before:.3g} of 1.0.0, not 5")
    yield ["one-ring, 1,280 antennas, with set-up", millions(now), "", f"{now / before:.1f} (≥ 5)"]


@contextmanager
def both_served() -> Iterator[tuple[Ask, Ask]]:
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
