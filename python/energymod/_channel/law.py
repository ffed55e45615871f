# SPDX-License-Identifier: GPL-3.0-or-later
"""The distribution of a gain, by its log moment generating function, and the rate it implies."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._roots import rising_root

# Relative. Smaller would drown in the rounding of special functions, such as Bessel's.
IMAGINARY_STEP = 1e-6


@dataclass(frozen=True)
class GainLaw:
    """A gain of mean 1: |h|² of one antenna, or its mean ‖h‖²/n over n antennas."""

    log_mgf: Callable[[Array], Array]
    """s ↦ ln E exp(s‖h‖²) / n, for complex s."""
    limit: float
    """The real s from which that is infinite."""
    terms: int = 1
    """How many values each evaluation holds in memory."""
    modes: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None
    """If log_mgf is Σ s·mean/(1 − s·variance) − share·ln(1 − s·variance): those three, in the order
    variances, means, shares."""

    def slope(self, s: ArrayLike) -> Array:
        """The derivative of log_mgf at small real s, by an imaginary step: nothing cancels."""
        step = IMAGINARY_STEP * min(self.limit, 1)
        return self.log_mgf(np.asarray(s) + 1j * step).imag / step

    @property
    def variance(self) -> float:
        """n times the variance of ‖h‖²/n."""
        step = 1e-4 * min(self.limit, 1)
        return max(float(np.diff(self.slope([-step, step]))[0]) / (2 * step), 0.0)

    def rate(self, power: float, noise_power: float, energy: float) -> float:
        """The large-deviation rate at a mean received energy: sup θ·energy − ln E exp(θ|y|²)."""
        edge = 1 / (noise_power + power / self.limit)

        def tilted(place: float) -> tuple[float, float]:
            """The rate's candidate, and ln(the energy for which it is the supremum / energy)."""
            theta = -edge * math.expm1(-place)
            variance_ratio = 1 / (1 - theta * noise_power)
            s = theta * power * variance_ratio
            step = IMAGINARY_STEP * max(min(abs(s), self.limit - s), 1e-9)
            value = complex(self.log_mgf(np.array(s + 1j * step)))
            mean = variance_ratio * (noise_power + power * variance_ratio * value.imag / step)
            rate = theta * energy + math.log1p(-theta * noise_power) - value.real
            usable = math.isfinite(rate) and 0 < mean < math.inf
            return (
                (rate, math.log(mean / energy)) if usable else (math.nan, math.copysign(99, place))
            )

        # The answer for Rayleigh fading sets the scale of the search.
        guess = abs(math.log(energy / (power + noise_power))) * min(
            1 / edge / (power + noise_power), 1
        )
        if guess == 0:
            return 0.0
        with np.errstate(all="ignore"):
            place = rising_root(lambda x: tilted(x)[1], 0.0, 1.5 * guess, 1e-7 * guess, 32.0)
            rate, miss = tilted(place)
            overflowed = abs(miss) > 1e-3 and math.isnan(rate + tilted(place * 1.001)[0])
        if overflowed:
            raise ValueError(
                "The fading model's log_mgf overflows at the large |s| that this SNR needs. "
                "Rewrite it with the largest exponential factored out of the logarithm."
            )
        return max(rate, 0.0)


def gaussian_law(variances: Array, mean_powers: Array) -> GainLaw:
    """The mean of |z|² over independent complex Gaussians with these variances and |E z|²."""
    # Independent antennas repeat each variance of their subcarriers, and equal ones are one term.
    total = variances.size
    variances, which, counts = np.unique(variances, return_inverse=True, return_counts=True)
    shares, mean_powers = counts / total, np.bincount(which, mean_powers) / total

    def log_mgf(s: Array) -> Array:
        s = np.asarray(s)[..., None]
        spread = s * variances
        return np.sum(s * mean_powers / (1 - spread) - shares * log1p(-spread), axis=-1)

    largest = float(variances.max())
    limit = 1 / largest if largest > 0 else math.inf
    return GainLaw(log_mgf, limit, variances.size, (variances, mean_powers, shares))


def empirical_law(gains: Array, antennas: int) -> GainLaw:
    """The law of observed mean gains, each over `antennas` antennas."""
    nodes, weights = _two_point_rule(gains, 0.1 / antennas)
    offsets = {peak: antennas * (nodes - peak) for peak in (nodes[0], nodes[-1])}

    def at_one_point(s: complex) -> complex:
        """A design asks for thousands, one at a time, where NumPy's overheads would dominate."""
        peak = nodes[-1] if s.real > 0 else nodes[0]
        return complex(s * peak + np.log(np.exp(s * offsets[peak]) @ weights) / antennas)

    def log_mgf(s: Array) -> Array:
        s = np.asarray(s)
        if s.ndim == 0 and s.dtype.kind == "c":
            return np.asarray(at_one_point(complex(s)))
        peak = np.where(s.real > 0, nodes[-1], nodes[0])
        terms = np.exp(antennas * s[..., None] * (nodes - peak[..., None]))
        return s * peak + np.log(np.sum(terms * weights, axis=-1)) / antennas

    return GainLaw(log_mgf, math.inf, nodes.size)


def _two_point_rule(values: Array, width: float) -> tuple[Array, Array]:
    """Sorted nodes and weights that keep three moments of `values` in each bin of log-`width`."""
    _, bins = np.unique(np.floor(np.log(np.maximum(values, 1e-12)) / width), return_inverse=True)
    counts = np.bincount(bins)
    means = np.bincount(bins, values) / counts
    offsets = values - means[bins]
    variances = np.bincount(bins, offsets**2) / counts
    lean = np.bincount(bins, offsets**3) / counts / np.maximum(2 * variances, 1e-300)
    reach = np.sqrt(lean**2 + variances)
    upper_share = (1 - lean / np.maximum(reach, 1e-300)) / 2
    nodes = np.stack([means + lean - reach, means + lean + reach], axis=1)
    weights = np.stack([1 - upper_share, upper_share], axis=1) * (counts / values.size)[:, None]
    return np.maximum(nodes.ravel(), 0), weights.ravel()


def log1p(z: Array) -> Array:
    """ln(1 + z). NumPy's own loses the real part of a small complex z."""
    z = np.asarray(z)
    if z.dtype.kind != "c":
        return np.log1p(z)
    x, y = z.real, z.imag
    near = np.abs(x) < 0.5
    small = np.log1p(np.where(near, x * (2 + x), 0) + y * y) / 2
    real = np.where(near, small, np.log(np.hypot(1 + x, y)))
    return real + 1j * np.arctan2(y, 1 + x)
