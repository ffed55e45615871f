# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading models: the distribution of one antenna's gain h, with E|h|² = 1."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .. import _checks
from .._arrays import Array, aligned_empty, frozen
from .._kernels import link
from . import streams
from .law import IMAGINARY_STEP, GainLaw, log1p

Draws = Callable[[int, int], Array]
"""(first, count) ↦ those rows of an endless complex64 array of gains, one column an antenna."""

_SAMPLER_TILE = 2**14
# Antennas are compared in groups of neighbours, whose means need few rows.
_TRIAL_GROUPS, _FEWEST_TRIAL_ROWS = 4, 128
_ALIKE = (
    "A model is the law of one antenna, drawn independently for any number of them. For unequal "
    "or dependent antennas, use antenna_gains_db or correlation, or pass your draws to Measured."
)


class Fading(ABC):
    """The base of all fading models, which give the law of one antenna's gain h.

    Define `sample` and `log_mgf` in a subclass, and every design and block takes it. An instance
    must not change once it is in a Channel, because what is derived from it is kept.

    >>> class Steady(Fading):
    ...     def sample(self, rng, shape):
    ...         return np.exp(2j * np.pi * rng.random(shape))
    ...     def log_mgf(self, s):
    ...         return s
    >>> round(Steady().fourth_moment, 6)
    1.0
    """

    @abstractmethod
    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        """Draw independent complex gains h with E|h|² = 1.

        Args:
            rng: The generator, which must be the only source of randomness.
            shape: The shape of the result, draws × antennas.

        Returns:
            The gains h, and not their powers.
        """

    @abstractmethod
    def log_mgf(self, s: Array) -> Array:
        """Evaluate ln E exp(s|h|²), the log moment-generating function of the power gain.

        The formula must be the analytic one: it is also called with complex s. The expectation
        is taken to diverge from the first real s where the formula stops rising or is not finite.

        Args:
            s: Real or complex points, in an array of any shape.

        Returns:
            The value at each point.
        """

    @property
    def fourth_moment(self) -> float:
        """The fourth moment E|h|⁴. The paper's α₁ is this less 1."""
        return 1 + self._law.variance

    def _check(self) -> None:
        """Raise unless the model keeps to the conventions."""
        value = complex(np.asarray(self.log_mgf(np.array([1j * IMAGINARY_STEP]))).item())
        slope = value.imag / IMAGINARY_STEP
        if not (abs(value.real) < 1e-7 and abs(slope - 1) < 1e-6):
            raise ValueError(
                f"{type(self).__name__}.log_mgf must be 0 at s = 0 with slope E|h|² = 1, but is "
                f"{value.real:g} with slope {slope:g}. Scale the gains to unit power, "
                "and keep to functions that take complex arguments."
            )
        self._check_sampler(_TRIAL_GROUPS)

    def _check_sampler(self, antennas: int) -> None:
        """Raise unless so many antennas are drawn alike, independently, and by `log_mgf`."""
        name = type(self).__name__
        try:
            gains = self._draws(0, antennas)(0, max(2**16 // antennas, _FEWEST_TRIAL_ROWS))
        except (ValueError, IndexError) as fault:
            raise ValueError(
                f"{name}.sample failed for {antennas} antennas: {str(fault).rstrip('. ')}. {_ALIKE}"
            ) from fault
        powers = np.abs(gains).astype(float) ** 2
        groups = np.array_split(powers - powers.mean(), _TRIAL_GROUPS, axis=1)
        deviations = np.stack([group.mean(axis=1) for group in groups], axis=1)
        # Each of these has a mean of 0 if the antennas are alike and independent.
        products = deviations * np.roll(deviations, 1, axis=1)
        for terms in deviations, products, products.mean(axis=1):
            error = terms.std(axis=0) / math.sqrt(len(terms))
            if (abs(terms.mean(axis=0)) > 7 * error + 1e-3).any():
                raise ValueError(f"{name}.sample draws unequal or dependent antennas. {_ALIKE}")
        for moment, drawn, due in ("E|h|²", powers, 1), ("E|h|⁴", powers**2, self.fourth_moment):
            if abs(drawn.mean() - due) > 7 * drawn.std() / math.sqrt(drawn.size) + 1e-3 * due:
                raise ValueError(
                    f"{name}.sample draws gains with {moment} = {drawn.mean():.3g}, "
                    f"but its log_mgf has {due:.3g}. It must return h, not |h|², at unit power."
                )

    @cached_property
    def _law(self) -> GainLaw:
        # A formula may be finite again past its pole, so walk up to where it first stops rising.
        with np.errstate(all="ignore"):
            grid = np.geomspace(1e-4, 1e30, 20_000)
            for _ in range(12):
                values = self.log_mgf(grid)
                rises = np.isfinite(values[1:]) & (np.diff(values) > 0)
                if rises.all():
                    break
                last = int(np.argmin(rises))
                grid = np.linspace(grid[max(last - 1, 0)], grid[last + 1], 65)
                if grid[-1] - grid[0] < 1e-10 * grid[0]:
                    break
        return GainLaw(self.log_mgf, float(grid[-1] if rises.all() else grid[0]))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_law"}

    def _rate(self, power: float, noise_power: float, energy: float) -> float:
        """The rate function at a received energy; overridden where there is a closed form."""
        return self._law.rate(power, noise_power, energy)

    def _alpha1_range(self, uncertainty_db: float) -> tuple[float, float]:
        """The range of α₁ when the model's shape is known to within ± so many dB."""
        alpha1, factor = self.fourth_moment - 1, 10 ** (uncertainty_db / 10)
        return alpha1 / factor, alpha1 * factor

    def _draws(self, seed: int, antennas: int) -> Draws:
        rows = max(_SAMPLER_TILE // antennas, 1)

        # A generator for each fixed tile makes any sampler independent of the chunking.
        @lru_cache(maxsize=2)
        def tile(index: int) -> Array:
            rng = np.random.Generator(np.random.Philox(key=seed | index << 64))
            gains = np.asarray(self.sample(rng, (rows, antennas)), np.complex64)
            if gains.shape != (rows, antennas) or not np.isfinite(gains).all():
                raise ValueError(
                    f"{type(self).__name__}.sample must return finite gains in the shape it is "
                    f"given, {(rows, antennas)}; it returned the shape {gains.shape}."
                )
            return gains

        return lambda first, count: from_tiles(tile, rows, first, count)


def check_array(fading: Fading, antennas: int) -> None:
    """Raise if a user's model, which a Channel has tried on a few antennas, fails on these."""
    if type(fading)._check is Fading._check and antennas > _TRIAL_GROUPS:
        fading._check_sampler(min(antennas, _checks.MAX_CORRELATED_ANTENNAS))


def from_tiles(tile: Callable[[int], Array], rows: int, first: int, count: int) -> Array:
    """Rows `first` onward of the tiles, each of `rows` rows, laid end to end."""
    end = first + count
    parts = [
        tile(index)[max(first - index * rows, 0) : end - index * rows]
        for index in range(first // rows, (end - 1) // rows + 1)
    ]
    return np.ascontiguousarray(np.concatenate(parts))


class _BuiltIn(Fading):
    """A model with a counter-based sampler of its own."""

    def _check(self) -> None:
        """The tests do that."""

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        return self._draws(int(rng.integers(2**63)), shape[1])(0, shape[0])


class Gaussian(_BuiltIn):
    """h ~ CN(√line_of_sight, scatter), the two powers adding up to 1."""

    k_db: float

    @cached_property
    def _powers(self) -> tuple[float, float]:
        """The powers of the line of sight and of the scatter."""
        ratio = 10 ** (-abs(self.k_db) / 10)
        weak, strong = ratio / (1 + ratio), 1 / (1 + ratio)
        return (strong, weak) if self.k_db > 0 else (weak, strong)

    def log_mgf(self, s: Array) -> Array:
        direct, scatter = self._powers
        return s * direct / (1 - s * scatter) - log1p(-s * scatter)

    @property
    def fourth_moment(self) -> float:
        """The fourth moment E|h|⁴ = 2 − (K/(1+K))²."""
        return 2 - self._powers[0] ** 2

    @cached_property
    def _law(self) -> GainLaw:
        direct, scatter = self._powers
        limit = 1 / scatter if scatter else math.inf
        return GainLaw(self.log_mgf, limit, modes=([scatter], [direct], [1]))

    def _rate(self, power: float, noise_power: float, energy: float) -> float:
        direct, scatter = self._powers
        mean, spread = power * direct, power * scatter + noise_power
        ratio = 2 * energy / (spread + math.sqrt(spread * spread + 4 * mean * energy))
        return (ratio - 1) / ratio * (energy - mean * ratio) / spread - math.log(ratio)

    def _alpha1_range(self, uncertainty_db: float) -> tuple[float, float]:
        return (
            Rician(self.k_db + uncertainty_db).fourth_moment - 1,
            Rician(self.k_db - uncertainty_db).fourth_moment - 1,
        )

    def _draws(self, seed: int, antennas: int) -> Draws:
        direct, scatter = self._powers

        def draw(first: int, count: int) -> Array:
            gains = streams.normal_rows(seed, streams.FADING, first, count, antennas)
            return add_line_of_sight(gains, scatter, np.array(math.sqrt(direct)))

        return draw


def add_line_of_sight(scattered: Array, scatter_power: float, mean: Array) -> Array:
    """Turn unit-power Rayleigh gains into Rician ones, in place."""
    if scatter_power < 1:
        scattered.view(np.float32)[...] *= np.float32(math.sqrt(scatter_power))
        scattered += mean.astype(np.complex64)
    return scattered


@dataclass(frozen=True)
class Rayleigh(Gaussian):
    """Fading with no line of sight: h ~ CN(0, 1).

    >>> Rayleigh().fourth_moment
    2.0
    """

    @property
    def k_db(self) -> float:  # type: ignore[override]
        """The Rician K-factor in dB, which is −inf."""
        return -math.inf


@dataclass(frozen=True)
class Rician(Gaussian):
    """Fading with a line of sight: h ~ CN(√(K/(1+K)), 1/(1+K)).

    Args:
        k_db: K, the line of sight's power over the scatter's, in dB. It runs from −inf, which is
            Rayleigh fading, to inf, which is no fading.

    >>> Rician(k_db=0).fourth_moment
    1.75
    """

    k_db: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "k_db", _checks.number("k_db", self.k_db, -math.inf, math.inf))


@dataclass(frozen=True)
class Nakagami(_BuiltIn):
    """Fading whose power gain is |h|² ~ Gamma(m, 1/m), with a uniform phase.

    Args:
        m: The shape, from 0.5 to 10⁶. At 1 this is Rayleigh fading, and larger values fade less.

    >>> Nakagami(m=2).fourth_moment
    1.5
    """

    m: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", _checks.number("m", self.m, 0.5, 1e6))

    def log_mgf(self, s: Array) -> Array:
        return -self.m * log1p(-s / self.m)

    @property
    def fourth_moment(self) -> float:
        """The fourth moment E|h|⁴ = 1 + 1/m."""
        return 1 + 1 / self.m

    @cached_property
    def _law(self) -> GainLaw:
        return GainLaw(self.log_mgf, self.m, modes=([1 / self.m], [0], [self.m]))

    def _rate(self, power: float, noise_power: float, energy: float) -> float:
        # The best θ solves a quadratic, written here in margin = 1 − θ(σ² + p/m).
        m, share = self.m, power / self.m
        spread = noise_power + share
        linear = energy * share / spread - noise_power
        root = math.sqrt(linear * linear + 4 * energy * noise_power * power / spread)
        margin = (
            2 * power / (linear + root)
            if linear > 0
            else (root - linear) * spread / (2 * energy * noise_power)
        )
        theta = (1 - margin) / spread
        return theta * energy + math.log(margin) - (m - 1) * math.log1p(theta * share / margin)

    def _draws(self, seed: int, antennas: int) -> Draws:
        radii = _nakagami_radii(self.m)

        def draw(first: int, count: int) -> Array:
            gains = aligned_empty((count, antennas), np.complex64)
            index = first * antennas % 2**64
            link.circular_values(seed, streams.FADING, index, radii, gains.reshape(-1))
            return gains

        return draw


@lru_cache(maxsize=8)
def _nakagami_radii(m: float) -> Array:
    """The table of `circular_values`: the |h| that is exceeded with probability exp(−t).

    It has a polynomial of degree 6 for each of 32 octaves of t, good to single precision.
    """
    from scipy.special import gammainccinv, gammaincinv

    nodes = np.polynomial.chebyshev.chebpts1(7) / 2
    t = np.outer(1.5 + nodes, 2.0 ** np.arange(-27, 5))
    gammas = np.where(t < 1, gammaincinv(m, -np.expm1(-t)), gammainccinv(m, np.exp(-t)))
    return frozen(np.polynomial.polynomial.polyfit(nodes, np.sqrt(gammas / m), 6), np.float32)
