# SPDX-License-Identifier: GPL-3.0-or-later
"""Levels and thresholds for channels with echoes, from the gamma law of each pattern of levels."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._theory.moments import EnergyMoments, Gamma
from .._theory.quantiser import Quantiser
from .._theory.trellis import Trellis, UnionEstimate, longest_memory, sample_patterns
from .descent import powers_of, rising

# The patterns of levels that the energy receiver's errors are averaged over.
_PATTERNS = 1024
_MOST_EVALUATIONS = 1500


def sequence_powers(
    starts: list[Constellation],
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
    taps: tuple[float, ...],
    quantiser: Quantiser | None,
) -> Array:
    """The levels for which the Viterbi detector errs least."""
    link = channel, antennas, samples_per_symbol, taps, quantiser
    estimate = UnionEstimate(Trellis(starts[0].levels, *link))
    points = [np.log(np.diff(start.powers)) for start in starts]
    return powers_of(_least(lambda log_gaps: estimate.log_ser(powers_of(log_gaps)), points))


def design_for_echoes(
    starts: list[Constellation],
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
    taps: tuple[float, ...],
    quantiser: Quantiser | None,
) -> tuple[Array, Array]:
    """The levels and fixed thresholds for which the energy receiver errs least."""
    slicer = _Slicer(starts[0].levels, channel, antennas, samples_per_symbol, taps, quantiser)

    @lru_cache(maxsize=1)  # Half of a gradient's steps move only the upper thresholds.
    def errors_of(log_gaps: bytes) -> _LatestErrors:
        return _LatestErrors(slicer.laws(powers_of(np.frombuffer(log_gaps))))

    def log_ser(point: Array) -> float:
        log_gaps, log_widths = np.split(point, 2)
        return math.log(errors_of(log_gaps.tobytes()).at(np.cumsum(np.exp(log_widths))).sum())

    def packed(powers: Array) -> Array:
        widths = np.diff(_best_edges(slicer.laws(powers)), prepend=0)
        return np.log(np.append(np.diff(powers), widths))

    best = _least(log_ser, [packed(start.powers) for start in starts])
    powers = powers_of(np.split(best, 2)[0])
    return powers, slicer.best_thresholds(powers)


def thresholds_for_echoes(
    powers: Array,
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
    taps: tuple[float, ...],
    quantiser: Quantiser | None,
) -> Array:
    """The fixed thresholds for which the energy receiver errs least with these levels."""
    slicer = _Slicer(powers.size, channel, antennas, samples_per_symbol, taps, quantiser)
    return slicer.best_thresholds(powers)


class _Slicer:
    """The errors of fixed thresholds, averaged over the earlier symbols."""

    def __init__(
        self,
        levels: int,
        channel: Channel,
        antennas: int,
        samples_per_symbol: int,
        taps: tuple[float, ...],
        quantiser: Quantiser | None,
    ) -> None:
        link = channel, antennas, samples_per_symbol, taps, quantiser
        self._moments = EnergyMoments(*link, max(longest_memory(levels), 8))
        earlier = sample_patterns(levels, self._moments.memory, _PATTERNS // levels)
        self._windows = np.empty((len(earlier), levels, self._moments.memory + 1), int)
        self._windows[..., 0], self._windows[..., 1:] = np.arange(levels), earlier[:, None]

    def laws(self, powers: Array) -> Gamma:
        """The energy's laws, as patterns of earlier symbols × levels."""
        return self._moments(powers[self._windows])

    def best_thresholds(self, powers: Array) -> Array:
        laws = self.laws(powers)
        return rising(laws.offset + _best_edges(laws))


def _pair_errors(laws: Gamma, edges: Array) -> Array:
    """How often each threshold, which lies `edges` above the laws' offset, is crossed."""
    x = edges[..., None, :]
    if edges.shape[-1] == 1 < laws.means.shape[1] - 1:  # All the pairs share each edge.
        below, above = laws.tails(x)
        errors = np.mean(above[..., :-1] + below[..., 1:], axis=-2)
    else:
        errors = np.mean(laws[:, :-1].above(x) + laws[:, 1:].below(x), axis=-2)
    # Where the errors underflow, this prefers the place midway between the means.
    means = laws.means.mean(axis=0)
    return errors + 1e-290 * (1 + np.log(edges**2 / (means[:-1] * means[1:])) ** 2)


class _LatestErrors:
    """`_pair_errors`, computed again only from the lowest edge that has moved."""

    def __init__(self, laws: Gamma) -> None:
        self._laws = laws
        self._edges, self._errors = np.full((2, laws.means.shape[1] - 1), np.nan)

    def at(self, edges: Array) -> Array:
        # NumPy would sum one column alone in another order, and the search magnifies rounding.
        first = min(int(np.argmax(edges != self._edges)), max(edges.size - 2, 0))
        self._edges, self._errors[first:] = (
            edges,
            _pair_errors(self._laws[:, first:], edges[first:]),
        )
        return self._errors


def _best_edges(laws: Gamma) -> Array:
    """The best rising thresholds on a grid, refined. Each pattern of echoes may make a dip."""
    levels = laws.means.shape[1]
    grid = np.geomspace(laws.means.min(), 2 * laws.means.max(), max(4 * levels, 64))
    # The least errors of each threshold and those below it, were it at each place.
    totals = _pair_errors(laws, grid[:, None]).T
    for index in range(1, levels - 1):
        totals[index] += np.minimum.accumulate(totals[index - 1])
    places = [grid.size - 1]
    for total in totals[::-1]:
        places.append(int(np.argmin(total[: places[-1] + 1])))
    edges, ratio = grid[places[:0:-1]], grid[1] / grid[0]
    for _ in range(3):
        trials = edges * ratio ** np.linspace(-1, 1, 17)[:, None]
        edges = trials[np.argmin(_pair_errors(laws, trials), axis=0), np.arange(levels - 1)]
        ratio **= 1 / 8
    return rising(edges)


def _least(log_ser: Callable[[Array], float], starts: list[Array]) -> Array:
    """A local minimum, downhill from the best of the starts."""
    from scipy.optimize import minimize

    start = min(starts, key=log_ser)
    scale = max(-log_ser(start), 1.0)
    result = minimize(
        lambda point: log_ser(point) / scale,
        start,
        method="L-BFGS-B",
        bounds=list(zip(start - 8, start + 8, strict=True)),
        options={"maxfun": _MOST_EVALUATIONS, "eps": 1e-6, "ftol": 1e-8},
    )
    return min(result.x, start, key=log_ser)
