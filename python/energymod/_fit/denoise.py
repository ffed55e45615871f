# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains to replay, from a recording in which noise lies on top of them."""

import numpy as np

from .._arrays import Array
from .moments import power_of

_SMOOTHED_BINS = 65
_MOST_VALUES = 2**21


def denoised_gains(signal: Array, noise: Array, covariance: Array | None) -> Array:
    """Samples × antennas with the channel's own spectrum and covariance, by spectral subtraction.

    Replaying the recording itself would count its noise twice, the first time as fast fading.
    With the noise made equal on all antennas, each eigenmode of `covariance` is filtered by
    √(1 − 1/S), where S is its smoothed spectrum. The carrier is moved to DC, as a receiver would.
    """
    from scipy.ndimage import uniform_filter1d

    signal = signal[: max(_MOST_VALUES // signal.shape[1], _SMOOTHED_BINS)]
    carrier_radians = np.angle(np.vdot(signal[:-1], signal[1:]))
    signal = signal * np.exp(-1j * carrier_radians * np.arange(len(signal)))[:, None]
    floor = power_of(noise).mean(axis=0)
    scale = np.sqrt(np.where(floor > 0, floor, floor.mean()))
    signal = signal / scale
    modes = None if covariance is None else np.linalg.eigh(covariance / np.outer(scale, scale))[1]
    spectra = np.fft.fft(signal if modes is None else signal @ modes.conj(), axis=0, norm="ortho")
    smoothed = uniform_filter1d(power_of(spectra), _SMOOTHED_BINS, axis=0, mode="wrap")
    gains = np.fft.ifft(spectra * np.sqrt(1 - 1 / np.maximum(smoothed, 1)), axis=0, norm="ortho")
    return scale * (gains if modes is None else gains @ modes.T)
