# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides, from surveys of the spectrum, which frequency a radio is tuned to and when."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..log import RadioLog, StateMachine
from . import schedule
from .baseband import Tuning
from .notches import Notches
from .recent import Recent
from .search import Carrier, CarrierSearch
from .spectrum import FRAME_SYMBOLS, Spectrum

# Between two bursts of QAM or PSK there is no line. It is missed only after this long.
_LINE_PATIENCE_TICKS = 16384
# A burst's end that is shorter than this shows in no spectrum.
_TAIL_TICKS = 256
# Two estimates of one spur's frequency differ by less than this, in cycles a symbol.
_SAME_SPUR = 0.5 / FRAME_SYMBOLS
_DETECTOR_FIELDS, _NOISE = 6, 0  # Of the kernel's Detector.


class Turn(NamedTuple):
    """From `start_tick` on, the baseband is to be made again at this carrier."""

    start_tick: int
    carrier: Carrier


class CarrierTuner(StateMachine[Tuning]):
    """The carrier, notches and envelope detectors with which a radio is filtered now.

    Attributes:
        settled_tick: Before this, the baseband is taken to have been made at the right carrier.
    """

    def __init__(self, recent: Recent, samples_per_symbol: int, log: RadioLog) -> None:
        super().__init__("downconverter", Tuning.NO_SIGNAL, log)
        self._recent, self._search = recent, CarrierSearch(recent, samples_per_symbol)
        self.carrier = Carrier(samples_per_symbol / 4, Tuning.NO_SIGNAL, True, "")
        self.notches = Notches(recent.samples.rows)
        self.detectors: Array = np.zeros((recent.samples.rows, _DETECTOR_FIELDS))
        self.settled_tick = self._line_tick = 0
        self._spectrum: Spectrum | None = None
        self._surveyed = range(0)

    def hear(self, tick: int) -> None:
        """Note that the carrier's line was there up to this tick."""
        self.settled_tick, self._line_tick = max(self.settled_tick, tick), tick

    def survey(self, ticks: range, oldest_tick: int, hidden: bool) -> list[Turn]:
        """Look at the spectrum of some ticks, and return what must be filtered again.

        Nothing before `oldest_tick` can be. `hidden` says that a tone lies on the carrier.
        """
        if (spectrum := self._recent.spectrum(ticks)) is None:
            return []
        self._spectrum, self._surveyed = spectrum, ticks
        if self._log.wants_signals:
            symbol_samples = self._recent.filter.symbol_samples
            self._log.signal("spectrum", ticks.start, power=spectrum.power, width=symbol_samples)
        retest = hidden and not self.notches.on_carrier
        found = self._search.candidates(spectrum, ticks, retest)
        # A signal that may be ours yields to one that surely is, and a mere guess to either.
        least = max(found[0].tuning if found else 0, min(self.state, Tuning.SIGNAL))
        found = [each for each in found if each.tuning >= least]
        found = found if least >= Tuning.SIGNAL else found[:1]
        same = next((each for each in found if each.is_like(self.carrier)), None)
        others = [each for each in found if not each.is_like(self.carrier)]
        preambles = [each.preamble_tick for each in found if each.preamble_tick is not None]
        start = max(min(self.settled_tick, ticks.start, *preambles), oldest_tick)
        if found:
            self.settled_tick = max(self.settled_tick, ticks.start)
        carrier = self.carrier if same is None else self._updated(same, ticks)
        if others and (turns := self._turns(carrier, others, range(start, ticks.stop))):
            return turns
        if carrier.steady != self.carrier.steady or (
            carrier.preamble_tick is not None and (retest or self.state is not Tuning.PREAMBLE)
        ):
            return [Turn(start, carrier)]
        self._take(carrier._replace(preamble_tick=None), ticks.start)
        # Beside a fading signal, a tone is known for one only some time after it began.
        start = max(ticks.start, oldest_tick) if carrier.steady else oldest_tick
        return [Turn(start, self.carrier)] if self._spurs_differ() else []

    def tune(self, carrier: Carrier, ticks: range) -> None:
        """Set the notches and detectors anew, for ticks that begin a turn."""
        assert self._spectrum is not None
        self.notches = Notches(self._recent.samples.rows)
        self.detectors[:] = 0
        self._take(carrier._replace(preamble_tick=None), ticks.start)
        spurs = self._search.spurs(self._spectrum, carrier, self._surveyed)
        preamble = carrier.preamble_tick
        seen = preamble is not None and ticks.start <= preamble < self._surveyed.stop
        if spurs or seen:
            # A turn may end before its preamble does, or be too short to show a tone's frequency.
            longer = range(ticks.start, max(ticks.stop, self._surveyed.stop))
            baseband = self._recent.baseband(longer, carrier.frequency)
            self.notches.add(baseband, spurs)
            if preamble is not None and seen:
                line = carrier.line - carrier.frequency
                self.notches.add_on_carrier(baseband, line, preamble - ticks.start)

    def restart_detectors(self) -> None:
        """Forget their running means, since the scale has changed."""
        self.detectors[:, _NOISE + 1 :] = 0

    def _take(self, carrier: Carrier, tick: int) -> None:
        moved, self.carrier = carrier.frequency != self.carrier.frequency, carrier
        if not carrier.steady and self._spectrum is not None:
            self.detectors[:, _NOISE] = self._recent.noise(self._spectrum, carrier.frequency)
        reason = f"{carrier.reason} at {carrier.frequency:+.3f} cycles a symbol"
        if moved and carrier.tuning is self.state:
            self._log.event(self._stage, tick, "retuned", reason)
        self._enter(carrier.tuning, tick, reason)

    def _updated(self, seen: Carrier, ticks: range) -> Carrier:
        """Return the tuned carrier as it was just seen. Its frequency stays, and so its phase."""
        had_line = self.carrier.steady and self.state >= Tuning.SIGNAL
        if seen.steady:
            self._line_tick = ticks.stop
        elif had_line and ticks.stop < self._line_tick + _LINE_PATIENCE_TICKS:
            return self.carrier
        if self.state < Tuning.SIGNAL and not seen.steady:
            return seen
        return seen._replace(frequency=self.carrier.frequency, tuning=max(seen.tuning, self.state))

    def _turns(self, tuned: Carrier, others: list[Carrier], ticks: range) -> list[Turn]:
        """Share some ticks among the carriers. Return nothing if the tuned one keeps them all."""
        assert self._spectrum is not None
        best = others[0].tuning
        carriers = [tuned, *others] if tuned.tuning >= max(best, Tuning.SIGNAL) else others
        if tuned.tuning > best:
            # What may be someone else's signal must not take the end of a burst of ours.
            ticks = range(self._surveyed.start + _TAIL_TICKS, ticks.stop)
            if len(ticks) < _TAIL_TICKS:
                return []
        turns = [Turn(ticks.start, carriers[0])]
        if len(carriers) > 1:
            cleaned = (self._search.cleaned(self._spectrum, each, ticks) for each in carriers)
            strengths = list(map(schedule.strength, cleaned, (each.steady for each in carriers)))
            kept = schedule.originals([each.frequency for each in carriers], strengths)
            shared = schedule.schedule([strengths[index] for index in kept])
            turns = [Turn(ticks.start + tick, carriers[kept[index]]) for tick, index in shared]
        if turns[-1].carrier.steady:
            self._line_tick = ticks.stop
        unchanged = len(turns) == 1 or tuned.tuning == self.state
        return turns[1:] if turns[0].carrier is tuned and unchanged else turns

    def _spurs_differ(self) -> bool:
        assert self._spectrum is not None
        if self.state is Tuning.NO_SIGNAL:
            return False
        spurs = self._search.spurs(self._spectrum, self.carrier, self._surveyed)
        notched = self.notches.frequencies
        if any(all(abs(spur - each) > _SAME_SPUR for each in notched) for spur in spurs):
            return True
        # With no tone to follow, a notch would eat a part of a fading signal.
        lines = [line.frequency - self.carrier.frequency for line in self._spectrum.lines]
        idle = any(all(abs(line - each) > _SAME_SPUR for line in lines) for each in notched)
        return not self.carrier.steady and (idle or self.notches.on_carrier)
