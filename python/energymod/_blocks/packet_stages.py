# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet modem's stages. Between them go PDUs of byte symbols, and of symbol energies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Array
from .._codes import Code
from .._constellation import Constellation
from .._modem.format import waveform
from .._modem.format.format import Format
from .._modem.packets import Deframer, Framer
from .._modem.receiver.burst import Burst
from .base import LENGTH_TAG_KEY
from .packet_base import PacketCounters, PduBurstSource
from .pdus import OUT, QUEUE_BYTES, SYMBOL_QUEUE_BYTES, PduFilter, make_pdu
from .ports import BUFFER_BYTES
from .receiver import BurstSink


class packet_framer(PduFilter):
    """The first stage of `packet_tx`: makes a PDU of a frame's byte symbols of each PDU of bytes.

    The symbols suit `burst_modulator`, or `power_modulator` with equally spaced amplitudes.

    Args:
        levels: The payload's power levels: 2, 4 or 8.
        fec: Whether to protect the payload with a code.
        code: "convolutional" (the default), "ldpc", "ldpc:3/4" or another rate, or a `Code`.
        constellation: Designed levels for the payload, in place of `levels`.
        source: The sender's address, from 0 to 65535. Receivers count packets by address.
        queue_bytes: The size of the queue of PDUs that wait. Any more are dropped and counted.

    >>> packet_framer(levels=4).dropped()
    0
    """

    def __init__(
        self,
        *,
        levels: int = 2,
        fec: bool = True,
        code: str | Code | type[Code] | None = None,
        constellation: Constellation | None = None,
        source: int = 0,
        queue_bytes: int = QUEUE_BYTES,
    ) -> None:
        self._framer = Framer(Format.of(levels, fec, code, constellation), source)
        super().__init__("packet_framer", queue_bytes)

    def _prepare(self, metadata: Any, values: Array) -> None:
        self.message_port_pub(OUT, make_pdu({}, self._framer.frame(values.tobytes()), metadata))


class burst_modulator(PduBurstSource):
    """The second stage of `packet_tx`: makes a tagged burst of each PDU of byte symbols.

    The burst rides on a carrier at a quarter of the sample rate.

    Args:
        levels: The number of equally spaced amplitudes: 2, 4 or 8, as the framer has.
        constellation: The framer's designed levels, if it has any.
        samples_per_symbol: A multiple of 4.
        shaping: The share of a symbol, 0 to 1, that the ramp between two levels takes.
        peak: The largest amplitude, below the full scale of 1.
        pad_to: For a radio that sends only full buffers, their length in samples. 0 adds no zeros.
        queue_bytes: The size of the queue of PDUs that wait. Any more are dropped and counted.
        buffer_bytes: The size of the buffer after this block.
        length_tag_key: The name of the length tag.

    >>> burst_modulator(levels=4).dropped()
    0
    """

    def __init__(
        self,
        *,
        levels: int = 2,
        constellation: Constellation | None = None,
        samples_per_symbol: int = waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        shaping: float = waveform.DEFAULT_SHAPING,
        peak: float = waveform.DEFAULT_PEAK,
        pad_to: int = 0,
        queue_bytes: int = SYMBOL_QUEUE_BYTES,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        format = Format.of(levels, constellation=constellation)
        self._modulator = waveform.BurstModulator(
            format, samples_per_symbol=samples_per_symbol, shaping=shaping, peak=peak
        )
        super().__init__("burst_modulator", pad_to, buffer_bytes, length_tag_key)
        self._listen(queue_bytes)


class burst_synchronizer(BurstSink):
    """The first stage of `packet_rx`: puts out a PDU of one float energy a symbol for each burst.

    The energies run from the preamble to the payload's end, with the top level near 1, and the
    metadata has the burst's measurements.

    Args:
        antennas: The input's vector length, or with `streams` the number of inputs.
        samples_per_symbol: The transmitter's.
        code: The transmitter's `Code`, if that is your own. The header names any other.
        constellation: The transmitter's designed levels, if it has any.
        streams: Whether to take one stream an antenna, in place of one vector. Streams may come
            from radios that share no clock, and that start apart, stall or end.
        sample_rate: The transmitter's, in samples a second. It turns samples into times where
            there is no rx_rate tag, and defaults to the first of `input_rates`.
        input_rates: Each input's nominal sample rate, if they are not all `sample_rate`.
        full_scale: Where the converters clip. Only the report of clipping depends on it.
        buffer_bytes: The least size of each input's buffer. More than 8 inputs share 8 times that.

    >>> burst_synchronizer(4).bad_headers()
    0
    """

    def __init__(
        self,
        antennas: int,
        *,
        samples_per_symbol: int = waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        code: str | Code | type[Code] | None = None,
        constellation: Constellation | None = None,
        streams: bool = False,
        sample_rate: float | None = None,
        input_rates: Sequence[float] | None = None,
        full_scale: float = 1.0,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        super().__init__(
            "burst_synchronizer",
            antennas,
            samples_per_symbol=samples_per_symbol,
            streams=streams,
            sample_rate=sample_rate,
            input_rates=input_rates,
            full_scale=full_scale,
            buffer_bytes=buffer_bytes,
            expected=Format.of(code=code, constellation=constellation),
        )

    def _emit(self, burst: Burst) -> None:
        self._send(make_pdu(burst.metadata, burst.energies))


class packet_deframer(PduFilter, PacketCounters):
    """The second stage of `packet_rx`: decodes PDUs of a frame's symbol energies, at any scale.

    It puts out the payloads that pass their CRC, with the metadata that they came with. The
    energies may come from `burst_synchronizer` or from `energy_detector`.

    Args:
        code: The transmitter's `Code`, if that is your own. The header names any other.
        constellation: The transmitter's designed levels, if it has any.

    >>> packet_deframer().received()
    0
    """

    _item = np.float32

    def __init__(
        self,
        *,
        code: str | Code | type[Code] | None = None,
        constellation: Constellation | None = None,
    ) -> None:
        self._deframer = Deframer(Format.of(code=code, constellation=constellation))
        super().__init__("packet_deframer", SYMBOL_QUEUE_BYTES)

    def _prepare(self, metadata: Any, values: Array) -> None:
        if (pdu := self._decode(Burst(values, {}), metadata)) is not None:
            self.message_port_pub(OUT, pdu)
