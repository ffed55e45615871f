# SPDX-License-Identifier: GPL-3.0-or-later
"""Tails and densities from a log moment generating function K, to full relative accuracy.

    P(X > x) = (1/2πj) ∫ exp(K(θ) − θx) dθ/θ

is taken along a hyperbola through the integrand's saddle point. Nothing cancels there, so
1e-300 is as easy as 0.1, and the trapezoid rule converges geometrically. Quadratic forms in
Gaussian values, which every built-in model gives, go to a kernel that does the same.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._channel.law import IMAGINARY_STEP, log1p
from .._kernels import tails
from .._roots import bisect

# (bend, step, end) of contours θ = saddle + width·(bend·(cosh u − 1) + j sinh u), tried in turn.
# The first serves every built-in model; straighter ones serve gains that are nearly discrete.
_CONTOURS = ((0.4, 0.08, 6.4), (0.2, 0.02, 8.0), (0.02, 0.002, 10.0), (0.0, 0.0001, 12.0))
_MOST_VALUES = 2**18
# Where the rule fails this many times above or below the mean, the model is not to blame.
_FARTHEST = 1e9


class Modes(NamedTuple):
    """K(θ) = Σ (linear·θ + quadratic·θ²)/(1 − scale·θ) − shape·ln(1 − scale·θ) over the modes.

    The arrays broadcast to variables × modes.
    """

    scales: Array
    shapes: Array
    linear: Array | float = 0.0
    quadratic: Array | float = 0.0

    def log_mgf(self, theta: Array) -> Array:
        t = theta[..., None]
        scales, shapes, linear, quadratic = (each[:, None] for each in np.broadcast_arrays(*self))
        terms = (linear + quadratic * t) * t / (1 - scales * t) - shapes * log1p(-scales * t)
        return terms.sum(axis=-1)


@dataclass(frozen=True)
class Family:
    """Some random variables, numbered by the rows of these arrays."""

    log_mgf: Callable[[Array, Array], Array]
    """(θ, rows) ↦ K(θ), θ holding one line of values for each variable in `rows`."""
    mean: Array
    limit: Array
    """The real θ from which K is infinite."""
    terms: int = 1
    modes: Callable[[Array], Modes] | None = None
    """rows ↦ the same K, if the variables are quadratic forms."""

    @staticmethod
    def of_modes(
        modes: Callable[[Array], Modes], mean: Array, limit: Array, terms: int
    ) -> "Family":
        return Family(lambda theta, rows: modes(rows).log_mgf(theta), mean, limit, terms, modes)


def energy_modes(
    variances: Array, mean_powers: Array, shapes: Array, noise: float, samples: int
) -> Modes:
    """The summed energy of so many samples of `noise`, to which faded signals are added.

    Each column of the arrays is `shapes` dimensions of signal with this variance, whose means have
    this energy in all. The dimensions that are left hold noise alone.
    """
    silent = np.zeros((len(variances), 1))
    return Modes(
        noise + np.hstack([variances, silent]),
        np.append(shapes, samples - shapes.sum()),
        np.hstack([mean_powers, silent]),
    )


def log_tails(family: Family, x: Array) -> tuple[Array, Array]:
    """ln P(X ≤ x) and ln P(X > x)."""
    upper = x > family.mean
    small = np.minimum(_invert(family, x, np.where(upper, 1, -1)), 0.0)
    with np.errstate(divide="ignore"):
        large = np.log1p(-np.exp(small))
    return np.where(upper, large, small), np.where(upper, small, large)


def log_density(family: Family, x: Array) -> Array:
    return _invert(family, x, np.zeros(x.size, int))


def _invert(family: Family, x: Array, side: Array) -> Array:
    """The log of the upper tail (side 1), the lower tail (−1) or the density (0)."""
    result = np.full(x.size, np.nan)
    if family.modes is not None:
        path, weights = _contour(*_CONTOURS[0])
        rule = np.array([path.real, path.imag, weights.real, weights.imag])
        points = np.column_stack([family.limit, x, side])
        for part in _pieces(np.arange(x.size), family.terms):
            modes = np.hstack(np.broadcast_arrays(*family.modes(part)))
            out = result[part[0] : part[-1] + 1]
            tails.invert(np.ascontiguousarray(modes), points[part], rule, out)
    rows = np.flatnonzero(np.isnan(result))
    with np.errstate(all="ignore"):
        saddle, width = np.empty(x.size), np.empty(x.size)
        for part in _pieces(rows, family.terms):
            saddle[part], width[part] = _saddle(family, part, x[part, None], side[part, None])
        for contour in _CONTOURS:
            path, weights = _contour(*contour)
            for part in _pieces(rows, family.terms * path.size):
                theta = saddle[part, None] + width[part, None] * path
                exponent = family.log_mgf(theta, part) - theta * x[part, None]
                pole = np.where(side[part, None] == 0, 1, side[part, None] / theta)
                peak = exponent[:, 0].real
                terms = np.exp(exponent - peak[:, None]) * pole * weights * width[part, None]
                result[part] = peak + _log_sum(terms, peak)
            rows = rows[np.isnan(result[rows])]
            if rows.size == 0:
                return result
    energy, mean = x[rows[0]], family.mean[rows[0]]
    if mean > 0 and not mean / _FARTHEST < energy < mean * _FARTHEST:
        raise ValueError(
            f"An energy of {energy:g} is too far from the mean of {mean:g} for its probability to "
            "be computed. Check the constellation's thresholds, powers and noise power."
        )
    raise ValueError(
        "The energy's distribution could not be computed from the fading model's log_mgf. Check "
        "that it is analytic for complex s, or pass draws of the model to Measured instead."
    )


@cache
def _contour(bend: float, step: float, end: float) -> tuple[Array, Array]:
    """The points of the path, and the trapezoid rule's weights on them."""
    u = step * np.arange(round(end / step))
    weights = (np.cosh(u) - 1j * bend * np.sinh(u)) * np.where(u == 0, 0.5, 1) * step / np.pi
    return bend * (np.cosh(u) - 1) + 1j * np.sinh(u), weights


def _log_sum(terms: Array, peak: Array) -> Array:
    """The log of each row's sum, or NaN where the rule has not converged."""
    total = terms.real.sum(axis=1)
    # Doubling the step takes the square root of the error.
    coarse = 2 * terms.real[:, ::2].sum(axis=1)
    tolerance = (1e-5 + 1e-13 * np.abs(peak)) * total
    good = (np.abs(coarse - total) < tolerance) & (np.abs(terms[:, -1]) < 1e-4 * tolerance)
    # Far below the smallest float, the saddle point's own estimate will do.
    estimate = np.where(peak < -1e7, np.abs(terms[:, 0]) * 30, np.nan)
    return np.log(np.where(good, total, estimate))


def _saddle(family: Family, rows: Array, x: Array, side: Array) -> tuple[Array, Array]:
    """Where the integrand is least on the real axis, and its width across the axis there."""
    limit = family.limit[rows, None]
    size = np.maximum(np.abs(x), np.abs(family.mean[rows, None]))

    def position(place: Array) -> Array:
        """Maps the real line onto the θ allowed for each side, rising."""
        factor = np.exp(-place)
        return limit * np.where(side > 0, 1 / (1 + factor), (side == 0) - factor)

    def slope(theta: Array) -> Array:
        step = IMAGINARY_STEP * np.minimum(limit - theta, np.abs(theta) + 1 / size)
        pole = np.where(side == 0, 0, 1 / theta)
        return family.log_mgf(theta + 1j * step, rows).imag / step - x - pole

    ends = np.full(x.shape, -60.0), np.where(side < 0, 60.0, 30.0)
    place = bisect(lambda place: slope(position(place)), *ends, 30)
    near = position(place + np.array([-1e-3, 1e-3]))
    curvature = np.diff(slope(near)) / np.diff(near)
    return position(place)[:, 0], 1 / np.sqrt(curvature[:, 0])


def _pieces(rows: Array, values_per_row: int) -> list[Array]:
    size = max(_MOST_VALUES // values_per_row, 1)
    return [rows[start : start + size] for start in range(0, rows.size, size)]
