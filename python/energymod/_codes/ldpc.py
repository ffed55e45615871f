# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of 5G NR. Section numbers are those of 3GPP TS 38.212."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._arrays import Array
from .._kernels.codes import LdpcGraph
from .base import MAX_FRAME_BITS, CheckedCode

_FEWEST_DATA_BITS = 12
_DATA_COLUMNS = {1: 22, 2: 10}
_MAX_LIFTING = 384
# Table 5.3.2-1: each lifting size, and the set that it belongs to.
_LIFTINGS = sorted(
    (base << doublings, index)
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if base << doublings <= _MAX_LIFTING
)


@dataclass(frozen=True)
class Ldpc(CheckedCode):
    """The LDPC code of 5G NR, by 3GPP TS 38.212, with a layered belief-propagation decoder.

    The base graph, lifting size, filler bits and rate matching are the standard's, at redundancy
    version 0 and with no modulation interleaver. Data that one code block cannot hold is split
    evenly between the fewest that can, and no CRC is added. The decoder stops as soon as every
    check holds, and takes LLRs at any scale.

    Args:
        data_bits: The bits of a frame before encoding, at least 12.
        coded_bits: The bits after encoding. The rate must be from 1/5 to 0.95. Above 8/9,
            under 300 data bits may have too little parity to be decoded at all.
        iterations: The most iterations that the decoder spends on a code block.

    >>> code = Ldpc(832, 1664)
    >>> bits = np.random.default_rng(1).integers(0, 2, (10, 832))
    >>> llrs = 2.0 * code.encode(bits) - 1
    >>> llrs[:, ::20] *= -1
    >>> np.array_equal(code.decode(llrs), bits)
    True
    """

    data_bits: int
    coded_bits: int
    iterations: int = field(default=40, kw_only=True)

    def __post_init__(self) -> None:
        data = _checks.integer("data_bits", self.data_bits, _FEWEST_DATA_BITS, MAX_FRAME_BITS // 5)
        coded = _checks.integer("coded_bits", self.coded_bits, 1, MAX_FRAME_BITS)
        fewest, most = -(-20 * data // 19), 5 * data
        if not fewest <= coded <= most:
            raise ValueError(
                f"coded_bits is {coded}, giving {data} data bits a rate of {data / coded:.3g}. "
                f"The LDPC code has rates from 1/5 to 0.95, so use {fewest} to {most} coded bits."
            )
        iterations = _checks.integer("iterations", self.iterations, 1, 10_000)
        vars(self).update(data_bits=data, coded_bits=coded, iterations=iterations)

    def _encode(self, bits: Array) -> Array:
        parts = []
        for block in _blocks(self.data_bits, self.coded_bits):
            parts.append(np.empty((len(bits), block.coded.stop - block.coded.start), np.uint8))
            block.graph.encode(np.ascontiguousarray(bits[:, block.data]), parts[-1])
        return np.concatenate(parts, axis=1)

    def _decode(self, llrs: Array) -> Array:
        parts = []
        for block in _blocks(self.data_bits, self.coded_bits):
            parts.append(np.empty((len(llrs), block.data.stop - block.data.start), np.uint8))
            own = np.ascontiguousarray(llrs[:, block.coded])
            block.graph.decode(own, block.information, self.iterations, parts[-1])
        return np.concatenate(parts, axis=1)


def ldpc_of_rate(data_bits: int, rate: Fraction) -> Ldpc:
    return Ldpc(data_bits, math.ceil(data_bits / rate))


class _CodeBlock(NamedTuple):
    data: slice
    coded: slice
    graph: LdpcGraph
    information: float


@lru_cache(maxsize=256)
def _blocks(data_bits: int, coded_bits: int) -> list[_CodeBlock]:
    graph = _base_graph(data_bits, coded_bits)
    count = -(-data_bits // (_DATA_COLUMNS[graph] * _MAX_LIFTING))
    blocks = []
    for i in range(count):
        data, coded = (slice(i * n // count, (i + 1) * n // count) for n in (data_bits, coded_bits))
        sizes = data.stop - data.start, coded.stop - coded.start
        blocks.append(
            _CodeBlock(data, coded, _lifted(graph, *sizes), _threshold_information(*sizes))
        )
    return blocks


def _base_graph(data_bits: int, coded_bits: int) -> int:
    """Section 7.2.2."""
    rate = data_bits / coded_bits
    return 2 if data_bits <= 292 or (data_bits <= 3824 and rate <= 0.67) or rate <= 0.25 else 1


def _lifting(graph: int, data_bits: int) -> tuple[int, int]:
    """Section 5.2.2: the lifting size and its set. Short blocks use fewer columns of graph 2."""
    columns = _DATA_COLUMNS[graph]
    if graph == 2 and data_bits <= 640:
        columns = 9 if data_bits > 560 else 8 if data_bits > 192 else 6
    return next(entry for entry in _LIFTINGS if columns * entry[0] >= data_bits)


@lru_cache(maxsize=256)
def _lifted(graph: int, data_bits: int, coded_bits: int) -> LdpcGraph:
    lifting, index = _lifting(graph, data_bits)
    table = _graph_table()[_graph_table()[:, 0] == graph]
    edges = np.column_stack([table[:, 1], table[:, 2], table[:, 3 + index] % lifting])
    return LdpcGraph(edges, _DATA_COLUMNS[graph], lifting, data_bits, coded_bits)


@cache
def _graph_table() -> Array:
    return np.loadtxt(Path(__file__).with_name("ldpc_graphs.csv"), np.int32, delimiter=",")


def _threshold_information(data_bits: int, coded_bits: int) -> float:
    """About what a coded bit must carry for decoding to succeed. The decoder scales LLRs to it."""
    rate = data_bits / coded_bits
    return rate + 0.15 * rate * (1 - rate)
