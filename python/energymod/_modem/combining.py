"""Per-antenna gain and noise from known on-off symbols, and the weights that follow from them.

Magnitudes are antennas x time, and begin with the symbols that `bits` describes.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._kernels import modem as kernels
from .coding import Bits

Floats = NDArray[np.float64]


def measure_levels(magnitudes: Array, bits: Bits) -> Floats:
    """Return two rows: each antenna's signal energy when on, and its noise energy."""
    levels = np.empty((2, len(magnitudes)))
    kernels.measure_levels(magnitudes, bits, levels)
    return levels


def antenna_weights(magnitudes: Array, bits: Bits) -> Floats:
    """Return the weights that best part on from off in the combined energy, and make on about 1.

    An antenna counts as snr / (1 + snr) / noise: a dead one for nothing, however loud its noise.
    Nor does it gain by being quiet, since it may not stay so.
    """
    weights = np.empty(len(magnitudes))
    kernels.antenna_weights(magnitudes, bits, weights)
    return weights


def combine(magnitudes: Array, weights: Floats, levels: Floats | None = None) -> Array:
    """Return the root of the weighted sum of the antennas' energies.

    Given their `levels`, the others make up for one whose magnitude is 0, as an absent radio's is.
    """
    amplitudes = np.empty(magnitudes.shape[1], np.float32)
    kernels.combine(magnitudes, weights, levels, amplitudes)
    return amplitudes
