# SPDX-License-Identifier: GPL-3.0-or-later
"""Hermitian Toeplitz covariances, in real arithmetic.

Such a matrix has eigenvectors that equal their own conjugates read backwards. In a basis of those
vectors it is real, which quarters the work of decomposing it and halves that of drawing from it.
"""

import math

import numpy as np

from .._arrays import Array, aligned_empty
from .._kernels import link
from . import streams

_PANEL_ANTENNAS = 16
_ROUNDING = 1e-14


def matrix(column: Array) -> Array:
    """The Hermitian Toeplitz matrix with this first column."""
    lags = np.concatenate([column[::-1], column[1:].conj()])
    return np.lib.stride_tricks.sliding_window_view(lags, len(column))[::-1].copy()


def decompose(covariance: Array) -> tuple[Array, Array]:
    """The eigenvalues, and as columns the eigenvectors u, each with u[::-1] = conj(u)."""
    half = len(covariance) // 2
    variances, real = np.linalg.eigh(_real_form(covariance))
    # Most are rounding errors about 0. Once equal, they are one term in the exact error rate.
    variances[variances < _ROUNDING * variances[-1]] = 0
    upper = (real[:half] + 1j * real[half : 2 * half]) / math.sqrt(2)
    return variances, np.concatenate([upper, real[2 * half :], upper[::-1].conj()])


def _real_form(covariance: Array) -> Array:
    """The matrix in the basis of mirrored antennas' sums, j times their differences, the middle."""
    size, half = len(covariance), len(covariance) // 2
    near, far = covariance[:half, :half], covariance[:half, ::-1][:, :half]
    middle = slice(half, size - half)
    edge, cross = math.sqrt(2) * covariance[:half, middle], far.imag - near.imag
    return np.block(
        [
            [near.real + far.real, cross, edge.real],
            [cross.T, near.real - far.real, edge.imag],
            [edge.real.T, edge.imag.T, covariance[middle, middle].real],
        ]
    )


class Factor:
    """Draws rows with the covariance of some modes from `decompose`, one normal for each mode."""

    def __init__(self, variances: Array, directions: Array) -> None:
        self._antennas, self._rank = directions.shape
        # An eigenvector's sign is the linear algebra library's choice. Turning the modes towards
        # fixed vectors makes a seed's output independent of it.
        fixed = streams.normal_rows(0, streams.LOW_RANK_BASIS, 0, self._antennas, self._rank)
        turn, triangle = np.linalg.qr((directions.conj().T @ fixed).real)
        half = (self._antennas + 1) // 2
        factor = directions[:half] * np.sqrt(variances) @ (turn * np.sign(np.diag(triangle)))
        panels = np.pad(factor, ((0, -half % _PANEL_ANTENNAS), (0, 0)))
        panels = panels.reshape(-1, _PANEL_ANTENNAS, self._rank).transpose(0, 2, 1)
        parts = np.stack([panels.real, panels.imag], axis=2).repeat(2, axis=3)
        self._basis = aligned_empty((len(parts), parts[0].size), np.float32)
        self._basis[:] = parts.reshape(self._basis.shape)

    def rows(self, seed: int, first: int, count: int) -> Array:
        """Rows `first` onward of the seed's endless array of independent draws."""
        gains = aligned_empty((count, self._antennas), np.complex64)
        weights = streams.normal_rows(seed, streams.FADING, first, count, self._rank)
        link.mirrored_product(weights, self._basis, gains)
        return gains
