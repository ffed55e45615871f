# SPDX-License-Identifier: GPL-3.0-or-later
"""Notice decibels in an array that is said to hold linear powers or magnitudes."""

import logging

import numpy as np

from .._arrays import Array

_log = logging.getLogger("gnuradio.energymod")

# In decibels, Rayleigh fading has a skewness of -1.14 and a deviation of 5.6. Linear powers and
# magnitudes lean the other way.
_SKEWNESS = -0.6
_DEVIATIONS = (2, 12)
_HIGHEST_DB = 150
_FEWEST_VALUES = 200


def check_linear(data: Array, name: str) -> None:
    """Raise if real `data`, gaps included, must be decibels, and warn if it looks like them."""
    if np.isneginf(data).any():
        raise ValueError(
            f"{name} holds -inf, which is a gain of 0 in decibels and no linear value. Give "
            "--values db, or write gaps as NaN."
        )
    whole = data[np.isfinite(data).reshape(len(data), -1).all(axis=1)]
    if whole.size < _FEWEST_VALUES or not 0 < whole.max() < _HIGHEST_DB:
        return
    # Zeros are lost packets or null bins, and would lean any values to the left.
    sizes = np.ma.masked_equal(whole.astype(float), 0)
    departures = (sizes - sizes.mean(axis=0)).compressed()
    deviation = departures.std()
    if (
        _DEVIATIONS[0] < deviation < _DEVIATIONS[1]
        and np.mean(departures**3) < _SKEWNESS * deviation**3
    ):
        _log.warning(
            "%s: its values fall far and rise little, as decibels do. If so, give --values db.",
            name,
        )
