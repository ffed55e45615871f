"""Error correction, interleaving and whitening of a frame's bits.

Soft bits follow GNU Radio's convention: positive means one, and zero means unknown.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..._arrays import frozen
from ..._kernels import modem as kernels

Bits = NDArray[np.uint8]
SoftBits = NDArray[np.float32]

_TAIL_BITS = 6
_INTERLEAVER_STRIDE = 61
_WHITENING_PERIOD = 2**15 - 1


def coded_length(bits: int) -> int:
    """Return how many bits `encode` makes of so many."""
    return 2 * (bits + _TAIL_BITS)


def encode(bits: Bits) -> Bits:
    """Apply the terminated rate 1/2, K = 7 code of GNU Radio's `fec.cc_encoder`."""
    coded = np.empty(coded_length(len(bits)), np.uint8)
    kernels.encode(np.ascontiguousarray(bits, np.uint8), coded)
    return coded


def decode(soft: SoftBits) -> Bits:
    """Return the likeliest input of `encode`."""
    bits = np.empty(len(soft) // 2, np.uint8)
    kernels.viterbi(np.ascontiguousarray(soft, np.float32), bits)
    return bits[:-_TAIL_BITS]


@lru_cache(maxsize=16)
def sending_order(count: int, interleaved: bool) -> NDArray[np.uint32]:
    """Return the order in which bits are sent. Interleaving spreads a burst of errors."""
    stride = _INTERLEAVER_STRIDE if interleaved else count
    order = np.arange(count + -count % stride).reshape(-1, stride).T
    return frozen(order[order < count], np.uint32)


def read_bytes(soft: SoftBits, mask: Bits, order: NDArray[np.uint32], fec: bool) -> bytes:
    """Undo the whitening `mask`, the `order` of sending and the code. A bit's copies add up."""
    return kernels.read_bytes(np.ascontiguousarray(soft, np.float32), mask, order, fec)


def whitening(count: int, start: int) -> Bits:
    """Return `count` bits, up to a period, of the sequence x^15 + x^14 + 1 from bit `start`."""
    start %= _WHITENING_PERIOD
    return _whitening_periods()[start : start + count]


@cache
def _whitening_periods() -> Bits:
    # This start keeps the first bits clear of the long runs that follow the all-ones state.
    bits = [int(bit) for bit in "100101010000000"]
    while len(bits) < _WHITENING_PERIOD:
        bits.append(bits[-15] ^ bits[-14])
    return frozen(2 * bits, np.uint8)
