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
    """Energies in; out, the byte symbol of the region that each falls in.

    The energies must be on the constellation's scale: mean channel gain 1, noise included.
    """

    def __init__(self, constellation: Constellation) -> None:
        super().__init__("threshold_slicer", [FLOATS], [BYTES])
        self.set_constellation(constellation)

    def set_constellation(self, constellation: Constellation) -> None:
        self._slice = energies.slicer(_constellation.checked(constellation))

    def _convert(self, inputs: list[Array]) -> Array:
        return self._slice(inputs[0])


class soft_slicer(QueuedBlock):
    """Energies in; out, `scale`·ln P(1)/P(0) for each bit of the label, most significant first.

    The ratios come from the energy's exact density on `channel`, and stop at ±80. Positive means
    1, as GNU Radio's FEC decoders expect. Its convolutional decoder saturates at ±2.67, and
    does best with a `scale` of 0.25.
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
        self._rebuild(_with_bits(constellation, self._bits), self._channel)

    def set_channel(self, channel: Channel) -> None:
        self._rebuild(self._constellation, channel)

    def set_scale(self, scale: float) -> None:
        self._scale = _checked_scale(scale)

    def _rebuild(self, constellation: Constellation, channel: Channel) -> None:
        self._demap = soft.fixed_demapper(constellation, channel, *self._array)
        self._constellation, self._channel = constellation, channel

    def _convert(self, inputs: list[Array]) -> Array:
        return soft.stream_of(self._demap(inputs[0]), self._scale)

    def _output_offset(self, offset: int) -> int:
        return offset * self._bits


class tracking_slicer(QueuedBlock):
    """The energies of a `tracking_modulator` in, on any scale; out, its byte symbols.

    Each period's pilots give the array's gain and the noise power, and every decision refines them.
    The stream must start on the first pilot.

    Args:
        constellation, pilot_spacing, pilots, samples_per_symbol: as the modulator's.
        antennas: as the energy detector's.
        memory: the symbols over which old decisions are forgotten. Lower it for a moving channel.
        soft: put out floats as `soft_slicer` does, times `scale`, in place of bytes.
        tag_estimates: tag each period's last data symbol with "gain" and "noise_power".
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
        self._tracker.use(_with_bits(constellation, self._items) if self._soft else constellation)

    def set_scale(self, scale: float) -> None:
        self._scale = _checked_scale(scale)

    def set_memory(self, memory: float) -> None:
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
