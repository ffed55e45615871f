# SPDX-License-Identifier: GPL-3.0-or-later
"""Correlation between antennas: the covariance R of the scattered part of h, with trace n."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, frozen, real_form
from .._kernels import link
from . import streams, toeplitz
from .fading import Draws

_TOLERANCE = 1e-6
_NEGLIGIBLE_VARIANCE = 1e-9


class Correlation(ABC):
    @property
    def _antennas(self) -> int | None:
        """The size of R, if the model has only one."""
        return None

    @abstractmethod
    def _matrix(self, antennas: int) -> Array:
        """R."""

    def _line_of_sight(self, antennas: int) -> Array:
        """The direction of a Rician channel's mean, with squared norm n."""
        return np.ones(antennas)

    def _decompose(self, antennas: int) -> tuple[Array, Array]:
        return np.linalg.eigh(self._matrix(antennas))

    def _colouring(self, antennas: int) -> Callable[[Array], Array]:
        """A map from white rows, which it may overwrite, to rows with covariance R.

        It changes little when R does, so that a slider on the correlation makes no jump.
        """
        factors = _root(self, antennas)

        def colour(rows: Array) -> Array:
            for factor in factors:
                white, rows = rows, np.empty((len(rows), factor.shape[1] // 2), np.complex64)
                link.multiply(white.view(np.float32), factor, rows.view(np.float32))
            return rows

        return colour

    def _draws(self, seed: int, antennas: int) -> Draws:
        """Independent rows with covariance R, made in the quickest way."""
        colour = self._colouring(antennas)
        return lambda first, count: colour(
            streams.normal_rows(seed, streams.FADING, first, count, antennas)
        )


@lru_cache(maxsize=2)
def modes(correlation: Correlation, antennas: int) -> tuple[Array, Array]:
    """The eigenvalues of R, and its eigenvectors as columns."""
    variances, directions = correlation._decompose(antennas)
    return frozen(np.maximum(variances, 0)), directions


def _strong_modes(correlation: Correlation, antennas: int) -> tuple[Array, Array]:
    variances, directions = modes(correlation, antennas)
    kept = variances > _NEGLIGIBLE_VARIANCE
    return variances[kept], directions[:, kept]


@lru_cache(maxsize=2)
def _root(correlation: Correlation, antennas: int) -> list[Array]:
    """Matrices whose product is the symmetric root of R: two narrow ones if its rank is low."""
    variances, directions = _strong_modes(correlation, antennas)
    # The symmetric root is unique, so a seed's output does not hang on the eigenvectors' signs.
    left, right = directions * np.sqrt(variances), directions.conj().T
    if 2 * len(variances) < antennas:
        return [real_form(right.T), real_form(left.T)]
    return [real_form((left @ right).T)]


@lru_cache(maxsize=2)
def _toeplitz_factor(correlation: Correlation, antennas: int) -> toeplitz.Factor:
    return toeplitz.Factor(*_strong_modes(correlation, antennas))


@dataclass(frozen=True)
class Exponential(Correlation):
    """R[a, b] = coefficient^(a − b) for a ≥ b."""

    coefficient: complex

    def _matrix(self, antennas: int) -> Array:
        return toeplitz.matrix(self.coefficient ** np.arange(antennas))

    def _decompose(self, antennas: int) -> tuple[Array, Array]:
        from scipy.linalg import eigh_tridiagonal

        size = abs(self.coefficient)
        if antennas < 3 or size > 0.9999:
            return super()._decompose(antennas)
        # The inverse of R is tridiagonal, which makes large arrays quick.
        diagonal = np.full(antennas, 1 + size**2)
        diagonal[[0, -1]] = 1
        inverses, directions = eigh_tridiagonal(diagonal, np.full(antennas - 1, -size))
        turns = (self.coefficient / size) ** np.arange(antennas)
        return (1 - size**2) / inverses, turns[:, None] * directions

    def _colouring(self, antennas: int) -> Callable[[Array], Array]:
        def colour(white: Array) -> Array:
            link.correlate_neighbours(white, self.coefficient)
            return white

        return colour


@dataclass(frozen=True)
class OneRing(Correlation):
    """A uniform linear array whose paths arrive evenly from within ±`spread_deg` of one angle.

    R[a, b] = E exp(2πj · spacing · (a − b) · sin φ). A line of sight arrives from the centre.

    Args:
        angle_deg: The centre of the arrival angles φ, in degrees from broadside.
        spread_deg: Their half-width, in degrees.
        spacing: The distance between neighbouring antennas, in wavelengths.

    >>> Channel(Rayleigh(), snr_db=10, correlation=OneRing(20, 10)).correlation.spacing
    0.5
    """

    angle_deg: float
    spread_deg: float
    spacing: float = 0.5

    def __post_init__(self) -> None:
        for name, low, high in (
            ("angle_deg", -180, 180),
            ("spread_deg", 0, 180),
            ("spacing", 0, 10),
        ):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name), low, high))

    def _steering(self, antennas: int, angles: Array) -> Array:
        return np.exp(2j * np.pi * self.spacing * np.outer(np.arange(antennas), np.sin(angles)))

    def _matrix(self, antennas: int) -> Array:
        centre, spread = math.radians(self.angle_deg), math.radians(self.spread_deg)
        # Gauss-Legendre panels, each over at most 64 radians of the last antenna's phase.
        panels = math.ceil(spread * (2 * np.pi * self.spacing * antennas / 32 + 2)) + 1
        nodes, weights = np.polynomial.legendre.leggauss(48)
        column = np.zeros(antennas, complex)
        for panel in range(panels):
            angles = centre + spread * ((2 * panel + 1 + nodes) / panels - 1)
            column += self._steering(antennas, angles) @ weights / (2 * panels)
        return toeplitz.matrix(column)

    def _decompose(self, antennas: int) -> tuple[Array, Array]:
        return toeplitz.decompose(self._matrix(antennas))

    def _draws(self, seed: int, antennas: int) -> Draws:
        return partial(_toeplitz_factor(self, antennas).rows, seed)

    def _line_of_sight(self, antennas: int) -> Array:
        return self._steering(antennas, np.radians([self.angle_deg]))[:, 0]


class Covariance(Correlation):
    """The user's matrix E[h hᴴ], scaled to a mean diagonal of 1."""

    def __init__(self, matrix: ArrayLike) -> None:
        array = np.asarray(matrix)
        if array.dtype.kind not in "iufc" or array.ndim != 2 or array.shape[0] != array.shape[1]:
            raise ValueError(
                "correlation must be a coefficient, a OneRing or a square covariance matrix, not "
                f"{array.dtype} of shape {array.shape}."
            )
        _checks.integer("The covariance's size", len(array), 1, _checks.MAX_CORRELATED_ANTENNAS)
        array = array.astype(np.result_type(array.dtype, np.float64))
        if not np.isfinite(array).all() or np.trace(array).real <= 0:
            raise ValueError("The covariance must be finite, with powers above 0 on its diagonal.")
        array = array / np.mean(np.diag(array).real)
        if np.abs(array - array.conj().T).max() > _TOLERANCE * np.abs(array).max():
            raise ValueError("The covariance is not Hermitian. Use (R + R.conj().T) / 2.")
        self.matrix = frozen((array + array.conj().T) / 2, array.dtype)
        self._digest = hashlib.sha256(self.matrix.astype(complex).data).hexdigest()
        variances = np.linalg.eigvalsh(self.matrix)
        if variances[0] < -_TOLERANCE * variances[-1]:
            raise ValueError(
                f"The covariance has the negative eigenvalue {variances[0]:.3g}, so no channel has "
                "it. Give its entries to more digits, or estimate it as h.T @ h.conj() / len(h)."
            )

    @property
    def _antennas(self) -> int:
        return len(self.matrix)

    def _matrix(self, antennas: int) -> Array:
        return self.matrix

    def _line_of_sight(self, antennas: int) -> Array:
        return np.sqrt(np.maximum(np.diag(self.matrix).real, 0))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Covariance) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{len(self.matrix)} × {len(self.matrix)} covariance>"


def from_argument(correlation: object) -> Correlation | None:
    """The model that Channel's `correlation` argument stands for; None for independence."""
    if correlation is None or isinstance(correlation, Correlation):
        return correlation
    array = np.asarray(correlation)
    if array.ndim != 0 or array.dtype.kind not in "iufc":
        return Covariance(array)
    coefficient = array.item()
    if not abs(coefficient) <= 1:
        raise ValueError(f"correlation must be at most 1 in magnitude, not {coefficient}.")
    return Exponential(coefficient * 1.0) if coefficient else None
