# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's head: the preamble and the coded header, in on-off symbols.

preamble (128) | base (248), `copies` times | in version 3, the extension, `copies` times
"""

from __future__ import annotations

import operator
from functools import cache, lru_cache, reduce

import numpy as np

from ..._arrays import Array
from . import header as headers
from . import scrambling
from .format import DEFAULT, Format
from .header import BASE_BYTES, EXTENSION_BYTES, MAX_COPIES, Base, Header, Kind
from .preamble import PREAMBLE, PREAMBLE_SYMBOLS

_CODE, _PREAMBLE_BYTES = DEFAULT.code, PREAMBLE.tobytes()
_BASE_CODE = _CODE.for_bits(8 * BASE_BYTES)
BASE_SYMBOLS = 2 * _BASE_CODE.coded_bits
_FEW_ERRORS = 0.06  # With under this share of wrong bits, the decoder does not fail.
SHORTEST_HEAD_SYMBOLS = PREAMBLE_SYMBOLS + BASE_SYMBOLS


def _extension_symbols(kind: Kind) -> int:
    """The first of each pair of coded bits is sent twice, which makes the rate 1/3."""
    return _CODE.for_bits(8 * EXTENSION_BYTES[kind]).coded_bits * 3 // 2


def _symbols(kind: Kind, copies: int) -> int:
    return PREAMBLE_SYMBOLS + copies * (BASE_SYMBOLS + _extension_symbols(kind))


# `parse_head` asks for one of these lengths only once it has read the base.
VERSION_3_SYMBOLS = {_symbols(k, n + 1) for k in EXTENSION_BYTES for n in range(MAX_COPIES)}


def head_symbols(header: Header) -> int:
    """Return the length of a header's head."""
    return _symbols(header.kind, header.copies) if header.version == 3 else SHORTEST_HEAD_SYMBOLS


@lru_cache(maxsize=64)
def head_bits(header: Header) -> Array:
    """Return the head, where one is the top level and zero is the lowest."""
    packed = header.pack()
    # The code is linear, so each byte of the base adds a part of its own.
    base = reduce(operator.xor, map(_base_part, enumerate(packed[:BASE_BYTES])))
    head = _PREAMBLE_BYTES + base.to_bytes(BASE_SYMBOLS // 2) * 2 * header.copies
    if rest := packed[BASE_BYTES:]:
        coded = _CODE.for_bits(8 * len(rest)).encode(np.unpackbits(np.frombuffer(rest, np.uint8)))
        sent = np.concatenate([coded, coded[::2]])
        if header.part is not None:
            sent = sent ^ scrambling.whitening(len(sent), _extension_whitening(header.sequence))
        head += sent.tobytes() * header.copies
    return np.frombuffer((int.from_bytes(head) ^ _whitening(len(head))).to_bytes(len(head)), "u1")


def _extension_whitening(sequence: int) -> int:
    """Values may have no envelope, and then only their heads tell the aligner one from the next."""
    return 7919 * (sequence + 1)


@cache
def _base_part(byte: tuple[int, int]) -> int:
    """Return the code of a base with only this (place, value), as one number of a byte a bit."""
    packed = np.zeros(BASE_BYTES, np.uint8)
    packed[byte[0]] = byte[1]
    return int.from_bytes(_BASE_CODE.encode(np.unpackbits(packed)).tobytes())


@cache
def _whitening(symbols: int) -> int:
    """Return in that form the whitening of a head, which leaves the preamble as it is."""
    return int.from_bytes(scrambling.whitening(symbols - PREAMBLE_SYMBOLS, 0).tobytes())


def parse_head(soft_bits: Array, expected: Format) -> Header | int | None:
    """Decode the soft bits that follow a preamble.

    Returns:
        The header; or the length of head, in symbols, with which to try again; or None if there
        is no header that this release knows.
    """
    for copies in range(1, MAX_COPIES + 1):
        if len(soft_bits) < copies * BASE_SYMBOLS:
            return PREAMBLE_SYMBOLS + copies * BASE_SYMBOLS
        places = scrambling.repeated(BASE_SYMBOLS // 2, 2 * copies)
        summed = scrambling.descrambled(soft_bits, 0, places)
        packed = np.packbits(_BASE_CODE.decode(summed)).tobytes()
        if headers.is_intact(packed):
            base = headers.unpack_base(packed)
            return _parse_extension(base, soft_bits, expected) if isinstance(base, Base) else base
    return None


def _parse_extension(base: Base, soft_bits: Array, expected: Format) -> Header | int | None:
    length = _symbols(base.kind, base.copies)
    if PREAMBLE_SYMBOLS + len(soft_bits) < length:
        return length
    code = _CODE.for_bits(8 * EXTENSION_BYTES[base.kind])
    first, count = base.copies * BASE_SYMBOLS, _extension_symbols(base.kind)
    own = scrambling.descrambled(soft_bits[first:], first, scrambling.repeated(count, base.copies))
    if base.kind is not Kind.PACKET:
        start = _extension_whitening(base.sequence)
        own = scrambling.descrambled(own, start, scrambling.repeated(count, 1))
    summed, again = np.split(own, [code.coded_bits])
    summed[::2] += again
    bits = code.decode(summed)
    header = headers.unpack_extension(base, np.packbits(bits).tobytes(), expected)
    if header and header.format.problem:
        # No payload's CRC will vouch for it, so it must have been clear of the decoder's threshold.
        return header if np.mean(code.encode(bits) != (summed > 0)) < _FEW_ERRORS else None
    return header
