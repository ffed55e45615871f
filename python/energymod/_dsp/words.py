# SPDX-License-Identifier: GPL-3.0-or-later
"""The noncoherent maximum-likelihood detector for words of several samples, in Gaussian fading.

The antennas are first turned into independent modes. Mode i, with the variance λ_i and the mean
m_i, then receives word w as y_i ~ CN(m_i·u_w, λ_i·Q_w + σ²I). The negative log likelihood is linear
in the entries of the Gram matrix Σ φ(λ_i)·y_i·y_iᴴ, for a few weights φ: just one if the antennas
are independent. So a kernel sums the entries that matter, and a table turns them into costs.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, real_form
from .._channel.channel import GaussianModel
from .._kernels import gram
from .._kernels import link as kernels
from .products import inner_products, product

# Relative to the largest: single precision would lose anything smaller.
_NEGLIGIBLE = 1e-7
# Of the strongest signal. With less, rounding would drown what tells apart words that differ only
# in size. So the detector assumes at least this much noise.
_LEAST_NOISE = 1e-6
_TILE_VALUES = 2**18
# The entries that fill a 256-bit vector.
_RUN = 4


@dataclass(frozen=True)
class Words:
    """What arrives of each word, at a mode whose variance and mean are both 1."""

    means: Array
    """The u_w, as words × length."""
    covariances: Array
    """The Q_w, as words × length × length."""


class WordDetector:
    """Minimises Σ (y − m·u)ᴴ C⁻¹ (y − m·u) + ln det C over the words, where C = λ·Q + σ²I."""

    def __init__(self, words: Words, modes: GaussianModel, noise_power: float) -> None:
        self._count, self._length = words.means.shape
        self._labels = np.arange(self._count, dtype=np.uint8)
        self._rotation = None if modes.directions is None else real_form(modes.directions.conj())
        variances, which, counts = np.unique(modes.variances, False, True, True)
        powers, axes = np.linalg.eigh(words.covariances)
        signal = variances[:, None, None] * np.maximum(powers, 0)
        if self._length > 1:
            noise_power = max(noise_power, _LEAST_NOISE * float(signal.max()))
        # C⁻¹ less the I/σ² that all words share, along each of a word's axes.
        weights, diagonals = _separated(-signal / (signal + noise_power) / noise_power)
        forms = (axes * diagonals[:, :, None]) @ axes.conj().transpose(0, 2, 1)
        self._weights = weights[:, which].astype(np.float32).repeat(2, axis=1)
        self._is_weighted = len(variances) > 1
        self._pairs, quadratic = _quadratic_table(forms - forms.mean(axis=1, keepdims=True))
        self._constant = counts @ np.log1p(signal / noise_power).sum(axis=2)
        self._references: Array = np.empty((0, len(which)))
        linear: Array = np.empty((0, self._count))
        if modes.means.any():
            # The I/σ² acts on the means too, with the weight 1.
            weights = np.vstack([weights[:, which], np.ones(len(which))])
            filters = np.einsum("rwtu,wu->rwt", forms, words.means)
            filters = np.vstack([filters, words.means[None] / noise_power])
            self._references = (weights * modes.means).astype(np.complex64)
            offsets = np.sum(words.means.conj() * filters, axis=2).real
            self._constant += weights @ np.abs(modes.means) ** 2 @ offsets
            linear = _real_rows(-2 * filters.transpose(0, 2, 1))
        self._table = np.vstack([quadratic, linear]).astype(np.float32)
        self._constant = (self._constant - self._constant.mean()).astype(np.float32)

    def decide(self, samples: Array) -> Array:
        """The numbers of the likeliest words, for whole words of samples × antennas."""
        symbols = np.empty(len(samples) // self._length, np.uint8)
        kernels.least_costs(self.costs(samples), self._labels, symbols)
        return symbols

    def costs(self, samples: Array) -> Array:
        """Symbols × words negative log likelihoods, each row up to a constant."""
        each = max(len(self._table), self._length * samples.shape[1])
        step = self._length * max(_TILE_VALUES // each, 48)
        tiles = (samples[start : start + step] for start in range(0, len(samples), step))
        return (
            np.concatenate([product(self._statistics(t), self._table) for t in tiles])
            + self._constant
        )

    def _statistics(self, samples: Array) -> Array:
        if self._rotation is not None:
            samples = product(samples.view(np.float32), self._rotation).view(np.complex64)
        count, parts = len(samples) // self._length, []
        for weights in self._weights:
            left = samples.view(np.float32) * weights if self._is_weighted else samples
            parts.append(np.empty((count, len(self._pairs)), np.complex64))
            gram.entries(left.view(np.complex64), samples, self._length, self._pairs, parts[-1])
        for reference in self._references:
            parts.append(inner_products(samples[None], reference[None]).reshape(count, -1))
        return (parts[0] if len(parts) == 1 else np.hstack(parts)).view(np.float32)


def _separated(values: Array) -> tuple[Array, Array]:
    """Modes × ... as the fewest products of a weight for each mode and an array for all."""
    if len(values) == 1:
        return np.ones((1, 1)), values
    left, sizes, right = np.linalg.svd(values.reshape(len(values), -1), full_matrices=False)
    kept = sizes >= _NEGLIGIBLE * sizes[0]
    return left.T[kept], (sizes[:, None] * right)[kept].reshape(-1, *values.shape[1:])


def _quadratic_table(forms: Array) -> tuple[Array, Array]:
    """The pairs of samples that these Hermitian forms use, and each word's factors on them."""
    sizes = np.abs(forms).max(axis=(0, 1))
    is_used = np.triu(sizes > _NEGLIGIBLE * sizes.max())
    is_used[0, 0] = True  # The kernel needs a pair, even where only the means tell words apart.
    # The kernel is quickest on runs of pairs with one first sample, so those left over go last.
    in_run = is_used & (is_used.cumsum(axis=1) <= is_used.sum(axis=1)[:, None] // _RUN * _RUN)
    first, second = np.hstack([np.nonzero(in_run), np.nonzero(is_used & ~in_run)])
    factors = forms[:, :, first, second] * np.where(first == second, 1, 2)
    return np.stack([first, second], axis=1).astype(np.uint32), _real_rows(
        factors.transpose(0, 2, 1)
    )


def _real_rows(factors: Array) -> Array:
    """The rows that give Re Σ conj(factor)·z from interleaved z, for ... × words factors."""
    return np.stack([factors.real, factors.imag], axis=-2).reshape(-1, factors.shape[-1])
