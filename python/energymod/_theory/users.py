# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy of several users who send at once, each through its own Gaussian fading.

With amplitudes a_u at the array, the lines of sight add to the power (Σ a_u)², and the scatter to
Σ a_u². The sum is Gaussian again, so its moment generating function is known.
"""

import numpy as np

from .. import _channel
from .._arrays import Array
from .._channel import Channel
from .._channel.law import log1p
from . import inversion
from .errors import between


class JointLaw:
    """The energy's law for each row of amplitudes, which has a column for each user.

    Fading that is not Gaussian is taken for Rayleigh fading.
    """

    def __init__(self, channel: Channel, antennas: int, samples_per_symbol: int) -> None:
        self.noise_power, self._samples = channel.noise_power, antennas * samples_per_symbol
        modes = 1 if channel.correlation is None else antennas
        model = _channel.gaussian_model(channel, modes)
        self._antennas, self._variances = antennas, model.variances
        self._sights = np.abs(model.means) ** 2

    def received(self, amplitudes: Array) -> Array:
        """The mean energy without the noise."""
        sight, scatter = _sums(amplitudes)
        return sight * self._sights.mean() + scatter * self._variances.mean()

    def deviation(self, amplitudes: Array) -> Array:
        """The energy's standard deviation."""
        (sight, scatter), noise, variances = _sums(amplitudes), self.noise_power, self._variances
        faded = scatter**2 * np.mean(variances**2)
        faded += 2 * sight * scatter * np.mean(variances * self._sights)
        noisy = noise * (2 * self.received(amplitudes) + noise)
        return np.sqrt(faded / self._antennas + noisy / self._samples)

    def log_tails(self, amplitudes: Array, energies: Array) -> tuple[Array, Array]:
        """ln P(energy ≤ x) and ln P(energy > x), with one x for each row."""
        return inversion.log_tails(self._family(amplitudes), energies)

    def log_density(self, amplitudes: Array, energies: Array) -> Array:
        return inversion.log_density(self._family(amplitudes), energies)

    def _family(self, amplitudes: Array) -> inversion.Family:
        sight, scatter = (each / self._antennas for each in _sums(amplitudes))
        noise = self.noise_power / self._samples

        def log_mgf(theta: Array, rows: Array) -> Array:
            tilt = theta / (1 - theta * noise)
            spread = (tilt * scatter[rows, None])[..., None] * self._variances
            shift = (tilt * sight[rows, None])[..., None] * self._sights
            faded = np.mean(shift / (1 - spread) - log1p(-spread), axis=-1)
            return self._antennas * faded - self._samples * log1p(-theta * noise)

        mean = self.received(amplitudes) + self.noise_power
        limit = 1 / (noise + scatter * self._variances.max())
        return inversion.Family(log_mgf, mean, limit, self._variances.size)


def _sums(amplitudes: Array) -> tuple[Array, Array]:
    return amplitudes.sum(axis=-1) ** 2, np.square(amplitudes).sum(axis=-1)


def confusions(law: JointLaw, amplitudes: Array, thresholds: Array) -> Array:
    """P(the energy falls in region j | row i was sent), where row i belongs to region i."""
    count = len(amplitudes)
    sent, edge = np.indices((count, count - 1))
    lower = (edge >= sent).astype(float)
    upper = 1 - lower
    # Thresholds are taken ever further from each level, until what lies beyond them is nothing.
    distance = np.where(edge >= sent, edge - sent, sent - 1 - edge)
    near, far, nearest = 0, 1, None
    while near < count - 1:
        band = (distance >= near) & (distance < far)
        logs = law.log_tails(amplitudes[sent[band]], thresholds[edge[band]])
        lower[band], upper[band] = np.exp(logs)
        beyond = np.where(edge >= sent, upper, lower)[distance == far - 1].sum()
        nearest = beyond if nearest is None else nearest
        if beyond <= 1e-13 * nearest:
            break
        near, far = far, 2 * far
    return between(lower, upper)
