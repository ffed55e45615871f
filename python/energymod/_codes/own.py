# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's code, held to the contract of `Code`."""

import hashlib
import traceback
from collections.abc import Callable
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from .. import _checks
from .._arrays import Array
from .base import MAX_FRAME_BITS, CheckedCode, Code, as_bits

# Two encoders that differ in one coded bit agree on this many random frames once in 2^32.
_CHECKSUM_FRAMES = 32


class OwnCode(CheckedCode):
    """Wraps an instance of `Code`, or a subclass that needs no arguments."""

    def __init__(self, given: Code | type[Code]) -> None:
        self.given = given
        self._code = given if isinstance(given, Code) else _instance(given)
        self.name = type(self._code).__name__
        self.data_bits = self._size("data_bits", 1)
        self.coded_bits = self._size("coded_bits", self.data_bits)

    def __eq__(self, other: object) -> bool:
        """A user's own `==` may compare arrays, or ignore what decides the codewords."""
        if not isinstance(other, OwnCode):
            return False
        is_ours = type(self.given).__module__.startswith(f"{__package__}.")
        return self.given == other.given if is_ours else self.given is other.given

    def __hash__(self) -> int:
        return hash((self.name, self.data_bits, self.coded_bits))

    @cached_property
    def checksum(self) -> int:
        """16 bits that follow from the sizes and the encoder. Frames carry them, so they are fixed.

        They open the SHA-256 of the sizes as text, "k,n", and of the packed codewords of 32 frames.
        The frames' bits are the SHAKE-128 of nothing.
        """
        data = hashlib.shake_128().digest(_CHECKSUM_FRAMES * self.data_bits // 8)
        bits = np.unpackbits(np.frombuffer(data, np.uint8)).reshape(-1, self.data_bits)
        sizes = f"{self.data_bits},{self.coded_bits}".encode()
        digest = hashlib.sha256(sizes + np.packbits(self._encode(bits)).tobytes()).digest()
        return int.from_bytes(digest[:2])

    def _size(self, name: str, least: int) -> int:
        if not hasattr(self._code, name):
            raise TypeError(f"The code {self.name} must have the attribute {name}.")
        size = getattr(self._code, name)
        return _checks.integer(f"{self.name}.{name}", size, least, MAX_FRAME_BITS)

    def _encode(self, bits: Array) -> Array:
        return self._call("encode", self._code.encode, bits, self.coded_bits)

    def _decode(self, llrs: Array) -> Array:
        return self._call("decode", self._code.decode, llrs, self.data_bits)

    def _call(self, name: str, method: Callable[[Array], Array], rows: Array, width: int) -> Array:
        if not len(rows):
            return np.empty((0, width), np.uint8)
        try:
            result = np.asarray(method(rows.copy()))  # The method may work in place.
        except Exception as fault:  # A worker's or a block's traceback may never be seen.
            line = traceback.extract_tb(fault.__traceback__)[:2][-1]
            raise ValueError(
                f"{self.name}.{name} raised {type(fault).__name__} at line {line.lineno} of "
                f"{Path(line.filename).name}: {fault}"
            ) from fault
        if result.shape != (len(rows), width):
            raise ValueError(
                f"{self.name}.{name} returned the shape {result.shape} for {len(rows)} frames. "
                f"It must return frames × {width}."
            )
        return as_bits(f"What {self.name}.{name} returns", result)


@lru_cache(maxsize=16)
def _instance(given: type[Code]) -> Code:
    """Made once, since a code may take long to construct, or draw itself at random."""
    try:
        return given()
    except TypeError as error:
        raise TypeError(
            f"The code {given.__name__} cannot be made without arguments: {error}. "
            "Define encode and decode, and give an instance if it takes arguments."
        ) from error
