# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the errors of a real channel depend on each other, which widens their interval."""

import numpy as np

from .._arrays import Array
from .._dsp.tally import CONFIDENCE
from .capture import SNAPSHOT_SYMBOLS
from .pattern import PATTERN_SYMBOLS

_FEWEST_BATCHES = 5
# The batches' counts are skewed, and share one calibration. Without this, coverage is near 90%.
_MARGIN = 2
_SURE = 5  # standard errors


def span(wrong: Array, dependence: int) -> int:
    """The span for a `Counter`, of errors that depend on each other for so many symbols.

    A counter takes the errors of a span for one event. That is right for rare errors, but far too
    cautious for common ones. For those, the span is the shortest whose events are as large as the
    variance between long batches shows, allowing for the few batches by Student's t.
    """
    from scipy.special import ndtri, stdtrit

    if dependence < PATTERN_SYMBOLS and _clustered(wrong, dependence):
        dependence = PATTERN_SYMBOLS
    # Errors so rare fail the test of the median below, whose counts would take much memory.
    if 2 * np.count_nonzero(wrong) < _FEWEST_BATCHES * (len(wrong) // (2 * dependence)):
        return dependence
    batches = _counts(wrong, 2 * dependence)
    if len(batches) < _FEWEST_BATCHES or np.median(batches) < _FEWEST_BATCHES:
        return dependence
    quantile = (1 + CONFIDENCE) / 2
    widening = (stdtrit(len(batches) - 1, quantile) / ndtri(quantile)) ** 2
    event = _MARGIN * widening * batches.var(ddof=1) / batches.mean()
    for length in 2 ** np.arange(dependence.bit_length()):
        counts = _counts(wrong, length)
        if counts @ counts >= event * counts.sum():
            return int(length)
    return dependence


def _counts(wrong: Array, length: int) -> Array:
    return wrong[: len(wrong) // length * length].reshape(-1, length).sum(axis=1)


def _clustered(wrong: Array, span: int) -> bool:
    """Whether errors bunch beyond what the gains explain, as they do under interference."""
    counts = _counts(wrong, max(span, SNAPSHOT_SYMBOLS))
    if len(counts) < 2 or not counts.any():
        return False
    if span == 1:
        # Pairs of errors within a snapshot, against those that independent errors would make.
        pairs, expected = counts @ (counts - 1) / 2, counts.sum() ** 2 / (2 * len(counts))
        return bool(pairs > 1.1 * expected + _SURE * np.sqrt(expected + 1))
    centred = counts - counts.mean()
    limit = max(0.4, _SURE / np.sqrt(len(counts)))
    return bool(centred[1:] @ centred[:-1] > limit * (centred @ centred))
