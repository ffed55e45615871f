# SPDX-License-Identifier: GPL-3.0-or-later
"""From every radio's baseband to bursts, for one run of the radios' streams.

It decodes at once with the radios that are lined up, and again when the aligner has changed the
timeline.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._kernels import downconverter as kernels
from ..alignment import BLOCK_TICKS, Aligner
from ..downconverter import Baseband, Tuning
from ..downconverter.downconverter import MAX_REPEAT_TICKS
from ..format.format import Format
from ..log import RadioLog
from ..units import Tick
from .antennas import Antennas
from .burst import Burst
from .finder import BurstFinder
from .report import RadioStatus, Reporter
from .sequencer import Sequencer
from .solo import Solo
from .stream import RadioStream

# What is kept behind the reader: the most that a downconverter makes again, and a search's pattern.
_KEPT_TICKS = MAX_REPEAT_TICKS + 4 * BLOCK_TICKS
# A radio that has not shown our sidebands or width may be matched, but must not lead.
_PRIORITIES = {Tuning.NO_SIGNAL: 0, Tuning.UNIDENTIFIED: 0, Tuning.SIGNAL: 1, Tuning.PREAMBLE: 2}


class ArrayDecoder:
    """Aligns the radios, reads the bursts on their timeline, and puts those in order."""

    def __init__(
        self,
        channels: Sequence[int],
        logs: Sequence[RadioLog],
        samples_per_symbol: int,
        expected: Format,
    ) -> None:
        self._logs, self._expected = logs, expected
        self._aligner = aligner = Aligner(logs, _KEPT_TICKS)
        self._streams = [RadioStream(count) for count in channels]
        tracks = aligner.tracks
        self._antennas = Antennas(self._streams, tracks, [each.clock for each in tracks])
        self._reporter = Reporter(aligner, self._antennas, samples_per_symbol)
        pairs = zip(self._streams, tracks, strict=True) if len(tracks) > 1 else ()
        self._solos = [Solo(stream, track, expected) for stream, track in pairs]
        self._sequencer = Sequencer(aligner, self._reporter, self._solos)
        self._finder = BurstFinder(self._antennas, expected, 0)
        self._stuck: set[int] = set()
        self._agreed_ticks = [0.0] * len(tracks)  # Each radio's own, when all last agreed.
        # Ticks that may be decoded again. This bounds the rework to the input's length.
        self._credit_ticks = 0.0

    @property
    def busy(self) -> bool:
        """Whether a burst has begun and not yet been handed on."""
        return self._finder.busy or self._sequencer.busy

    @property
    def bad_headers(self) -> int:
        """How many preambles had no valid header."""
        return self._sequencer.bad_headers

    @property
    def in_doubt(self) -> bool:
        """Whether some radio is not lined up, so that a stuck one could be the cause."""
        return bool(self._stuck) or any(
            track.lock.doubt or search.searching for track, search in self._aligner.searches.items()
        )

    @property
    def unread_ticks(self) -> Tick:
        """How far every radio that is waited for has got beyond the reader."""
        return self._aligner.ready - self._finder.end

    def status(self) -> list[RadioStatus]:
        """Return what is known of each radio now."""
        return self._reporter.status(self._finder.end)

    def append(self, radio: int, block: Baseband) -> None:
        """Take a radio's next block."""
        aligner, stream = self._aligner, self._streams[radio]
        start = stream.append(block, aligner.kept, aligner.stall)
        envelope, priority = block.envelope, _PRIORITIES[block.tuning]
        if radio in self._stuck:
            stream.erase(start)
            envelope, priority = np.zeros_like(envelope), 0
        aligner.append(radio, start, envelope, priority)
        if self._solos:
            self._solos[radio].rewind(start)
        self._credit_ticks += len(envelope) / len(self._streams)

    def end(self, radio: int) -> None:
        """Go on without a radio. If it sends again, it rejoins."""
        self._aligner.end(radio)

    def release_held(self) -> Iterator[Burst]:
        """Yield the bursts that have been read, though a better alignment may yet come."""
        return self._sequencer.release(self._finder.end, final=True)

    def advance(self, final: bool = False) -> Iterator[Burst]:
        """Yield the bursts that what has arrived completes. If `final`, nothing more will."""
        aligner, sequencer = self._aligner, self._sequencer
        self._silence_stuck_radios()
        aligner.advance(final)
        if self._solos and not self.in_doubt:
            agreed = aligner.compared - BLOCK_TICKS
            self._agreed_ticks = [agreed + each.clock.offset(agreed) for each in aligner.tracks]
        ready = aligner.ready - kernels.INTERPOLATOR_REACH
        if aligner.changed < self._finder.end:
            self._rewind(ready, final)
        else:
            aligner.take_change()
        finder = self._finder
        while finder.end < math.floor(ready):
            sequencer.add(finder.advance(math.floor(ready)))
            # One step for many packets, and then the next, keeps its code in the processor's cache.
            yield from list(sequencer.release(finder.end))
        if final:
            sequencer.add(finder.flush())
            yield from sequencer.flush()
            return
        yield from sequencer.release(finder.end)
        horizons = aligner.horizons(min(ready, finder.end, finder.oldest_needed + aligner.kept))
        yield from sequencer.rescue(horizons)
        if self._solos:
            horizons = list(map(min, horizons, (solo.oldest_needed for solo in self._solos)))
        aligner.forget(horizons)
        for stream, horizon in zip(self._streams, horizons, strict=True):
            stream.forget(horizon)

    def _rewind(self, ready: Tick, final: bool) -> None:
        """Decode again after the last burst handed on, unless more changes are likely soon."""
        aligner, read = self._aligner, min(ready, self._finder.end)
        tracks = [each for each in aligner.tracks if each.end]
        oldest = min(each.clock.on_timeline(each.start) for each in tracks)
        start = max(self._sequencer.delivered, oldest, read - 2 * aligner.span)
        if final or not aligner.pending or ready - start < self._credit_ticks:
            self._finder = BurstFinder(self._antennas, self._expected, math.floor(start))
            self._sequencer.withdraw()
            aligner.take_change()
            self._credit_ticks = 0.0

    def _silence_stuck_radios(self) -> None:
        """A radio that repeats itself is stuck if another hears our signal and does not.

        Otherwise they may all be playing a recording in a loop.
        """
        blocks = {radio: each.last for radio, each in enumerate(self._streams) if each.last}
        repeating = {radio for radio, block in blocks.items() if block.repeating}
        others = (block for radio, block in blocks.items() if radio not in repeating)
        if not any(block.tuning >= Tuning.SIGNAL for block in others):
            repeating = set()
        aligner = self._aligner
        for radio in self._stuck - repeating:
            self._logs[radio].event(
                "stream", aligner.elapsed, "flowing", "its samples are new again"
            )
        for radio in repeating - self._stuck:
            track, reason = aligner.tracks[radio], "its samples repeat those of an earlier buffer"
            self._logs[radio].event("stream", aligner.elapsed, "stuck", reason)
            start = min(max(round(self._agreed_ticks[radio]), track.start), track.end - 1)
            self._streams[radio].erase(start)
            aligner.append(radio, start, np.zeros(track.end - start, np.float32), 0)
            self._solos[radio].rewind(start)
            self._sequencer.disown(radio, start)
        self._stuck = repeating
