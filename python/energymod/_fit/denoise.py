"""Gains to replay, from a recording in which noise lies on top of them."""

import numpy as np

from .._arrays import Array
from .moments import power_of

_SMOOTHED_BINS = 65
_MOST_VALUES = 2**21


def gains_in(signal: Array, noise: Array, covariance: Array | None) -> Array:
    """Samples × antennas with the channel's own spectrum and covariance, by spectral subtraction.

    Replaying the recording itself would count its noise twice, the first time as fast fading.
    Each eigenmode of `covariance` is filtered by √(1 − N/S), where S is its smoothed spectrum and
    N is the noise's. The carrier is moved to DC, as a coherent receiver would do.
    """
    from scipy.ndimage import uniform_filter1d

    signal = signal[: max(_MOST_VALUES // signal.shape[1], _SMOOTHED_BINS)]
    turn = np.angle(np.vdot(signal[:-1], signal[1:]))
    signal = signal * np.exp(-1j * turn * np.arange(len(signal)))[:, None]
    floor = power_of(noise).mean(axis=0)
    if covariance is not None:
        modes = np.linalg.eigh(covariance)[1]
        signal, floor = signal @ modes.conj(), floor @ power_of(modes)
    spectra = np.fft.fft(signal, axis=0, norm="ortho")
    smoothed = uniform_filter1d(power_of(spectra), _SMOOTHED_BINS, axis=0, mode="wrap")
    spectra *= np.sqrt(1 - floor / np.maximum(smoothed, np.maximum(floor, 1e-300)))
    gains = np.fft.ifft(spectra, axis=0, norm="ortho")
    return gains if covariance is None else gains @ modes.T
