# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._codes import Code
from .._constellation import Constellation
from .downconverter import RadioSpec
from .format.format import Format
from .format.header import MAX_PAYLOAD
from .format.values import DEFAULT_BURST_SYMBOLS, DEFAULT_HEADROOM_DB, ValueModulator
from .format.waveform import (
    DEFAULT_PEAK,
    DEFAULT_SAMPLES_PER_SYMBOL,
    DEFAULT_SHAPING,
    BurstModulator,
)
from .packets import Deframer, Framer
from .receiver import ArrayReceiver, Burst, Metadata
from .symbols import ReceivedSymbols, checked_values, gather, warn_of_clipping

_BYTES = (bytes, bytearray, memoryview)
_PIECE = 2**17


class Payload(bytes):
    """A packet's bytes. `metadata` holds what was measured of its burst."""

    metadata: Metadata


class Modem:
    """The modem on NumPy arrays: bytes or symbols to samples, and back. It needs no GNU Radio.

    Its bursts are those of `packet_tx` and `symbol_tx`, and its receiver is that of `packet_rx`
    and `symbol_rx`. The receiver needs only `samples_per_symbol`, and a `constellation` or a code
    of your own if the transmitter has one.

    Args:
        levels: The payload's power levels: 2, 4 or 8, equally spaced in amplitude.
        fec: Whether to protect the payload with a code.
        code: "convolutional" (the default), "ldpc", "ldpc:3/4" or another rate, or a `Code`.
        constellation: Designed levels for the payload, in place of `levels`.
        source: The sender's address, from 0 to 65535. Receivers count packets by address.
        samples_per_symbol: A multiple of 4.
        shaping: The share of a symbol, 0 to 1, that the ramp between two of `levels` takes.
            Designed levels and symbols have a root raised cosine instead.
        peak: The largest amplitude, below the full scale of 1.
        burst_symbols: How many of `modulate_symbols`' values go in a burst, up to 32,768.
        headroom_db: How far below `peak` a value of magnitude 1 is sent.

    >>> modem = Modem()
    >>> modem.demodulate(0.01j * modem.modulate(b"Hello"))
    [b'Hello']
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
        burst_symbols: int = DEFAULT_BURST_SYMBOLS,
        headroom_db: float = DEFAULT_HEADROOM_DB,
    ) -> None:
        self._format = Format.of(levels, fec, code, constellation)
        self._framer = Framer(self._format, source)
        self._modulator = BurstModulator(
            self._format, samples_per_symbol=samples_per_symbol, shaping=shaping, peak=peak
        )
        self._value_modulator = partial(
            ValueModulator,
            samples_per_symbol=samples_per_symbol,
            peak=peak,
            burst_symbols=burst_symbols,
            headroom_db=headroom_db,
            source=source,
        )
        self._value_modulator()  # It checks its arguments.
        self._clipped = 0

    @property
    def clipped(self) -> int:
        """How many values `modulate_symbols` has had to limit to `peak`, in all its calls."""
        return self._clipped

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
        deframer, payloads = Deframer(self._format), []
        for burst in self._bursts(_radios(samples)):
            if packet := deframer.deframe(burst):
                payloads.append(payload := Payload(packet.payload))
                payload.metadata = packet.metadata
        return payloads

    def modulate_symbols(self, values: ArrayLike, *, burst_symbols: int | None = None) -> Array:
        """Make the bursts that carry any scheme's symbols, each in one symbol of the link.

        Each call makes a stream of its own. Its scale is fixed, so a value that would exceed
        `peak` is limited, counted in `clipped`, and warned of.

        Args:
            values: Complex numbers with a mean power of 1, such as those of `Link.modulate`.
            burst_symbols: How many go in a burst, if not the modem's number.

        Returns:
            The complex64 samples for the one transmit antenna.

        >>> Modem().modulate_symbols([1, 1j, -1, -1j]).shape
        (7280,)
        """
        given = {} if burst_symbols is None else {"burst_symbols": burst_symbols}
        stream, modulator = checked_values(values), self._value_modulator(**given)
        bursts = list(modulator.bursts(stream, total=len(stream)))
        self._clipped += modulator.clipped
        warn_of_clipping(modulator)
        return np.concatenate([np.empty(0, np.complex64), *bursts])

    def demodulate_symbols(self, samples: ArrayLike | Sequence[ArrayLike]) -> ReceivedSymbols:
        """Return what each antenna heard of each value, as `Link.propagate` would have.

        Args:
            samples: As for `demodulate`.

        Returns:
            An object with three attributes. `samples` has a row for each value sent and a column
            for each antenna, with equal noise on all and a mean gain of 1. `missing` is True, and
            the row is 0, where a burst was lost. `symbol_snr_db` is the paper's SNR.

        >>> modem = Modem()
        >>> heard = modem.demodulate_symbols(0.01j * modem.modulate_symbols([1, 1j, -1, -1j]))
        >>> heard.samples.shape, np.allclose(heard.samples.T, [1, 1j, -1, -1j], atol=0.05)
        ((4, 1), True)
        """
        radios = _radios(samples)
        antennas = [each.shape[1] for each in radios]
        return gather(self._bursts(radios), antennas, self._modulator.samples_per_symbol)

    def _bursts(self, radios: list[Array]) -> Iterator[Burst]:
        receiver = ArrayReceiver(
            [RadioSpec(samples.shape[1]) for samples in radios],
            samples_per_symbol=self._modulator.samples_per_symbol,
            expected=self._format,
        )
        for start in range(0, max(map(len, radios)), _PIECE):
            pieces = [samples[start : start + _PIECE] for samples in radios]
            yield from receiver.push_all(pieces, defer=True)
            for index, samples in enumerate(radios):
                if start <= len(samples) < start + _PIECE and len(radios) > 1:
                    yield from receiver.end(index)
        yield from receiver.flush()


def _radios(samples: ArrayLike | Sequence[ArrayLike]) -> list[Array]:
    several = isinstance(samples, list | tuple) and any(map(np.ndim, samples[:1]))
    return [_checked(each) for each in (samples if several else [samples])]  # type: ignore[union-attr]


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
