# SPDX-License-Identifier: GPL-3.0-or-later
"""No code: the bits as they are."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .base import CheckedCode


@dataclass
class Uncoded(CheckedCode):
    data_bits: int

    def __post_init__(self) -> None:
        self.coded_bits = self.data_bits

    def _encode(self, bits: Array) -> Array:
        return bits.copy()

    def _decode(self, llrs: Array) -> Array:
        return (llrs > 0).view(np.uint8)
