# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that take the antennas' samples."""

import numpy as np

from .. import _checks
from .._arrays import Array
from .._channel import Channel
from .._constellation import Constellation
from .._dsp import energies
from .._dsp.coherent import ChannelEstimator, PilotCombiner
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
    """Measures the received energy of each symbol, for a slicer to decide on.

    Its output is one float a symbol: the mean of |y|² over the antennas and the symbol's samples.
    A tag on any of those samples lands on that float.

    Args:
        antennas: The length of each input vector, or with `streams` the number of inputs.
        samples_per_symbol: The samples in each symbol, counted from the stream's first.
        streams: Take one stream an antenna, as a multi-channel radio gives them, and not vectors.
        buffer_bytes: The least size of the buffer before this block, shared between its inputs.
        length_tag_key: Tags of this name are rescaled to the output's rate; "" for none.

    >>> block = energy_detector(64, samples_per_symbol=4)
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
    """Maximum-likelihood detector for a channel whose statistics are known, though not its gains.

    For each symbol's mean vector y it puts out the label of the level k that minimises
    (y − √p_k·μ)ᴴ C_k⁻¹ (y − √p_k·μ) + ln det C_k, where C_k = p_k·R + σ²I / samples_per_symbol.
    It takes the place of `energy_detector` and `threshold_slicer`, and beats them when the antennas
    are correlated or there is a line of sight.

    Args:
        constellation: The transmitter's power levels p_k. Its thresholds play no part.
        channel: Gives the mean μ, the covariance R and the noise power σ².
        antennas: The length of each input vector, or with `streams` the number of inputs.
        samples_per_symbol: The samples in each symbol, counted from the stream's first.
        streams: Take one stream an antenna, as a multi-channel radio gives them, and not vectors.
        buffer_bytes: The least size of the buffer before this block, shared between its inputs.
        length_tag_key: Tags of this name are rescaled to the output's rate; "" for none.

    >>> channel = Channel(Rayleigh(), snr_db=10, correlation=0.9)
    >>> block = ml_detector(design.exact(4, channel), channel, 64)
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
        """Decide between other power levels from the next symbol on.

        Args:
            constellation: The transmitter's new levels.
        """
        self._rebuild(constellation, self._channel)

    def set_channel(self, channel: Channel) -> None:
        """Assume other statistics from the next symbol on.

        Args:
            channel: The new mean, covariance and noise power.
        """
        self._rebuild(self._constellation, channel)

    def _rebuild(self, constellation: Constellation, channel: Channel) -> None:
        self._detector = MlDetector(
            constellation, channel, self._antennas, self._samples_per_symbol
        )
        self._constellation, self._channel = constellation, channel

    def _convert(self, inputs: list[Array]) -> Array:
        return self._detector.decide(self._symbol_means(inputs))


class pam_detector(_DetectorBlock):
    """The coherent receiver for `pam_modulator`. It puts out a byte for each data symbol.

    Each period's pilots give an MMSE estimate ĥ of the antennas' gains. The block rounds
    Re(ĥᴴy)/‖ĥ‖² to the nearest amplitude.

    Args:
        levels: The number of amplitudes.
        channel: The statistics on which the estimate rests.
        antennas: The length of each input vector, or with `streams` the number of inputs.
        pilot_spacing: The samples in a pilot period, as at the modulator.
        pilots: The pilot symbols in each period. With none, ĥ is the channel's mean.
        samples_per_symbol: The samples in each symbol, counted from the stream's first.
        streams: Take one stream an antenna, as a multi-channel radio gives them, and not vectors.
        buffer_bytes: The least size of the buffer before this block, shared between its inputs.
        length_tag_key: Tags of this name are rescaled to the output's rate; "" for none.

    >>> block = pam_detector(4, Channel(Rayleigh(), snr_db=10), 16, pilot_spacing=16)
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
        self._combiner = PilotCombiner(self._layout, self._estimator(channel))

    def set_channel(self, channel: Channel) -> None:
        """Rest the estimate on other statistics.

        Args:
            channel: The new mean, covariance and noise power.
        """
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
