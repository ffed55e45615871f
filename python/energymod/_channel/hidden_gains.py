# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains for samples that were drawn without any.

In fast Gaussian fading, the emulator draws signal and noise as one value. Gains that have the right
joint law with those samples follow from Matheron's rule: draw gains and noise afresh, and add the
MMSE estimate of the gains from what the samples have beyond that fresh draw.
"""

import math

import numpy as np

from .._arrays import Array
from . import correlation
from .channel import Channel, correlation_model


def gains_given(
    channel: Channel, received: Array, terms: Array, shares: Array, fresh: Array, noise: Array
) -> Array:
    """Samples × terms × antennas, for `received` = Σ terms·gains + the channel's noise.

    Args:
        channel: Gives the noise power and the correlation between antennas.
        received: Samples × antennas.
        terms: Samples × terms.
        shares: The variance of each term's gains.
        fresh: Independent gains of the same law, as samples × terms × antennas.
        noise: Independent noise of unit power, as samples × antennas.
    """
    terms, noise_power = terms.astype(complex), channel.noise_power
    rest = received - np.einsum("st,sta->sa", terms, fresh) - math.sqrt(noise_power) * noise
    scatter = (np.abs(terms) ** 2 @ shares)[:, None]
    if (model := correlation_model(channel)) is None:
        rest /= scatter + noise_power
    else:
        variances, directions = correlation.modes(model, received.shape[1])
        weights = variances / (scatter * variances + noise_power)
        rest = (rest @ directions.conj() * weights) @ directions.T
    return (fresh + (terms.conj() * shares)[:, :, None] * rest[:, None]).astype(np.complex64)
