# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's scheme: power levels, and fixed thresholds on the mean energy."""

from collections.abc import Callable
from functools import cached_property

from .. import _channel, analysis
from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._dsp import energies, soft
from .._theory.moments import EnergyMoments
from .._theory.quantiser import Quantiser
from .base import Scheme, power_levels, theory_arguments
from .link_view import LinkView

# Turning an antenna's phase leaves its energy as it was.
PHASE_IMPAIRMENTS = frozenset({"phase_noise_deg", "frequency_spread"})


class Energy(Scheme):
    takes = "energies"

    def __init__(self, link: LinkView) -> None:
        super().__init__(link)
        self._slice = energies.slicer(power_levels(link))

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        return threshold_rates(power_levels(link), link)

    def detect(self, received: Array) -> Array:
        return self._slice(received)

    def llrs(self, received: Array) -> Array:
        return self._demap(received)

    @cached_property
    def _demap(self) -> Callable[[Array], Array]:
        link = self.link
        array = link.antennas, link.samples_per_symbol
        channel = link.design_channel
        if not (link.adc_bits or link.taps):
            return soft.fixed_demapper(power_levels(link), channel, *array)
        quantiser = Quantiser.checked(channel, link.adc_bits, link.adc_headroom_db)
        moments = EnergyMoments(channel, *array, link.taps, quantiser)
        return soft.fitted_demapper(power_levels(link), moments)


def threshold_rates(constellation: Constellation, link: LinkView) -> tuple[float, float] | None:
    """The exact SER and BER of slicing the link's energy at the constellation's thresholds."""
    turning = link.impairments & PHASE_IMPAIRMENTS
    # The quantiser's square cells do see the phase of a line of sight.
    seen = turning and link.adc_bits and not is_rayleigh(link.channel)
    if seen or link.impairments - turning - {"adc_bits", "taps"}:
        return None
    array = theory_arguments(link)
    return (
        analysis.ser(constellation, link.channel, link.antennas, **array),
        analysis.ber(constellation, link.channel, link.antennas, **array),
    )


def is_rayleigh(channel: Channel) -> bool:
    return _channel.gaussian_powers(channel) == (0, 1)
