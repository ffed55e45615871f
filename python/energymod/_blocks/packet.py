"""The packet modem's transmitter and receiver, each two stages of `packet_stages` in one block."""

from typing import Any

from .._arrays import Array
from .._modem.burst import Burst
from .._modem.packets import Deframer, Framer
from .._modem.synchronizer import Synchronizer
from .._modem.waveform import (
    DEFAULT_PEAK,
    DEFAULT_SAMPLES_PER_SYMBOL,
    DEFAULT_SHAPING,
    BurstModulator,
)
from .base import LENGTH_TAG_KEY
from .packet_base import PacketOutput, Receiver, Transmitter
from .ports import BUFFER_BYTES


class packet_tx(Transmitter):
    """PDUs of up to 1,500 bytes in; out, a burst of complex samples for each.

    A burst is tagged with its length, tx_sob and tx_eob, and with its PDU's tx_time if it has one.
    PDUs wait their turn without limit, so the sender must keep to the link's rate.

    Args:
        levels: the payload's power levels: 2, 4 or 8.
        fec: protect the payload with a rate 1/2 convolutional code.
        samples_per_symbol: a multiple of 4. It is all that the receiver must be told.
        shaping: the share of a symbol, 0 to 1, that the ramp between two levels takes.
        peak: the largest amplitude, below the full scale of 1.
        buffer_bytes: the size of the buffer after this block.
        length_tag_key: the name of the length tag.
    """

    def __init__(
        self,
        *,
        levels: int = 2,
        fec: bool = True,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        shaping: float = DEFAULT_SHAPING,
        peak: float = DEFAULT_PEAK,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        self._framer = Framer(levels=levels, fec=fec)
        modulator = BurstModulator(
            levels=levels, samples_per_symbol=samples_per_symbol, shaping=shaping, peak=peak
        )
        super().__init__("packet_tx", modulator, buffer_bytes, length_tag_key)

    def _take(self, metadata: Any, values: Array) -> None:
        super()._take(metadata, self._framer.frame(values.tobytes()))


class packet_rx(Receiver, PacketOutput):
    """The antennas' samples in, at any scale; out, a PDU for each packet that passes its CRC.

    Its metadata has snr_db, antenna_snr_db, signal_power, noise_power, sample_offset, clipping,
    clock_error_ppm, sequence, levels, fec, and the counts of failed and missed packets so far.

    Args:
        antennas: the input's vector length, or with `streams` the number of inputs.
        samples_per_symbol: the transmitter's.
        streams: take one stream an antenna, as a multi-channel radio gives them.
        full_scale: where the converters clip. Only the report of clipping depends on it.
        buffer_bytes: the least size of the buffer before this block, shared between its inputs.
    """

    def __init__(
        self,
        antennas: int,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        streams: bool = False,
        full_scale: float = 1.0,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        self._deframer = Deframer()
        synchronizer = Synchronizer(
            antennas, samples_per_symbol=samples_per_symbol, full_scale=full_scale
        )
        super().__init__("packet_rx", synchronizer, streams, buffer_bytes)

    def _emit(self, burst: Burst) -> None:
        self._publish(burst)
