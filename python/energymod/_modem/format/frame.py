"""The frame: bytes to symbols, and soft bits back to bytes.

    preamble (128 symbols) | header (248) | payload and CRC-32 | postamble (4)

Only the payload uses the levels between off and full power. Recordings must decode in every later
release, so another layout takes another version number and keeps this preamble and header coding.

Version 1 carries up to 1,500 bytes. Version 2 has the same layout, and adds longer payloads and the
probe's bursts. A frame has the lowest version that can describe it, so every release that could
decode it does.
"""

from __future__ import annotations

import binascii
import operator
import struct
import zlib
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._arrays import Array
from ..._constellation import Constellation, bits_per_symbol
from . import coding
from .coding import Bits, SoftBits

MAX_VERSION_1_PAYLOAD = 1500
# Ethernet's longest frame with any tags. Coded, it fits in one period of the whitening.
MAX_PAYLOAD = 2000
MAX_PROBE_SYMBOLS = 2**14
LEVELS = (2, 4, 8)
SEQUENCE_MODULUS = 2**16

_FIELDS = struct.Struct(">BHH")
_HEADER_CRC_BYTES = 2
_HEADER_COPIES = 2
_CRC_BYTES = 4
_WHITENING_STEP = 1021
_PROBE_CODE = 2

GOLAY_STAGES = 7
PREAMBLE_SYMBOLS = 2**GOLAY_STAGES
HEADER_SYMBOLS = _HEADER_COPIES * coding.coded_length(8 * (_FIELDS.size + _HEADER_CRC_BYTES))
HEAD_SYMBOLS = PREAMBLE_SYMBOLS + HEADER_SYMBOLS
_HEADER_ORDER = np.tile(
    coding.sending_order(HEADER_SYMBOLS // _HEADER_COPIES, False), _HEADER_COPIES
)
POSTAMBLE = np.array([0, 1, 0, 1], np.uint8)


def _balanced_golay_sequence() -> Bits:
    first: Array = np.ones(1)
    second = first
    for _ in range(GOLAY_STAGES):
        first, second = np.concatenate([first, second]), np.concatenate([first, -second])
    return (second > 0).astype(np.uint8)


PREAMBLE = _balanced_golay_sequence()


def check_levels(levels: int) -> int:
    """Return `levels` if a header can name it."""
    if _checks.levels(levels) not in LEVELS:
        raise ValueError(
            f"levels is {levels}, but a packet's payload has 2, 4 or 8. Use one of those."
        )
    return int(levels)


@cache
def constellation(levels: int) -> Constellation:
    """Return the payload's levels: equally spaced amplitudes, the best for a steady channel."""
    amplitudes = np.arange(levels) / np.sqrt(np.mean(np.arange(levels) ** 2))
    midpoints = (amplitudes[1:] + amplitudes[:-1]) / 2
    return Constellation(powers=amplitudes**2, thresholds=midpoints**2, noise_power=0.0)


class Header(NamedTuple):
    """What a receiver must know to read the payload.

    `length` is in bytes. A `probe` has no payload: its `length` is the symbols after the header.
    """

    length: int
    sequence: int
    levels: int
    fec: bool
    probe: bool = False

    @property
    def version(self) -> int:
        return 2 if self.probe or self.length > MAX_VERSION_1_PAYLOAD else 1

    @property
    def bits_per_symbol(self) -> int:
        return bits_per_symbol(self.levels)

    @property
    def payload_bits(self) -> int:
        """The payload's bits as sent: with its CRC, after coding."""
        return _payload_symbols(self.length, 2, self.fec)

    @property
    def payload_symbols(self) -> int:
        return self.length if self.probe else _payload_symbols(self.length, self.levels, self.fec)

    def pack(self) -> bytes:
        return _packed(self)

    @classmethod
    def unpack(cls, packed: bytes) -> Header | None:
        """Return the header, or None if it is damaged or of another version."""
        fields = packed[: _FIELDS.size]
        if len(fields) < _FIELDS.size:
            return None
        mode, length, sequence = _FIELDS.unpack(fields)
        levels, code = 2 ** (mode >> 2 & 3), mode & 3
        header = cls(length, sequence, levels, code == 1, code == _PROBE_CODE)
        allowed, longest = ((2,), MAX_PROBE_SYMBOLS) if header.probe else (LEVELS, MAX_PAYLOAD)
        return (
            header if levels in allowed and length <= longest and header.pack() == packed else None
        )


@cache
def _payload_symbols(length: int, levels: int, fec: bool) -> int:
    bits = 8 * (length + _CRC_BYTES)
    return -(-(coding.coded_length(bits) if fec else bits) // bits_per_symbol(levels))


@lru_cache(maxsize=64)
def _packed(header: Header) -> bytes:
    code = _PROBE_CODE if header.probe else header.fec
    mode = header.version << 4 | header.bits_per_symbol << 2 | code
    fields = _FIELDS.pack(mode, header.length, header.sequence)
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(_HEADER_CRC_BYTES, "big")


@lru_cache(maxsize=64)
def head_bits(header: Header) -> Bits:
    """Return the preamble and header, where one is full power and zero is off."""
    # The code is linear, so each byte adds a part of its own.
    bits = reduce(operator.xor, map(_head_part, enumerate(header.pack())))
    return np.frombuffer(bits.to_bytes(HEAD_SYMBOLS), np.uint8)


@cache
def _head_part(byte: tuple[int, int]) -> int:
    """Return as one number the head of a header with only this (place, value).

    The first place brings the preamble and the whitening.
    """
    packed = bytearray(_FIELDS.size + _HEADER_CRC_BYTES)
    packed[byte[0]] = byte[1]
    bits = np.tile(coding.encode(_to_bits(bytes(packed))), _HEADER_COPIES)
    if byte[0] == 0:
        bits = np.concatenate([PREAMBLE, bits ^ coding.whitening(HEADER_SYMBOLS, 0)])
    return int.from_bytes(bits.tobytes())


def build(header: Header, payload: bytes) -> NDArray[np.uint8]:
    """Return a whole frame as byte symbols: Gray labels of `constellation(header.levels)`."""
    bits = _to_bits(payload + _payload_crc(header, payload))
    if header.fec:
        bits = coding.encode(bits)[coding.sending_order(header.payload_bits, True)]
    padded = np.zeros((header.payload_symbols, header.bits_per_symbol), np.uint8)
    padded.ravel()[: len(bits)] = bits ^ _payload_whitening(header)
    labels = padded @ (1 << np.arange(header.bits_per_symbol)[::-1])
    top = constellation(header.levels).labels[-1]
    return np.concatenate([top * head_bits(header), labels, top * POSTAMBLE]).astype(np.uint8)


def parse_header(soft: SoftBits) -> Header | None:
    """Decode the soft bits of the header's symbols; None if they hold no valid header."""
    mask = coding.whitening(HEADER_SYMBOLS, 0)
    return Header.unpack(coding.read_bytes(soft, mask, _HEADER_ORDER, fec=True))


def parse_payload(header: Header, soft: SoftBits) -> bytes | None:
    """Decode the soft bits of the payload's symbols; None if the CRC fails."""
    mask = _payload_whitening(header)
    packed = coding.read_bytes(soft, mask, coding.sending_order(len(mask), header.fec), header.fec)
    payload = packed[:-_CRC_BYTES]
    return payload if packed[-_CRC_BYTES:] == _payload_crc(header, payload) else None


def _to_bits(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _payload_whitening(header: Header) -> Bits:
    # Another stretch for each sequence number, so that no payload is unlucky every time.
    return coding.whitening(header.payload_bits, _WHITENING_STEP * (header.sequence + 1))


def _payload_crc(header: Header, payload: bytes) -> bytes:
    return zlib.crc32(header.pack() + payload).to_bytes(_CRC_BYTES, "little")
