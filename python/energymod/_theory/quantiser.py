# SPDX-License-Identifier: GPL-3.0-or-later
"""What a mid-rise quantiser on I and on Q does to one Gaussian value, and to an array's energy.

An output ±(i + ½)Δ has the energy Δ²(¼ + 2T), where T = i(i + 1)/2 is a whole number. The mean
energy of N complex samples is therefore Δ²(½ + 2K/N), where K is the sum of 2N such numbers.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _channel
from .._arrays import Array
from .._channel import Channel, FrontEnd


@dataclass(frozen=True)
class Quantiser:
    bits: int
    step: float

    @staticmethod
    def checked(channel: Channel, bits: int | None, headroom_db: float) -> "Quantiser | None":
        """The quantiser of the public arguments `adc_bits` and `adc_headroom_db`, if any."""
        noise_power = _channel.checked(channel).noise_power
        settings = FrontEnd(adc_bits=bits, adc_headroom_db=headroom_db)
        if settings.adc_bits is None:
            return None
        step = _channel.quantiser_step(settings.adc_bits, settings.adc_headroom_db, noise_power)
        return Quantiser(settings.adc_bits, step)

    @property
    def magnitudes(self) -> int:
        """How many magnitudes an output can have."""
        return 2 ** (self.bits - 1)

    @property
    def full_scale(self) -> float:
        return self.magnitudes * self.step

    @property
    def least_energy(self) -> float:
        return self.step**2 / 2

    @property
    def values(self) -> Array:
        """T for each magnitude."""
        return np.cumsum(np.arange(self.magnitudes))

    def coarsened(self, bits: int) -> "Quantiser":
        """The quantiser of at most so many bits with the same full scale."""
        bits = min(bits, self.bits)
        return Quantiser(bits, self.step * 2 ** (self.bits - bits))

    def sum_at(self, energies: ArrayLike, samples: int) -> Array:
        """The K, not rounded, at which the mean energy of so many samples is each of these."""
        return (np.asarray(energies) - self.least_energy) * (samples / (2 * self.step**2))

    def energy_at(self, sums: ArrayLike, samples: int) -> Array:
        return self.least_energy + np.asarray(sums) * (2 * self.step**2 / samples)

    def log_probabilities(
        self, means: Array, deviations: Array | float, firsts: Array | None = None
    ) -> Array:
        """ln P of each magnitude, along a new first axis, for Gaussian inputs.

        With `firsts`, the magnitudes are merged into runs that start at those indices.
        """
        from scipy.special import log_ndtr

        firsts = np.arange(self.magnitudes) if firsts is None else firsts
        edges = np.append(firsts * self.step, np.inf)
        edges = edges.reshape(-1, *[1] * means.ndim)
        cells = []
        for sign in 1, -1:
            scores = (edges - sign * means) / deviations
            # Each edge's smaller tail is accurate, and so are differences of those.
            tails = log_ndtr(-np.abs(scores))
            near, far = np.maximum(tails[:-1], tails[1:]), np.minimum(tails[:-1], tails[1:])
            with np.errstate(divide="ignore"):
                beside = near + np.log(-np.expm1(far - near))
                across = np.log1p(-np.minimum(np.exp(near) + np.exp(far), 1))
            cells.append(np.where((scores[:-1] < 0) & (scores[1:] > 0), across, beside))
        return np.logaddexp(cells[0], cells[1])


@dataclass(frozen=True)
class GaussRule(Quantiser):
    """A fine quantiser whose unclipped magnitudes are stood in for by a few weighted ones.

    A magnitude's probability and its T are smooth in its index. A sum over the indices is then
    given by Gauss's rule for equal weights on whole numbers, whose nodes need not be whole.
    """

    nodes: int

    @property
    def values(self) -> Array:
        indices = np.append(_gauss_rule(self.magnitudes - 1, self.nodes)[0], self.magnitudes - 1)
        return indices * (indices + 1) / 2

    def log_probabilities(
        self, means: Array, deviations: Array | float, firsts: Array | None = None
    ) -> Array:
        indices, weights = _gauss_rule(self.magnitudes - 1, self.nodes)
        edges = np.append(indices[:, None] + [0, 1], self.magnitudes - 1)
        logs = super().log_probabilities(means, deviations, edges)[::2]
        return (logs.T + np.log(np.append(weights, 1))).T


@lru_cache(maxsize=16)
def _gauss_rule(count: int, nodes: int) -> tuple[Array, Array]:
    """Nodes and weights for a sum from 0 to count − 1, by the recurrence of Gram polynomials."""
    degrees = np.arange(1.0, nodes)
    couplings = degrees / 2 * np.sqrt((count**2 - degrees**2) / (4 * degrees**2 - 1))
    places, vectors = np.linalg.eigh(np.diag(couplings, -1))
    return places + (count - 1) / 2, count * vectors[0] ** 2


def linear_equivalent(channel: Channel, bits: int, headroom_db: float) -> tuple[float, float]:
    """Bussgang's model of the quantiser on a Gaussian input: y ↦ α·(y + uncorrelated distortion).

    Returns α², and the power of the channel's noise and that distortion together.
    """
    from scipy.special import ndtr

    quantiser, power = Quantiser.checked(channel, bits, headroom_db), 1 + channel.noise_power
    assert quantiser is not None
    step = quantiser.step / np.sqrt(power / 2)
    edges = step * np.arange(1, quantiser.magnitudes)
    gain = step * (1 + 2 * np.sum(np.exp(-(edges**2) / 2))) / np.sqrt(2 * np.pi)
    output = step**2 / 4 + 4 * step * np.sum(edges * ndtr(-edges))
    return float(gain**2), float(channel.noise_power + power * max(output / gain**2 - 1, 0))
