# SPDX-License-Identifier: GPL-3.0-or-later
"""The order in which a frame's bits are sent, and their whitening."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from ..._arrays import Array, frozen
from ..._kernels import modem as kernels

_WHITENING_PERIOD = 2**15 - 1
# A prime, so that no common length of frame is a multiple of it.
_ROW_BITS = 61


@lru_cache(maxsize=16)
def block_order(count: int) -> Array:
    """Return the bit that is sent at each place: bits are written in rows and read by columns."""
    order = np.arange(count + -count % _ROW_BITS).reshape(-1, _ROW_BITS).T
    return frozen(order[order < count], np.intp)


@lru_cache(maxsize=16)
def random_order(count: int) -> Array:
    """Return the same for an order that puts no run of bits on the weakest bit of a label."""
    # A hash gives the same numbers in every release, which NumPy's generators do not promise.
    keys = np.frombuffer(hashlib.shake_128(b"energymod interleaver").digest(4 * count), ">u4")
    return frozen(np.argsort(keys, kind="stable"), np.intp)


@lru_cache(maxsize=16)
def inverse(order: Callable[[int], Array], count: int) -> Array:
    """Return as one row the place at which each bit is sent, in one of those orders."""
    return frozen(np.argsort(order(count))[None], np.uint32)


@lru_cache(maxsize=16)
def repeated(count: int, copies: int) -> Array:
    """Return the same with a row for each copy, of bits that are sent in order."""
    return frozen(np.arange(copies * count).reshape(copies, count), np.uint32)


def whitening(count: int, start: int) -> Array:
    """Return `count` bits of the sequence x^15 + x^14 + 1, from bit `start`."""
    start %= _WHITENING_PERIOD
    return _periods(count // _WHITENING_PERIOD + 2)[0][start : start + count]


def descrambled(soft_bits: Array, start: int, places: Array) -> Array:
    """Undo the whitening from bit `start`, and add up the soft bits in rows of places."""
    signs = _periods(len(soft_bits) // _WHITENING_PERIOD + 2)[1]
    plain = np.empty(places.shape[1], np.float32)
    given = np.ascontiguousarray(soft_bits, np.float32)
    kernels.descramble(given, signs[start % _WHITENING_PERIOD :], places, plain)
    return plain


@lru_cache(maxsize=4)
def _periods(count: int) -> tuple[Array, Array]:
    bits = np.tile(_period(), count)
    return frozen(bits, np.uint8), frozen(1 - 2.0 * bits, np.float32)


@cache
def _period() -> Array:
    # This start keeps the first bits clear of the long runs that follow the all-ones state.
    bits = [int(bit) for bit in "100101010000000"]
    while len(bits) < _WHITENING_PERIOD:
        bits.append(bits[-15] ^ bits[-14])
    return np.array(bits, np.uint8)
