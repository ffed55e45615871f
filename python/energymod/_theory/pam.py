"""Exact error rates of Gray PAM with MMSE channel estimates, in independent Rician fading."""

import numpy as np

from .. import _channel, _constellation
from .._arrays import Array
from .._channel import Channel
from .._channel.law import gaussian_law


def pam_amplitudes(levels: int) -> Array:
    """Equally spaced real amplitudes with a mean power of 1."""
    return (2 * np.arange(levels) - (levels - 1)) * np.sqrt(3 / (levels**2 - 1))


def pam_error_rates(
    levels: int, channel: Channel, antennas: int, pilots: int, samples_per_symbol: int = 1
) -> tuple[float, float]:
    """SER and BER when Re(ĥᴴy)/‖ĥ‖² is rounded to the nearest amplitude.

    Given ĥ that statistic is Gaussian, and Craig's form of the Gaussian tail turns the mean over
    ĥ into an integral of the moment generating function of ‖ĥ‖².
    """
    powers = _channel.gaussian_powers(channel)
    assert powers is not None and channel.correlation is None
    direct, scatter = powers
    noise = channel.noise_power / samples_per_symbol
    unknown = scatter * noise / (noise + pilots * scatter)
    distances = _constellation.bit_distances(levels)
    bits = _constellation.bits_per_symbol(levels)
    if direct == 0 and pilots == 0:  # Nothing is known of the channel: every decision is a guess.
        return 1 - 1 / levels, float(distances[:, (levels - 1) // 2].mean()) / bits
    law = gaussian_law(np.array([max(scatter - unknown, 0)]), np.array([direct]))
    amplitudes = pam_amplitudes(levels)
    gaps = (amplitudes[:-1] + amplitudes[1:]) / 2 - amplitudes[:, None]
    ratios = gaps**2 / (unknown * amplitudes[:, None] ** 2 + noise)
    # Squaring the nodes gathers them near 0, where the integrand turns sharply at low SNR.
    nodes, weights = np.polynomial.legendre.leggauss(96)
    tails = np.zeros(gaps.shape)
    for node, weight in zip((nodes + 1) / 2, weights, strict=True):
        exponent = antennas * law.log_mgf(-ratios / np.sin(np.pi / 2 * node**2) ** 2)
        tails += weight * node / 2 * np.exp(exponent)
    ser = (np.trace(tails) + np.trace(tails, -1)) / levels
    ber = np.sum(tails * np.diff(distances, axis=1) * np.sign(gaps)) / (levels * bits)
    return float(ser), float(ber)
