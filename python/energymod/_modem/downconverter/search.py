# SPDX-License-Identifier: GPL-3.0-or-later
"""Tests the peaks of one radio's spectrum as carrier candidates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from . import evidence, notches
from .baseband import Tuning
from .notches import Notches
from .recent import Recent
from .spectrum import RESOLUTION, Hump, Line, Spectrum

# The carrier's offset, as a share of the sample rate: 15% and a little.
_MAX_OFFSET = 0.155
# These bound the work of one survey.
_MAX_CANDIDATES, _MAX_SPURS, _MAX_KNOWN = 6, 8, 4
# Beyond this many symbol rates from the carrier, the filter alone takes a tone down by 70 dB.
_SPUR_BAND = 1.3
_LEAST_WEIGHED_TICKS = 4096  # Fewer would not show the sidebands of a weak signal.
_LEAD_IN_TICKS = 512  # A preamble may have begun while another signal was ending.
_VERDICT_TICKS = 65536  # After so long, a line that carried nothing is tested again.
_RETEST_SURVEYS = 4  # A signal that has shown no preamble is tested in one survey of so many.
# In cycles a symbol: the error that costs a steady carrier's loop, or a hump's energy, 0.05 dB.
_LINE_TOLERANCE, _HUMP_TOLERANCE = 0.002, 0.05
# A signal this near one that bore a preamble is the same transmitter's, which has drifted.
_MOST_DRIFT = 0.1
_HUMP_WIDTH = 0.35  # A line this near a hump's centre is that hump's carrier.
# Above this SNR in a symbol, a signal that is ours shows its preamble.
_STRONG = 4
# Above this height over the noise, a carrier that is ours shows its sidebands.
_WEAK_LINE = 30


class Carrier(NamedTuple):
    """A frequency to tune to, in cycles a symbol from the radio's centre.

    Attributes:
        tuning: What is known of the signal there.
        steady: Whether it has a line whose phase holds.
        reason: What was seen, for the log.
        line: The frequency of its line in the spectrum, which a spur may have made.
        preamble_tick: Where a preamble with a steady phase begins, if one was just seen.
        tolerance: How far off the frequency may be, or may as well be.
    """

    frequency: float
    tuning: Tuning
    steady: bool
    reason: str
    line: float = 0.0
    preamble_tick: int | None = None
    tolerance: float = _LINE_TOLERANCE

    def is_like(self, other: Carrier) -> bool:
        """Say whether tuning to the other would make no difference to the baseband."""
        # A line's frequency is far better known than a hump's, so a hump must not move it.
        tolerance = _HUMP_WIDTH if other.steady and not self.steady else self.tolerance
        return abs(self.frequency - other.frequency) < tolerance


class CarrierSearch:
    """Remembers the carriers that it has found, and the lines that carry nothing."""

    def __init__(self, recent: Recent, samples_per_symbol: int) -> None:
        self._recent, self._nominal = recent, samples_per_symbol / 4
        widest = min(_MAX_OFFSET * recent.filter.symbol_samples, 0.2 * samples_per_symbol)
        self._reach = max(_MAX_OFFSET * samples_per_symbol, widest) + _HUMP_TOLERANCE
        self._known: list[Carrier] = []
        self._rejected: list[tuple[int, Line]] = []
        self._seen: list[float] = []  # The last survey's lines.
        self._surveys = 0

    def candidates(self, spectrum: Spectrum, ticks: range, retest: bool) -> list[Carrier]:
        """Return the carriers that the spectrum of these ticks may hold, the likeliest first.

        With `retest`, known ones are tested again, since a tone may now hide one.
        """
        self._surveys += 1
        self._rejected = [pair for pair in self._rejected if pair[0] > ticks.stop]
        start = min(ticks.start - _LEAD_IN_TICKS, ticks.stop - _LEAST_WEIGHED_TICKS)
        longer = range(max(start, 0), ticks.stop)
        humps = [hump for hump in spectrum.humps() if self._is_allowed(hump.frequency)]
        lines = [
            line
            for line in spectrum.lines
            if line.could_be_carrier and (_stands_on(line, humps) or self._is_new(line))
        ]
        # Where there are many, those with the most power around them may have sidebands.
        lines.sort(key=lambda line: -line.shoulder)
        tested = [
            self._test_line(line, spectrum, longer, retest, _stands_on(line, humps))
            for line in lines[:_MAX_CANDIDATES]
        ]
        found = [carrier for _, carrier in sorted(filter(None, tested), key=lambda e: -e[0])]
        carriers = [each.frequency for each in found if each.tuning >= Tuning.SIGNAL]
        for hump in humps:
            if not _any_near(carriers, hump.frequency):
                found.append(self._test_hump(hump, spectrum, longer))
        self._seen = [line.frequency for line in spectrum.lines]
        found.sort(key=lambda each: -each.tuning)
        return [self._remembered(each) for each in found]

    def spurs(self, spectrum: Spectrum, carrier: Carrier, ticks: range) -> list[float]:
        """Return the lines that the filter would let through, in cycles a symbol from a carrier."""
        others = [
            each.frequency for each in self._known if each.steady and each.tuning is Tuning.PREAMBLE
        ]
        lines = [
            line.frequency - carrier.frequency
            for line in spectrum.lines
            if abs(line.frequency - carrier.frequency) < _SPUR_BAND
            and line.prominence > 2
            and not _may_be_its_own(line, carrier)
            and not _any_near(others, line.frequency, _LINE_TOLERANCE)
        ]
        # Unless the carrier's own line is there, the others may be peaks of a fading signal.
        carriers = [line.frequency for line in spectrum.lines if line.could_be_carrier]
        if lines and not (carrier.steady and _any_near(carriers, carrier.frequency, RESOLUTION)):
            longer = range(max(min(ticks.start, ticks.stop - _LEAST_WEIGHED_TICKS), 0), ticks.stop)
            baseband = self._recent.sampled(longer, carrier.frequency)
            lines = [each for each in lines[: 2 * _MAX_SPURS] if notches.is_tone(baseband, each)]
        return lines[:_MAX_SPURS]

    def _test_line(
        self, line: Line, spectrum: Spectrum, ticks: range, retest: bool, on_hump: bool
    ) -> tuple[float, Carrier] | None:
        """Return a line's evidence, and the carrier that it may be."""
        known = self._recall(Carrier(line.frequency, Tuning.UNIDENTIFIED, True, ""))
        if known and not retest:
            return 0.0, known
        offsets = [each.frequency - line.frequency for each in spectrum.lines if each is not line]
        baseband = self._recent.sampled(ticks, line.frequency)
        if not evidence.is_steady(baseband):
            return None
        found = evidence.weigh(baseband, [f for f in offsets if abs(f) < _SPUR_BAND][:_MAX_SPURS])
        weak = line.height < _WEAK_LINE
        likely = found.certain or (found.likely or on_hump if weak else found.modulated)
        if not likely and (found.sidebands < 1 or not weak):
            self._rejected.append((ticks.stop + _VERDICT_TICKS, line))
            del self._rejected[: -8 * _MAX_CANDIDATES]
        # Only a line that is new, and too weak to show more, is worth tuning to on no evidence.
        hopeful = weak and not _any_near(self._seen, line.frequency, RESOLUTION)
        if not (likely or hopeful):
            return None
        carrier = Carrier(line.frequency, Tuning.UNIDENTIFIED, True, "a line stands out")
        if found.certain:
            reason, tick = "a preamble rides on a line", ticks.start + found.tick
            frequency = line.frequency + found.offset
            carrier = Carrier(frequency, Tuning.PREAMBLE, True, reason, line.frequency, tick)
        elif likely:
            carrier = Carrier(
                line.frequency + found.offset, Tuning.SIGNAL, True, "a line has sidebands"
            )
            carrier = self._unless_strong(carrier, line.snr)
        return found.sidebands + found.preamble, carrier

    def _test_hump(self, hump: Hump, spectrum: Spectrum, ticks: range) -> Carrier:
        reason, tolerance = "a hump has our width", max(3 * hump.frequency_error, _HUMP_TOLERANCE)
        carrier = Carrier(hump.frequency, Tuning.SIGNAL, False, reason, tolerance=tolerance)
        if known := self._recall(carrier):
            return known
        baseband = self.cleaned(spectrum, carrier, ticks)
        if evidence.has_preamble(baseband):
            return carrier._replace(tuning=Tuning.PREAMBLE, reason="a hump's energy has a preamble")
        # The hump leaves out any strong line in it, such as that of a keyed tone.
        noise = spectrum.noise(hump.frequency) * self._recent.filter.noise_gain
        snr = np.mean(np.mean(abs(baseband) ** 2, axis=1, dtype=float) / noise) - 1
        return self._unless_strong(carrier, max(hump.snr, float(snr)))

    def cleaned(self, spectrum: Spectrum, carrier: Carrier, ticks: range) -> Array:
        """Return a few channels' baseband at a carrier, without its spurs."""
        baseband = self._recent.sampled(ticks, carrier.frequency)
        tones = Notches(len(baseband))
        tones.add(baseband, self.spurs(spectrum, carrier, ticks))
        return tones.cancelled(baseband)

    def _unless_strong(self, carrier: Carrier, snr: float) -> Carrier:
        """Judge a signal that shows no preamble. It may be in the middle of a burst."""
        drift = _MOST_DRIFT if carrier.steady else _HUMP_WIDTH
        ours = [each.frequency for each in self._known if each.tuning is Tuning.PREAMBLE]
        if _any_near(ours, carrier.frequency, drift):
            return carrier._replace(tuning=Tuning.PREAMBLE)
        if snr > _STRONG:
            reason = "a strong signal shows no preamble"
            return carrier._replace(tuning=Tuning.UNIDENTIFIED, reason=reason)
        return carrier

    def _recall(self, carrier: Carrier) -> Carrier | None:
        """Return the known carrier that this one is, unless that is due for another test."""
        for known in self._known:
            if known.steady == carrier.steady and carrier.is_like(known):
                due = known.tuning is Tuning.SIGNAL and not self._surveys % _RETEST_SURVEYS
                return None if due else known._replace(tolerance=carrier.tolerance)
        return None

    def _remembered(self, carrier: Carrier) -> Carrier:
        if carrier.tuning >= Tuning.SIGNAL:
            others = [e for e in self._known if not carrier.is_like(e)]
            ranked = sorted(
                [carrier._replace(preamble_tick=None), *others], key=lambda e: -e.tuning
            )
            self._known = ranked[:_MAX_KNOWN]
        return carrier

    def _is_allowed(self, frequency: float) -> bool:
        return abs(abs(frequency) - self._nominal) <= self._reach

    def _is_new(self, line: Line) -> bool:
        """Say whether a line could be the carrier, and is not as it was when it carried nothing."""
        return self._is_allowed(line.frequency) and not any(
            abs(line.frequency - old.frequency) < 1.5 * RESOLUTION
            and line.height < 1.5 * old.height
            and line.shoulder < old.shoulder * (1.05 + 3 * (line.error + old.error))
            for _, old in self._rejected
        )


def _may_be_its_own(line: Line, carrier: Carrier) -> bool:
    """Say whether a line may be a signal's carrier, or the steady part of its fading."""
    distance = abs(line.frequency - carrier.frequency)
    if carrier.steady:
        return distance < RESOLUTION
    # The carrier of eight equal steps has under four times the density of their sidebands.
    return distance < carrier.tolerance and line.snr < 4 * (line.shoulder - 1)


def _stands_on(line: Line, humps: Sequence[Hump]) -> bool:
    """Say whether a weak line has the hump that its sidebands would make."""
    own = (hump.frequency for hump in humps if 0.3 * hump.snr < line.snr)
    return line.height < _WEAK_LINE and _any_near(list(own), line.frequency)


def _any_near(frequencies: Sequence[float], frequency: float, reach: float = _HUMP_WIDTH) -> bool:
    return any(abs(each - frequency) < reach for each in frequencies)
