# SPDX-License-Identifier: GPL-3.0-or-later
"""What the packet and probe blocks share: bursts as a stream, and the counting of packets."""

from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._modem.format.waveform import BurstModulator
from .._modem.packets import Deframer
from .._modem.receiver.burst import Burst
from .base import END_OF_BURST, Block
from .pdus import PduInput, make_pdu
from .ports import SAMPLES, antenna_ports

_START_OF_BURST = pmt.intern("tx_sob")
_TIME = pmt.intern("tx_time")
_MAX_PADDING = 2**24


class AntennaSink(Block):
    """A sink of one stream an antenna, or of vectors, that hands `_accept` time x antennas."""

    def __init__(self, name: str, antennas: int, streams: bool, buffer_bytes: int) -> None:
        self._streams = _checks.flag("streams", streams)
        super().__init__(name, antenna_ports(antennas, self._streams), [])
        self._buffer_bytes = buffer_bytes
        self._size_input_buffers(buffer_bytes)

    def start(self) -> bool:
        # The rate that sized the buffers would keep a sink waiting until they were half full.
        self.set_relative_rate(1, 1)
        return super().start()

    def stop(self) -> bool:
        self._size_input_buffers(self._buffer_bytes)
        return super().stop()

    def _accept(self, samples: Array) -> None:
        raise NotImplementedError

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        self._accept(np.stack(inputs, axis=1) if self._streams else inputs[0])
        return len(inputs[0]), 0


class BurstSource(Block):
    """Puts out tagged bursts, which `_next_burst` makes one at a time."""

    _burst: Array = np.empty(0)

    def __init__(self, name: str, pad_to: int, buffer_bytes: int, length_tag_key: str) -> None:
        super().__init__(name, [], [SAMPLES], length_tag_key)
        self._size_output_buffer(buffer_bytes)
        self._pad_to = _checks.integer("pad_to", pad_to, 0, _MAX_PADDING) or 1

    def _next_burst(self, offset: int) -> tuple[Array, bool] | None:
        """The burst that starts at `offset`, if any, and whether another follows it at once."""
        raise NotImplementedError

    def _reset(self) -> None:
        """Drop the rest of a burst: its start and its tags went with the old buffer."""
        self._burst = np.empty(0)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        out, first, filled = outputs[0], self.gateway.nitems_written(0), 0
        while filled < len(out) and (self._burst.size or self._begin_burst(first + filled)):
            ready, self._burst = np.split(self._burst, [len(out) - filled])
            out[filled : filled + len(ready)] = ready
            filled += len(ready)
            if not self._burst.size:
                self._add_tag(first + filled - 1, END_OF_BURST, pmt.PMT_T)
        return 0, filled

    def _begin_burst(self, offset: int) -> bool:
        if (found := self._next_burst(offset)) is None:
            return False
        burst, followed = found
        padding = 0 if followed else -(offset + len(burst)) % self._pad_to
        self._burst = np.pad(burst, (0, padding)) if padding else burst
        self._add_tag(offset, _START_OF_BURST, pmt.PMT_T)
        if self._length_key:
            self._add_tag(offset, self._length_key, pmt.from_long(len(self._burst)))
        return True


class PduBurstSource(BurstSource, PduInput):
    """PDUs to bursts. They wait as they came, which is far smaller than their samples."""

    _modulator: BurstModulator
    # The next frame is made early, to know that it will not be dropped.
    _frame: tuple[Any, Array] | None = None

    def _prepare(self, metadata: Any, values: Array) -> tuple[Any, Array]:
        """The frame's tx_time or None, and its symbols."""
        self._modulator.check(values)
        timed = pmt.dict_has_key(metadata, _TIME)
        return pmt.dict_ref(metadata, _TIME, pmt.PMT_NIL) if timed else None, values

    def _next_burst(self, offset: int) -> tuple[Array, bool] | None:
        # The scheduler ends an idle source whose sender has finished, even with messages waiting.
        if not self._waiting:
            self._collect()
        if (frame := self._frame or self._next()) is None:
            return None
        (instant, symbols), self._frame = frame, self._next()
        if instant is not None:
            self._add_tag(offset, _TIME, instant)
        followed = self._frame is not None and self._frame[0] is None
        return self._modulator.modulate(symbols), followed


class PacketCounters:
    """A block's decoding of bursts into PDUs, and its counts. A Function Probe can read them."""

    _deframer: Deframer

    def received(self) -> int:
        """Return how many packets have passed their CRC, and so were put out."""
        return self._deframer.received

    def failed(self) -> int:
        """Return how many packets were found but did not decode."""
        return self._deframer.failed

    def missed(self) -> int:
        """Return how many packets were never found, by the gaps in the sequence numbers.

        A restarted transmitter counts from 0 again, which is no gap.
        """
        return self._deframer.missed

    def _decode(self, burst: Burst, metadata: Any = pmt.PMT_NIL) -> Any:
        """The PDU of the burst's payload, or None."""
        if (packet := self._deframer.deframe(burst)) is None:
            return None
        fields = packet.metadata | {"failed": self.failed(), "missed": self.missed()}
        return make_pdu(fields, np.frombuffer(packet.payload, np.uint8), metadata)
