# SPDX-License-Identifier: GPL-3.0-or-later
"""From one radio's samples to the baseband at the signal's carrier.

It never waits. It filters at the best carrier so far, and surveys the spectrum wherever that
carrier's line is absent. When a survey finds a better carrier or a new spur, it filters the recent
samples again and hands them on in place of the first attempt.
"""

from __future__ import annotations

import secrets
from collections.abc import Generator

import numpy as np

from ..._arrays import Array, integers
from ..._kernels import downconverter as kernels
from ..format.waveform import DEFAULT_SAMPLES_PER_SYMBOL
from ..log import RadioLog
from .baseband import Baseband, Tuning
from .filter import ChannelFilter
from .radio import RadioSpec, check_radios
from .recent import Recent
from .tuner import CarrierTuner

# The most that is filtered again: a few surveys, in which a weak signal may have gone unseen.
MAX_REPEAT_TICKS = 65536
# In a longer survey, the shortest burst would be lost in the noise around it.
_SURVEY_TICKS = 16384
_LEAST_SURVEY_TICKS = 384  # The shortest frame is surveyed between its preamble and its end.
_OVERLAP_TICKS = 640  # A transform and a little, so that each is wholly in some survey.
# While the carrier is there, so many ticks are surveyed for spurs and drift, and so often.
_CHECK_TICKS, _CHECK_PERIOD_TICKS = 2048, 131072
_CLIPPING_PART_TICKS = 64
_PART_TICKS = kernels.PART_TICKS

# Over all channels, so that wide arrays stay in the cache and in memory.
_PIECE_SAMPLES, _HELD_SAMPLES = 2**19, 2**22

_CLIP_LEVEL = 0.99  # The largest 8-bit sample is 127/128 of full scale.
# The carrier's share of the power: noise stays under the least, and only a tone passes the most.
_LEAST_SHARE, _MOST_SHARE = 0.04, 0.8
_SHARE_SCATTER = 0.05  # How far noise moves a weak carrier's share in a part.

Steps = Generator[kernels.Job, None, list[Baseband]]


def finish(steps: Steps) -> list[Baseband]:
    """Run the steps that are left, and return their result."""
    try:
        while True:
            kernels.Helpers([next(steps)], 0).finish()
    except StopIteration as end:
        blocks: list[Baseband] = end.value
        return blocks


class Downconverter:
    """Finds the carrier in one radio's samples, cancels spurs, and filters.

    Args:
        radio: Its channels, sample rate and full scale.
        samples_per_symbol: The transmitter's, at the link's rate.

    Attributes:
        longest_piece: The most samples that it handles at once.
    """

    def __init__(
        self,
        radio: RadioSpec,
        *,
        samples_per_symbol: int = DEFAULT_SAMPLES_PER_SYMBOL,
        log: RadioLog | None = None,
    ) -> None:
        self._radio, self._log = radio, log or RadioLog()
        self._samples_per_symbol = check_radios([radio], samples_per_symbol)
        self._filter = ChannelFilter(self._samples_per_symbol, radio.rate_ratio)
        per_tick = self._filter.tick_samples * radio.channels
        ticks = min(max(_PIECE_SAMPLES / per_tick, 2 * _OVERLAP_TICKS), MAX_REPEAT_TICKS)
        self.longest_piece = round(ticks * self._filter.tick_samples)
        self._repeat_ticks = int(min(max(_HELD_SAMPLES / per_tick, 2 * ticks), MAX_REPEAT_TICKS))
        self._oldest_tick = 0
        self._begin_stream()

    def push(self, samples: Array) -> list[Baseband]:
        """Take samples, time x channels, and return their baseband."""
        return finish(self.steps(samples))

    def steps(self, samples: Array) -> Steps:
        """Do as `push` does, but yield each call of the filter, which must run before the next."""
        if samples.ndim != 2 or samples.shape[1] != self._radio.channels:
            raise ValueError(
                f"samples has the shape {samples.shape}, but must be time x channels, and this "
                f"radio has {self._radio.channels}."
            )
        blocks: list[Baseband] = []
        for start in range(0, len(samples), self.longest_piece):
            piece = samples[start : start + self.longest_piece]
            self._recent.append(piece)
            if self._tuner.state is not Tuning.PREAMBLE and self._recent.rescale(piece):
                self._tuner.restart_detectors()
            blocks += yield from self._convert(_LEAST_SURVEY_TICKS)
            wanted = min(self._tuner.settled_tick, self._done_tick - 2 * _CHECK_TICKS)
            self._oldest_tick = max(self._oldest_tick, wanted, self._done_tick - self._repeat_ticks)
            self._recent.forget(self._oldest_tick - _OVERLAP_TICKS)
        return blocks

    def flush(self) -> list[Baseband]:
        """End the stream, and return what the filter still held. The next sample is number 0."""
        blocks = []
        if self._recent.samples.end:
            self._recent.append_tail()
            blocks = finish(self._convert(1))
        self._begin_stream()
        return blocks

    def _begin_stream(self) -> None:
        self._stream = secrets.randbits(64)
        self._recent = Recent(self._radio.channels, self._filter)
        self._tuner = CarrierTuner(self._recent, self._samples_per_symbol, self._log)
        self._gaps: list[range] = []  # The ticks in which the carrier's line is absent.
        self._usual_share = 0.0
        self._done_tick = self._oldest_tick = self._surveyed_tick = self._checked_tick = 0
        self._hidden_tick = -1  # The last at which a tone seemed to lie on the carrier.

    def _convert(self, least_survey_ticks: int) -> Steps:
        stop = self._recent.end_tick
        if stop <= self._done_tick:
            return []
        blocks = [(yield from self._run(range(self._done_tick, stop)))]
        while window := self._next_survey(least_survey_ticks):
            self._checked_tick = window.stop
            turns = self._tuner.survey(window, self._oldest_tick, self._hidden_tick > window.start)
            stops = [turn.start_tick for turn in turns[1:]] + [stop]
            for (first, carrier), last in zip(turns, stops, strict=False):
                self._tuner.tune(carrier, range(first, last))
                blocks = [e.part(e.start_tick, first) for e in blocks if e.start_tick < first]
                blocks.append((yield from self._run(range(first, last))))
        return blocks

    def _next_survey(self, least_ticks: int) -> range | None:
        """Return the next ticks to survey: those of a gap, or else a spot check if one is due."""
        done = self._done_tick
        self._gaps = [
            gap for gap in self._gaps if gap.stop > self._surveyed_tick or gap.stop == done
        ]
        for gap in self._gaps:
            start = max(gap.start, self._surveyed_tick)
            stop = min(gap.stop, start + _SURVEY_TICKS)
            if stop - start >= (least_ticks if stop == done else 1):
                self._surveyed_tick = stop
                if gap.start == start:
                    self._tuner.hear(start - _PART_TICKS)
                return range(max(start - _OVERLAP_TICKS, gap.start), stop)
        if not self._gaps and self._tuner.state is Tuning.PREAMBLE:
            self._tuner.hear(done - _PART_TICKS)
            if done - self._checked_tick >= _CHECK_PERIOD_TICKS:
                return range(done - _CHECK_TICKS, done)
        return None

    def _run(self, ticks: range) -> Generator[kernels.Job, None, Baseband]:
        tuner, count = self._tuner, len(ticks)
        carrier, gain = tuner.carrier, self._recent.gain
        values = np.empty((self._radio.channels, count), np.complex64)
        envelope = np.empty(count, np.float32)
        clipped: Array = np.empty(-(-count // _CLIPPING_PART_TICKS), np.float32)
        shares = np.empty(-(-count // _PART_TICKS), np.float32)
        pieces, settings = self._filter.tuned(self._recent.samples, ticks, carrier.frequency, gain)
        state = tuner.notches.state, tuner.detectors, _CLIP_LEVEL * self._radio.full_scale
        yield (job := kernels.Job(pieces, settings, *state, values, envelope, clipped, shares))
        self._done_tick = ticks.stop
        self._note_gaps(ticks, shares)
        return Baseband(
            self._stream,
            ticks.start,
            self._samples_per_symbol,
            values,
            envelope,
            gain**-2,
            carrier.frequency / self._samples_per_symbol,
            tuner.state,
            carrier.steady,
            clipped if job.clipped else clipped[:0],
        )

    def _note_gaps(self, ticks: range, shares: Array) -> None:
        """Only the line of a carrier that has borne a preamble spares its parts a survey."""
        start, most = ticks.start, float(shares.max())
        gaps = [range(e.start, min(e.stop, start)) for e in self._gaps if e.start < start]
        least = max(_LEAST_SHARE, self._usual_share / 2 - _SHARE_SCATTER)
        self._usual_share = max(min(most, 0.5), 0.8 * self._usual_share)
        absent = [ticks]
        if self._tuner.state is Tuning.PREAMBLE and self._tuner.carrier.steady:
            lacking = ~((shares > least) & (shares < _MOST_SHARE))
            firsts = [start + _PART_TICKS * part for part in integers(lacking.nonzero()[0])]
            absent = [range(first, min(first + _PART_TICKS, ticks.stop)) for first in firsts]
            if float(shares[-2:].min()) >= _MOST_SHARE:
                self._hidden_tick = ticks.stop
        for part in absent:
            joined = gaps and gaps[-1].stop == part.start
            gaps.append(range(gaps.pop().start if joined else part.start, part.stop))
        self._gaps = gaps
