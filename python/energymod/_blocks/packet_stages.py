"""The packet modem's stages. Between them go PDUs of byte symbols, and of symbol energies."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._modem import waveform
from .._modem.burst import Burst
from .._modem.packets import Deframer, Framer
from .._modem.synchronizer import Synchronizer
from .base import LENGTH_TAG_KEY
from .packet_base import OUT, PacketOutput, PduInput, Receiver, Transmitter, make_pdu, to_dict
from .ports import BUFFER_BYTES


class packet_framer(PduInput):
    """PDUs of bytes in; out, each one's whole frame as a PDU of byte symbols.

    The symbols suit `burst_modulator`, or `power_modulator` with equally spaced amplitudes.
    The arguments are `packet_tx`'s.
    """

    def __init__(self, *, levels: int = 2, fec: bool = True) -> None:
        self._framer = Framer(levels=levels, fec=fec)
        super().__init__("packet_framer", [], [])
        self._listen()
        self.message_port_register_out(OUT)

    def _take(self, metadata: Any, values: Array) -> None:
        self.message_port_pub(OUT, make_pdu(metadata, self._framer.frame(values.tobytes())))


class burst_modulator(Transmitter):
    """PDUs of byte symbols in; out, tagged bursts on a carrier at a quarter of the sample rate.

    The arguments are `packet_tx`'s.
    """

    def __init__(
        self,
        *,
        levels: int = 2,
        samples_per_symbol: int = waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        shaping: float = waveform.DEFAULT_SHAPING,
        peak: float = waveform.DEFAULT_PEAK,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        modulator = waveform.BurstModulator(
            levels=levels, samples_per_symbol=samples_per_symbol, shaping=shaping, peak=peak
        )
        super().__init__("burst_modulator", modulator, buffer_bytes, length_tag_key)


class burst_synchronizer(Receiver):
    """The antennas' samples in; out, for each burst, a PDU of one float energy a symbol.

    The energies run from the preamble to the payload's end, with the top level near 1, and the
    metadata has the burst's measurements. The arguments are `packet_rx`'s.
    """

    def __init__(
        self,
        antennas: int,
        *,
        samples_per_symbol: int = waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        streams: bool = False,
        full_scale: float = 1.0,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        synchronizer = Synchronizer(
            antennas, samples_per_symbol=samples_per_symbol, full_scale=full_scale
        )
        super().__init__("burst_synchronizer", synchronizer, streams, buffer_bytes)

    def _emit(self, burst: Burst) -> None:
        self.message_port_pub(OUT, make_pdu(to_dict(burst.metadata), burst.energies))


class packet_deframer(PduInput, PacketOutput):
    """PDUs of a frame's symbol energies in, at any scale; out, payloads that pass their CRC.

    The energies may come from `burst_synchronizer` or from `energy_detector`.
    """

    _item = np.float32

    def __init__(self) -> None:
        self._deframer = Deframer()
        super().__init__("packet_deframer", [], [])
        self._listen()
        self.message_port_register_out(OUT)

    def _take(self, metadata: Any, values: Array) -> None:
        self._publish(Burst(values, {}), metadata)
