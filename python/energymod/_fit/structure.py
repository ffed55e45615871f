# SPDX-License-Identifier: GPL-3.0-or-later
"""How a recording varies over time and across the array."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .intervals import autocovariance, correlation_time
from .moments import power_of

MAX_COVARIANCE_ANTENNAS = 1024

_SLOW_LAGS = slice(2, 9)  # a gain outlasts these, and a modulated signal's envelope does not
_ANTENNAS_SAMPLED = 8
_ROWS_AT_A_TIME = 4096


@dataclass(frozen=True)
class TimeCorrelation:
    """The course of the array's total power over time."""

    snapshots: int
    independent_snapshots: float
    total_covariance: NDArray[np.float64]

    @classmethod
    def of(cls, samples: NDArray[Any]) -> TimeCorrelation:
        total = np.concatenate([power_of(rows).sum(axis=1) for rows in _row_chunks(samples)])
        covariance = autocovariance(total[:, None])
        some = samples[:, :: math.ceil(samples.shape[1] / _ANTENNAS_SAMPLED)]
        each = sum(autocovariance(power_of(antenna)[:, None]) for antenna in some.T)
        time = max(correlation_time(covariance), correlation_time(np.asarray(each)))
        return cls(len(samples), len(samples) / time, covariance)

    def slow_fading_share(self, gain_variance: float) -> float:
        """The share of the variance of the array's gain that lasts for several snapshots."""
        lasting = self.total_covariance[_SLOW_LAGS]
        chance = 3 * self.total_covariance[0] / math.sqrt(self.snapshots * len(lasting))
        return min(1.0, float(lasting.mean() / gain_variance)) if lasting.mean() > chance else 0.0

    def coherence(self, gain_variance: float) -> float:
        """Twice the lag at which the gain's correlation halves: block fading's block length."""
        correlation = self.total_covariance / gain_variance
        correlation[0] = 1  # white noise adds to this lag alone
        lag = int(np.argmax(correlation < 0.5))
        before, after = correlation[lag - 1], correlation[lag]
        return max(1.0, 2 * float(lag - (0.5 - after) / (before - after)))


def covariance_of(samples: NDArray[Any]) -> NDArray[np.complex128]:
    """The mean of y yᴴ."""
    products = sum((rows.T @ rows.conj()).astype(complex) for rows in _row_chunks(samples))
    return np.asarray(products / len(samples))


def channel_covariance(
    signal: NDArray[Any], noise: NDArray[Any] | None
) -> tuple[NDArray[np.complex128], float]:
    """E[h hᴴ] at unit mean power, and how many equal eigenvalues it amounts to.

    The count pairs the two halves of the recording, so that neither the error of the estimate nor a
    correlation that does not last passes for structure.
    """
    floor = 0 if noise is None else np.diag(power_of(noise).mean(axis=0))
    first, second = (covariance_of(half) - floor for half in np.array_split(signal, 2))
    overlap = np.vdot(first, second).real
    modes = (np.trace(first) * np.trace(second)).real / overlap if overlap > 0 else math.inf
    eigenvalues, vectors = np.linalg.eigh(first + second)
    eigenvalues = np.maximum(eigenvalues, 0)  # taking away the noise can leave some below zero
    matrix = (vectors * (eigenvalues / eigenvalues.mean())) @ vectors.conj().T
    matrix = (matrix + matrix.conj().T) / 2
    matrix.flags.writeable = False
    return matrix, float(modes)


def _row_chunks(samples: NDArray[Any]) -> list[NDArray[Any]]:
    return np.array_split(samples, math.ceil(len(samples) / _ROWS_AT_A_TIME))
