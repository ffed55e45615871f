# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a sweep."""

import logging
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from .. import _checks, _storage
from .._cores import cores
from .._link import Link
from .._link.counting import Counts
from .._version import __version__
from . import pools
from .checkpoint import Checkpoint
from .cluster import cluster
from .forked import local
from .grid import Grid
from .point import Design, Point, count, design
from .results import Results

DEFAULT_ERRORS, DEFAULT_SYMBOLS = 100, 10**6
_log = logging.getLogger("gnuradio.energymod")


def run(
    *,
    errors: float = DEFAULT_ERRORS,
    symbols: float = DEFAULT_SYMBOLS,
    seed: int | None = None,
    output: _storage.PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    links: Mapping[str, Link] | None = None,
    **parameters: Any,
) -> Results:
    """Compute error rates, exact and by Monte Carlo, for every combination of some parameters.

    Args:
        errors: A point stops at this many symbol errors, or with a `code` frame errors. Errors
            that share a fade count about once. `math.inf` always spends the budget.
        symbols: The budget of data symbols for each point; 0 for exact values alone.
        seed: Fixes every count. None takes that of `output` if it is resumed, and else draws one.
        output: A .csv or .json file that keeps each point as it finishes. The same call resumes
            from it. A file with other results, or with those of a receiver whose code has
            changed since, is refused.
        overwrite: Start `output` afresh, whatever it holds.
        workers: The processes on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a bar; by default, on a terminal and in a notebook.
        links: Unlike links by their labels, which the column `link_label` keeps. Each is crossed
            with the other arguments, which replace its own.
        parameters: Any arguments of `Link`, each as one value or a list of them. Objects, such
            as receivers, may also come as a dictionary from labels to values. A flat list of taps,
            gains or stages is one value, and a list of such lists an axis. Within the dictionary
            `parameters`, each of your own names is an axis and a column in the same way.

    Returns:
        A row for each distinct link.

    >>> results = run(levels=4, antennas=[16, 100], symbols=0)
    >>> [f"{ser:.3e}" for ser in results["exact_ser"]]
    ['1.881e-02', '1.392e-08']
    """
    if workers is not None and scheduler is not None:
        raise ValueError("workers counts local processes, and a scheduler has its own. Give one.")
    workers = cores() if workers is None else workers
    workers = _checks.integer("workers", workers, 1, pools.MAX_WORKERS)
    most = _checks.MAX_SYMBOLS
    target = None if errors == math.inf else _checks.integer("errors (or inf)", errors, 1, most)
    budget = _checks.integer("symbols", symbols, 0, most)
    settings = {
        "seed": None if seed is None else _checks.seed(seed),
        "error_target": target,
        "symbol_budget": budget,
        "energymod_version": __version__,
    }
    grid = Grid(parameters, links)
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    with _storage.claim(output):
        checkpoint = Checkpoint(output, grid, settings, overwrite, progress)
        if missing := checkpoint.missing():
            points = (Point(grid, place, target, budget) for place in missing)
            place = local(grid, workers) if scheduler is None else cluster(grid, scheduler)
            with place as pool, checkpoint.saving(), _bar(checkpoint, progress) as show:
                _Dispatcher(pool, points, checkpoint).finish(show)
    return checkpoint.results()


class _Dispatcher:
    """Keeps the pool busy with the earliest points that can use it."""

    def __init__(self, pool: pools.Pool, points: Iterator[Point], checkpoint: Checkpoint) -> None:
        self._pool, self._waiting, self._checkpoint = pool, points, checkpoint
        self._open: list[Point] = []
        self._warned = False
        self._infeasible: str | None = None

    def finish(self, show: Callable[[float], object]) -> None:
        self._fill()
        while self._checkpoint.remaining:
            self._pool.collect()
            self._fill()
            self._checkpoint.save_if_due()
            show(len(self._checkpoint.rows) + sum(point.share_done for point in self._open))
        if self._infeasible:
            _log.warning(f"Points with no design are marked infeasible. {self._infeasible}")

    def _fill(self) -> None:
        pool, seed = self._pool, self._checkpoint.seed
        for point in self._open:
            while pool.has_room() and point.design and (chunk := point.next_chunk()):
                phases = point.phases(seed, chunk[0])
                arguments = point.place, point.design.constellation, seed, *chunk, phases
                pool.submit(pools.Task(count, arguments, partial(self._counted, point, chunk[0])))
        while pool.has_room() and (new := next(self._waiting, None)):
            self._open.append(new)
            pool.submit(pools.Task(design, (new.place,), partial(self._designed, new)))
            if new.budget > self._checkpoint.settings["symbol_budget"] and not self._warned:
                self._warned = True
                _log.warning(
                    f"One pass over the measurement takes {new.budget:,} symbols, which is over "
                    "the budget. Running one pass.",
                )

    def _designed(self, point: Point, answer: Design) -> None:
        point.design = answer
        if answer.infeasible:
            self._infeasible = answer.infeasible
            others = (row["stop"] for row in self._checkpoint.rows.values())
            if self._checkpoint.remaining == 1 and set(others) <= {"infeasible"}:
                raise ValueError(answer.infeasible)
        self._close_if_finished(point)

    def _counted(self, point: Point, first: int, counts: Counts) -> None:
        if not point.stop:
            point.add(first, counts)
            self._close_if_finished(point)

    def _close_if_finished(self, point: Point) -> None:
        if point.stop:
            self._checkpoint.add(point.row())
            self._open.remove(point)


@contextmanager
def _bar(checkpoint: Checkpoint, shown: bool) -> Iterator[Callable[[float], object]]:
    """A bar that also moves within a point, which may be the only one."""
    if not shown:
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(
        total=len(checkpoint.points),
        initial=len(checkpoint.rows),
        bar_format="{l_bar}{bar}| {n:.1f}/{total} points [{elapsed}<{remaining}]",
        miniters=0,
        smoothing=0,
        leave=False,
    ) as bar:
        yield lambda done: bar.update(min(done, bar.total) - bar.n)
