# SPDX-License-Identifier: GPL-3.0-or-later
"""Coherent reception: MMSE channel estimates from pilots, and maximum-ratio combining."""

from dataclasses import dataclass

import numpy as np

from .. import _channel
from .._arrays import Array, real_form
from .._channel import Channel
from .pilots import PilotLayout
from .products import inner_products, product


class ChannelEstimator:
    """The linear MMSE estimate of h from the sum of a pilot period's unit pilots."""

    def __init__(
        self, channel: Channel, antennas: int, samples_per_symbol: int, pilots: int
    ) -> None:
        antennas = _channel.checked_antennas(_channel.checked(channel), antennas)
        model = _channel.gaussian_model(channel, antennas)
        self.noise_power = channel.noise_power / samples_per_symbol
        weights = model.variances / (pilots * model.variances + self.noise_power)
        self.error_power = float(weights.mean()) * self.noise_power
        prior, basis = model.means * (1 - pilots * weights), model.directions
        self._prior = (prior if basis is None else basis @ prior).astype(np.complex64)
        self._weight = np.float32(weights[0])
        self._filter = None if basis is None else real_form((basis * weights @ basis.conj().T).T)

    def __call__(self, sums: Array) -> Array:
        """The estimates ĥ, one row a pilot period."""
        floats = sums.astype(np.complex64).view(np.float32)
        estimates = floats * self._weight if self._filter is None else product(floats, self._filter)
        estimates += self._prior.view(np.float32)
        return estimates.view(np.complex64)


@dataclass(frozen=True)
class CombinedSymbols:
    """One entry a data symbol."""

    values: Array
    """ĥᴴy / ‖ĥ‖²."""
    norms: Array
    """‖ĥ‖²."""


class PilotCombiner:
    """Combines the antennas by each pilot period's estimate. With no pilots, ĥ is the mean."""

    def __init__(self, layout: PilotLayout, estimator: ChannelEstimator) -> None:
        self.estimator, self._layout = estimator, layout
        self.reset()

    def reset(self) -> None:
        self._place = 0
        self._pilot_sum: Array | float = 0.0

    def push(self, samples: Array) -> CombinedSymbols:
        """Take finite rows of symbols × antennas, pilots included."""
        period = self._layout.period
        head = min(-self._place % period, len(samples))
        end = head + (len(samples) - head) // period * period
        body = samples[head:end].reshape(-1, period if end > head else 1, samples.shape[1])
        parts = [
            self._combine(p) for p in (samples[None, :head], body, samples[None, end:]) if p.size
        ]
        values = np.concatenate([np.empty(0, complex), *(part[0] for part in parts)])
        return CombinedSymbols(values, np.concatenate([np.empty(0), *(part[1] for part in parts)]))

    def _combine(self, periods: Array) -> tuple[Array, Array]:
        """Periods × symbols × antennas, each period starting at the current place."""
        first_data = max(self._layout.pilots - self._place, 0)
        pilots, data = periods[:, :first_data], periods[:, first_data:]
        if self._layout.pilots == 1 and self._place == 0:
            sums = pilots[:, 0]
        else:
            sums = pilots.sum(axis=1, dtype=complex) + (self._pilot_sum if self._place else 0)
        self._pilot_sum = sums[-1].astype(complex)
        self._place = (self._place + periods.shape[1]) % self._layout.period
        estimates = self.estimator(sums)
        floats = estimates.view(np.float32)
        norms = np.maximum(np.einsum("ra,ra->r", floats, floats), 1e-30, dtype=float)
        values = inner_products(data, estimates) / norms[:, None]
        return values.ravel(), norms.repeat(data.shape[1])


def axis_likelihoods(values: Array, amplitudes: Array, variances: Array) -> Array:
    """Symbols × levels log likelihoods of real values whose complex noise has these variances."""
    return -((values[:, None] - amplitudes) ** 2) / variances[:, None]
