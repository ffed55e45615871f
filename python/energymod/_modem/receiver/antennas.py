# SPDX-License-Identifier: GPL-3.0-or-later
"""Some radios' antennas, read on one timeline."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..alignment import Clock, Track
from ..downconverter import Tuning
from ..units import QUARTERS_PER_TICK
from .stream import RadioStream

# A carrier is sought in the mean envelope of a few radios, over half of the shortest weak burst.
_WITNESSES, _PART_TICKS, _PARTS = 4, 256, 4
# Noise alone passes about one trial in 10^4. The weakest radio that can be aligned gives 0.1.
_CARRIER_VARIANCE = 0.06


class Input(NamedTuple):
    """A radio: what it sent, its envelope, its clock, and its rows among the antennas."""

    stream: RadioStream
    track: Track
    clock: Clock
    rows: slice


class Antennas:
    """Where a radio is left out or has sent nothing, its values are 0."""

    def __init__(
        self, streams: Sequence[RadioStream], tracks: Sequence[Track], clocks: Sequence[Clock]
    ) -> None:
        edges = list(accumulate((each.channels for each in streams), initial=0))
        rows = (slice(*ends) for ends in pairwise(edges))
        self.inputs, self.count = list(map(Input, streams, tracks, clocks, rows)), edges[-1]

    @property
    def with_carrier(self) -> list[Input]:
        """The radios that can be combined in phase, if any of them has seen a line."""
        steady = [each for each in self.inputs if each.stream.has_carrier]
        return steady if any(each.stream.tuning > Tuning.NO_SIGNAL for each in steady) else []

    def magnitudes(self, start: int, stop: int) -> Array:
        """Return antennas x quarters, between two ticks."""
        out = np.empty((self.count, QUARTERS_PER_TICK * (stop - start)), np.float32)
        for each in self.inputs:
            _fill(each, start, stop, out[each.rows])
        return out

    def baseband(self, inputs: Sequence[Input], start: int, stop: int) -> Array:
        """Return antennas x ticks of some radios that have their phase."""
        edges = list(accumulate((each.stream.channels for each in inputs), initial=0))
        out = np.empty((edges[-1], stop - start), np.complex64)
        for each, (first, last) in zip(inputs, pairwise(edges), strict=True):
            _fill(each, start, stop, out[first:last])
        return out

    def hears_carrier(self, start: int, stop: int) -> bool:
        """Say whether a signal with a steady carrier lies between two ticks."""
        inputs = sorted(self.with_carrier, key=lambda each: -each.stream.tuning)[:_WITNESSES]
        count = max((stop - start) // _PART_TICKS, 1)
        if not inputs:
            return False
        total = np.zeros(count)
        for each in inputs:
            first = start + round(each.clock.offset(start))
            parts = each.track.read(first, first + count * _PART_TICKS).reshape(count, -1)
            total += np.einsum("ij,ij->i", parts, parts)
        width = min(_PARTS, count)
        most = np.convolve(total, np.ones(width), "valid").max()
        return bool(most > _CARRIER_VARIANCE * width * _PART_TICKS * len(inputs))


def _fill(source: Input, start: int, stop: int, out: Array) -> None:
    spans, per_tick = list(source.clock.spans(start, stop)), out.shape[1] // (stop - start)
    if len(spans) != 1 or len(spans[0].ticks) != stop - start:
        out[:] = 0
    for span in spans:
        first, last = span.ticks.start - start, span.ticks.stop - start
        source.stream.interpolate(span, out[:, per_tick * first : per_tick * last])
