# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate that a receiver's bitwise log-likelihood ratios support.

It is the generalised mutual information of bit-interleaved coded modulation (Martinez, Guillén i
Fàbregas, Caire and Willems, IEEE Trans. Inf. Theory, 2009): the greatest value over s of
Σ 1 − E log2(1 + exp(−s·L)), where L is a bit's ratio in favour of what was sent. Since s absorbs
any scale, it holds for ratios that are not calibrated, and for hard decisions.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._dsp.tally import CONFIDENCE
from .frames import signs_of

OUTCOMES = dict.fromkeys(
    ("information_bits", "information_bits_low", "information_bits_high"), float
)
# Spans take turns among so many batches, whose scatter gives the interval.
_BATCHES = 32
# A ratio's bin is the top of its float32: 16 bins to an octave, which loses under 1e-4 of a bit.
_SHIFT = 19
_LOWEST, _HIGHEST = np.array([2.0**-17, 2.0**7], np.float32).view(np.int32) >> _SHIFT
_SIZES = (
    ((np.arange(_LOWEST, _HIGHEST) << _SHIFT) + 2 ** (_SHIFT - 1)).astype(np.int32).view(np.float32)
)
# For the sent bit, and then against it. The lowest bin stands for no preference.
_RATIOS = np.concatenate([[0], _SIZES[1:], [0], -_SIZES[1:]], dtype=float)
# A wrong bit comes with doubtful ones. Together they cost about so many bits.
_COST_OF_AN_ERROR = 4


@dataclass(frozen=True)
class RatioHistogram:
    """Batches × bins. Being whole numbers, the counts add up alike in any order."""

    counts: Array

    def __add__(self, other: "RatioHistogram") -> "RatioHistogram":
        return RatioHistogram(self.counts + other.counts)

    def summary(self, symbol_bits: int, longest_fade: int) -> dict[str, float | None]:
        from scipy.optimize import minimize_scalar
        from scipy.special import stdtrit

        batches = self.counts[self.counts.any(axis=1)]
        sizes, pooled = batches.sum(axis=1), batches.sum(axis=0)
        if not sizes.size:
            return dict.fromkeys(OUTCOMES)

        def gains(log_scale: float) -> Array:
            return 1 - np.logaddexp(0, -math.exp(log_scale) * _RATIOS) / math.log(2)

        scales = np.arange(-16.0, 17)
        near = scales[np.argmax([pooled @ gains(scale) for scale in scales])]
        best = minimize_scalar(
            lambda s: -pooled @ gains(s), bounds=(near - 1, near + 1), method="bounded"
        )
        sums, total = batches @ gains(best.x), sizes.sum()
        rate, spread = sums.sum() / total, math.inf
        if (count := len(sizes)) > 1:
            variance = np.sum((sums - rate * sizes) ** 2) * count / (count - 1)
            spread = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * math.sqrt(variance) / total
        # As for error rates, no run can rule out a bad fade that it has not seen.
        unseen = -math.log((1 - CONFIDENCE) / 2) * longest_fade * symbol_bits / total
        ends = rate, rate - spread - _COST_OF_AN_ERROR * unseen, rate + spread
        return {
            k: symbol_bits * float(np.clip(v, 0, 1)) for k, v in zip(OUTCOMES, ends, strict=True)
        }


class RatioCounter:
    """Sorts the ratios of the symbols from number `first` on."""

    def __init__(self, span: int, first: int) -> None:
        self._span, self._next = span, first
        self._counts = np.zeros(_BATCHES * len(_RATIOS), np.int64)

    def add(self, bits: Array, ratios: Array) -> None:
        """Both are symbols × bits."""
        words = (ratios * -signs_of(bits)).astype(np.float32, copy=False).view(np.int32)
        bins = ((words & 0x7FFFFFFF) >> _SHIFT).clip(_LOWEST, _HIGHEST - 1) - _LOWEST
        bins += (words < 0) * np.int32(len(_SIZES))
        batches = np.arange(self._next, self._next + len(bins)) // self._span % _BATCHES
        places = bins + (batches * len(_RATIOS))[:, None]
        self._counts += np.bincount(places.ravel(), minlength=self._counts.size)
        self._next += len(bins)

    def histogram(self) -> RatioHistogram:
        return RatioHistogram(self._counts.reshape(_BATCHES, -1).copy())
