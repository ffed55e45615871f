# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the maximum-likelihood detector prefers a level's neighbour, in Gaussian fading."""

import numpy as np

from .._arrays import Array
from .._channel.channel import GaussianModel
from . import inversion


def log_pair_errors(model: GaussianModel, noise_power: float, lower: Array, upper: Array) -> Array:
    """ln P(`upper` is the likelier | `lower` was sent), and the reverse, stacked.

    The log-likelihood ratio is Σ a|z|² + 2 Re(b z) + c over the channel's modes, with z ~ CN(0, 1),
    so its moment generating function is known. The sum of these errors is the SER, less the
    negligible chance that both of a level's neighbours beat it at once.
    """
    shape = (2, *lower.shape)
    low, high = (np.tile(powers.reshape(-1, 1), (2, 1)) for powers in (lower, upper))
    sent_low = np.arange(len(low)) < lower.size
    # Modes that are alike, as all of an independent channel's are, are counted once.
    modes, counts = np.unique(
        [model.variances, np.abs(model.means) ** 2], axis=1, return_counts=True
    )
    variance_low, variance_high = low * modes[0] + noise_power, high * modes[0] + noise_power
    own = np.where(sent_low[:, None], variance_low, variance_high)
    other = np.where(sent_low[:, None], variance_high, variance_low)
    shift = (np.sqrt(high) - np.sqrt(low)) ** 2 * modes[1]
    a = (high - low) * modes[0] / other
    b_squared = own * shift / other**2
    log_ratio = -np.log1p((high - low) * modes[0] / variance_low)
    c = (log_ratio + np.where(sent_low, -1, 1)[:, None] * shift / other) @ counts
    # Levels that have all but merged give a tiny ratio, which is scaled up: only its sign counts.
    size = np.sqrt((a * a + b_squared) @ counts)
    size = np.where((size > 0) & (size < 1e-3), size, 1)
    a, b_squared, c = a / size[:, None], b_squared / size[:, None] ** 2, c / size

    family = inversion.Family.of_modes(
        lambda rows: inversion.Modes(a[rows], counts, quadratic=counts * b_squared[rows]),
        a @ counts,
        1 / np.maximum(a.max(axis=1), 1e-9),
        counts.size,
    )
    below, above = inversion.log_tails(family, -c)
    return np.where(sent_low, above, below).reshape(shape)
