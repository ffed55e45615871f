# SPDX-License-Identifier: GPL-3.0-or-later
"""A coherent rival: Gray PAM with pilots, MMSE channel estimates and maximum-ratio combining."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import _constellation
from .._arrays import Array
from .._dsp import soft
from .._dsp.coherent import ChannelEstimator, CombinedSymbols, PilotCombiner, axis_likelihoods
from .._dsp.modulator import by_symbol
from .._theory.pam import pam_amplitudes, pam_error_rates
from .base import PILOT_OPTIONS, Scheme, pilot_layout
from .energy import is_rayleigh
from .link_view import LinkView


class Pam(Scheme):
    options: ClassVar[tuple[str, ...]] = PILOT_OPTIONS
    takes = "means"

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        if not estimate_holds(link):
            return None
        if not link.pilots and is_rayleigh(link.channel):
            # The estimate is 0, so every decision is the level that is nearest to 0.
            wrong = _constellation.bit_distances(link.levels)[(link.levels - 1) // 2]
            bits = _constellation.bits_per_symbol(link.levels)
            return 1 - 1 / link.levels, float(wrong.mean()) / bits
        array = link.antennas, link.pilots, link.samples_per_symbol
        return pam_error_rates(link.levels, link.channel, *array)

    def points(self) -> Array:
        return by_symbol(pam_amplitudes(self.link.levels))

    def detect(self, received: Array) -> Array:
        return nearest_labels(self.combiner.push(received).values.real, self.link.levels)

    def llrs(self, received: Array) -> Array:
        combined = self.combiner.push(received)
        return axis_llrs(combined.values.real, self.link.levels, self.variances(combined))

    def variances(self, combined: CombinedSymbols) -> Array:
        """Those of the combined values about what was sent, at the mean transmit power."""
        estimator = self.combiner.estimator
        return (estimator.noise_power + estimator.error_power) / combined.norms

    @cached_property
    def combiner(self) -> PilotCombiner:
        link = self.link
        array = link.antennas, link.samples_per_symbol, link.pilots
        return PilotCombiner(pilot_layout(link), ChannelEstimator(link.design_channel, *array))


def estimate_holds(link: LinkView) -> bool:
    """Whether the estimator knows the channel's law, and the gains last from pilot to pilot."""
    held = not link.pilots or (not link.doppler and link.coherence % (link.pilot_spacing or 1) == 0)
    return held and not link.impairments and link.design_channel == link.channel


def nearest_labels(values: Array, levels: int) -> Array:
    """The Gray label of the PAM amplitude that is nearest to each value."""
    amplitudes = pam_amplitudes(levels)
    edges = (amplitudes[:-1] + amplitudes[1:]) / 2
    return _constellation.labels(levels)[np.searchsorted(edges, values)]


def axis_llrs(values: Array, levels: int, variances: Array) -> Array:
    return soft.bit_ratios(axis_likelihoods(values, pam_amplitudes(levels), variances))
