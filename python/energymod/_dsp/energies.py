# SPDX-License-Identifier: GPL-3.0-or-later
"""Energies of samples, their means over symbols, and their slicing."""

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from .._constellation import Constellation
from .._kernels import link
from .faults import bad_energy


def row_energies(samples: Array) -> Array:
    """The mean of |y|² over each row of samples × antennas."""
    energies = np.empty(len(samples), np.float32)
    link.row_energies(samples, energies)
    return energies


def stream_energies(streams: list[Array]) -> Array:
    """The mean of |y|² across streams of equal length."""
    energies = np.empty(len(streams[0]), np.float32)
    link.stream_energies(streams, energies)
    return energies


class Integrator:
    """Means over each `length` items of a stream. An unfinished symbol waits as a running sum."""

    def __init__(self, length: int) -> None:
        self._length, self._filled = length, 0
        self._sum: Array | float = 0.0

    def push(self, items: Array) -> Array:
        length = self._length
        if length == 1:
            return items
        # Double precision makes the sums exact enough not to depend on where a chunk ends.
        wide = np.result_type(items.dtype, np.float64)
        head = min(length - self._filled, len(items))
        whole = (len(items) - head) // length
        sums = np.empty((whole + 1, *items.shape[1:]), wide)
        with np.errstate(invalid="ignore"):
            sums[0] = self._sum + items[:head].sum(axis=0, dtype=wide)
            if self._filled + head < length:
                self._sum, self._filled = sums[0], self._filled + head
                return items[:0]
            body, rest = np.split(items[head:], [whole * length])
            sums[1:] = body.reshape(whole, length, *items.shape[1:]).sum(axis=1, dtype=wide)
            self._sum, self._filled = rest.sum(axis=0, dtype=wide), len(rest)
        return (sums / length).astype(items.dtype)


class Grouper:
    """Passes a stream on in whole groups of `length` items. The rest waits for the next push."""

    def __init__(self, length: int) -> None:
        self._length, self.waiting = length, 0
        self._held: list[Array] = []

    def push(self, items: Array) -> Array:
        total = self.waiting + len(items)
        self.waiting = total % self._length
        if total < self._length:
            self._held.append(items.copy())
            return items[:0]
        joined = np.concatenate([*self._held, items]) if self._held else items
        self._held = [joined[-self.waiting :].copy()] if self.waiting else []
        return joined[: total - self.waiting]


def slicer(constellation: Constellation) -> Callable[[Array], Array]:
    """A function from float32 energies to byte symbols."""
    thresholds, labels = constellation.thresholds, constellation.labels

    def slice_energies(energies: Array) -> Array:
        symbols = np.empty(energies.size, np.uint8)
        good = link.slice_energies(energies, thresholds, labels, symbols)
        if good < energies.size:
            raise bad_energy(energies, good)
        return symbols

    return slice_energies
