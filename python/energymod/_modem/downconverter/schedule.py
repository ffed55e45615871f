# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of several carriers has the signal when, where transmitters take turns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array

# The guards between two bursts are as long, so one part never holds the ends of both.
PART_TICKS = 32
_COHERENT_PARTS = 5  # Their sum tells apart carriers that are a hundredth of a symbol rate apart.
# In whole shares of a part's strength. The shortest burst has 24 parts, and so pays for two.
_SWITCH_COST = 2.0
# Silence goes to a carrier that is new, so that the start of a weak burst is not cut off.
_NEW_CARRIER_BONUS = 0.01


def strength(baseband: Array, steady: bool) -> Array:
    """Return the power in each part of channels x ticks, with a steady carrier's counted again."""
    count = baseband.shape[1] // PART_TICKS
    parts = baseband[:, : count * PART_TICKS].reshape(len(baseband), count, PART_TICKS)
    power: Array = np.mean(abs(parts).astype(float) ** 2, axis=2)
    if steady:
        padded = np.pad(parts.mean(axis=2), ((0, 0), (_COHERENT_PARTS // 2,) * 2))
        means = np.lib.stride_tricks.sliding_window_view(padded, _COHERENT_PARTS, 1).mean(axis=2)
        power += 2 * np.minimum(abs(means).astype(float) ** 2, power)
    return power


def originals(frequencies: Sequence[float], strengths: Sequence[Array]) -> list[int]:
    """Return the carriers that are no image or harmonic of another, which comes and goes with it.

    Of two that are about as strong, as from real samples, the first counts as the original.
    """
    sums = np.array([each.sum(axis=0) for each in strengths])
    varying = sums - sums.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(varying, axis=1) + 1e-300
    alike = varying / sizes[:, None] @ (varying / sizes[:, None]).T > 0.3
    # Carriers that share a band hear each other, and are alike for that reason.
    alike &= abs(np.subtract.outer(frequencies, frequencies)) > 1
    ranks = sizes * 0.5 ** np.arange(len(sizes)).clip(max=1)
    return [k for k in range(len(sums)) if not (alike[k] & (ranks > ranks[k])).any()]


def schedule(strengths: Sequence[Array]) -> list[tuple[int, int]]:
    """Return the first tick and the carrier's index of each turn, by Viterbi's algorithm.

    Carrier 0 is the one that was tuned to. Channels weigh alike, whatever their scale.
    """
    stacked = np.array(strengths)
    totals = np.sum(stacked / (stacked.mean(axis=(0, 2), keepdims=True) + 1e-300), axis=1)
    shares = totals / (totals.sum(axis=0) + 1e-300)
    shares[1:] += _NEW_CARRIER_BONUS
    scores, origins = [0.0] * len(shares), []
    for part in shares.T.tolist():
        best = scores.index(most := max(scores))
        switched = most - _SWITCH_COST
        origins.append([own if score >= switched else best for own, score in enumerate(scores)])
        scores = [max(score, switched) + share for score, share in zip(scores, part, strict=True)]
    carrier, turns = scores.index(max(scores)), []
    for index in reversed(range(len(origins))):
        if origins[index][carrier] != carrier or not index:
            turns.append((index * PART_TICKS, carrier))
            carrier = origins[index][carrier]
    return turns[::-1]
