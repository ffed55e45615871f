"""Blocks that take the antennas' samples."""

import numpy as np

from .. import _checks
from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._dsp import energies
from .._dsp.coherent import ChannelEstimator, Combiner
from .._dsp.faults import require_finite
from .._dsp.pilots import PilotLayout
from .._schemes.ml import MlDetector
from .._schemes.pam import nearest_labels
from .base import LENGTH_TAG_KEY, QueuedBlock
from .ports import BUFFER_BYTES, BYTES, FLOATS, Port, antenna_ports


class _DetectorBlock(QueuedBlock):
    def __init__(
        self,
        name: str,
        output: Port,
        antennas: int,
        samples_per_symbol: int,
        streams: bool,
        buffer_bytes: int,
        length_tag_key: str,
    ) -> None:
        self._antennas = _checks.antennas(antennas)
        self._samples_per_symbol = _checks.samples_per_symbol(samples_per_symbol)
        self._streams = _checks.flag("streams", streams)
        ports = antenna_ports(self._antennas, self._streams)
        super().__init__(name, ports, [output], length_tag_key)
        self._integrator = energies.Integrator(self._samples_per_symbol)
        self._expansion = 1 / self._samples_per_symbol
        self._size_input_buffers(buffer_bytes)

    def _reset(self) -> None:
        super()._reset()
        self._integrator = energies.Integrator(self._samples_per_symbol)

    def _output_offset(self, offset: int) -> int:
        return offset // self._samples_per_symbol

    def _symbol_means(self, inputs: list[Array]) -> Array:
        """Symbols × antennas: each antenna's mean over each finished symbol."""
        samples = np.stack(inputs, axis=1) if self._streams else inputs[0]
        require_finite(energies.row_energies(samples))
        return self._integrator.push(samples)


class energy_detector(_DetectorBlock):
    """The antennas' samples in; out, one float a symbol: mean |y|² over antennas and samples.

    Args:
        antennas: the input's vector length, or with `streams` the number of inputs.
        samples_per_symbol: how many samples each output averages, from the stream's first.
        streams: take one stream an antenna, as a multi-channel radio gives them.
        buffer_bytes: the least size of the buffer before this block, shared between its inputs.
        length_tag_key: tags of this name are rescaled. Every tag lands on its symbol.
    """

    def __init__(
        self,
        antennas: int,
        *,
        samples_per_symbol: int = 1,
        streams: bool = False,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        ports = antennas, samples_per_symbol, streams, buffer_bytes, length_tag_key
        super().__init__("energy_detector", FLOATS, *ports)

    def _convert(self, inputs: list[Array]) -> Array:
        each = (
            energies.stream_energies(inputs) if self._streams else energies.row_energies(inputs[0])
        )
        return self._integrator.push(each)


class ml_detector(_DetectorBlock):
    """The antennas' samples in; out, the byte symbol of the likeliest level given `channel`.

    It uses the channel's mean and covariance, never its current gains; the constellation's
    thresholds play no part. The other arguments are `energy_detector`'s.
    """

    def __init__(
        self,
        constellation: Constellation,
        channel: Channel,
        antennas: int,
        *,
        samples_per_symbol: int = 1,
        streams: bool = False,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        ports = antennas, samples_per_symbol, streams, buffer_bytes, length_tag_key
        super().__init__("ml_detector", BYTES, *ports)
        self._rebuild(constellation, channel)

    def set_constellation(self, constellation: Constellation) -> None:
        self._rebuild(constellation, self._channel)

    def set_channel(self, channel: Channel) -> None:
        self._rebuild(self._constellation, channel)

    def _rebuild(self, constellation: Constellation, channel: Channel) -> None:
        self._detector = MlDetector(
            constellation, channel, self._antennas, self._samples_per_symbol
        )
        self._constellation, self._channel = constellation, channel

    def _convert(self, inputs: list[Array]) -> Array:
        return self._detector.decide(self._symbol_means(inputs))


class pam_detector(_DetectorBlock):
    """The antennas' samples of a `pam_modulator` in; out, its byte symbols.

    Each block's pilots give an MMSE estimate of h, with `channel` as the prior, and the antennas
    are combined by it. The other arguments are `pam_modulator`'s and `energy_detector`'s.
    """

    def __init__(
        self,
        levels: int,
        channel: Channel,
        antennas: int,
        *,
        pilot_spacing: int,
        pilots: int = 1,
        samples_per_symbol: int = 1,
        streams: bool = False,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        ports = antennas, samples_per_symbol, streams, buffer_bytes, length_tag_key
        super().__init__("pam_detector", BYTES, *ports)
        self._layout = PilotLayout.checked(
            pilot_spacing, self._samples_per_symbol, pilots, fewest=0
        )
        self._levels = _checks.levels(levels)
        self._combiner = Combiner(self._layout, self._estimator(channel))

    def set_channel(self, channel: Channel) -> None:
        self._combiner.estimator = self._estimator(channel)

    def _reset(self) -> None:
        super()._reset()
        self._combiner.reset()

    def _estimator(self, channel: Channel) -> ChannelEstimator:
        return ChannelEstimator(
            channel, self._antennas, self._samples_per_symbol, self._layout.pilots
        )

    def _convert(self, inputs: list[Array]) -> Array:
        combined = self._combiner.push(self._symbol_means(inputs))
        return nearest_labels(combined.values.real, self._levels)

    def _output_offset(self, offset: int) -> int:
        return self._layout.data_before(offset // self._samples_per_symbol)
