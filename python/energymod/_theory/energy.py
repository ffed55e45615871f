# SPDX-License-Identifier: GPL-3.0-or-later
"""The distribution of the detector's output: mean |y|² over the antennas and a symbol's samples."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _channel, _checks
from .._arrays import Array
from .._channel import Channel
from .._channel.law import GainLaw, log1p
from . import inversion

_NO_FADING = GainLaw(lambda s: s, math.inf, modes=([0], [1], [0]))
# The spacing, in ln G, of the gains at which a measured channel's tails are computed.
_GAIN_STEP = 0.08


class EnergyLaw:
    """The energy's law at any transmit power. Fading is constant within a symbol; noise is not.

    `gains`, if given, are equally likely values of ‖h‖²/n, which replace the channel's fading.
    """

    def __init__(
        self,
        channel: Channel,
        antennas: int,
        samples_per_symbol: int = 1,
        gains: Array | None = None,
    ) -> None:
        self.noise_power = _channel.checked(channel).noise_power
        self.antennas = _channel.checked_antennas(channel, antennas, _checks.MAX_ANALYSIS_ANTENNAS)
        self.samples_per_symbol = _checks.samples_per_symbol(samples_per_symbol)
        # A measured channel is a mixture, over its snapshots, of channels without fading.
        self._gains = _channel.measured_gains(channel, self.antennas) if gains is None else gains
        self._law = _channel.gain_law(channel, self.antennas) if self._gains is None else _NO_FADING

    def log_tails(self, powers: ArrayLike, energies: ArrayLike) -> tuple[Array, Array]:
        """ln P(energy ≤ x) and ln P(energy > x), broadcast over powers and energies x."""
        from scipy.special import log_ndtr, ndtri_exp

        shape, power, energy = energy_pairs(powers, energies)
        if self._gains is None:
            lower, upper = inversion.log_tails(self._family(power), energy)
            return lower.reshape(shape), upper.reshape(shape)

        def score(received: Array, x: Array) -> Array:
            """The tail as a normal score, which is smooth in the gain where the tail is steep."""
            lower, upper = inversion.log_tails(self._family(received), x)
            return np.where(lower < upper, 1, -1) * ndtri_exp(np.minimum(lower, upper))

        logs = self._mix(score, lambda z: log_ndtr(np.stack([z, -z])), power, energy)
        return logs[0].reshape(shape), logs[1].reshape(shape)

    def log_density(self, powers: ArrayLike, energies: ArrayLike) -> Array:
        def given_gain(received: Array, x: Array) -> Array:
            return inversion.log_density(self._family(received), x)

        shape, power, energy = energy_pairs(powers, energies)
        if self._gains is None:
            return given_gain(power, energy).reshape(shape)
        return self._mix(given_gain, lambda log: log[None], power, energy).reshape(shape)

    @property
    def gain_variance(self) -> float:
        """The variance of ‖h‖²/n."""
        return self._law.variance / self.antennas if self._gains is None else self._gains.var()

    @cached_property
    def mean_gain(self) -> float:
        """The mean of ‖h‖²/n. It is 1, except on some of a measurement's antennas."""
        return 1.0 if self._gains is None else max(float(self._gains.mean()), 1e-10)

    def mean(self, powers: ArrayLike) -> Array:
        return self.mean_gain * np.asarray(powers, float) + self.noise_power

    def deviation(self, powers: ArrayLike) -> Array:
        """The energy's standard deviation."""
        power, noise = np.asarray(powers, float), self.noise_power
        samples = self.antennas * self.samples_per_symbol
        return np.sqrt(
            self.gain_variance * power**2 + noise * (2 * self.mean(power) - noise) / samples
        )

    def _family(self, powers: Array) -> inversion.Family:
        antennas, law = self.antennas, self._law
        samples = antennas * self.samples_per_symbol
        noise = self.noise_power / samples

        def log_mgf(theta: Array, rows: Array) -> Array:
            tilt = theta * (powers[rows, None] / antennas) / (1 - theta * noise)
            return antennas * law.log_mgf(tilt) - samples * log1p(-theta * noise)

        def modes(rows: Array) -> inversion.Modes:
            variances, means, shares = map(np.asarray, law.modes or ())
            power = powers[rows, None]
            signal = power * variances / antennas, power * means, antennas * shares
            return inversion.energy_modes(*signal, noise, samples)

        mean, limit = powers + self.noise_power, 1 / (noise + powers / antennas / law.limit)
        return inversion.Family(log_mgf, mean, limit, law.terms, modes if law.modes else None)

    @cached_property
    def _distinct_gains(self) -> tuple[Array, Array]:
        assert self._gains is not None
        return np.unique(self._gains, return_counts=True)

    def _mix(
        self,
        smooth: Callable[[Array, Array], Array],
        to_logs: Callable[[Array], Array],
        powers: Array,
        energies: Array,
    ) -> Array:
        """ln of the mean over snapshots of exp(to_logs(smooth(power·gain, energy)))."""
        from scipy.interpolate import make_interp_spline
        from scipy.special import logsumexp

        gains, counts = self._distinct_gains
        # Gains far below this one are lost in the noise, and need no grid of their own.
        negligible_gain = self.noise_power / (4 * max(powers.max(), 1))
        places = np.log(gains + negligible_gain)
        grid = np.linspace(places[0], places[-1], int(np.ptp(places) / _GAIN_STEP) + 12)
        if places.size <= grid.size or np.ptp(places) < 1e-9:
            grid = places
        nodes = gains if grid is places else np.maximum(np.exp(grid) - negligible_gain, 0)
        results = []
        step = max(2**20 // places.size, 1)
        for start in range(0, powers.size, step):
            received = np.outer(nodes, powers[start : start + step])
            x = np.tile(energies[start : start + step], grid.size)
            values = smooth(received.ravel(), x).reshape(received.shape)
            if grid is not places:
                values = make_interp_spline(grid, values, k=5)(places)
            weights = (counts / counts.sum())[:, None]
            results.append(logsumexp(to_logs(values), axis=1, b=weights))
        return np.concatenate(results, axis=1)


def energy_pairs(powers: ArrayLike, energies: ArrayLike) -> tuple[tuple[int, ...], Array, Array]:
    """The shape that powers and energies broadcast to, and both as flat arrays."""
    power, energy = np.broadcast_arrays(np.asarray(powers, float), np.asarray(energies, float))
    # A threshold of zero is moved to where the saddle search still reaches.
    return power.shape, power.ravel(), np.maximum(energy.ravel(), 1e-24 * power.ravel() + 1e-30)
