# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of any length, from a code of one length."""

import numpy as np

from .._arrays import Array
from .base import CheckedCode, Code


class Segmented(CheckedCode):
    """As many codewords of `block` as `data_bits` need, in turn. Zeros fill the last one's data."""

    def __init__(self, block: Code, data_bits: int) -> None:
        self._block, self._blocks = block, -(-data_bits // block.data_bits)
        self.data_bits, self.coded_bits = data_bits, self._blocks * block.coded_bits

    def _encode(self, bits: Array) -> Array:
        padded = np.zeros((len(bits), self._blocks * self._block.data_bits), np.uint8)
        padded[:, : self.data_bits] = bits
        coded = self._block.encode(padded.reshape(-1, self._block.data_bits))
        return coded.reshape(-1, self.coded_bits)

    def _decode(self, llrs: Array) -> Array:
        padded = self._block.decode(llrs.reshape(-1, self._block.coded_bits))
        return padded.reshape(-1, self._blocks * self._block.data_bits)[:, : self.data_bits]
