# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet's frame: bytes to symbols, and soft bits back to bytes.

head | payload and CRC-32, coded, interleaved and whitened | postamble (4 symbols)

Soft bits are ln P(1)/P(0), or in proportion to it.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ... import _constellation
from ..._arrays import Array
from ..._codes import Code
from . import scrambling
from .format import Format
from .head import head_bits, head_symbols
from .header import Header, Kind

POSTAMBLE = np.array([0, 1, 0, 1], np.uint8)
_CRC_BYTES = 4
# Each sequence number has another stretch of the whitening, so no payload is unlucky every time.
_WHITENING_STEP = 1021


def payload_symbols(header: Header) -> int:
    """Return how many symbols follow the head. It is 0 for a format that cannot be read here."""
    if header.kind is not Kind.PACKET:
        return header.length
    if header.format.problem:
        return 0
    return -(-_code(header.format, header.length).coded_bits // header.format.bits_per_symbol)


def frame_symbols(header: Header) -> int:
    """Return the length of the head and the payload."""
    return head_symbols(header) + payload_symbols(header)


def build(header: Header, payload: bytes) -> Array:
    """Return a whole frame as byte symbols, which are the Gray labels of the format's levels."""
    data = np.unpackbits(np.frombuffer(payload + _crc(header, payload), np.uint8))
    coded, width = _code(header.format, header.length).encode(data), header.format.bits_per_symbol
    padded = np.zeros((payload_symbols(header), width), np.uint8)
    whitening = scrambling.whitening(len(coded), whitening_start(header))
    if header.format.fec:
        coded = coded[_order(header)(len(coded))]
    padded.ravel()[: len(coded)] = coded ^ whitening
    labels = padded @ (1 << np.arange(width)[::-1])
    top = _constellation.labels(header.format.levels)[-1]
    return np.concatenate([top * head_bits(header), labels, top * POSTAMBLE]).astype(np.uint8)


def parse_payload(header: Header, soft_bits: Array) -> bytes | None:
    """Decode the soft bits of the payload's symbols. Return None if the CRC fails."""
    code = _code(header.format, header.length)
    count, fec = code.coded_bits, header.format.fec
    places = scrambling.inverse(_order(header), count) if fec else scrambling.repeated(count, 1)
    plain = scrambling.descrambled(soft_bits, whitening_start(header), places)
    packed = np.packbits(code.decode(plain)).tobytes()
    payload = packed[:-_CRC_BYTES]
    return payload if packed[-_CRC_BYTES:] == _crc(header, payload) else None


def whitening_start(header: Header) -> int:
    """Return the bit of the whitening sequence with which the payload begins."""
    return _WHITENING_STEP * (header.sequence + 1)


@lru_cache(maxsize=256)
def _code(format: Format, payload_bytes: int) -> Code:
    return format.code.for_bits(8 * (payload_bytes + _CRC_BYTES))


def _order(header: Header) -> Callable[[int], Array]:
    return scrambling.random_order if header.version == 3 else scrambling.block_order


def _crc(header: Header, payload: bytes) -> bytes:
    return zlib.crc32(header.pack() + payload).to_bytes(_CRC_BYTES, "little")
