# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel's true gains: as `propagate` returns them, and as a receiver is given them."""

import numpy as np

from .._arrays import Array
from .plan import Plan


def shape(plan: Plan, samples: int) -> tuple[int, ...]:
    """Time × antennas, then an axis for several users, and then one for several taps."""
    link = plan.link
    return samples, link.antennas, *plan.user_axis, *([len(link.taps)] if link.taps else [])


def beside(plan: Plan, position: int, received: Array, gains: Array, out: Array) -> None:
    """Fill `out`, time × 2·antennas, with the samples and with what the value 1 would have given.

    Without OFDM, that is the gains themselves. With it, the receiver's FFT makes it the gains of
    the subcarriers.
    """
    antennas, ofdm = plan.link.antennas, plan.ofdm
    out[:, :antennas] = received
    if ofdm is None:
        out[:, antennas:] = gains
        return
    ones = np.ones(ofdm.groups, np.complex64)
    if plan.has_measured_band:
        from scipy.fft import ifft

        whole = len(gains) - len(gains) % ofdm.length
        spectra = gains[:whole].reshape(-1, ofdm.length, antennas) * ofdm.spectra(ones).T
        out[:whole, antennas:] = ifft(spectra, axis=1, norm="ortho").reshape(-1, antennas)
        out[whole:, antennas:] = 0
        return
    taps = gains.reshape(len(gains), antennas, ofdm.prefix + 1)
    delayed = position + np.arange(len(gains))[:, None] - np.arange(ofdm.prefix + 1)
    out[:, antennas:] = np.einsum("sad,sd->sa", taps, ofdm.modulate(ones)[delayed % ofdm.length])
