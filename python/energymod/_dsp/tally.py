# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and confidence intervals that allow for errors that depend on each other."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array

CONFIDENCE = 0.95
_ONES = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1, dtype=np.int64)


@dataclass(frozen=True)
class Errors:
    """Errors that were counted in independent spans."""

    count: int = 0
    squares: int = 0
    """The sum over spans of their count squared."""
    largest: int = 0

    @staticmethod
    def of(spans: Array) -> "Errors":
        squares = int(np.square(spans, dtype=float).sum())
        return Errors(int(spans.sum()), squares, int(spans.max(initial=0)))

    def __add__(self, other: "Errors") -> "Errors":
        largest = max(self.largest, other.largest)
        return Errors(self.count + other.count, self.squares + other.squares, largest)

    def interval(self, trials: int, per_span: int) -> tuple[float, float]:
        """Clopper and Pearson's interval, with counts divided by the size of a typical cluster.

        The upper end allows for one cluster more, as large as the largest seen. Nor can any run
        rule out rare clusters of `per_span` errors, so the upper end is never below that of a run
        with no errors. With `per_span` 1 this is the plain interval.
        """
        from scipy.special import betaincinv

        tail, good = (1 - CONFIDENCE) / 2, trials - self.count
        high = -math.expm1(math.log(tail) * min(per_span / trials, 1)) if good else 1.0
        if not self.count:
            return 0.0, high
        size = self.squares / self.count
        low = betaincinv(self.count / size, good / size + 1, tail)
        if good:
            count = self.count + self.largest
            size = (self.squares + self.largest**2) / count
            high = max(high, betaincinv(count / size, good / size, 1 - tail))
        return float(low), float(high)


@dataclass(frozen=True)
class Tally:
    """The errors in `symbols` data symbols. Tallies of whole spans can be added."""

    bits_per_symbol: int
    span: int
    """Data symbols whose errors may depend on each other. Spans count as independent."""
    symbols: int = 0
    symbol_errors: Errors = Errors()
    bit_errors: Errors = Errors()
    longest_fade: int | None = None
    """The most data symbols that one fade can spoil, if that is less than a span."""

    def __add__(self, other: "Tally") -> "Tally":
        return replace(
            self,
            symbols=self.symbols + other.symbols,
            symbol_errors=self.symbol_errors + other.symbol_errors,
            bit_errors=self.bit_errors + other.bit_errors,
        )

    def summary(self) -> dict[str, float]:
        """Counts, rates and 95% intervals, under the names that results are stored with."""
        bits = self.symbols * self.bits_per_symbol
        cluster = min(self.longest_fade or self.span, self.span)
        ser_low, ser_high = self.symbol_errors.interval(self.symbols, cluster)
        ber_low, ber_high = self.bit_errors.interval(bits, cluster * self.bits_per_symbol)
        return {
            "symbols": self.symbols,
            "symbol_errors": self.symbol_errors.count,
            "ser": self.symbol_errors.count / self.symbols,
            "ser_low": ser_low,
            "ser_high": ser_high,
            "bits": bits,
            "bit_errors": self.bit_errors.count,
            "ber": self.bit_errors.count / bits,
            "ber_low": ber_low,
            "ber_high": ber_high,
        }


class Counter:
    """Compares sent and decided symbols, a chunk at a time, from the start of a span."""

    def __init__(self, bits_per_symbol: int, span: int, longest_fade: int | None = None) -> None:
        self._bits, self._span, self._longest_fade = bits_per_symbol, span, longest_fade
        self.symbols = 0
        self._closed = Errors(), Errors()
        # The last span with an error may go on in the next chunk.
        self._open_index = 0
        self._open: Array = np.zeros((2, 1), np.int64)

    def add(self, sent: Array, decided: Array) -> None:
        """With a column for each user, a symbol is wrong if any user's is."""
        flips = (sent ^ decided).T.reshape(math.prod(sent.shape[1:]), len(sent))
        wrong = np.flatnonzero(functools.reduce(np.bitwise_or, flips) != 0)
        each = np.stack([np.ones_like(wrong), sum(_ONES.take(user[wrong]) for user in flips)])
        if self._span == 1:
            self._closed = self._with(each)
        elif wrong.size:
            spans = np.append(self._open_index, (self.symbols + wrong) // self._span)
            starts = np.append(0, np.flatnonzero(np.diff(spans)) + 1)
            sums = np.add.reduceat(np.hstack([self._open, each]), starts, axis=1)
            self._closed = self._with(sums[:, :-1])
            self._open_index, self._open = spans[-1], sums[:, -1:]
        self.symbols += len(sent)

    def _with(self, sums: Array) -> tuple[Errors, Errors]:
        return self._closed[0] + Errors.of(sums[0]), self._closed[1] + Errors.of(sums[1])

    def tally(self) -> Tally:
        errors = self._with(self._open)
        return Tally(self._bits, self._span, self.symbols, *errors, self._longest_fade)
