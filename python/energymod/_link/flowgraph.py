"""A link as a GNU Radio flowgraph, between a source of symbols and a counter of errors."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array
from .._blocks import detectors, modulators, slicers
from .._blocks.base import DONE, Block
from .._blocks.channel import simo_channel
from .._blocks.ports import BYTES
from .._blocks.runner import run_chain
from .._channel import streams
from . import Link, Tally


class _SymbolSource(Block):
    def __init__(self, seed: int, levels: int, symbols: int) -> None:
        super().__init__("symbol_source", [], [BYTES])
        self._seed, self._levels, self._symbols, self._made = seed, levels, symbols, 0

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        count = min(len(outputs[0]), self._symbols - self._made)
        outputs[0][:count] = streams.symbols(self._seed, self._made, count, self._levels)
        self._made += count
        return 0, count or DONE


class _ErrorCounter(Block):
    """Draws the source's symbols again, which spares a second path through the flowgraph."""

    _BATCH = 2**15

    def __init__(self, seed: int, link: Link) -> None:
        super().__init__("error_counter", [BYTES], [])
        self._seed, self._levels, self._counter = seed, link.levels, link.counter()
        self._waiting = bytearray()

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        self._waiting += inputs[0].data
        if len(self._waiting) >= self._BATCH:
            self.tally()
        return len(inputs[0]), 0

    def tally(self) -> Tally:
        decided, self._waiting = np.frombuffer(self._waiting, np.uint8), bytearray()
        sent = streams.symbols(self._seed, self._counter.symbols, decided.size, self._levels)
        self._counter.add(sent, decided)
        return self._counter.tally()


def link_blocks(link: Link, seed: int) -> list[Block]:
    """The blocks from byte symbols to byte symbols, in order."""
    used, antennas = link.constellation, link.antennas
    timing: dict[str, Any] = {"samples_per_symbol": link.samples_per_symbol}
    framing: dict[str, Any] = timing | {
        "pilot_spacing": link.pilot_spacing,
        "pilots": link.frame.pilots,
    }
    channel = simo_channel(
        link.channel, antennas, coherence=link.coherence, doppler=link.doppler, seed=seed
    )
    if used is None:
        combiner = detectors.pam_detector(link.levels, link.assumed, antennas, **framing)
        return [modulators.pam_modulator(link.levels, **framing), channel, combiner]
    if link.receiver == "ml":
        likeliest = detectors.ml_detector(used, link.assumed, antennas, **timing)
        return [modulators.power_modulator(used, **timing), channel, likeliest]
    middle = channel, detectors.energy_detector(antennas, **timing)
    if link.memory is not None:
        tracker = slicers.tracking_slicer(
            used, antennas, memory=link.memory, tag_estimates=False, **framing
        )
        return [modulators.tracking_modulator(used, **framing), *middle, tracker]
    return [modulators.power_modulator(used, **timing), *middle, slicers.threshold_slicer(used)]


def simulate(
    link: Link, seed: int, symbols: int, progress: Callable[[int], object] = lambda done: None
) -> tuple[Tally, float]:
    """The errors in so many data symbols, and the seconds that the flowgraph ran for."""
    counter = _ErrorCounter(seed, link)
    chain = [_SymbolSource(seed, link.levels, symbols), *link_blocks(link, seed), counter]
    started = time.perf_counter()
    run_chain(chain, lambda: progress(counter._consumed))
    return counter.tally(), time.perf_counter() - started
