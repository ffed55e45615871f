# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit log-likelihood ratios, ln P(bit is 1) / P(bit is 0), the most significant bit first."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .. import _constellation
from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._kernels import soft as kernels
from .._kernels.spline import Splines
from .._theory.energy import EnergyLaw
from .._theory.errors import energy_grid
from .._theory.moments import EnergyMoments
from .faults import require_energies

LARGEST_RATIO = kernels.LARGEST_RATIO


def bit_ratios(likelihoods: Array, bits: Array | None = None) -> Array:
    """Symbols × bits ratios from symbols × levels log likelihoods.

    `bits` has each level's label as a row, where those are not the Gray labels.
    """
    bits = _constellation.label_bits(likelihoods.shape[1]) if bits is None else bits
    odds = np.exp(likelihoods - likelihoods.max(axis=1, keepdims=True), dtype=float) + 1e-300
    return np.log(odds @ bits) - np.log(odds @ (1 - bits))


def gamma_ratios(values: Array, means: Array, variances: Array) -> Array:
    """Symbols × bits ratios of values that follow a gamma law at each level.

    That is the exact law of the mean energy in Rayleigh fading, and close to it in any other.
    """
    ratios = np.empty((len(values), _constellation.bits_per_symbol(len(means))), np.float32)
    kernels.gamma_ratios(np.ascontiguousarray(values, np.float32), means, variances, ratios)
    return ratios


def stream_of(ratios: Array, scale: float) -> Array:
    return (scale * np.clip(ratios, -LARGEST_RATIO, LARGEST_RATIO)).astype(np.float32).ravel()


@lru_cache(maxsize=16)  # Each chunk of a sweep, and each subcarrier, has a receiver of its own.
def fixed_demapper(
    constellation: Constellation, channel: Channel, antennas: int, samples_per_symbol: int
) -> Callable[[Array], Array]:
    """A function from energies to symbols × bits ratios, by a table of the exact densities."""
    from scipy.interpolate import CubicSpline

    powers = _constellation.checked(constellation).powers
    law = EnergyLaw(channel, antennas, samples_per_symbol)
    grid = energy_grid(law, powers, per_deviation=6 if powers.size <= 32 else 2)
    spline = CubicSpline(grid, bit_ratios(law.log_density(powers, grid[:, None])))
    table = Splines(grid, np.moveaxis(spline.c, 0, -1).reshape(grid.size - 1, -1).copy())

    def demap(energies: Array) -> Array:
        require_energies(energies)
        ratios = np.empty((len(energies), constellation.bits_per_symbol))
        table.evaluate(np.ascontiguousarray(energies, np.float32), ratios)
        return ratios

    return demap


def fitted_demapper(
    constellation: Constellation, moments: EnergyMoments
) -> Callable[[Array], Array]:
    """As `fixed_demapper`, by gamma laws of the right mean and variance where none is exact."""
    laws = moments(constellation.powers[:, None])

    def demap(energies: Array) -> Array:
        require_energies(energies)
        return gamma_ratios(energies - laws.offset, laws.means.ravel(), laws.variances.ravel())

    return demap
