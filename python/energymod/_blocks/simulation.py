# SPDX-License-Identifier: GPL-3.0-or-later
"""A link as a GNU Radio flowgraph, between a source of symbols and a counter of errors."""

import math
import time
from collections.abc import Callable

import numpy as np
from gnuradio import gr

from .._arrays import Array
from .._channel import streams
from .._link import counting
from .._link.description import plan_of
from .._link.link import Link
from .._link.plan import Plan
from .base import DONE, Block
from .link import link_blocks, link_detector, own_blocks
from .ports import BUFFER_BYTES, BYTES, FLOATS, Port
from .runner import running

# Mapping this many bytes takes about as long as the calls for one bufferful.
_BALANCE_BYTES = 2**19
_MOST_BUFFER_BYTES = 2**24


class _SymbolSource(Block):
    def __init__(self, seed: int, levels: int, symbols: int) -> None:
        super().__init__("symbol_source", [], [BYTES])
        self._seed, self._levels, self._symbols, self._made = seed, levels, symbols, 0

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        count = min(len(outputs[0]), self._symbols - self._made)
        outputs[0][:count] = streams.symbols(self._seed, self._made, count, self._levels)
        self._made += count
        return 0, count or DONE


class _BatchSink(Block):
    """Hands `take` its input in large batches of whole symbols, each of `width` items."""

    _BATCH_BYTES = 2**15

    def __init__(self, port: Port, width: int, take: Callable[[Array], None]) -> None:
        super().__init__("error_counter", [port], [])
        self._dtype, self._width, self._take = port.layout[0], width, take
        self._waiting = bytearray()

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        self._waiting += inputs[0].data.cast("B")
        if len(self._waiting) >= self._BATCH_BYTES:
            self.hand_over()
        return len(inputs[0]), 0

    def hand_over(self) -> None:
        whole = len(self._waiting) - len(self._waiting) % (self._width * self._dtype.itemsize)
        batch, self._waiting = self._waiting[:whole], self._waiting[whole:]
        self._take(np.frombuffer(batch, self._dtype).reshape(-1, self._width))

    def has_stopped(self, seconds: float) -> bool:
        return self._stopped.wait(seconds)

    @property
    def symbols(self) -> int:
        return self._consumed // self._width


def _buffer_bytes(plan: Plan, symbols: int) -> int:
    """A larger buffer means fewer calls into Python, but more pages to map at the start."""
    total = 8 * symbols * plan.samples_per_data_symbol * plan.link.antennas
    return min(max(int(math.sqrt(_BALANCE_BYTES * total)), BUFFER_BYTES), _MOST_BUFFER_BYTES)


def simulate(
    link: Link, seed: int, symbols: int, progress: Callable[[int], object] = lambda done: None
) -> tuple[counting.Counts, float]:
    """The errors in so many data symbols, and the seconds that the flowgraph ran for."""
    plan, graph = plan_of(link), gr.top_block()
    counting.require_runnable(plan)
    # Each sink draws the source's symbols again, which spares a second path through the flowgraph.
    scorer = counting.Scorer(plan, seed, 0, symbols)
    sinks = [
        _BatchSink(BYTES, link.users, lambda got: scorer.add(got.reshape(-1, *plan.user_axis)))
    ]
    source = _SymbolSource(seed, link.levels, (symbols + -symbols % plan.groups) * link.users)
    blocks = [source, *link_blocks(link, seed, _buffer_bytes(plan, symbols))]
    graph.connect(*blocks, sinks[0])
    if scorer.needs_llrs:
        sinks.append(_BatchSink(FLOATS, plan.symbol_bits, scorer.add_llrs))
        blocks.append(link_detector(link, soft=True))
        graph.connect(blocks[-3], blocks[-1], sinks[1])
    started = time.perf_counter()
    with running(graph, own_blocks([*blocks, *sinks])):
        # GNU Radio's own wait would swallow KeyboardInterrupt.
        while not all(sink.has_stopped(0.1) for sink in sinks):
            progress(min(sinks[0].symbols, symbols))
    for sink in sinks:
        sink.hand_over()
    return scorer.counts(), time.perf_counter() - started
