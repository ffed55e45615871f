"""Tails of a sum K of whole numbers, to full relative accuracy.

The distribution is tilted by exp(θK) until its mean lies at the threshold. There it is no longer
small, so a discrete Fourier sum of its characteristic function gives it with nothing lost to
rounding, and undoing the tilt gives the tail.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array

# The tilted distribution may wrap around the Fourier sum's period with probability e^−25.
_LOG_ALIASING = -25.0
_LARGEST_TILT = 1e3
# A characteristic function is 1 at zero, so values below this are lost to rounding.
_NEGLIGIBLE = 1e-18
_MOST_VALUES = 2**19
# In products of a frequency and a probability: up to the first, no frequency is left out.
_LEAST_WORK, _MOST_WORK = 2**18, 2**23


@dataclass(frozen=True)
class Sum:
    """Some sums, numbered by the last axis of these arrays.

    Each has `count` independent copies of every group. A group draws one of its components, and
    then adds `repeats` independent values from each of that component's parts.
    """

    values: Array
    """The whole numbers, from 0 up, that one value can be."""
    log_probabilities: Array
    """Values × parts × components × groups × sums."""
    log_weights: Array
    """Components × groups × sums."""
    repeats: int
    count: int

    @property
    def largest(self) -> float:
        _, parts, _, groups, _ = self.log_probabilities.shape
        return float(self.values[-1]) * parts * self.repeats * groups * self.count

    def rows(self, chosen: Array) -> "Sum":
        weights = np.broadcast_to(self.log_weights, self.log_probabilities.shape[2:])
        return replace(
            self,
            log_probabilities=self.log_probabilities.take(chosen, axis=-1),
            log_weights=weights.take(chosen, axis=-1),
        )


class _Tilted:
    """The sums' distributions times exp(θK), scaled to be distributions again."""

    def __init__(self, sums: Sum, theta: Array) -> None:
        self._sums, self.theta = sums, theta
        values = sums.values.reshape(-1, 1, 1, 1, 1)
        self._probabilities, logs = _normalised(sums.log_probabilities + theta * values)
        self._weights, logs = _normalised(sums.log_weights + sums.repeats * logs.sum(axis=0))
        self.log_mgf = sums.count * logs.sum(axis=0)

    def moments(self) -> tuple[Array, Array]:
        """The mean and the standard deviation."""
        sums = self._sums
        first, second = np.tensordot(sums.values ** [[1.0], [2.0]], self._probabilities, 1)
        means = sums.repeats * first.sum(axis=0)
        mean = np.sum(self._weights * means, axis=0)
        variances = sums.repeats * np.sum(second - first**2, axis=0) + (means - mean) ** 2
        variance = sums.count * np.sum(self._weights * variances, axis=(0, 1))
        return sums.count * mean.sum(axis=0), np.sqrt(np.maximum(variance, 1e-30))

    def characteristic(self, cycles: Array) -> tuple[Array, Array, Array]:
        """Which sums and which cycles give an E exp(2πj·cycles·K) that counts, and its values.

        The cycles are evenly spaced.
        """
        sums, shape = self._sums, self._probabilities.shape
        # Products of two short tables are far quicker than an exponential for each entry.
        coarse, fine = (
            np.exp(2j * np.pi * (np.outer(sums.values, part) % 1))
            for part in (cycles[::16], cycles[:16] - cycles[0])
        )
        turns = (coarse[:, :, None] * fine[:, None]).reshape(shape[0], -1)[:, : cycles.size]
        each = (self._probabilities.reshape(shape[0], -1).T @ turns.view(float)).view(complex)
        components = _power(each.reshape(*shape[1:], -1).prod(axis=0), sums.repeats)
        groups = (
            components[0] if shape[2] == 1 else np.sum(components * self._weights[..., None], 0)
        )
        one_copy = groups.prod(axis=0)
        squares = np.square(one_copy.real) + np.square(one_copy.imag)
        rows, columns = np.nonzero(squares > _NEGLIGIBLE ** (2 / sums.count))
        return rows, columns, _power(one_copy[rows, columns], sums.count)


def log_tails(sums: Sum, k: Array) -> tuple[Array, Array]:
    """ln P(K ≤ k) and ln P(K > k), for one whole number k a sum."""
    # Beyond either end of the range, the tail on that side is empty.
    side, small = np.where(k < 0, -1, 1), np.full(k.size, -np.inf)
    inside = np.flatnonzero((k >= 0) & (k < sums.largest))
    if inside.size:
        side[inside], small[inside] = _log_outer_tail(sums.rows(inside), k[inside])
    with np.errstate(divide="ignore"):
        large = np.log1p(-np.exp(small))
    return np.where(side > 0, large, small), np.where(side > 0, small, large)


def _log_outer_tail(sums: Sum, k: Array) -> tuple[Array, Array]:
    """The side of the mean on which k + ½ lies, and the log of the tail on that side."""
    tilted, side, deviation = _centred(sums, k + 0.5)
    # Chernoff's bound on the tilted distribution says how far from k it reaches.
    steps = np.array([6, 1, 0.1])[:, None] / np.maximum(deviation, 0.5)
    reaches = [
        (_Tilted(sums, tilted.theta + step).log_mgf - tilted.log_mgf - step * k - _LOG_ALIASING)
        / np.abs(step)
        for step in (*steps, *-steps)
    ]
    reach = np.clip(np.reshape(reaches, (2, 3, -1)).min(axis=1).max(axis=0), 1, sums.largest)
    periods = 2 ** np.ceil(np.log2(2 * reach + 4))
    first, share = k + (side > 0), np.empty(k.size)
    for period in np.unique(periods):
        rows = np.flatnonzero(periods == period)
        share[rows] = _fourier_sum(
            sums.rows(rows), tilted.theta[rows], first[rows] % period, int(period)
        )
    bound = tilted.log_mgf - tilted.theta * first
    return side, np.minimum(bound + np.log(np.clip(share, 1e-12, 1)), 0)


def _centred(sums: Sum, centre: Array) -> tuple[_Tilted, Array, Array]:
    """The tilt that moves each mean to about `centre`, its sign, and the deviation there."""
    mean, deviation = _Tilted(sums, np.zeros(centre.size)).moments()
    side = np.where(centre > mean, 1, -1)
    low: Array
    high: Array
    low, high = 1e-6 / (1 + deviation), np.full(centre.size, _LARGEST_TILT)
    size = np.clip(np.abs(np.log(centre / (mean + 1e-30))) * mean / deviation**2, low, high)
    for attempt in range(60):
        tilted = _Tilted(sums, side * size)
        mean, deviation = tilted.moments()
        shortfall = side * (centre - mean)
        low, high = np.where(shortfall > 0, size, low), np.where(shortfall > 0, high, size)
        done = (np.abs(shortfall) < 0.3 * deviation) | (high < low * (1 + 1e-7))
        if done.all():
            break
        # Newton's step on 1/mean, which is exact for a gamma law; bisection is the safeguard.
        newton = size + shortfall / deviation**2 * mean / centre
        usable = (low < newton) & (newton < high) & (attempt % 3 != 2)
        size = np.where(done, size, np.where(usable, newton, np.sqrt(low * high)))
    return tilted, side, deviation


def _fourier_sum(sums: Sum, theta: Array, first: Array, period: int) -> Array:
    """The tilted probabilities from `first` outward, weighted by exp(−θ·(K − first))."""
    tilted, size = _Tilted(sums, theta), sums.log_probabilities[..., 0].size
    widest = max(_MOST_VALUES // max(size // sums.values.size * theta.size, sums.values.size), 4)
    # A fine lattice has more frequencies than can be summed, but only the lowest carry weight.
    end = min(period // 2 + 1, max(_MOST_WORK // size, 4096))
    # Clipping heaps values on the largest, which gives peaks at multiples of its inverse.
    spacing = min(period // sums.values[-1] + 8, _MOST_WORK // 64 // size + 8)
    total, start, last_significant = np.zeros(theta.size), 0, 0
    while start < end:
        index = np.arange(start, min(start + min(max(start, 48), widest), end))
        start = index[-1] + 1
        rows, columns, characteristic = tilted.characteristic(index / period)
        index, tilt = index[columns], theta[rows]
        decay = np.abs(tilt) + 2j * np.pi * index / period * np.sign(tilt)
        series = np.expm1(-decay * (period // 2)) / np.expm1(-decay)
        terms = characteristic * series * np.exp(-2j * np.pi * (index / period * first[rows] % 1))
        total += np.bincount(rows, np.where(index % (period // 2), 2, 1) * terms.real, theta.size)
        last_significant = index[np.abs(characteristic) > 1e-12].max(initial=last_significant)
        if end * size > _LEAST_WORK and start > last_significant + 2 * spacing:
            break
    return total / period


def _normalised(logs: Array) -> tuple[Array, Array]:
    """exp(logs) scaled to sum to 1 over the first axis, and the log of that sum."""
    peak = logs.max(axis=0)
    shares = np.exp(logs - peak)
    total = shares.sum(axis=0)
    return shares / total, peak + np.log(total)


def _power(base: Array, exponent: int) -> Array:
    return base if exponent == 1 else base**exponent
