# SPDX-License-Identifier: GPL-3.0-or-later
"""The likelihood of a received vector under exponential correlation, in time linear in antennas.

With R[a, b] = ρ^(a − b), the differences y[a] − ρ·y[a − 1] have a tridiagonal covariance, which a
recursion along the antennas whitens.
"""

import cmath

import numpy as np

from .._arrays import Array
from .._kernels import link
from .channel import Channel
from .correlation import Exponential
from .fading import Gaussian


def is_markov(channel: Channel) -> bool:
    """Whether the antennas have exponential correlation."""
    return isinstance(channel._correlation, Exponential)


class MarkovLikelihood:
    """Gives (y − √p·μ)ᴴ C⁻¹ (y − √p·μ) + ln det C for each power p, where C = p·R + σ²I.

    Args:
        channel: Gives the mean μ and the scatter's covariance R; `is_markov` must hold for it.
        antennas: The length of y.
        powers: The transmit powers p.
        noise_power: σ², of the rows that `costs` is given.
    """

    def __init__(self, channel: Channel, antennas: int, powers: Array, noise_power: float) -> None:
        assert isinstance(channel._correlation, Exponential)
        assert isinstance(channel.fading, Gaussian)
        direct, scatter = channel.fading._powers
        size, angle = cmath.polar(channel._correlation.coefficient)
        # Undoing the coefficient's phase from antenna to antenna makes it real.
        turns = np.exp(-1j * angle * np.arange(antennas))
        means = np.sqrt(direct) * (turns - size * np.append(0, turns[:-1]))
        # The Kalman filter's variances of the signal, given the antennas before.
        unknown = np.empty((antennas, len(powers)))
        unknown[0] = scatter * powers
        for a in range(1, antennas):
            left = unknown[a - 1] * noise_power / (unknown[a - 1] + noise_power)
            unknown[a] = size**2 * left + (1 - size**2) * unknown[0]
        variances = np.ascontiguousarray(unknown.T) + noise_power
        self._log_determinants = np.log(variances).sum(axis=1).astype(np.float32)
        self._model = (
            size,
            turns.astype(np.complex64),
            means.astype(np.complex64),
            np.sqrt(powers).astype(np.float32),
            np.roll(size * noise_power / variances, 1, axis=1).astype(np.float32),
            (1 / variances).astype(np.float32),
        )

    def costs(self, samples: Array) -> Array:
        """Negative log-likelihoods but for a constant: rows × powers, for rows × antennas."""
        costs = np.empty((len(samples), len(self._log_determinants)), np.float32)
        link.innovation_costs(samples, *self._model, self._log_determinants, costs)
        return costs
