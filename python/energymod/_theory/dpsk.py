# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact error rates of Gray differential PSK, summed over the antennas, in Rayleigh fading.

Given the earlier samples, D = Σ y_t·conj(y_{t−1}), turned back by the phase step that was sent, is
a real A plus circular Gaussian noise W. Every error rate follows from the one function

    H(u) = P(Re W > u·A),

the tail of a quadratic form whose moment generating function is known under any correlation.
The half-plane beyond the angle ψ has probability H(sin ψ). The wedge from π − ψ to π has

    B(ψ) = (1/π) ∫ H(1/sin w) · tan ψ sin w / (1 + tan²ψ cos²w) dw,   w from 0 to π/2,

which is Craig's integral with each exponential written as a mixture of Gaussian tails.
"""

import numpy as np

from .. import _channel, _constellation
from .._arrays import Array
from .._channel import Channel
from . import NoExactRateError, inversion


def dpsk_error_rates(
    levels: int,
    channel: Channel,
    antennas: int,
    samples_per_symbol: int = 1,
    gain_correlation: float = 1.0,
) -> tuple[float, float]:
    """SER and BER when the phase of Σ y_t·conj(y_{t−1}) is rounded to a multiple of 2π/`levels`.

    y_t is the mean of a symbol's samples, over which the gains hold still. `gain_correlation` is
    the real E h_t·conj(h_{t−1}), from −1 to 1. Step k carries the label `labels(levels)[k]`.
    """
    if _channel.gaussian_powers(channel) != (0, 1):
        raise NoExactRateError(
            f"DPSK has exact error rates in Rayleigh fading, not in {channel!r}. "
            "Simulate this link."
        )
    angles = np.arange(1, levels + 1, 2) * np.pi / levels
    if gain_correlation < 0:  # D then points the opposite way.
        beyond = 0.5 - _beyond(
            np.pi - angles, channel, antennas, samples_per_symbol, -gain_correlation
        )
    else:
        beyond = _beyond(angles, channel, antennas, samples_per_symbol, gain_correlation)
    distances, sent = _constellation.bit_distances(levels), np.arange(levels)
    wrong_bits = [distances[sent, (sent + step) % levels].mean() for step in range(angles.size + 1)]
    ber = 2 * beyond @ np.diff(wrong_bits) / _constellation.bits_per_symbol(levels)
    return float(2 * beyond[0]), float(ber)


def _beyond(
    angles: Array, channel: Channel, antennas: int, samples_per_symbol: int, correlation: float
) -> Array:
    """The probability that the phase of D lies between each angle and π."""
    if correlation < 1e-12:
        return (np.pi - angles) / (2 * np.pi)
    nodes, weights = np.polynomial.legendre.leggauss(96)
    w = np.pi / 4 * (nodes + 1)
    u = np.concatenate([np.sin(np.clip(angles, 1e-9, np.pi / 2)), 1 / np.sin(w)])
    if channel.correlation is None:
        variances: Array
        variances, counts = np.ones(1), np.array([antennas])
    else:
        variances, counts = _channel.gaussian_model(channel, antennas).variances, np.ones(antennas)
    tails = _tails(u, variances, counts, channel.noise_power / samples_per_symbol, correlation)
    half_planes = tails[: angles.size]
    slopes = np.abs(np.tan(angles))[:, None]
    kernel = slopes * np.sin(w) / (1 + (slopes * np.cos(w)) ** 2)
    wedges = kernel @ (weights * tails[angles.size :]) / 4
    wedges = np.where(np.isclose(angles, np.pi / 2), half_planes / 2, wedges)
    return np.where(angles < np.pi / 2, half_planes - wedges, wedges)


def _tails(u: Array, variances: Array, counts: Array, noise: float, correlation: float) -> Array:
    """H(u). Each of the channel's modes adds a·E − b·E′ to Re W − u·A, with E, E′ exponential."""
    covariances = correlation * variances
    product = ((1 - correlation) * variances + noise) * (variances + covariances + noise) / 4
    half_difference = u[:, None] * covariances / 2
    b = np.sqrt(half_difference**2 + product) + half_difference
    a = product / b

    def modes(rows: Array) -> inversion.Modes:
        return inversion.Modes(np.hstack([a[rows], -b[rows]]), np.tile(counts, 2))

    mean = -2 * half_difference @ counts
    family = inversion.Family.of_modes(modes, mean, 1 / a.max(axis=1), 2 * counts.size)
    return np.exp(inversion.log_tails(family, np.zeros(u.size))[1])
