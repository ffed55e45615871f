# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact error rates of Gray PAM and QAM with pilots, in independent Rician fading.

Given the MMSE estimate ĥ, the combiner's output ĥᴴy/‖ĥ‖² is the symbol x plus Gaussian noise of
variance (e|x|² + σ²)/‖ĥ‖², where e is the variance of the estimate's error. Craig's form of the
Gaussian tail turns the mean over ĥ into an integral of the moment generating function of ‖ĥ‖².
"""

import math

import numpy as np

from .. import _channel, _constellation
from .._arrays import Array
from .._channel import Channel
from .._channel.law import gaussian_law
from . import NoExactRateError


def pam_amplitudes(levels: int) -> Array:
    """Equally spaced real amplitudes with a mean power of 1."""
    return (2 * np.arange(levels) - (levels - 1)) * np.sqrt(3 / (levels**2 - 1))


def qam_axes(levels: int) -> list[tuple[int, float]]:
    """For I and for Q, the number of PAM amplitudes, and what they are divided by.

    An odd bit goes to I, so two levels are BPSK, which has no Q.
    """
    low = 2 ** (_constellation.bits_per_symbol(levels) // 2)
    sides = levels // low, low
    total = sum(side**2 - 1 for side in sides)
    return [(side, math.sqrt(total / (side**2 - 1))) for side in sides if side > 1]


def pam_error_rates(
    levels: int, channel: Channel, antennas: int, pilots: int, samples_per_symbol: int = 1
) -> tuple[float, float]:
    """SER and BER when Re(ĥᴴy)/‖ĥ‖² is rounded to the nearest amplitude."""
    combiner = _CombinerLaw(channel, antennas, pilots, samples_per_symbol)
    return combiner.axis_error_rates(pam_amplitudes(levels), np.zeros(1))


def qam_error_rates(
    levels: int, channel: Channel, antennas: int, pilots: int | None, samples_per_symbol: int = 1
) -> tuple[float, float]:
    """SER and BER when ĥᴴy/‖ĥ‖² is rounded on I and on Q, each with a Gray code of its own.

    With `pilots` None, the gains are known, and may have any law.
    """
    combiner, bits = _CombinerLaw(channel, antennas, pilots, samples_per_symbol), math.log2(levels)
    if levels == 2:
        return combiner.axis_error_rates(pam_amplitudes(2), np.zeros(1))
    i, q = (pam_amplitudes(side) / scale for side, scale in qam_axes(levels))
    i_ser, i_ber = combiner.axis_error_rates(i, q)
    q_ser, q_ber = (i_ser, i_ber) if i.size == q.size else combiner.axis_error_rates(q, i)
    # Given ĥ the two axes err independently, and Craig's integral up to π/4 is a squared tail.
    neighbours = np.outer(*(np.r_[1, np.full(axis.size - 2, 2), 1] for axis in (i, q)))
    both = combiner.craig((i[1] - i[0]) / 2, np.add.outer(i**2, q**2), np.pi / 4)
    ber = i_ber + (q_ber - i_ber) * math.log2(q.size) / bits
    return i_ser + q_ser - float(np.mean(neighbours * both)), ber


class _CombinerLaw:
    """Maximum-ratio combining with the estimate from so many unit pilots."""

    def __init__(
        self, channel: Channel, antennas: int, pilots: int | None, samples_per_symbol: int
    ) -> None:
        self._antennas = antennas
        self._noise_power = noise = channel.noise_power / samples_per_symbol
        if pilots is None:
            self._error_variance, self._law = 0.0, _channel.gain_law(channel, antennas)
            return
        powers = _channel.gaussian_powers(channel)
        if powers is None or channel.correlation is not None:
            raise NoExactRateError(
                "PAM and QAM have exact error rates in Rayleigh and Rician fading on independent "
                f"antennas, not in {channel!r}. Simulate this link."
            )
        direct, scatter = powers
        self._error_variance = scatter * noise / (noise + pilots * scatter)
        estimate_variance = pilots * scatter**2 / (noise + pilots * scatter)
        self._law = gaussian_law(np.array([estimate_variance]), np.array([direct]))

    def craig(self, distances: Array, powers: Array, end: float) -> Array:
        """(1/π) ∫ E exp(−distance²/(variance·sin²θ)) dθ from 0 to `end`, at these |x|²."""
        ratios = distances**2 / (self._error_variance * powers + self._noise_power)
        # Squaring the nodes gathers them near 0, where the integrand turns sharply at low SNR.
        nodes, weights = np.polynomial.legendre.leggauss(96)
        total = np.zeros(ratios.shape)
        for node, weight in zip((nodes + 1) / 2, weights, strict=True):
            exponent = self._antennas * self._law.log_mgf(-ratios / np.sin(end * node**2) ** 2)
            total += weight * node * np.exp(exponent)
        return total * end / np.pi

    def axis_error_rates(self, amplitudes: Array, others: Array) -> tuple[float, float]:
        """The SER and BER of one axis, while the other carries any of the amplitudes `others`."""
        levels = amplitudes.size
        gaps = (amplitudes[:-1] + amplitudes[1:]) / 2 - amplitudes[:, None]
        powers = amplitudes[:, None] ** 2 + others[:, None, None] ** 2
        tails = self.craig(gaps, powers, np.pi / 2).mean(axis=0)
        changes = np.diff(_constellation.bit_distances(levels), axis=1) * np.sign(gaps)
        ser = (np.trace(tails) + np.trace(tails, -1)) / levels
        ber = np.sum(tails * changes) / (levels * _constellation.bits_per_symbol(levels))
        return float(ser), float(ber)
