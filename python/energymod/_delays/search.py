# SPDX-License-Identifier: GPL-3.0-or-later
"""The delays at which two envelopes may match, and how well each does at every rate.

Whole recordings are correlated at a low rate. Each peak is then followed to higher rates, in the
windows where both envelopes are strongest, so the work does not grow with their length.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from .._arrays import Array
from .envelope import OVERSAMPLING, STEP, Envelope

Pair = tuple[Envelope, Envelope]

MAX_CLOCK_ERROR = 250e-6
SEARCH_TICKS = 2**16  # Of the shorter recording. The longer may have 16 times as many.
WINDOW_TICKS, _WINDOWS = 1024, 64
GROUP_TICKS = 8  # A whitened edge lies within so many.
_PEAKS = 8
LEAST_PEAK = 0.12  # Of the highest.
_REACH_TICKS = 3 * STEP
_FINE = 4  # Steps in a tick, of the search for a line.
# In deviations. Chance reaches this among the lags and clock errors that a new rate adds.
NOISE_PEAK = 4.5


class DelayRamp(NamedTuple):
    """The second radio's delay at a `time` of the first, both in seconds, and its slope."""

    time: float
    delay: float
    slope: float

    def at(self, time: float) -> float:
        return self.delay + self.slope * (time - self.time)


class Agreement(NamedTuple):
    """How two envelopes agree along a line, in the windows that begin at the first's `starts`.

    Attributes:
        spread: The windows' extent about the line's time, in seconds.
        products, own, other: Windows x groups of the sums of their products and squares.
    """

    level: int
    rate: float
    line: DelayRamp
    spread: float
    starts: Array
    products: Array
    own: Array
    other: Array

    @property
    def correlation(self) -> float:
        return float(self.products.sum() / (math.sqrt(self.own.sum() * self.other.sum()) + 1e-9))

    @property
    def height(self) -> float:
        """The correlation, in deviations of that of steady noise."""
        return self.correlation * math.sqrt(np.count_nonzero(self.own) * GROUP_TICKS / OVERSAMPLING)

    @property
    def score(self) -> float:
        """The same in its own deviations, which is at most the root of the events that agree."""
        return float(self.products.sum() / (np.linalg.norm(self.products) + 1e-9))


class Peaks(NamedTuple):
    """The best lines at one level, and the first's height in deviations of steady noise."""

    height: float
    level: int
    lines: list[DelayRamp]


def peaks(pairs: Sequence[Pair], seconds: float = math.inf) -> Peaks:
    """Correlate the first `seconds` at the three highest rates that allow it; keep the best."""
    found: list[Peaks] = []
    for level, pair in enumerate(pairs):
        lengths = [int(min(each.length, seconds * each.rate)) for each in pair]
        fits = min(lengths) <= SEARCH_TICKS and max(lengths) <= 16 * SEARCH_TICKS
        if len(found) < 3 and (fits or level == len(pairs) - 1):
            own, other = (
                each.read(0, min(length, 64 * SEARCH_TICKS))
                for each, length in zip(pair, lengths, strict=True)
            )
            height, lines = correlate(own, other, pair[0].rate)
            found.append(Peaks(height, level, lines))
    return max(found)


def correlate(own: Array, other: Array, rate: float) -> tuple[float, list[DelayRamp]]:
    """Return the highest peak's height, and the peaks, over all delays and clock errors."""
    shorter = min(len(own), len(other))
    steps = round(MAX_CLOCK_ERROR * shorter / 2)
    size = fft.next_fast_len(len(own) + len(other), True)
    spectrum, ticks = fft.rfft(other, size), np.arange(len(own))
    best, slopes = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for slope in np.arange(-steps, steps + 1) * 2 / shorter:
        places = np.rint(ticks - slope * (ticks - len(own) / 2)).astype(np.intp)
        sums = fft.irfft(spectrum * fft.rfft(own.take(places, mode="clip"), size).conj(), size)
        slopes[sums > best] = slope
        best = np.maximum(best, sums)
    best, slopes = np.roll(best, len(own)), np.roll(slopes, len(own))
    lags = signal.find_peaks(best, LEAST_PEAK * best.max(), distance=6 + 2 * steps)[0]
    lags = lags[np.argsort(-best[lags])][:_PEAKS]
    deviation = math.sqrt(OVERSAMPLING * shorter * np.mean(own**2) * np.mean(other**2)) + 1e-9
    middle = len(own) / 2 / rate
    lines = [DelayRamp(middle, float(lag - len(own)) / rate, float(slopes[lag])) for lag in lags]
    return float(best.max() / deviation), lines


def examine(
    pairs: Sequence[Pair],
    found: Peaks,
    line: DelayRamp,
    seconds: float = math.inf,
    like: Sequence[Agreement] = (),
) -> list[Agreement]:
    """Follow a peak from the lowest rate up, while it lasts, or in the windows of another's."""
    evidence: list[Agreement] = []
    starts = {each.level: each.starts for each in like}
    for level in reversed(range(min(starts, default=0), len(pairs))):
        own = pairs[level][0]
        if like:
            windows = starts[level]
        elif level >= found.level:
            windows = _overlap(pairs[level], line, seconds)
        else:
            windows = _strongest(evidence[-1])
        windows = windows[windows < own.length]
        evidence.append(_compare(pairs[level], level, line, windows, level <= found.level))
        if evidence[-1].height > NOISE_PEAK:
            line = evidence[-1].line
        elif level <= found.level and not like:
            break
    return evidence


def _overlap(pair: Pair, line: DelayRamp, seconds: float) -> Array:
    """Return the windows that both radios have."""
    own, other = pair
    lag = round(line.delay * own.rate)
    first = min(max(-lag, 0), own.length - 1)
    last = int(min(own.length, other.length - lag, seconds * own.rate))
    return np.arange(first, max(last, first + 1), WINDOW_TICKS)


def _strongest(slower: Agreement) -> Array:
    """Return the windows, at the next rate, in which both envelopes were strongest."""
    own, other = (e.reshape(STEP * len(e), -1).sum(axis=1) for e in (slower.own, slower.other))
    starts = (STEP * slower.starts[:, None] + WINDOW_TICKS * np.arange(STEP)).ravel()
    return np.sort(starts[np.argsort(-own * other, kind="stable")[:_WINDOWS]])


def _compare(pair: Pair, level: int, line: DelayRamp, starts: Array, refine: bool) -> Agreement:
    rate, margin = pair[0].rate, 2 * _REACH_TICKS
    times = (starts + WINDOW_TICKS / 2) / rate
    lags = np.rint(rate * (line.delay + line.slope * (times - line.time))).astype(int)
    own = pair[0].windows(starts, WINDOW_TICKS)
    other = pair[1].windows(starts + lags - margin, WINDOW_TICKS + 2 * margin)
    weights = (own**2).sum(axis=1, dtype=float) * (other**2).sum(axis=1) + 1e-9
    middle = float(np.average(times, weights=weights))
    spread = 2 * math.sqrt(np.average((times - middle) ** 2, weights=weights)) + 256 / rate
    line, times = DelayRamp(middle, line.at(middle), line.slope), times - middle
    if refine:
        sums = signal.fftconvolve(other, own[:, ::-1], "valid", axes=1)
        line = _best_line(sums, rate, line, times, (lags - margin) / rate, spread)
    shifts = rate * (line.delay + line.slope * times) - lags + margin
    size = fft.next_fast_len(other.shape[1], True)
    turns = np.exp(2j * np.pi * np.outer(shifts, fft.rfftfreq(size))).astype(np.complex64)
    other = fft.irfft(fft.rfft(other, size) * turns, size)[:, :WINDOW_TICKS]
    products, own, other = (
        each.reshape(len(starts), -1, GROUP_TICKS).sum(axis=2, dtype=float)
        for each in (own * other, own**2, other**2)
    )
    return Agreement(level, rate, line, spread, starts, products, own, other)


def _best_line(
    sums: Array, rate: float, line: DelayRamp, times: Array, origins: Array, spread: float
) -> DelayRamp:
    """Return the nearby line with the highest total of windows x lags, which begin at `origins`."""
    fine = np.pad(signal.resample_poly(sums, _FINE, 1, axis=1), ((0, 0), (1, 1)))
    moves = np.arange(-_FINE * _REACH_TICKS, _FINE * _REACH_TICKS + 1) / (_FINE * rate)
    slopes = line.slope + moves[::2] / spread
    slopes = np.append(slopes[abs(slopes) < MAX_CLOCK_ERROR], line.slope)
    slopes = slopes[np.argsort(abs(slopes))]
    delays = line.delay + moves[:, None] + slopes[:, None, None] * times - origins
    index = np.clip(np.rint(_FINE * rate * delays).astype(np.intp) + 1, 0, fine.shape[1] - 1)
    totals = fine[np.arange(len(times)), index].sum(axis=2)
    slope, move = np.unravel_index(totals.argmax(), totals.shape)
    return DelayRamp(line.time, float(line.delay + moves[move]), float(slopes[slope]))
