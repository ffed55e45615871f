# SPDX-License-Identifier: GPL-3.0-or-later
"""Gaussian random walks that can be read at any position, at a cost that does not grow with it.

The coarsest level is drawn as a plain walk. Each finer level fills the gap between two values of
the level above with a Brownian bridge, which is the walk's exact law given those two values.
"""

import math
from functools import lru_cache

import numpy as np

from .._arrays import Array
from . import streams
from .fading import from_tiles

SEGMENT = 64
"""The samples between the values given here; the kernel bridges them in the same way."""
_SEGMENTS = 2**64 // SEGMENT
# The values that one level keeps, which bounds the memory that a large array takes.
_LEVEL_VALUES = 2**16


class RandomWalks:
    """One walk an antenna, starting at 0, whose steps have unit variance in each sample."""

    def __init__(self, seed: int, antennas: int) -> None:
        self._seed, self._antennas = seed, antennas
        self._branches = 64 if 64 * antennas <= _LEVEL_VALUES else 8
        self._top = math.ceil(math.log(_SEGMENTS, self._branches))
        self._bridges = [lru_cache(maxsize=2)(self._bridge) for _ in range(self._top + 1)]

    def segments(self, first: int, count: int) -> Array:
        """For segments `first` onward: the walks where each starts, and their change over it.

        The result may be a view, and must not be changed.
        """
        bridge = self._bridges[0]
        index, skipped = divmod(first, self._branches)
        if skipped + count <= self._branches:
            return bridge(0, index)[skipped : skipped + count]
        return from_tiles(lambda index: bridge(0, index), self._branches, first, count)

    def _bridge(self, level: int, index: int) -> Array:
        """Steps × (start, change) × antennas, across step `index` of the level above."""
        branches = self._branches
        stream = streams.PHASE_NOISE + 1 + level
        normals = streams.normal_rows(
            self._seed, stream, index * branches // 2, branches // 2, self._antennas
        )
        starts, changes = steps = np.empty((2, branches, self._antennas))
        starts[0], changes[:] = 0, normals.view(np.float32).reshape(changes.shape)
        changes *= math.sqrt(2 * SEGMENT * branches**level)
        if level < self._top:
            above = self._bridges[level + 1](level + 1, index // branches)[index % branches]
            starts[0] = above[0]
            changes += (above[1] - changes.sum(axis=0)) / branches
        np.cumsum(changes[:-1], axis=0, out=starts[1:])
        starts[1:] += starts[0]
        return steps.swapaxes(0, 1)
