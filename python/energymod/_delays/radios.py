# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines up any number of recordings, each against one that is already lined up."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from .._modem.log import RadioLog
from . import ambiguity, following, search
from .ambiguity import Outcome
from .bands import RadioSignal
from .envelope import STEP, Envelope, envelopes
from .timing import REFERENCE, DelayCurve

_LEAST_SAMPLES = 256
# A band's magnitude has twice its width. A keyed carrier's edges are wider than its hump.
_RATE_OVER_WIDTH = 4
_BETTER_BAND = 1.1  # A narrower band must gain so much, since it blurs the edges.
_SURVEY_TICKS = 2**14  # So few that clock errors hardly blur the peak.


@dataclass
class Result:
    """What is known of one radio.

    Attributes:
        timing: Against the first radio that is locked, if this one is.
        partner: The radio that it was compared with.
        candidates: If it is ambiguous, the delays against that radio which fit, best first.
        correlation, envelope_rate: Of the envelopes that were aligned.
    """

    outcome: Outcome = Outcome.UNMATCHED
    reason: str = "it has too few samples"
    timing: DelayCurve | None = None
    partner: int | None = None
    candidates: list[float] = field(default_factory=list)
    correlation: float | None = None
    envelope_rate: float | None = None


def align(captures: Sequence[RadioSignal]) -> list[Result]:
    """Return each radio's result. The reference is the first that locks with another."""
    comparer, results = _Comparer(captures), [Result() for _ in captures]
    left = [radio for radio, each in enumerate(captures) if each.samples >= _LEAST_SAMPLES]
    for radio in left:
        results[radio].reason = "no other radio has enough samples"
    locked: list[int] = []
    while len(locked) < 2 and left:
        locked = [left.pop(0)]
        for partner in locked:  # It grows, so a radio can be reached through another.
            for radio in list(left):
                result = comparer.compare(partner, radio)
                if result.timing:
                    result.timing = (results[partner].timing or REFERENCE).then(result.timing)
                    locked.append(radio)
                    left.remove(radio)
                if result.timing or results[radio].outcome is Outcome.UNMATCHED:
                    results[radio] = result
                if len(locked) == 1 and results[partner].outcome is Outcome.UNMATCHED:
                    results[partner] = Result(result.outcome, result.reason)
    if len(locked) > 1:
        results[locked[0]] = Result(Outcome.LOCKED, "it is the reference", REFERENCE)
    for radio, (capture, result) in enumerate(zip(captures, results, strict=True)):
        RadioLog(radio).event("result", capture.seconds, result.outcome, result.reason)
    return results


class _Comparer:
    """Compares pairs of radios, and keeps their envelopes for the next pair."""

    def __init__(self, captures: Sequence[RadioSignal]) -> None:
        self._captures = captures
        self._surveys, self._envelopes = cache(self._survey), cache(self._envelope)

    def compare(self, partner: int, radio: int) -> Result:
        bands = self._shared_bands(partner, radio)
        chosen = list(zip((partner, radio), bands, strict=True))
        width = min(self._captures[each].bands[band].width_hz for each, band in chosen)
        rate = min(self._captures[each].sample_rate for each in (partner, radio))
        while rate / STEP > _RATE_OVER_WIDTH * width:
            rate /= STEP
        pairs = list(zip(*(self._envelopes(*each, rate) for each in chosen), strict=False))
        verdict = ambiguity.judge(pairs)
        result = Result(verdict.outcome, verdict.reason, partner=partner)
        if verdict.outcome is Outcome.AMBIGUOUS:
            result.candidates = [line.at(max(-line.delay, 0)) for line in verdict.lines]
        elif verdict.outcome is Outcome.LOCKED:
            if followed := following.follow(pairs, verdict, radio):
                result.timing, evidence = followed
                result.correlation, result.envelope_rate = evidence.correlation, evidence.rate
            else:
                result.outcome = Outcome.UNMATCHED
                result.reason = "what they share is too weak for the aligner to follow"
        return result

    def _shared_bands(self, partner: int, radio: int) -> tuple[int, int]:
        """Return the band of each whose magnitudes are most alike."""
        first, second = self._captures[partner], self._captures[radio]
        if len(first.bands) == len(second.bands) == 1:
            return 0, 0
        # Rates are powers of two, so that one survey of a radio serves for most of its pairs.
        seconds = max(first.seconds, second.seconds)
        rate = 2.0 ** np.ceil(np.log2(STEP * _SURVEY_TICKS / seconds))
        rate = min(rate, first.sample_rate, second.sample_rate)
        surveys = [list(enumerate(self._surveys(each, rate))) for each in (partner, radio)]
        best, bands = 0.0, (0, 0)
        for (own, own_levels), (other, other_levels) in itertools.product(*surveys):
            pairs = list(zip(own_levels, other_levels, strict=False))
            pairs = [each for each in pairs if each[0].length < 2 * _SURVEY_TICKS] or pairs[-1:]
            if (height := search.peaks(pairs).height) > _BETTER_BAND * best:
                best, bands = height, (own, other)
        return bands

    def _survey(self, radio: int, rate: float) -> list[list[Envelope]]:
        capture = self._captures[radio]
        pieces = list(capture.magnitudes(capture.bands, rate))
        return [envelopes((e[band] for e in pieces), rate) for band in range(len(capture.bands))]

    def _envelope(self, radio: int, band: int, rate: float) -> list[Envelope]:
        capture = self._captures[radio]
        return envelopes((e[0] for e in capture.magnitudes([capture.bands[band]], rate)), rate)
