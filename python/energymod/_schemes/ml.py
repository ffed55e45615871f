# SPDX-License-Identifier: GPL-3.0-or-later
"""The noncoherent maximum-likelihood detector for Gaussian fading."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .. import _channel, _constellation
from .._arrays import Array, real_form
from .._channel import Channel
from .._channel.markov import MarkovLikelihood, is_markov
from .._constellation import Constellation
from .._design.descent import rising
from .._dsp import soft
from .._dsp.energies import row_energies, slicer
from .._dsp.products import product
from .._kernels import link as kernels
from .base import Scheme, designed_for, power_levels
from .energy import is_rayleigh, threshold_rates
from .link_view import LinkView

_TILE_VALUES = 2**18
# Between levels whose energies differ by less than this share, single-precision costs would move
# the boundary by more than 1e-4 of the energy.
_CLOSEST_LEVELS = 1e-3


class MaximumLikelihood(Scheme):
    takes = "means"

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        _channel.require_gaussian(link.design_channel)
        return {}

    @classmethod
    def design(cls, link: LinkView) -> Constellation:
        return designed_for("ml", link)

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        assumed = link.design_channel
        if link.samples_per_symbol > 1 or not _energy_suffices(assumed):
            return None
        return threshold_rates(_as_slicer(power_levels(link), assumed.noise_power), link)

    def detect(self, received: Array) -> Array:
        return self._detector.decide(received)

    def llrs(self, received: Array) -> Array:
        return soft.bit_ratios(self._detector.likelihoods(received))

    @cached_property
    def _detector(self) -> MlDetector:
        link = self.link
        array = link.antennas, link.samples_per_symbol
        return MlDetector(power_levels(link), link.design_channel, *array)


def _energy_suffices(channel: Channel) -> bool:
    return is_rayleigh(channel) and channel.correlation is None


def _as_slicer(constellation: Constellation, noise_power: float) -> Constellation:
    """The detector's own thresholds, where the energy suffices."""
    powers = constellation.powers
    means = powers + noise_power
    steps = np.diff(powers) / means[:-1]
    return Constellation(powers, rising(means[1:] * np.log1p(steps) / steps), noise_power)


class MlDetector:
    """Minimises (y − √p·μ)ᴴ C⁻¹ (y − √p·μ) + ln det C over the levels p, where C = p·R + σ²I.

    A symbol's samples share their fading, so their mean is all that the detector needs.
    """

    def __init__(
        self, constellation: Constellation, channel: Channel, antennas: int, samples_per_symbol: int
    ) -> None:
        _channel.require_gaussian(channel)
        antennas = _channel.checked_antennas(channel, antennas)
        powers = _constellation.checked(constellation).powers
        self._labels = constellation.labels
        self._rows = max(_TILE_VALUES // max(antennas, powers.size), 48)
        method = MarkovLikelihood if is_markov(channel) else _ModalLikelihood
        noise_power = channel.noise_power / samples_per_symbol
        self._costs = method(channel, antennas, powers, noise_power).costs
        is_crowded = (np.diff(powers) < _CLOSEST_LEVELS * (powers[1:] + noise_power)).any()
        self._slice = None
        if is_crowded and _energy_suffices(channel):
            self._slice = slicer(_as_slicer(constellation, noise_power))

    def decide(self, samples: Array) -> Array:
        """Byte symbols for finite rows of symbols × antennas."""
        if self._slice:
            return self._slice(row_energies(samples))
        symbols = np.empty(len(samples), np.uint8)
        for start in range(0, len(samples), self._rows):
            costs = self._costs(samples[start : start + self._rows])
            kernels.least_costs(costs, self._labels, symbols[start : start + self._rows])
        return symbols

    def likelihoods(self, samples: Array) -> Array:
        """Symbols × levels log likelihoods, each row up to a constant."""
        return -self._costs(samples)


class _ModalLikelihood:
    """Sums |y − √p·μ|²/v + ln v, with v = p·λ + σ², over the channel's modes."""

    def __init__(self, channel: Channel, antennas: int, powers: Array, noise_power: float) -> None:
        model = _channel.gaussian_model(channel, antennas)
        # Independent antennas are all alike, so one mode stands for their average.
        alike = slice(1 if model.directions is None else None)
        variances, means = model.variances[alike, None], model.means[alike, None]
        spread = variances * powers + noise_power
        # What all levels share is taken out, to spare single precision.
        squares = 1 / spread - 1 / spread[:, -1:]
        linear = -2 * np.sqrt(powers) * means / spread
        self._constant = np.sum(powers * np.abs(means) ** 2 / spread + np.log(spread), axis=0)
        self._constant = self._constant.astype(np.float32)
        self._rotation = None if model.directions is None else real_form(model.directions.conj())
        self._squares = squares.repeat(1 if self._rotation is None else 2, 0).astype(np.float32)
        parts = [linear.real] if self._rotation is None else [linear.real, linear.imag]
        self._linear = np.stack(parts, axis=1).reshape(-1, powers.size).astype(np.float32)
        self._modes_alike = antennas if model.directions is None else 1
        self._has_mean = bool(means.any())

    def costs(self, samples: Array) -> Array:
        """Symbols × levels negative log likelihoods, each row up to a constant."""
        values: Array
        if self._rotation is None:
            squares, values = (
                row_energies(samples)[:, None],
                np.empty((len(samples), 1), np.float32),
            )
            if self._has_mean:
                kernels.row_real_means(samples, values.reshape(-1))
        else:
            values = product(samples.view(np.float32), self._rotation)
            squares = np.square(values)
        costs = product(squares, self._squares)
        costs += self._constant
        if self._has_mean:
            costs += product(values, self._linear)
        costs *= self._modes_alike
        return costs
