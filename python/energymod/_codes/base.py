# SPDX-License-Identifier: GPL-3.0-or-later
"""What a code is, and the checks on what goes into one."""

from abc import ABC, abstractmethod
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array

MAX_FRAME_BITS = 10**7


class Code(ABC):
    """A block code with its decoder. Subclass it, and give it as a link's or a modem's `code`.

    A subclass sets the two sizes and defines the two methods. Frames must not depend on each other.

    Attributes:
        data_bits: The bits of a frame before encoding.
        coded_bits: The bits of a frame after encoding.

    >>> class Thrice(Code):
    ...     data_bits, coded_bits = 2, 6
    ...     def encode(self, bits):
    ...         return np.tile(bits, 3)
    ...     def decode(self, llrs):
    ...         return llrs.reshape(-1, 3, 2).sum(axis=1) > 0
    >>> Thrice().encode(np.array([[1, 0]])).tolist()
    [[1, 0, 1, 0, 1, 0]]
    """

    data_bits: int
    coded_bits: int

    @abstractmethod
    def encode(self, bits: Array) -> Array:
        """Return the codewords, as frames × `coded_bits` zeros and ones.

        Args:
            bits: Frames × `data_bits` zeros and ones.
        """

    @abstractmethod
    def decode(self, llrs: Array) -> Array:
        """Return the likeliest data, as frames × `data_bits` zeros and ones.

        Args:
            llrs: Frames × `coded_bits` log-likelihood ratios, ln P(1)/P(0).
        """


class CheckedCode(Code):
    """A code that checks its input, takes any leading axes or none, and returns bytes.

    `_encode` gets contiguous rows of uint8, and `_decode` contiguous rows of float32.
    """

    def encode(self, bits: ArrayLike) -> Array:
        """Return the codewords, as frames × `coded_bits` zeros and ones.

        Args:
            bits: Frames × `data_bits` zeros and ones, or one frame.
        """
        given = _frames("bits", bits, self.data_bits)
        coded = self._encode(as_bits("bits", given).reshape(-1, self.data_bits))
        return coded.reshape(*given.shape[:-1], self.coded_bits)

    def decode(self, llrs: ArrayLike) -> Array:
        """Return the likeliest data, as frames × `data_bits` zeros and ones.

        Args:
            llrs: Frames × `coded_bits` log-likelihood ratios, ln P(1)/P(0), or one frame. An
                infinite one is a certain bit, and NaN is an unknown bit.
        """
        given = _frames("llrs", llrs, self.coded_bits)
        if given.dtype != np.float32:
            with np.errstate(over="ignore"):
                given = given.astype(np.float32)
        data = self._decode(np.ascontiguousarray(given).reshape(-1, self.coded_bits))
        return data.reshape(*given.shape[:-1], self.data_bits)

    @abstractmethod
    def _encode(self, bits: Array) -> Array: ...

    @abstractmethod
    def _decode(self, llrs: Array) -> Array: ...


def is_code(value: object) -> TypeGuard[Code | type[Code]]:
    return isinstance(value, Code) or (isinstance(value, type) and issubclass(value, Code))


def as_bits(name: str, values: Array) -> Array:
    """`values` as contiguous uint8, if each is 0 or 1."""
    if values.dtype != np.uint8 or values.max(initial=0) > 1:
        wrong = values[(values != 0) & (values != 1)]
        if wrong.size:
            raise ValueError(
                f"{name} must be zeros and ones, but one is {wrong[0]}. "
                "np.unpackbits turns bytes into bits."
            )
    return np.ascontiguousarray(values, np.uint8)


def _frames(name: str, values: ArrayLike, width: int) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "buif":
        raise TypeError(f"{name} must be real numbers, not of type {array.dtype}.")
    if array.shape[-1:] != (width,):
        raise ValueError(f"{name} must be frames × {width}, but has the shape {array.shape}.")
    return array
