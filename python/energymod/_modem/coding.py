"""Error correction, interleaving and whitening of a frame's bits.

Soft bits follow GNU Radio's convention: positive means one, and zero means unknown.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._arrays import frozen
from .._kernels import modem as kernels

Bits = NDArray[np.uint8]
SoftBits = NDArray[np.float32]

_TAIL_BITS = 6
_GENERATORS = [[polynomial >> delay & 1 for delay in range(7)] for polynomial in (109, 79)]
_INTERLEAVER_STRIDE = 61
_WHITENING_PERIOD = 2**15 - 1


def coded_length(bits: int) -> int:
    """Return how many bits `encode` makes of so many."""
    return 2 * (bits + _TAIL_BITS)


def encode(bits: Bits) -> Bits:
    """Apply the terminated rate 1/2, K = 7 code of GNU Radio's `fec.cc_encoder`."""
    outputs = [np.convolve(bits, generator) & 1 for generator in _GENERATORS]
    return np.stack(outputs, axis=1).astype(np.uint8).ravel()


def decode(soft: SoftBits) -> Bits:
    """Return the likeliest input of `encode`."""
    bits = np.empty(len(soft) // 2, np.uint8)
    kernels.viterbi(np.ascontiguousarray(soft, np.float32), bits)
    return bits[:-_TAIL_BITS]


def sending_order(count: int) -> NDArray[np.intp]:
    """Return the order in which coded bits are sent, which spreads a burst of errors."""
    rows = -(-count // _INTERLEAVER_STRIDE)
    order = np.arange(rows * _INTERLEAVER_STRIDE).reshape(rows, -1).T.ravel()
    return order[order < count]


def whitening(count: int, start: int) -> Bits:
    """Return `count` bits, up to a period, of the sequence x^15 + x^14 + 1 from bit `start`."""
    return _whitening_periods()[start % _WHITENING_PERIOD :][:count]


@cache
def _whitening_periods() -> Bits:
    # This start keeps the first bits clear of the long runs that follow the all-ones state.
    bits = [int(bit) for bit in "100101010000000"]
    while len(bits) < _WHITENING_PERIOD:
        bits.append(bits[-15] ^ bits[-14])
    return frozen(2 * bits, np.uint8)
