# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet modem's transmitter and receiver, each two stages of `packet_stages` in one block."""

from collections.abc import Sequence
from typing import Any

from .._arrays import Array
from .._codes import Code
from .._constellation import Constellation
from .._modem.format.format import Format
from .._modem.format.waveform import (
    DEFAULT_PEAK,
    DEFAULT_SAMPLES_PER_SYMBOL,
    DEFAULT_SHAPING,
    BurstModulator,
)
from .._modem.packets import Deframer, Framer
from .._modem.receiver.burst import Burst
from .base import LENGTH_TAG_KEY
from .packet_base import PacketCounters, PduBurstSource
from .pdus import QUEUE_BYTES
from .ports import BUFFER_BYTES
from .receiver import BurstSink


class packet_tx(PduBurstSource):
    """Packet transmitter: makes a burst of complex samples of each PDU of up to 2,000 bytes.

    A burst is tagged with its length, tx_sob and tx_eob, and with its PDU's tx_time if it has one.
    Nothing is sent between bursts. PDUs that come faster than the link takes them wait in a queue.
    While that is full, new ones are dropped and counted by `dropped`.

    Args:
        levels: The payload's power levels: 2, 4 or 8.
        fec: Whether to protect the payload with a code.
        code: "convolutional" (the default), "ldpc", "ldpc:3/4" or another rate, or a `Code`.
        constellation: Designed levels for the payload, in place of `levels`.
        source: The sender's address, from 0 to 65535. Receivers count packets by address.
        samples_per_symbol: A multiple of 4, which the receiver must be told.
        shaping: The share of a symbol, 0 to 1, that the ramp between two levels takes.
        peak: The largest amplitude, below the full scale of 1.
        pad_to: For a radio that sends only full buffers, their length in samples. A burst that no
            other follows at once is then filled with zeros to the end of a buffer. 0 adds none.
        queue_bytes: The size of the queue. A PDU takes its length and 256 bytes more.
        buffer_bytes: The size of the buffer after this block.
        length_tag_key: The name of the length tag.

    >>> packet_tx(levels=4, pad_to=32768).dropped()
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
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        shaping: float = DEFAULT_SHAPING,
        peak: float = DEFAULT_PEAK,
        pad_to: int = 0,
        queue_bytes: int = QUEUE_BYTES,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        format = Format.of(levels, fec, code, constellation)
        self._framer = Framer(format, source)
        self._modulator = BurstModulator(
            format, samples_per_symbol=samples_per_symbol, shaping=shaping, peak=peak
        )
        super().__init__("packet_tx", pad_to, buffer_bytes, length_tag_key)
        self._listen(queue_bytes)

    def _prepare(self, metadata: Any, values: Array) -> tuple[Any, Array]:
        return super()._prepare(metadata, self._framer.frame(values.tobytes()))


class packet_rx(BurstSink, PacketCounters):
    """Packet receiver: combines the antennas, and puts out a PDU for each packet whose CRC holds.

    It needs no gain, timing or carrier. The PDU's metadata says how and when the packet was heard:
    docs/modem.md lists the keys.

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

    >>> packet_rx(4, streams=True).received()
    0
    """

    def __init__(
        self,
        antennas: int,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        code: str | Code | type[Code] | None = None,
        constellation: Constellation | None = None,
        streams: bool = False,
        sample_rate: float | None = None,
        input_rates: Sequence[float] | None = None,
        full_scale: float = 1.0,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        expected = Format.of(code=code, constellation=constellation)
        self._deframer = Deframer(expected)
        super().__init__(
            "packet_rx",
            antennas,
            samples_per_symbol=samples_per_symbol,
            streams=streams,
            sample_rate=sample_rate,
            input_rates=input_rates,
            full_scale=full_scale,
            buffer_bytes=buffer_bytes,
            expected=expected,
        )

    def _emit(self, burst: Burst) -> None:
        if self._interrupted:
            # The next block has been stopped too, so a PDU could not be delivered.
            self._deframer.abandon(burst)
        elif (pdu := self._decode(burst)) is not None:
            self._send(pdu)
