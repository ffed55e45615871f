# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier-aided combining of power levels, for the simulator and the modem.

Amplitudes are never negative, so their mean is a carrier: half the power of on-off keying. Where an
antenna's phase holds, that carrier gives its gain, and maximal-ratio combining follows (Goldsmith,
Wireless Communications, section 7.2.4). Samples come as antennas x blocks x time, and a gain is
taken to hold over a block.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Array


def block_means(blocks: Array) -> Array:
    """Return antennas x blocks."""
    means: Array = np.einsum("abt->ab", blocks) / blocks.shape[2]
    return means


def carriers(means: Array, reach: int) -> Array:
    """Estimate each block's carrier from up to `reach` blocks on either side.

    A block's own mean is left out, so that its noise does not pass for signal.
    """
    count = means.shape[1]
    sums = np.zeros((len(means), count + 1), complex)
    np.cumsum(means, axis=1, out=sums[:, 1:])
    places = np.arange(count)
    first, stop = np.maximum(places - reach, 0), np.minimum(places + reach + 1, count)
    others: Array = (sums[:, stop] - sums[:, first] - means) / np.maximum(stop - first - 1, 1)
    return others


def combine(blocks: Array, estimates: Array, weights: Array) -> tuple[Array, Array]:
    """Add the antennas in the phase of their carriers, with `weights` of one over their noise.

    Returns:
        Blocks x time of amplitudes, whose mean is near 1, and each block's carrier-to-noise ratio.
    """
    ratios = weights @ (estimates.real**2 + estimates.imag**2) + 1e-30
    taps = (weights[:, None] * estimates.conj() / ratios).astype(np.complex64)
    return np.einsum("abt,ab->bt", blocks, taps).real, ratios
