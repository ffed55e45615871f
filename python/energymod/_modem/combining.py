"""Per-antenna gain and noise from known on-off symbols, and the weights that follow from them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._kernels import modem as kernels
from .coding import Bits

Floats = NDArray[np.float64]

# No antenna is credited with more SNR than this, so that a noiseless one has a finite weight.
_MAX_SNR = 1e12

# An antenna surely hears the signal if on exceeds off by 4 standard errors. This is the square.
_SURE = 16
# Doubtful antennas are left out if together they hold less than this share of the evidence.
_NEGLIGIBLE = 0.01
# Otherwise none is taken to be quieter than this share of the sure ones' noise.
_QUIETEST = 1 / 16


def measure(energies: Floats, on: NDArray[np.bool_], off: NDArray[np.bool_]) -> Floats:
    """Return three rows: each antenna's signal energy in the `on` symbols, noise, and evidence.

    The evidence that it hears the signal is the square of Welch's t, between on and off.
    """
    (high, high_variance), (noise, low_variance) = _moments(energies[on]), _moments(energies[off])
    signal = np.maximum(high - noise, 0)
    error = high_variance / np.count_nonzero(on) + low_variance / np.count_nonzero(off)
    evidence = signal**2 / np.maximum(error + signal**2 / _MAX_SNR, np.finfo(float).tiny)
    # Rare clicks may all miss the off symbols. Their spread shows them wherever they fall.
    clicks = np.sqrt((high_variance + low_variance) / 8) * (evidence < _SURE)
    return np.array([signal, np.maximum(noise, np.maximum(clicks, signal / _MAX_SNR)), evidence])


def _moments(energies: Floats) -> tuple[Floats, Floats]:
    mean = np.einsum("ij->j", energies) / len(energies)
    deviations = energies - mean
    return mean, np.einsum("ij,ij->j", deviations, deviations) / len(energies)


def antenna_weights(energies: Floats, bits: Bits) -> Floats:
    """Return the weights, summing to 1, that best part on from off in the combined energy.

    An antenna counts as snr / (1 + snr) / noise: a dead one for nothing, however loud its noise.
    Nor does it gain by being quiet, since it may not stay so.
    """
    if energies.shape[1] == 1:
        return np.ones(1)
    signal, noise, evidence = measure(energies, bits == 1, bits == 0)
    doubtful = evidence < _SURE
    live = noise > 0
    if not signal.any():
        return np.full(len(noise), 1 / len(noise))
    snr = signal[live] / noise[live]
    share = snr / (1 + snr)
    # Where antennas differ by no more than the error of these estimates, treat them alike.
    error = np.mean(4 / len(bits) * (1 - share) ** 2)
    share += error / max(share.var(), error) * (share.mean() - share)
    if doubtful.any() and not doubtful.all():
        negligible = evidence[doubtful].sum() < _NEGLIGIBLE * evidence.sum()
        least = np.inf if negligible else _QUIETEST * np.median(noise[~doubtful])
        noise = np.where(doubtful, np.maximum(noise, least), noise)
    weights = np.zeros(len(noise))
    weights[live] = share / noise[live]
    weights /= weights.sum()
    return weights


def combine(magnitudes: Array, weights: Floats, levels: Floats | None = None) -> Array:
    """Return the root of the weighted sum of the energies of antennas x time.

    Given `levels`, each antenna's signal energy and below it its noise, the others make up for
    one whose magnitude is 0, as that of an absent radio is.
    """
    amplitudes = np.empty(magnitudes.shape[1], np.float32)
    kernels.combine(magnitudes, weights, levels, amplitudes)
    return amplitudes


def eye_opening(amplitudes: Floats, bits: Bits) -> float:
    """Return the distance from off to on, over the rms spread about them."""
    ones = int(np.count_nonzero(bits))
    total, on = float(amplitudes.sum()), float(amplitudes @ bits)
    distance = on / ones - (total - on) / (len(bits) - ones)
    spread = amplitudes @ amplitudes - on**2 / ones - (total - on) ** 2 / (len(bits) - ones)
    return distance / (math.sqrt(abs(spread) / len(bits)) + 1e-3 * distance) if distance > 0 else 0
