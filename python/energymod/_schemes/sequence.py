# SPDX-License-Identifier: GPL-3.0-or-later
"""Power levels, and the Viterbi algorithm on the energies, for channels with echoes."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from .._arrays import Array
from .._channel import Channel, Measured, channel_taps
from .._constellation import Constellation
from .._dsp.faults import require_energies
from .._kernels.sequence import Viterbi
from .._theory.quantiser import Quantiser
from .._theory.trellis import Trellis, checked_memory
from .base import Scheme, designed_for, power_levels
from .link_view import LinkView

# For each symbol that the trellis remembers, a decision waits for 1 to 2 times this many more.
_DEPTH = 32


class Sequence(Scheme):
    """Picks the sequence of levels under which the energies are likeliest.

    Each energy is taken to be a gamma variable, with the mean and variance that its symbol and the
    earlier ones give it. In Rayleigh fading on independent antennas, at one sample a symbol, that
    is its exact law. Without echoes this decides each symbol on its own.
    """

    takes = "energies"
    shortest_run = 4096  # The last symbols of a run have no later ones to help decide them.

    def __init__(self, link: LinkView) -> None:
        super().__init__(link)
        quantiser = Quantiser.checked(link.design_channel, link.adc_bits, link.adc_headroom_db)
        weights, offset, memory = _branches(power_levels(link), *_array(link), quantiser)
        self._viterbi = Viterbi(weights, link.levels, offset, _DEPTH * max(memory, 1))
        self._labels = power_levels(link).labels

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        checked_memory(link.levels, *_array(link))
        return {"method": "finite"}

    @classmethod
    def design(cls, link: LinkView) -> Constellation:
        return designed_for("sequence", link)

    def detect(self, received: Array) -> Array:
        require_energies(received)
        return self._labels[self._viterbi.push(received)]

    def flush(self) -> Array:
        return self._labels[self._viterbi.flush()]


def _array(link: LinkView) -> tuple[Channel, int, int, tuple[float, ...] | None]:
    channel = link.design_channel
    taps = channel_taps(channel, None) if isinstance(channel.fading, Measured) else link.taps
    return channel, link.antennas, link.samples_per_symbol, taps


@lru_cache(maxsize=2)  # Each chunk of a sweep makes a receiver of its own.
def _branches(
    constellation: Constellation,
    channel: Channel,
    antennas: int,
    samples_per_symbol: int,
    taps: tuple[float, ...] | None,
    quantiser: Quantiser | None,
) -> tuple[Array, float, int]:
    trellis = Trellis(constellation.levels, channel, antennas, samples_per_symbol, taps, quantiser)
    return *trellis.weights(constellation.powers), trellis.memory
