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
from .._kernels import soft as kernels


def block_means(blocks: Array) -> Array:
    """Return antennas x blocks."""
    means = np.empty(blocks.shape[:2], complex)
    kernels.block_means(_rows(blocks), means.ravel())
    return means


def carriers(means: Array, reach: int) -> Array:
    """Estimate each block's carrier from up to `reach` blocks on either side.

    A block's own mean is left out, so that its noise does not pass for signal.
    """
    others = np.empty_like(means)
    kernels.neighbour_means(means, reach, others)
    return others


def combine(blocks: Array, estimates: Array, weights: Array) -> tuple[Array, Array]:
    """Add the antennas in the phase of their carriers, with `weights` of one over their noise.

    Returns:
        Blocks x time of amplitudes, whose mean is near 1, and each block's carrier-to-noise ratio.
    """
    ratios = weights @ (estimates.real**2 + estimates.imag**2) + 1e-30
    taps = (estimates.conj() * np.outer(weights, 1 / ratios)).astype(np.complex64, order="C")
    amplitudes = np.empty(blocks.shape[1:], np.float32)
    kernels.combine_in_phase(_rows(blocks), taps, amplitudes)
    return amplitudes, ratios


def _rows(blocks: Array) -> Array:
    return np.ascontiguousarray(blocks, np.complex64).reshape(-1, blocks.shape[2])
