# SPDX-License-Identifier: GPL-3.0-or-later
"""Levels and thresholds for the energy receiver behind a quantiser.

The energy lies on a lattice, so a threshold is a whole number k, set midway between the sums k and
k + 1. The search first lets k be any real number, and then rounds it and fits the levels to it.
"""

import math
from collections.abc import Callable

import numpy as np

from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._theory import NoExactRateError
from .._theory.energy import EnergyLaw
from .._theory.moments import EnergyMoments
from .._theory.quantised import QuantisedLaw
from .._theory.quantiser import Quantiser
from .descent import descend, rising, split_threshold

Tails = Callable[[Array, Array], tuple[Array, Array]]
"""(powers, k) ↦ ln P(K ≤ k) and ln P(K > k)."""

# The probabilities behind one tail of each level, up to which a search uses the exact law.
_MOST_FOR_LEVELS, _MOST_FOR_THRESHOLDS = 2**10, 2**16
# One lattice step is a large share of a threshold below this, so each neighbour is tried.
_COARSE_SUM = 40
_LEAST_LOG = -1e12


class QuantisedDesign:
    def __init__(
        self, channel: Channel, antennas: int, samples_per_symbol: int, quantiser: Quantiser
    ) -> None:
        self._link, self._quantiser = (channel, antennas, samples_per_symbol), quantiser
        self._analog = EnergyLaw(*self._link)
        self._samples = self._analog.antennas * self._analog.samples_per_symbol
        self._analog_moments = EnergyMoments(*self._link)
        self._moments = EnergyMoments(*self._link, None, quantiser)

    def levels_and_thresholds(self, starts: list[Constellation]) -> tuple[Array, Array]:
        quantiser, noise_power = self._quantiser, self._analog.noise_power
        # Steps far below the noise's deviation do not move the levels, and only slow the search.
        bits = max(math.ceil(math.log2(16 * quantiser.full_scale / math.sqrt(noise_power))), 6)
        if bits < quantiser.bits:
            coarser = QuantisedDesign(*self._link, quantiser.coarsened(bits))
            powers = coarser.levels_and_thresholds(starts)[0]
            return powers, self.thresholds(powers)
        exact = self._exact_tails(starts[0].powers, _MOST_FOR_LEVELS)
        powers, splits = descend(self._pair_errors(self._approximate_tails), starts)
        if exact is None:
            return powers, self.thresholds(powers)
        start = self._start(powers, splits)
        powers, _ = descend(self._pair_errors(_interpolated(exact)), [start, *starts])
        return self._rounded(exact, powers)

    def thresholds(self, powers: Array) -> Array:
        tails = self._exact_tails(powers, _MOST_FOR_THRESHOLDS) or self._approximate_tails
        return self._energies(self._best_sums(tails, powers))

    def _energies(self, sums: Array) -> Array:
        return rising(self._quantiser.energy_at(sums + 0.5, self._samples))

    def _start(self, powers: Array, splits: Array) -> Constellation:
        means = powers + self._analog.noise_power
        thresholds = rising(split_threshold(means[:-1], means[1:], splits))
        return Constellation(powers, thresholds, self._analog.noise_power)

    def _exact_tails(self, powers: Array, most: int) -> Tails | None:
        try:
            law = QuantisedLaw(*self._link, self._quantiser)
        except NoExactRateError:
            return None
        return law.log_sum_tails if law.size(powers[-1]) * powers.size <= most else None

    def _approximate_tails(self, powers: Array, sums: Array) -> tuple[Array, Array]:
        """The exact unquantised tails, at the energy that lies as many deviations from its mean."""
        quantised, analog = (
            self._moments(powers[..., None]),
            self._analog_moments(powers[..., None]),
        )
        energies = self._quantiser.energy_at(np.maximum(sums, 0) + 0.5, self._samples)
        ratio = (energies - quantised.offset) / quantised.means
        stretch = np.sqrt(quantised.shapes / analog.shapes)
        # A gamma variable's cube root is nearly Gaussian; its logarithm keeps the ratio positive.
        above = (1 + stretch * (np.cbrt(np.maximum(ratio, 1)) - 1)) ** 3
        below = np.minimum(ratio, 1) ** stretch
        return self._analog.log_tails(powers, analog.means * above * below)

    def _pair_errors(self, tails: Tails) -> Callable[[Array, Array, Array], Array]:
        def errors(low: Array, high: Array, splits: Array) -> Array:
            laws = self._moments(np.stack([low, high])[..., None])
            energies = laws.offset + split_threshold(laws.means[0], laws.means[1], splits)
            sums = self._quantiser.sum_at(energies, self._samples) - 0.5
            return _crossings(tails, low, high, sums)

        return errors

    def _best_sums(self, tails: Tails, powers: Array) -> Array:
        """The k at which each two neighbouring levels are confused least."""
        laws = self._moments(powers[:, None])
        margins = np.outer([-1, 1], np.sqrt(laws.variances))
        ends = self._quantiser.sum_at(laws.offset + laws.means + margins, self._samples)
        low, high = np.maximum(np.floor(ends[0, :-1]), 0), np.ceil(ends[1, 1:])
        stride = np.maximum((high - low) // 2**14, 1)
        while (unsettled := np.flatnonzero(high - low >= stride)).size:
            middle = (low + high)[unsettled] // 2
            pairs = np.tile(powers[unsettled], (2, 1)), np.tile(powers[unsettled + 1], (2, 1))
            sums = middle + np.outer([0, 1], stride[unsettled])
            here, beyond = np.logaddexp(*_crossings(tails, *pairs, sums))
            low[unsettled] = np.where(beyond < here, middle + 1, low[unsettled])
            high[unsettled] = np.where(beyond < here, high[unsettled], middle)
        return low

    def _rounded(self, tails: Tails, powers: Array) -> tuple[Array, Array]:
        """The best whole thresholds near those of these powers, and the levels that suit them."""

        def fitted(sums: Array, powers: Array) -> tuple[float, Array, Array]:
            start = self._start(powers, np.full(sums.size, 0.5))
            powers, _ = descend(lambda low, high, _: _crossings(tails, low, high, sums), [start])
            logs = _crossings(tails, powers[:-1], powers[1:], sums)
            return float(np.logaddexp.reduce(logs, axis=None)), sums, powers

        best = fitted(self._best_sums(tails, powers), powers)
        for index in np.flatnonzero(best[1] < _COARSE_SUM)[:3]:
            for step in -1, 1:
                while best[1][index] + step >= 0:
                    trial = fitted(best[1] + step * (np.arange(best[1].size) == index), best[2])
                    if trial[0] >= best[0]:
                        break
                    best = trial
        return best[2], self._energies(self._best_sums(tails, best[2]))


def _crossings(tails: Tails, low: Array, high: Array, sums: Array) -> Array:
    """ln P that each lower level's sum is above k, and that each higher level's is not."""
    below, above = tails(np.stack([low, high]), sums)
    return np.maximum([above[0], below[1]], _LEAST_LOG)


def _interpolated(tails: Tails) -> Tails:
    """The tails at any real k, with straight lines between their logs at whole ones."""

    def between(powers: Array, sums: Array) -> tuple[Array, Array]:
        whole, part = np.divmod(np.maximum(sums, 0), 1)
        both = np.stack([whole, whole + 1])[:, None]
        logs = np.maximum(tails(powers, both), _LEAST_LOG)
        below, above = (1 - part) * logs[:, 0] + part * logs[:, 1]
        return below, above

    return between
