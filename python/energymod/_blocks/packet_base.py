"""What the packet blocks share: PDUs in and out, bursts as a stream, and counters."""

import logging
from collections import deque
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._modem.burst import Burst
from .._modem.packets import Deframer
from .._modem.synchronizer import Synchronizer
from .._modem.waveform import BurstModulator
from .base import END_OF_BURST, Block
from .ports import SAMPLES, antenna_ports

IN, OUT = pmt.intern("in"), pmt.intern("out")
_START_OF_BURST = pmt.intern("tx_sob")
_TIME = pmt.intern("tx_time")
_VECTORS: dict[type, tuple[str, str]] = {np.uint8: ("u8", "bytes"), np.float32: ("f32", "floats")}
_log = logging.getLogger("gnuradio.energymod")


def make_pdu(metadata: Any, values: Array) -> Any:
    """A PDU of bytes or floats."""
    code, _ = _VECTORS[values.dtype.type]
    return pmt.cons(metadata, getattr(pmt, f"init_{code}vector")(len(values), values.tolist()))


def to_dict(fields: dict[str, Any], metadata: Any = pmt.PMT_NIL) -> Any:
    """`fields`, added to the PMT dictionary `metadata`."""
    for key, value in fields.items():
        if isinstance(value, np.ndarray):
            item = pmt.init_f32vector(len(value), value.tolist())
        else:
            item = pmt.to_pmt(value)
        metadata = pmt.dict_add(metadata, pmt.intern(key), item)
    return metadata


class PduInput(Block):
    """Takes PDUs of `_item` on the port "in". One that it cannot use is logged and dropped."""

    _item: type = np.uint8
    _dropped = 0

    def dropped(self) -> int:
        """How many messages were unusable."""
        return self._dropped

    def _take(self, metadata: Any, values: Array) -> None:
        raise NotImplementedError

    def _listen(self) -> None:
        self.message_port_register_in(IN)
        self.set_msg_handler(IN, self._handle)

    def _handle(self, message: Any) -> None:
        code, noun = _VECTORS[self._item]
        try:
            if not (pmt.is_pair(message) and getattr(pmt, f"is_{code}vector")(pmt.cdr(message))):
                raise ValueError(f"it is not a PDU of {noun}: a dictionary and a {code}vector.")
            values = getattr(pmt, f"{code}vector_elements")(pmt.cdr(message))
            metadata = pmt.car(message) if pmt.is_dict(pmt.car(message)) else pmt.PMT_NIL
            self._take(metadata, np.array(values, self._item))
        except Exception as fault:  # Anything that escaped would leave the flowgraph hanging.
            self._dropped += 1
            _log.error("%s dropped a message: %s", self.name(), fault)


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


class Transmitter(PduInput):
    """PDUs to tagged bursts. They wait as symbols, which are far smaller than their samples."""

    _burst: Array = np.empty(0)

    def __init__(
        self, name: str, modulator: BurstModulator, buffer_bytes: int, length_tag_key: str
    ) -> None:
        super().__init__(name, [], [SAMPLES], length_tag_key)
        self._size_output_buffer(buffer_bytes)
        self._modulator = modulator
        self._frames: deque[tuple[Any, Array]] = deque()
        self._listen()

    def _take(self, metadata: Any, values: Array) -> None:
        self._modulator.check(values)
        self._frames.append((metadata, values))

    def _reset(self) -> None:
        """Drop the rest of a burst: its start and its tags went with the old buffer."""
        self._burst = np.empty(0)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        out, offset = outputs[0], self.nitems_written(0)
        if not self._burst.size:
            burst = self._next_burst()
            if burst is None:
                return 0, 0
            self._burst = burst
            self._add_tag(offset, _START_OF_BURST, pmt.PMT_T)
            if self._length_key:
                self._add_tag(offset, self._length_key, pmt.from_long(len(burst)))
        ready, self._burst = self._burst[: len(out)], self._burst[len(out) :]
        out[: len(ready)] = ready
        if not self._burst.size:
            self._add_tag(offset + len(ready) - 1, END_OF_BURST, pmt.PMT_T)
        return 0, len(ready)

    def _next_burst(self) -> Array | None:
        # The scheduler ends an idle source whose sender has finished, even with messages waiting.
        while not self._frames and not self.empty_p(IN):
            self._handle(self.delete_head_nowait(IN))
        if not self._frames:
            return None
        metadata, symbols = self._frames.popleft()
        if pmt.dict_has_key(metadata, _TIME):
            self._add_tag(self.nitems_written(0), _TIME, pmt.dict_ref(metadata, _TIME, pmt.PMT_NIL))
        return self._modulator.modulate(symbols)


class Receiver(AntennaSink):
    """Samples to bursts, each of which goes to `_emit`."""

    def __init__(
        self, name: str, synchronizer: Synchronizer, streams: bool, buffer_bytes: int
    ) -> None:
        super().__init__(name, synchronizer.antennas, streams, buffer_bytes)
        self._synchronizer = synchronizer
        self.message_port_register_out(OUT)

    def bad_headers(self) -> int:
        """How many preambles had a damaged header, or one of another version."""
        return self._synchronizer.bad_headers

    def stop(self) -> bool:
        """End the stream, so that a burst that it cut is counted, and the next starts afresh."""
        try:
            for burst in self._synchronizer.flush():
                self._emit(burst)
        except Exception as fault:  # Anything that escaped would end the process.
            self._fail(fault)
        return super().stop()

    def _emit(self, burst: Burst) -> None:
        raise NotImplementedError

    def _accept(self, samples: Array) -> None:
        for burst in self._synchronizer.push(samples):
            self._emit(burst)


class PacketOutput(Block):
    """A block that decodes bursts, publishes their payloads on the port "out", and keeps count."""

    _deframer: Deframer

    def received(self) -> int:
        """How many packets have passed their CRC."""
        return self._deframer.received

    def failed(self) -> int:
        """How many packets were found but did not decode."""
        return self._deframer.failed

    def missed(self) -> int:
        """How many packets were never found, by the gaps in the sequence numbers."""
        return self._deframer.missed

    def _publish(self, burst: Burst, metadata: Any = pmt.PMT_NIL) -> None:
        if packet := self._deframer.deframe(burst):
            fields = packet.metadata | {"failed": self.failed(), "missed": self.missed()}
            payload = np.frombuffer(packet.payload, np.uint8)
            self.message_port_pub(OUT, make_pdu(to_dict(fields, metadata), payload))
