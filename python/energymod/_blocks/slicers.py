# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks from energies to byte symbols or to soft bits."""

import pmt

from .. import _checks, _constellation
from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._dsp import energies, soft
from .._schemes import tracking
from .base import LENGTH_TAG_KEY, QueuedBlock
from .ports import BYTES, FLOATS

_GAIN, _NOISE_POWER = pmt.intern("gain"), pmt.intern("noise_power")


class threshold_slicer(QueuedBlock):
    """Turns each energy into the byte symbol of the region that it falls in.

    The energies must be on the constellation's scale: a mean channel gain of 1, with the noise
    included. An energy exactly on a threshold goes to the lower level.

    Args:
        constellation: The thresholds and the labels.

    >>> block = threshold_slicer(design.exact(4, Channel(Rayleigh(), snr_db=10)))
    """

    def __init__(self, constellation: Constellation) -> None:
        super().__init__("threshold_slicer", [FLOATS], [BYTES])
        self.set_constellation(constellation)

    def set_constellation(self, constellation: Constellation) -> None:
        """Slice at other thresholds from the next symbol on.

        Args:
            constellation: The new thresholds and labels.
        """
        self._slice = energies.slicer(_constellation.checked(constellation))

    def _convert(self, inputs: list[Array]) -> Array:
        return self._slice(inputs[0])


class soft_slicer(QueuedBlock):
    """Turns each energy into soft bits for an error-correcting decoder.

    For each bit of the label, the most significant first, it puts out `scale`·ln P(1)/P(0). The
    ratios come from the energy's exact density, and are limited to ±80 before scaling. Positive
    means 1, as GNU Radio's FEC decoders expect.

    Args:
        constellation: The transmitter's power levels.
        channel: The channel's statistics.
        antennas: The antennas over which each energy was averaged.
        samples_per_symbol: The samples over which it was averaged too.
        scale: Multiplies the ratios. GNU Radio's convolutional decoder saturates at ±2.67, and does
            best with 0.25.
        length_tag_key: Tags of this name are rescaled to the output's rate; "" for none.

    >>> channel = Channel(Rayleigh(), snr_db=10)
    >>> block = soft_slicer(design.exact(4, channel), channel, 16, scale=0.25)
    """

    def __init__(
        self,
        constellation: Constellation,
        channel: Channel,
        antennas: int,
        *,
        samples_per_symbol: int = 1,
        scale: float = 1.0,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        super().__init__("soft_slicer", [FLOATS], [FLOATS], length_tag_key)
        self._array = antennas, samples_per_symbol
        self._expansion = self._bits = _constellation.checked(constellation).bits_per_symbol
        self._rebuild(constellation, channel)
        self.set_scale(scale)

    def set_constellation(self, constellation: Constellation) -> None:
        """Receive other power levels from the next symbol on.

        Args:
            constellation: The new levels. With soft bits, a label must have as many bits as before.
        """
        self._rebuild(_with_bits(constellation, self._bits), self._channel)

    def set_channel(self, channel: Channel) -> None:
        """Compute the ratios for other statistics from the next symbol on.

        Args:
            channel: The new statistics.
        """
        self._rebuild(self._constellation, channel)

    def set_scale(self, scale: float) -> None:
        """Change the factor on the soft bits.

        Args:
            scale: From 1e-6 to 1e6.
        """
        self._scale = _checked_scale(scale)

    def _rebuild(self, constellation: Constellation, channel: Channel) -> None:
        self._demap = soft.fixed_demapper(constellation, channel, *self._array)
        self._constellation, self._channel = constellation, channel

    def _convert(self, inputs: list[Array]) -> Array:
        return soft.stream_of(self._demap(inputs[0]), self._scale)

    def _output_offset(self, offset: int) -> int:
        return offset * self._bits


class tracking_slicer(QueuedBlock):
    """Turns the energies of a `tracking_modulator`, on any scale, into its byte symbols.

    It fits energy = gain × power + noise to each period's pilots, and refines both numbers with
    each of its own decisions, by recursive weighted least squares. It picks the likelier level
    under the noncentral χ² law. After a step in the gain it is right again from the next pilots on.
    The stream must start on the first pilot.

    Args:
        constellation: The modulator's power levels.
        antennas: The antennas over which each energy was averaged.
        pilot_spacing: The samples in a pilot period, as at the modulator.
        pilots: The pilot symbols in each period, as at the modulator.
        samples_per_symbol: The samples over which each energy was averaged.
        memory: The symbols over which old decisions are forgotten. Lower it for a moving channel.
        soft: Put out floats as `soft_slicer` does, in place of bytes.
        scale: Multiplies those floats.
        tag_estimates: Tag each period's last data symbol with "gain" and "noise_power". Both are
            linear, on the scale of the input.
        length_tag_key: Tags of this name are rescaled to the output's rate; "" for none.

    >>> levels = design.exact(4, Channel(Rayleigh(), snr_db=10))
    >>> block = tracking_slicer(levels, 16, pilot_spacing=256)
    >>> block.set_memory(8)
    """

    def __init__(
        self,
        constellation: Constellation,
        antennas: int,
        *,
        pilot_spacing: int,
        pilots: int | None = None,
        samples_per_symbol: int = 1,
        memory: float = tracking.MEMORY,
        soft: bool = False,
        scale: float = 1.0,
        tag_estimates: bool = True,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        self._soft = _checks.flag("soft", soft)
        super().__init__("tracking_slicer", [FLOATS], [FLOATS if soft else BYTES], length_tag_key)
        length = _checks.samples_per_symbol(samples_per_symbol)
        self._layout = tracking.tracking_layout(pilot_spacing, length, pilots)
        samples = _checks.antennas(antennas) * length
        self._tracker = tracking.Tracker(constellation, samples, self._layout, memory)
        self._expansion = self._items = constellation.bits_per_symbol if soft else 1
        self._tag_estimates = _checks.flag("tag_estimates", tag_estimates)
        self.set_scale(scale)

    def set_constellation(self, constellation: Constellation) -> None:
        """Receive other power levels from the next symbol on.

        Args:
            constellation: The new levels. With soft bits, a label must have as many bits as before.
        """
        self._tracker.use(_with_bits(constellation, self._items) if self._soft else constellation)

    def set_scale(self, scale: float) -> None:
        """Change the factor on the soft bits.

        Args:
            scale: From 1e-6 to 1e6.
        """
        self._scale = _checked_scale(scale)

    def set_memory(self, memory: float) -> None:
        """Change how quickly the estimates follow the channel.

        Args:
            memory: The symbols over which old decisions are forgotten, 2 or more.
        """
        self._tracker.memory = tracking.checked_memory(memory)

    def _reset(self) -> None:
        super()._reset()
        self._tracker.reset()

    def _convert(self, inputs: list[Array]) -> Array:
        tracked = self._tracker.push(inputs[0], soft=self._soft)
        if self._tag_estimates:
            first, step = self._layout.data_before(self._consumed), self._layout.data
            for index in range((-first - 1) % step, tracked.symbols.size, step):
                offset = (first + index) * self._items
                self._add_tag(offset, _GAIN, pmt.from_double(tracked.gains[index]))
                self._add_tag(offset, _NOISE_POWER, pmt.from_double(tracked.noise_powers[index]))
        if tracked.likelihoods is None:
            return tracked.symbols
        return soft.stream_of(soft.bit_ratios(tracked.likelihoods), self._scale)

    def _output_offset(self, offset: int) -> int:
        return self._layout.data_before(offset) * self._items


def _checked_scale(scale: object) -> float:
    return _checks.number("scale", scale, 1e-6, 1e6)


def _with_bits(constellation: Constellation, bits: int) -> Constellation:
    if _constellation.checked(constellation).bits_per_symbol != bits:
        raise ValueError(
            f"This block puts out {bits} soft bits a symbol, and {constellation.levels} levels "
            "would change its rate. Keep the number of levels, or make a new block."
        )
    return constellation
