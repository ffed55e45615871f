# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides whether one delay fits two envelopes, or several do, or none.

A signal that nearly repeats matches itself at every repeat, far above the noise. The right delay
must therefore beat each rival in many separate repeats, which a wrong one does only by luck.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from . import search
from .search import GROUP_TICKS, Agreement, DelayRamp, Pair

# Scores, in deviations. Unrelated envelopes reach the first once in a billion lags. The second,
# about ten events, is enough where they stand far above all else.
_CERTAIN, _SPARSE, _SPARSE_HEIGHT = 6.0, 3.2, 12.0
_PLAUSIBLE, _PLAUSIBLE_HEIGHT = 2.0, 8.0  # Less than this is not worth a mention.
_RIVAL = 0.4  # A delay with less than this share of the best one's agreement is no rival.
# A rival is beaten by this score in a paired test, which takes about seven repeats that differ,
# and by more than this share, which errors of interpolation could give.
_BEATEN, _LEAST_LEAD = 2.6, 0.03
_MOST_REPEATS, _CONTENDERS, _PARTS = 64, 3, 8
_SAME_TICKS = 4
_EXCERPTS = (1, 2**-4, 2**-8)  # Of the recordings. Shorter ones are searched at higher rates.


class Outcome(StrEnum):
    """The values are those of the report."""

    LOCKED = "locked"
    AMBIGUOUS = "ambiguous"
    UNMATCHED = "unmatched"


class Verdict(NamedTuple):
    """What was decided, and why.

    Attributes:
        evidence: For the best delay, at each rate where it holds.
        lines: The delays that fit, best first.
        period: The seconds to the nearest other delay at which much of the signal matches.
    """

    outcome: Outcome
    reason: str
    evidence: Sequence[Agreement] = ()
    lines: Sequence[DelayRamp] = ()
    period: float = math.inf


def judge(pairs: Sequence[Pair]) -> Verdict:
    """Compare two radios' envelopes, which are given from the highest rate down."""
    ticks = min(each.length for each in pairs[0])
    for share in _EXCERPTS:
        verdict = _judge(pairs, math.inf if share == 1 else share * ticks / pairs[0][0].rate)
        if verdict.outcome is not Outcome.UNMATCHED or share * ticks <= search.SEARCH_TICKS:
            break
    return verdict


def _judge(pairs: Sequence[Pair], seconds: float) -> Verdict:
    found = search.peaks(pairs, seconds)
    examined = [search.examine(pairs, found, line, seconds) for line in found.lines]
    scores = [max(each.score for each in levels) for levels in examined]
    # Among those that hold about as well at higher rates, the highest peak comes first.
    near = [e for e, score in zip(examined, scores, strict=True) if score > 0.7 * max(scores)]
    verdict = Verdict(Outcome.UNMATCHED, "their powers do not vary together at any delay")
    for rank, best in enumerate(near[:_CONTENDERS]):
        others = [_last_line(each) for each in examined if each is not best]
        own = _contest(pairs, found, best, others)
        if own and (rank == 0 or own.outcome is Outcome.LOCKED):
            verdict = own
        if verdict.outcome is not Outcome.AMBIGUOUS:
            break
    return verdict


def _contest(
    pairs: Sequence[Pair],
    found: search.Peaks,
    best: Sequence[Agreement],
    others: Sequence[DelayRamp],
) -> Verdict | None:
    """Hold one delay against the others, unless it does not fit at all."""
    sure = [each for each in best if _is_sure(each)]
    if not sure and not any(e.score > _PLAUSIBLE and e.height > _PLAUSIBLE_HEIGHT for e in best):
        return None
    line = _last_line(best)
    if not sure:
        reason = "too few changes of power coincide to rule out chance"
        return Verdict(Outcome.AMBIGUOUS, reason, lines=[line])
    rivals, period = [], math.inf
    for other in others:
        distance = abs(other.at(line.time) - line.delay)
        if distance * pairs[found.level][0].rate > _SAME_TICKS:
            levels = search.examine(pairs, found, other, like=best)
            compared = [each for each in zip(best, levels, strict=True) if _is_sure(each[0])]
            # A rate with few events cannot dismiss a rival that fits at one with many.
            telling = [each for each in compared if each[0].score > _CERTAIN] or compared
            if min(_shared(*each) for each in telling) > _RIVAL:
                rivals.append((other, compared))
                period = min(period, distance)
    left = [other for other, levels in rivals if not any(_beats(*e, period) for e in levels)]
    if left:
        reason = f"the signal repeats after {period:.6g} s, and other delays fit about as well"
        return Verdict(Outcome.AMBIGUOUS, reason, sure, [line, *left], period)
    return Verdict(Outcome.LOCKED, "one delay fits, and no other", sure, [line], period)


def _is_sure(evidence: Agreement) -> bool:
    return evidence.score > (_SPARSE if evidence.height > _SPARSE_HEIGHT else _CERTAIN)


def _last_line(levels: Sequence[Agreement]) -> DelayRamp:
    held = [each for each in levels if each.height > search.NOISE_PEAK]
    return (held or levels)[-1].line


def _shared(best: Agreement, rival: Agreement) -> float:
    """Return the share of the best's agreement that a rival has too, where both overlap.

    After lost samples, two delays each fit their own part of the recording, and are no rivals.
    """
    both = (best.other > 0) & (rival.other > 1e-3)
    ours, theirs = (
        np.array([part.sum() for part in np.array_split(each.products[both], _PARTS)])
        for each in (best, rival)
    )
    if ours.sum() < search.LEAST_PEAK * best.products.sum():
        return 0.0
    return float(np.minimum(ours, abs(theirs)).sum() / ours.sum())


def _beats(best: Agreement, rival: Agreement, period: float) -> bool:
    """Test the differences of their correlations, one for each repeat that both cover."""
    ticks = best.starts[:, None] + GROUP_TICKS * np.arange(best.own.shape[1])
    both = (best.other > 1e-3) & (rival.other > 1e-3)
    if not both.any():
        return False
    length = max(period * best.rate, both.sum() * GROUP_TICKS / _MOST_REPEATS)
    repeats = np.unique(ticks[both] // length, return_inverse=True)[1]
    own = np.bincount(repeats, best.own[both])
    ours, theirs = (
        np.bincount(repeats, each.products[both])
        * np.sqrt(own / np.bincount(repeats, each.other[both]))
        for each in (best, rival)
    )
    lead = ours - theirs
    return bool(lead.sum() > max(_BEATEN * np.linalg.norm(lead), _LEAST_LEAD * ours.sum()))
