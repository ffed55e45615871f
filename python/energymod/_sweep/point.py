# SPDX-License-Identifier: GPL-3.0-or-later
"""One point: the tasks that workers run for it, and the rule that stops it.

A point's symbols are cut into chunks whose bounds depend on the link alone. It stops after the
first run of chunks, from the start, that has enough errors; chunks beyond are thrown away. So
neither the number of workers nor the order in which they answer can change a result.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._channel import streams
from .._constellation import Constellation
from .._link import counting
from .._link.blame import SchemeError
from .._link.counting import Counts
from .._link.description import adopt_design, plan_of
from .._schemes import dpsk
from .columns import Row
from .grid import Grid, Place

# Antenna samples in a point's first chunk, and in its largest: about 2 ms and 60 ms of one core.
_FIRST_WORK, _MOST_WORK = 2**20, 2**25
# What a symbol costs beside its antennas, in antenna samples.
_SYMBOL_WORK = 8
# A frame that lies in two chunks is not decoded, so a chunk holds many.
_FEWEST_FRAMES = 16
# So many stay in the cache.
_SYMBOLS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Design:
    constellation: Constellation | None = None
    exact_ser: float | None = None
    exact_ber: float | None = None
    infeasible: str | None = None
    """Why there is no design."""


def design(grid: Grid, place: Place) -> Design:
    link = grid.link(place)
    try:
        constellation = link.constellation
    except SchemeError:
        raise
    except ValueError as error:  # The grid has checked all else.
        return Design(infeasible=str(error))
    return Design(constellation, link.exact_ser, link.exact_ber)


def count(
    grid: Grid,
    place: Place,
    constellation: Constellation | None,
    seed: int,
    first: int,
    end: int,
    phases: Array | None = None,
) -> Counts:
    link = grid.link(place)
    adopt_design(link, constellation)
    return counting.count(plan_of(link), seed, first, end - first, phases)


class Point:
    """Hands out chunks, and adds up their counts in order."""

    def __init__(self, grid: Grid, place: Place, errors: int | None, symbols: int) -> None:
        self.place, self._target = place, errors or math.inf
        self.parameters = grid.parameters(place)
        self.design: Design | None = None
        link = grid.link(place)
        plan = self._plan = plan_of(link)
        self._cycle, self._replay = plan.cycle, plan.replay
        # Part of a measurement is another channel than the whole.
        self.budget = symbols and max(symbols // self._replay, 1) * self._replay
        work = (link.antennas + _SYMBOL_WORK) * plan.samples_per_data_symbol
        # Each chunk sets up the matrices of a correlated channel anew.
        shaped = any(c.correlation is not None for c in (link.channel, link.design_channel))
        self._least = max(
            int(_FIRST_WORK / work),
            link.antennas if shaped else 1,
            plan.scheme.shortest_run * plan.groups,
            _FEWEST_FRAMES * plan.frames.symbols if plan.frames else 1,
        )
        self._most = max(int(_MOST_WORK / work), 16 * link.antennas if shaped else 1, self._least)
        self._counts = counting.Scorer(plan, 0, 0, 0).counts()
        self._handed_out = 0
        self._early: dict[int, Counts] = {}
        self._phases_at, self._phases = 0, np.zeros(plan.groups, np.int64)

    @property
    def stop(self) -> str | None:
        """Why the point is finished, if it is."""
        if self.design is None:
            return None
        if self.design.infeasible:
            return "infeasible"
        if self._events >= self._target and self._symbols % self._replay == 0:
            return "errors"
        return "budget" if self._symbols >= self.budget else None

    @property
    def share_done(self) -> float:
        return min(max(self._symbols / (self.budget or 1), self._events / self._target), 0.99)

    @property
    def _symbols(self) -> int:
        return self._counts.uncoded.symbols

    @property
    def _events(self) -> float:
        """As many independent errors would be as informative: those of a span count about once."""
        frames = self._counts.coded
        errors = frames.frame_errors if frames else self._counts.uncoded.symbol_errors
        return errors.count**2 / errors.squares if errors.count else 0

    def next_chunk(self) -> tuple[int, int] | None:
        """The bounds of a chunk to run, unless those under way will probably be enough."""
        first, counted = self._handed_out, self._symbols
        if self.design is None or self.stop or first >= self.budget:
            return None
        expect_enough = (self._events + 1) * first >= self._target * max(counted, self._least)
        if first > counted and expect_enough and first % self._replay == 0:
            return None
        size = min(max(first // 2, self._least), self._most)
        unit = max(self._replay, self._cycle) if self._replay <= size else self._cycle
        end = first + max(size // unit, 1) * unit
        if self._replay > 1 and first // self._replay < end // self._replay:
            end -= end % self._replay
        self._handed_out = min(end, self.budget)
        return first, self._handed_out

    def phases(self, seed: int, first: int) -> Array | None:
        """Where DPSK's phases stand at the next chunk. They depend on every symbol before it."""
        plan, levels = self._plan, self._plan.link.levels
        if plan.scheme is not dpsk.Dpsk:
            return None
        batch = plan.groups * max(_SYMBOLS_AT_ONCE // plan.groups, 1)
        for start in range(self._phases_at, first, batch):
            symbols = streams.symbols(seed, start, min(batch, first - start), levels)
            self._phases += dpsk.total_turn(symbols.reshape(-1, plan.groups), levels)
        self._phases_at = first
        return self._phases % levels

    def add(self, first: int, counts: Counts) -> None:
        self._early[first] = counts
        while not self.stop and self._symbols in self._early:
            self._counts += self._early.pop(self._symbols)

    def row(self) -> Row:
        assert self.design is not None
        exact = {"exact_ser": self.design.exact_ser, "exact_ber": self.design.exact_ber}
        return self.parameters | exact | self._counts.summary(self._plan) | {"stop": self.stop}
