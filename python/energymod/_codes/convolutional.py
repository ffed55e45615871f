# SPDX-License-Identifier: GPL-3.0-or-later
"""The terminated rate 1/2, K = 7 code of GNU Radio's `fec.cc_encoder`, with a Viterbi decoder."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._kernels import codes as kernels
from .base import CheckedCode

_TAIL_BITS = 6


@dataclass
class Convolutional(CheckedCode):
    data_bits: int

    def __post_init__(self) -> None:
        self.coded_bits = 2 * (self.data_bits + _TAIL_BITS)

    def _encode(self, bits: Array) -> Array:
        coded = np.empty((len(bits), self.coded_bits), np.uint8)
        kernels.convolve(bits, coded)
        return coded

    def _decode(self, llrs: Array) -> Array:
        bits = np.empty((len(llrs), self.data_bits), np.uint8)
        kernels.viterbi(llrs, bits)
        return bits
