# SPDX-License-Identifier: GPL-3.0-or-later
"""The sequence receiver's trellis, and an estimate of its symbol error rate for designs."""

import itertools

import numpy as np

from .._arrays import Array
from .._channel import Channel
from .echoes import level_patterns
from .moments import EnergyMoments, echo_memory
from .quantiser import Quantiser

MAX_STATES = 4096
# The longest run of wrong symbols that the estimate counts, and its sent sequences for each kind.
_LONGEST_EVENT, _SEQUENCES = 3, 1024


def longest_memory(levels: int) -> int:
    """The most earlier symbols that a trellis of at most MAX_STATES states remembers."""
    return next(memory for memory in itertools.count() if levels ** (memory + 1) > MAX_STATES)


def checked_memory(
    levels: int,
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
    taps: tuple[float, ...] | None,
) -> int:
    """How many earlier symbols the trellis must remember, if it can."""
    memory, most = echo_memory(channel, antennas, samples_per_symbol, taps), longest_memory(levels)
    if taps and memory > most:
        raise ValueError(
            f"The echoes reach {memory} symbols back, so with {levels} levels the sequence "
            f"receiver would need {levels}^{memory} states, and its limit is {MAX_STATES:,}. Use "
            f"fewer levels or taps, {-(-(len(taps) - 1) // most)} samples a symbol, or OFDM."
        )
    return memory


def sample_patterns(levels: int, length: int, most: int) -> Array:
    """Every run of so many levels if there are at most `most`, else a fixed, balanced sample."""
    if levels**length <= most:
        return level_patterns(levels, length)
    columns = np.tile(np.arange(levels), (length, max(most // levels, 1)))
    return np.random.default_rng(0).permuted(columns, axis=1).T


class Trellis:
    """Branch b holds the levels in the digits of b, to the base `levels`, the newest lowest."""

    def __init__(
        self,
        levels: int,
        channel: Channel,
        antennas: int,
        samples_per_symbol: int,
        taps: tuple[float, ...] | None,
        quantiser: Quantiser | None = None,
    ) -> None:
        link = channel, antennas, samples_per_symbol, taps
        self.levels, self.memory = levels, checked_memory(levels, *link)
        self.moments = EnergyMoments(*link, quantiser, self.memory)

    def weights(self, powers: Array) -> tuple[Array, float]:
        """(a, b, c) and the offset, such that a branch's −ln density is a·x + b·ln x + c.

        x is the energy less the offset.
        """
        from scipy.special import gammaln

        laws = self.moments(powers[level_patterns(self.levels, self.memory + 1)])
        shapes, scales = laws.shapes, laws.scales
        constants = gammaln(shapes) + shapes * np.log(scales)
        return np.stack([1 / scales, 1 - shapes, constants]), laws.offset


class UnionEstimate:
    """The SER as a sum over error events: runs of up to three symbols, each one level off.

    An event whose two paths have the Bhattacharyya distance B has about the probability Q(√(2B)).
    """

    def __init__(self, trellis: Trellis) -> None:
        self._moments, levels, memory = trellis.moments, trellis.levels, trellis.memory
        pairs, events, log_weights, count = [], [], [], 0
        for steps in _error_steps():
            error = np.pad(steps, memory)
            sent = sample_patterns(levels, error.size, _SEQUENCES)
            # Twice, because the opposite steps from the other path are as likely.
            weight = 2 * np.count_nonzero(steps) / len(sent)
            sent = sent[np.all((sent + error >= 0) & (sent + error < levels), axis=1)]
            windows = np.lib.stride_tricks.sliding_window_view([sent, sent + error], memory + 1, 2)
            pairs.append((windows @ levels ** np.arange(memory + 1)).reshape(2, -1))
            events.append(count + np.arange(len(sent)).repeat(windows.shape[2]))
            log_weights.append(np.full(len(sent), np.log(weight)))
            count += len(sent)
        distinct, inverse = np.unique(np.hstack(pairs), axis=1, return_inverse=True)
        branches, ends = np.unique(distinct, return_inverse=True)
        self._patterns = level_patterns(levels, memory + 1)[branches]
        self._ends, self._pair = ends.reshape(2, -1), inverse.ravel()
        self._event, self._log_weights = np.concatenate(events), np.concatenate(log_weights)

    def log_ser(self, powers: Array) -> float:
        from scipy.special import gammaln, log_ndtr, logsumexp

        laws = self._moments(powers[self._patterns])
        shapes, rates = laws.shapes, 1 / laws.scales
        own, shape, rate = (
            (each[self._ends[0]] + each[self._ends[1]]) / 2
            for each in (gammaln(shapes) - shapes * np.log(rates), shapes, rates)
        )
        distances = np.maximum(own - gammaln(shape) + shape * np.log(rate), 0)
        totals = np.bincount(self._event, distances[self._pair])
        return float(logsumexp(self._log_weights + log_ndtr(-np.sqrt(2 * totals))))


def _error_steps() -> list[tuple[int, ...]]:
    """The changes of level along each kind of event, the first of them upward."""
    tails = (itertools.product((-1, 0, 1), repeat=length) for length in range(_LONGEST_EVENT))
    return [(1, *tail) for tail in itertools.chain(*tails) if not tail or tail[-1]]
