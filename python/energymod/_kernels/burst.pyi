# SPDX-License-Identifier: GPL-3.0-or-later
from typing import TypeAlias

from .._arrays import Array

_Offset: TypeAlias = tuple[float, float, float, float, float, float]
MARGIN_SYMBOLS: int

class Reader:
    def __init__(
        self, pieces: list[Array], first: int, start: float, preamble: Array, head_symbols: int, /
    ) -> None: ...
    def head(self, equalized: bool, /) -> Array: ...
    def train(
        self,
        pieces: list[Array],
        first: int,
        bits: Array,
        levels: int,
        payload_symbols: int,
        each_antenna: bool,
        /,
    ) -> None: ...
    def advance(self, pieces: list[Array], first: int, end: float, /) -> bool: ...
    def places(self) -> tuple[float, float]: ...
    def weights(self) -> Array: ...
    def results(
        self,
    ) -> tuple[Array, list[float], list[float], list[float], list[float], Array | None, float]: ...

def predicted(state: _Offset, time: float, drift: float, /) -> _Offset: ...
def corrected(state: _Offset, measured: float, variance: float, /) -> _Offset: ...
