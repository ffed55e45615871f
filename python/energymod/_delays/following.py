# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives two envelopes to the receiver's aligner, and keeps the offsets that it measures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from .._arrays import Array
from .._modem.alignment import BLOCK_TICKS, Aligner, LockState
from .._modem.alignment.correlation import IDLE_VARIANCE
from .._modem.alignment.offset import Offset
from .._modem.log import RadioLog
from .ambiguity import Verdict
from .envelope import Envelope
from .search import MAX_CLOCK_ERROR, WINDOW_TICKS, Agreement, Pair
from .timing import DelayCurve

_PIECE_TICKS = 16 * BLOCK_TICKS
_LOCAL_TICKS = 256  # Over which an envelope's variance is taken.
_LEAST_SHARE, _MOST_SHARE = 0.06, 0.9  # The aligner takes much less for noise.
_BLOCK_CORRELATION = 0.12  # What it needs to match most blocks.
_AGREED_TICKS = 3


class _Log(RadioLog):
    """Logs in the recordings' own times, though the aligner's begin where they overlap.

    A dump counts a tick a second, since each pair of radios has its own rate.
    """

    origin, lag = 0, 0

    def event(self, stage: str, tick: float, state: str, reason: str) -> None:
        super().event(stage, tick + self.origin, state, reason)

    def signal(self, name: str, tick: float, **values: Any) -> None:
        if name == "delay":
            values["ticks"] = (values["ticks"] + self.lag) / self.ticks_per_second
        elif name == "envelope":
            tick = (tick + self.origin + self.lag) * self.ticks_per_second - self.origin
        super().signal(name, tick + self.origin, **values)


class _Silent(RadioLog):
    """The leader's own offset is 0 by definition, and it may lead many others."""

    def event(self, stage: str, tick: float, state: str, reason: str) -> None:
        pass

    def signal(self, name: str, tick: float, **values: Any) -> None:
        pass


def follow(
    pairs: Sequence[Pair], verdict: Verdict, radio: int
) -> tuple[DelayCurve, Agreement] | None:
    """Return the second radio's timing against the first, at the sharpest rate that locks."""

    def sharpness(evidence: Agreement) -> tuple[bool, float]:
        return evidence.correlation > _BLOCK_CORRELATION, evidence.rate * evidence.score**2

    for evidence in sorted(verdict.evidence, key=sharpness, reverse=True):
        knots = _knots(pairs[evidence.level], evidence, radio)
        line = evidence.line
        errors = abs(knots[:, 1] - line.delay - line.slope * (knots[:, 0] - line.time))
        if (errors < _AGREED_TICKS / evidence.rate).any():
            # After a fade, the aligner may have taken another repeat for lost samples.
            return DelayCurve.fitted(
                knots[errors < verdict.period / 2], 1 / evidence.rate
            ), evidence
    return None


def _knots(pair: Pair, evidence: Agreement, radio: int) -> Array:
    """Return rows of a time, the delay then and its deviation, all in seconds."""
    rate, line = evidence.rate, evidence.line
    log = _Log(radio, rate)
    log.lag = lag = round(line.at(0) * rate)
    log.origin = origin = max(-lag, 0)
    aligner = Aligner([_Silent(radio, rate), log], 4 * BLOCK_TICKS)
    leader, track = aligner.tracks
    tick = float(evidence.starts[0] + WINDOW_TICKS / 2)
    variance = min(1 / (evidence.spread * rate), MAX_CLOCK_ERROR / 2) ** 2
    error = 1 + variance * (tick - line.time * rate) ** 2
    offset = line.at(tick / rate) * rate - lag
    track.clock.expect(Offset(tick - origin, offset, line.slope, error, 0, variance))
    leader.lock.match(0, 0, "it is the reference")
    track.lock.match(0, 0, f"the whole recordings match there, at {rate:.6g} values a second")

    share = min(max(evidence.correlation, _LEAST_SHARE), _MOST_SHARE)
    noises = [_noise(each, share) for each in (evidence.own, evidence.other)]
    firsts = origin, origin + lag
    lengths = [each.length - first for each, first in zip(pair, firsts, strict=True)]
    knots: dict[int, tuple[float, float, float]] = {}
    done, end = 0, min(max(lengths), min(lengths) + int(aligner.span))
    while done < end:
        # The aligner searches between pieces, and drops a search once the radio matches again.
        steady = knots and track.lock.state is LockState.LOCKED
        start, done = done, done + (_PIECE_TICKS if steady else 2 * BLOCK_TICKS)
        for index, (envelope, first) in enumerate(zip(pair, firsts, strict=True)):
            stop = min(done, lengths[index])
            if start < stop:
                values = _scaled(envelope, first + start, first + stop, noises[index], share)
                aligner.append(index, start, values, priority=1 - index)
            if stop == lengths[index]:
                aligner.end(index)
        aligner.advance(final=done >= end)
        for block, entry in aligner.reference.entries.items():
            # Where the other radio led, its offset is only a prediction.
            new = entry.leader is leader and block not in knots
            if new and (knot := track.clock.measured(block)):
                own = leader.clock.offset(knot.tick)
                delay = knot.offset - own + lag
                knots[block] = knot.tick + own + origin, delay, math.sqrt(knot.offset_variance)
        aligner.forget(aligner.horizons(aligner.compared))
    return np.array(sorted(knots.values())).reshape(-1, 3) / rate


def _noise(energies: Array, share: float) -> float:
    """Return the variance of what a radio does not share, from windows x groups of its energy."""
    held = energies[energies > 1e-3]
    return float(held.mean() * energies.shape[1] / WINDOW_TICKS * (1 - share))


def _scaled(envelope: Envelope, start: int, stop: int, noise: float, share: float) -> Array:
    """Return an envelope whose variance is its share of signal, as the aligner takes it to be."""
    values = envelope.read(start, stop)
    variances = np.maximum(ndimage.uniform_filter1d(values**2, _LOCAL_TICKS), 1e-6)
    shares = np.clip(1 - noise / variances, 0, max(share, 0.5))
    scaled: Array = (values * np.sqrt((IDLE_VARIANCE + shares) / variances)).astype(np.float32)
    return scaled
