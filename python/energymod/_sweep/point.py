"""One point: the tasks that workers run for it, and the rule that stops it.

A point's symbols are cut into chunks whose bounds depend on the link alone. It stops after the
first run of chunks, from the start, that has enough errors; chunks beyond are thrown away. So
neither the number of workers nor the order in which they answer can change a result.
"""

import math
from dataclasses import dataclass

from .._constellation import Constellation
from .._link import Tally
from .._version import __version__
from .columns import Row
from .grid import Grid, Place, undesigned, with_design

# Antenna samples in a point's first chunk, and in its largest: about 2 ms and 60 ms of one core.
_FIRST_WORK, _MOST_WORK = 2**20, 2**25
# What a symbol costs beside its antennas, in antenna samples.
_SYMBOL_WORK = 8
# A tracker starts each chunk without its estimate of the noise, which must be a small part of it.
_TRACKED_SYMBOLS = 2**14


@dataclass(frozen=True)
class Design:
    constellation: Constellation | None = None
    exact: tuple[float, float] | None = None
    infeasible: str | None = None
    """Why there is no design."""


def design(grid: Grid, place: Place) -> Design:
    _require_same_version(grid)
    scenario = grid.scenario(place)
    try:
        link = scenario.link()
    except ValueError as error:  # The grid has checked all else.
        return Design(infeasible=str(error))
    return Design(link.constellation, link.exact())


def count(
    grid: Grid, place: Place, constellation: Constellation | None, seed: int, first: int, end: int
) -> Tally:
    _require_same_version(grid)
    return with_design(grid.scenario(place), constellation).count(seed, first, end - first)


def _require_same_version(grid: Grid) -> None:
    if grid.version != __version__:
        raise ValueError(
            f"A worker has gr-energymod {__version__}, and this machine {grid.version}, so their "
            "results could differ. Install the same version on all of them."
        )


class Point:
    """Hands out chunks, and adds up their tallies in order."""

    def __init__(self, grid: Grid, place: Place, errors: int | None, symbols: int) -> None:
        self.place, self._target = place, errors or math.inf
        self.parameters = grid.parameters(place)
        self.design: Design | None = None
        link = undesigned(grid.scenario(place))
        self._burst, self._replay = link.burst, link.replay
        # Part of a measurement is another channel than the whole.
        self.budget = symbols and max(symbols // link.replay, 1) * link.replay
        work = (link.antennas + _SYMBOL_WORK) * link.samples_per_data_symbol
        # Each chunk sets up the matrices of a correlated channel anew.
        shaped = link.channel.correlation is not None or link.assumed.correlation is not None
        self._least = max(int(_FIRST_WORK / work), link.antennas if shaped else 1)
        if link.receiver == "tracking":
            self._least = max(self._least, _TRACKED_SYMBOLS)
        self._most = max(int(_MOST_WORK / work), 16 * link.antennas if shaped else 1, self._least)
        self._tally = link.counter().tally()
        self._handed_out = 0
        self._early: dict[int, Tally] = {}

    @property
    def stop(self) -> str | None:
        """Why the point is finished, if it is."""
        if self.design is None:
            return None
        if self.design.infeasible:
            return "infeasible"
        if self._events >= self._target and self._tally.symbols % self._replay == 0:
            return "errors"
        return "budget" if self._tally.symbols >= self.budget else None

    @property
    def share_done(self) -> float:
        return min(max(self._tally.symbols / (self.budget or 1), self._events / self._target), 0.99)

    @property
    def _events(self) -> float:
        """As many independent errors would be as informative: a burst counts about once."""
        errors = self._tally.symbol_errors
        return errors.count**2 / errors.squares if errors.count else 0

    def next_chunk(self) -> tuple[int, int] | None:
        """The bounds of a chunk to run, unless those under way will probably be enough."""
        first, counted = self._handed_out, self._tally.symbols
        if self.design is None or self.stop or first >= self.budget:
            return None
        hopeful = (self._events + 1) * first >= self._target * max(counted, self._least)
        if first > counted and hopeful and first % self._replay == 0:
            return None
        size = min(max(first // 2, self._least), self._most)
        unit = max(self._replay, self._burst) if self._replay <= size else self._burst
        end = first + max(size // unit, 1) * unit
        if self._replay > 1 and first // self._replay < end // self._replay:
            end -= end % self._replay
        self._handed_out = min(end, self.budget)
        return first, self._handed_out

    def add(self, first: int, tally: Tally) -> None:
        self._early[first] = tally
        while not self.stop and self._tally.symbols in self._early:
            self._tally += self._early.pop(self._tally.symbols)

    def row(self) -> Row:
        assert self.design is not None
        exact_ser, exact_ber = self.design.exact or (None, None)
        counts = self._tally.summary() if self._tally.symbols else _NOTHING_SENT
        outcome = {"exact_ser": exact_ser, "exact_ber": exact_ber, **counts, "stop": self.stop}
        return self.parameters | outcome


_NOTHING_SENT: Row = {
    **dict.fromkeys(("symbols", "symbol_errors", "bits", "bit_errors"), 0),
    **dict.fromkeys(("ser", "ber")),
    **dict.fromkeys(("ser_low", "ber_low"), 0.0),
    **dict.fromkeys(("ser_high", "ber_high"), 1.0),
}
