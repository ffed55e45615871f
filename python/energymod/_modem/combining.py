"""Per-antenna gain and noise from known on-off symbols, and the weights that follow from them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .coding import Bits

Floats = NDArray[np.float64]

# No antenna is credited with more SNR than this, so that a noiseless one has a finite weight.
_MAX_SNR = 1e12


def signal_and_noise(energies: Floats, on: NDArray[np.bool_], off: NDArray[np.bool_]) -> Floats:
    """Return two rows: each antenna's signal energy in the `on` symbols, and its noise."""
    noise = energies[off].mean(axis=0)
    signal = np.maximum(energies[on].mean(axis=0) - noise, 0)
    return np.array([signal, np.maximum(noise, signal / _MAX_SNR)])


def antenna_weights(energies: Floats, bits: Bits) -> Floats:
    """Return the weights, summing to 1, that best part on from off in the combined energy.

    An antenna counts as snr / (1 + snr) / noise: a dead one for nothing, however loud its noise.
    """
    signal, noise = signal_and_noise(energies, bits == 1, bits == 0)
    live = noise > 0
    if not signal.any():
        return np.full(len(noise), 1 / len(noise))
    snr = signal[live] / noise[live]
    share = snr / (1 + snr)
    # Where antennas differ by no more than the error of these estimates, treat them alike.
    error = np.mean(4 / len(bits) * (1 - share) ** 2)
    share += error / max(share.var(), error) * (share.mean() - share)
    weights = np.zeros(len(noise))
    weights[live] = share / noise[live]
    weights /= weights.sum()
    return weights


def combine(energies: Floats, weights: Floats) -> Floats:
    """Return one energy a symbol. This avoids BLAS, whose threads would compete with blocks."""
    combined: Floats = np.einsum("ij,j->i", energies, weights)
    return combined


def eye_opening(energies: Floats, bits: Bits) -> float:
    """Return the distance from off to on in amplitude, over the sum of their spreads."""
    on, off = np.sqrt(energies[bits == 1]), np.sqrt(energies[bits == 0])
    distance = on.mean() - off.mean()
    return float(distance / (on.std() + off.std() + 1e-6 * distance)) if distance > 0 else 0.0
