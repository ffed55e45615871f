# SPDX-License-Identifier: GPL-3.0-or-later
"""The error rate of orthogonal words of equal energy in Rayleigh fading, by square-law combining.

The sent word's output is a sum of n exponentials of mean 1 + SNR, and each other word's is one of
mean 1.
"""

import numpy as np

from .._arrays import Array


def branches(covariances: Array) -> tuple[int, float] | None:
    """If the words are orthogonal and alike: each one's independent fades, and a fade's energy."""
    count, flat = len(covariances), covariances.reshape(len(covariances), -1)
    overlaps = (flat @ flat.conj().T).real
    energies = np.linalg.eigvalsh(covariances)
    top = float(energies.max())
    is_faded = np.isclose(energies, top, 1e-6, 0)
    is_flat = np.all(is_faded | (energies < 1e-9 * top))
    if is_flat and np.allclose(overlaps / overlaps[0, 0].clip(1e-300), np.eye(count), 0, 1e-12):
        return int(is_faded[0].sum()), top
    return None


def word_error_rate(words: int, diversity: int, snr: float) -> float:
    """The chance that the largest of the other words' outputs exceeds the sent word's."""
    from scipy.special import gammainc, gammaincc, gammaln

    # The integrand lies between the bulk of the noise's law and that of the signal's.
    spread = 12 / np.sqrt(diversity) + 40 / diversity
    ends = np.log(diversity) - spread, np.log(2 * diversity + 60) + min(spread, 1)
    logs, step = np.linspace(
        *ends, max(int(np.ptp(ends) * np.sqrt(diversity) * 16), 2000), retstep=True
    )
    x, scaled = np.exp(logs), logs - np.log1p(snr)
    density = np.exp(diversity * scaled - np.exp(scaled) - gammaln(diversity))
    above = gammaincc(diversity, x)
    with np.errstate(divide="ignore"):
        log_below = np.where(above < 0.5, np.log1p(-above), np.log(gammainc(diversity, x)))
    return float(np.sum(density * -np.expm1((words - 1) * log_below)) * step)
