# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy's mean and variance on any link, and the gamma law that has them.

That law is exact for independent Rayleigh antennas at one sample a symbol. Elsewhere it stands in
for the exact one in designs and in the sequence receiver, and is never reported as an error rate.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .. import _channel
from .._arrays import Array
from .._channel import Channel, Measured
from .echoes import measured_forms, sample_lags, scattered_part
from .energy import EnergyLaw
from .quantiser import Quantiser

_GAIN_DRAWS = 2**13
# So many windows' products stay in the cache.
_BATCH = 2**10


@dataclass(frozen=True)
class Gamma:
    """Energies that exceed `offset` by gamma variables of these means and variances."""

    means: Array
    variances: Array
    offset: float = 0.0

    @property
    def shapes(self) -> Array:
        return self.means**2 / self.variances

    @property
    def scales(self) -> Array:
        return self.variances / self.means

    def __getitem__(self, index: tuple[slice, ...]) -> "Gamma":
        return Gamma(self.means[index], self.variances[index], self.offset)

    def below(self, x: Array) -> Array:
        """P(energy ≤ offset + x)."""
        from scipy.special import gammainc

        return gammainc(self.shapes, x / self.scales)

    def above(self, x: Array) -> Array:
        """P(energy > offset + x)."""
        from scipy.special import gammaincc

        return gammaincc(self.shapes, x / self.scales)

    def tails(self, x: Array) -> tuple[Array, Array]:
        """`below` and `above`, for the price of the one on x's side of the mean."""
        x, means, variances = np.broadcast_arrays(x, self.means, self.variances)
        low, outer = x < means, np.empty(x.shape)
        outer[low] = Gamma(means[low], variances[low]).below(x[low])
        outer[~low] = Gamma(means[~low], variances[~low]).above(x[~low])
        return np.where(low, outer, 1 - outer), np.where(low, 1 - outer, outer)


class EnergyMoments:
    """The moments of a symbol's energy, given the powers of it and of `memory` symbols before it.

    `memory` is as far back as echoes matter, but at most `longest_memory`. Older symbols are taken
    to have the mean power, 1.
    """

    def __init__(
        self,
        channel: Channel,
        antennas: int,
        samples_per_symbol: int,
        taps: tuple[float, ...] | None = None,
        quantiser: Quantiser | None = None,
        longest_memory: int = 0,
    ) -> None:
        flat = EnergyLaw(channel, antennas, samples_per_symbol)
        self._channel, self._antennas = channel, flat.antennas
        self._samples = flat.antennas * flat.samples_per_symbol
        # One bit gives every symbol the same energy, so there is nothing to design or detect for.
        self._quantiser = quantiser if quantiser and quantiser.bits > 1 else None
        powers = np.array(taps or [1.0])
        needed = echo_memory(channel, flat.antennas, flat.samples_per_symbol, taps)
        self.memory = min(needed, longest_memory)
        lags, shares = sample_lags(powers.size, flat.samples_per_symbol)
        lags = np.minimum(lags, self.memory + 1)
        self._width = int(lags.max()) + 1
        if isinstance(channel.fading, Measured):
            if taps:
                forms = measured_forms(channel.fading.h[:, :antennas], lags, shares)
            else:
                forms = np.asarray(_channel.measured_gains(channel, flat.antennas))
            forms = forms.reshape(len(forms), -1)
            self._mean = forms.mean(axis=0)
            self._covariance = np.atleast_2d(np.cov(forms, rowvar=False, bias=True))
        else:
            self._model_forms(powers, lags, shares, flat.gain_variance)

    def _model_forms(self, taps: Array, lags: Array, shares: Array, gain_variance: float) -> None:
        """The mean and covariance of Γ, where a window a has the noiseless energy aᵀΓa."""
        # Times the taps' powers, the variance that the product of each two taps' gains adds.
        products = np.full((taps.size, taps.size), 1 / self._antennas)
        np.fill_diagonal(products, gain_variance)
        if taps.size > 1 and (gaussian := _channel.gaussian_powers(self._channel)):
            first, scatter = np.flatnonzero(taps)[0], gaussian[1]
            products[:] = echo = EnergyLaw(
                scattered_part(self._channel), self._antennas
            ).gain_variance
            if scatter > 1e-6:
                cross = (gain_variance + scatter**2 * echo) / (2 * scatter)
                products[first] = products[:, first] = cross
            products[first, first] = gain_variance
        hears = (lags[..., None] == np.arange(self._width)).astype(float)
        self._mean, self._covariance = np.zeros(self._width**2), np.zeros([self._width**2] * 2)
        for tap in np.flatnonzero(taps):
            overlaps = np.tensordot(hears, hears[:, tap] * shares[:, None], (0, 0))
            overlaps = overlaps.reshape(taps.size, -1)
            self._mean += taps[tap] * overlaps[tap]
            self._covariance += taps[tap] * (overlaps.T * (taps * products[tap])) @ overlaps

    def _noiseless(self, powers: Array) -> Array:
        """The mean and the variance of aᵀΓa, stacked."""
        windows = np.ones((*powers.shape[:-1], self._width))
        windows[..., : self.memory + 1] = np.sqrt(powers)
        pairs = np.einsum("...i,...j->...ij", windows, windows).reshape(*powers.shape[:-1], -1)
        return np.maximum([pairs @ self._mean, np.sum(pairs @ self._covariance * pairs, -1)], 0)

    def __call__(self, powers: Array) -> Gamma:
        """The laws of windows of `memory` + 1 powers along the last axis, the newest first."""
        batches = (powers[start : start + _BATCH] for start in range(0, len(powers), _BATCH))
        signal, fading = np.concatenate([*map(self._noiseless, batches)], axis=1)
        noise = self._channel.noise_power
        if self._quantiser is None:
            return Gamma(signal + noise, fading + noise * (2 * signal + noise) / self._samples)
        response = _response(self._channel, self._quantiser)
        mean, slope, by_noise, by_gain = response.at(signal)
        variances = slope**2 * fading + by_noise / self._samples + by_gain / self._antennas
        # Half a step of the lattice keeps the least energy inside the law's range.
        half_step = self._quantiser.step**2 / self._samples
        offset = self._quantiser.least_energy - half_step
        return Gamma(mean + half_step, variances + half_step**2 / 3, offset)


def echo_memory(
    channel: Channel, antennas: int, samples_per_symbol: int, taps: tuple[float, ...] | None
) -> int:
    """How many earlier symbols matter: the rest add under a quarter of the noise's deviation."""
    powers = np.array(taps or [1.0])
    lags, shares = sample_lags(powers.size, samples_per_symbol)
    from_lag = np.cumsum(np.bincount(lags.ravel(), np.outer(shares, powers).ravel())[::-1])[::-1]
    negligible = channel.noise_power / (4 * math.sqrt(antennas * samples_per_symbol))
    return int(np.count_nonzero(from_lag[1:] > min(negligible, 0.01)))


class _Response:
    """One antenna's quantised energy, less the least, against the power that it receives."""

    def __init__(self, channel: Channel, quantiser: Quantiser) -> None:
        from scipy.interpolate import PchipInterpolator

        h = np.ravel(channel.fading.sample(np.random.default_rng(0), (_GAIN_DRAWS, 1)))
        if channel.correlation is not None:  # A line of sight reaches the antennas in any phase.
            h = h * np.exp(2j * np.pi * np.arange(h.size) / h.size)
        parts = np.abs([h.real, h.imag]) / math.sqrt(np.mean(np.abs(h) ** 2))
        gains = np.sum(parts**2, axis=0, dtype=float) - 1
        self._noise_power, deviation = channel.noise_power, math.sqrt(channel.noise_power / 2)
        # A fine quantiser's large magnitudes are merged in runs, about a hundredth of them wide.
        firsts = np.unique(np.geomspace(1, quantiser.magnitudes, 1000).round().astype(int)) - 1
        inputs = np.linspace(0, 1, 1024) ** 2 * (quantiser.full_scale + 6 * deviation)
        chances = np.exp(quantiser.log_probabilities(inputs, deviation, firsts))
        widths = np.diff(firsts, append=quantiser.magnitudes)
        energies = 2 * quantiser.step**2 * np.add.reduceat(quantiser.values, firsts) / widths
        means = energies @ chances
        variances = np.sum((energies[:, None] - means) ** 2 * chances, axis=0)
        self._places = np.linspace(0, math.log1p(300 / self._noise_power), 120)
        # Interpolation is several times quicker on rising values.
        rising, order = np.unique(parts, return_inverse=True)
        rows, order = [], order.reshape(parts.shape)
        for power in self._noise_power * np.expm1(self._places):
            signals = math.sqrt(power) * rising
            each = np.interp(signals, inputs, means)[order].sum(axis=0)
            # The part of a gain's effect that is linear in |h|² follows the array's correlation.
            linear = each @ gains / max(gains @ gains, 1e-6)
            by_noise = 2 * np.interp(signals, inputs, variances)[order].mean()
            rows.append(
                [each.mean(), linear / (power or 1), by_noise, np.var(each - linear * gains)]
            )
        rows[0][1] = rows[1][1]
        with np.errstate(over="ignore"):  # It divides by slopes that may all but vanish.
            self._table = PchipInterpolator(self._places, rows)

    def at(self, powers: Array) -> Array:
        """The mean, its slope, and the variances from noise and from the rest of the gain."""
        places = np.minimum(np.log1p(powers / self._noise_power), self._places[-1])
        return np.moveaxis(np.maximum(self._table(places), 0), -1, 0)


_response = lru_cache(maxsize=4)(_Response)
