"""The packet modem on arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .downconverter import Radio
from .format.frame import MAX_PAYLOAD
from .format.waveform import (
    DEFAULT_PEAK,
    DEFAULT_SAMPLES_PER_SYMBOL,
    DEFAULT_SHAPING,
    BurstModulator,
)
from .packets import Deframer, Framer
from .receiver import ArrayReceiver
from .receiver.burst import Burst, Metadata

_BYTES = (bytes, bytearray, memoryview)
_PIECE = 2**17


class Payload(bytes):
    """A packet's bytes. `metadata` holds what was measured of its burst."""

    metadata: Metadata


class Modem:
    """The packet modem on NumPy arrays: bytes to samples, and back. It needs no GNU Radio.

    Its samples are those of `packet_tx`, and its receiver is that of `packet_rx`.

    Args:
        levels: The payload's power levels: 2, 4 or 8.
        fec: Whether to protect the payload with a rate 1/2 convolutional code.
        samples_per_symbol: A multiple of 4. It is the only argument that `demodulate` uses.
        shaping: The share of a symbol, 0 to 1, that the ramp between two levels takes.
        peak: The largest amplitude, below the full scale of 1.

    >>> modem = Modem()
    >>> modem.demodulate(0.01j * modem.modulate(b"Hello"))
    [b'Hello']
    """

    def __init__(
        self,
        *,
        levels: int = 2,
        fec: bool = True,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        shaping: float = DEFAULT_SHAPING,
        peak: float = DEFAULT_PEAK,
    ) -> None:
        self._framer = Framer(levels=levels, fec=fec)
        self._modulator = BurstModulator(
            levels=levels, samples_per_symbol=samples_per_symbol, shaping=shaping, peak=peak
        )

    def modulate(self, data: bytes | Iterable[bytes]) -> Array:
        """Make the bursts that carry `data`, back to back.

        Packets are numbered from 0, and on from one call to the next.

        Args:
            data: A list of payloads of up to 2,000 bytes each, or bytes of any length, which are
                cut into such payloads. A uint8 array counts as bytes.

        Returns:
            The complex64 samples for the one transmit antenna.

        >>> Modem().modulate([b"one", b"two"]).shape
        (8320,)
        """
        if _is_bytes(data):
            whole = bytes(data)  # type: ignore[arg-type]
            starts = range(0, len(whole) or 1, MAX_PAYLOAD)
            payloads: list[Any] = [whole[start : start + MAX_PAYLOAD] for start in starts]
        else:
            payloads = list(data) if isinstance(data, Iterable) else [data]
        for payload in payloads:
            if not _is_bytes(payload):
                raise TypeError(
                    f"data must be bytes or a list of bytes, not {data!r:.40}. Use text.encode() "
                    "for text, or array.tobytes() for an array."
                )
        bursts = [self._modulator.modulate(self._framer.frame(bytes(each))) for each in payloads]
        return np.concatenate([np.empty(0, np.complex64), *bursts])

    def demodulate(self, samples: ArrayLike | Sequence[ArrayLike]) -> list[Payload]:
        """Find and decode the packets in a whole recording, at any scale.

        Args:
            samples: One radio's complex samples: a vector, or time × antennas. Or a list of such
                arrays, one for each radio. Radios need share no clock, start or length.

        Returns:
            The payloads that pass their CRC, in order. Each is a `bytes` with an attribute
            `metadata`, a dictionary with the keys of `packet_rx`'s PDUs.

        >>> modem = Modem()
        >>> heard = modem.demodulate(np.outer(modem.modulate([b"one", b"two"]), [1, 0.5j]))
        >>> b"".join(heard), heard[1].metadata["sequence"]
        (b'onetwo', 1)
        """
        several = isinstance(samples, list | tuple) and any(map(np.ndim, samples[:1]))
        radios = [_checked(each) for each in (samples if several else [samples])]  # type: ignore[union-attr]
        deframer, payloads = Deframer(), []
        for burst in _bursts(radios, self._modulator.samples_per_symbol):
            if packet := deframer.deframe(burst):
                payloads.append(payload := Payload(packet.payload))
                payload.metadata = packet.metadata
        return payloads


def _is_bytes(data: object) -> bool:
    if isinstance(data, np.ndarray):
        return data.dtype == np.uint8 and data.ndim == 1
    return isinstance(data, _BYTES)


def _checked(samples: object) -> Array:
    array = np.asarray(samples)
    if array.ndim not in (1, 2) or (array.dtype.kind != "c" and array.size):
        raise TypeError(
            f"samples must be complex, as a vector or time × antennas, not {array.dtype} of shape "
            f"{array.shape}. For interleaved float32 I and Q, use samples.view(np.complex64)."
        )
    array = array[:, None] if array.ndim == 1 else array
    if 0 < len(array) < array.shape[1]:
        raise ValueError(
            f"samples has {len(array)} rows of {array.shape[1]:,}, but rows are instants and "
            "columns are antennas. Transpose it."
        )
    return np.ascontiguousarray(array, np.complex64)


def _bursts(radios: list[Array], samples_per_symbol: int) -> Iterator[Burst]:
    receiver = ArrayReceiver(
        [Radio(samples.shape[1]) for samples in radios], samples_per_symbol=samples_per_symbol
    )
    for start in range(0, max(map(len, radios)), _PIECE):
        yield from receiver.push_all([samples[start : start + _PIECE] for samples in radios])
        for index, samples in enumerate(radios):
            if start <= len(samples) < start + _PIECE and len(radios) > 1:
                yield from receiver.end(index)
    yield from receiver.flush()
