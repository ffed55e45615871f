"""Looks for the signal's carrier among the lines of one radio's spectrum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..format.waveform import PHASES
from ..history import History
from . import evidence
from .evidence import Evidence
from .filter import ChannelFilter
from .spectrum import RESOLUTION, Line, find_lines, frame_samples

# The carrier's offset, as a share of the sample rate: 15% and a little.
_MAX_OFFSET = 0.155
_MAX_CHANNELS = 16
_MAX_CANDIDATES = 6
_MAX_SPURS = 8
# Beyond this many symbol rates from the carrier, the filter alone takes a tone down by 70 dB.
_SPUR_BAND = 1.3
_WEIGHED = 2048 * PHASES  # Outputs, at least, if there are so many.
_LEAD_IN = 256 * PHASES  # A preamble may have begun while another signal was ending.
_VERDICT_LIFE = 32768 * PHASES


@dataclass(frozen=True)
class Carrier:
    """A carrier that a survey found. Frequencies are in cycles a symbol.

    Attributes:
        frequency: From the radio's centre.
        certain: Whether a preamble rode on it.
        line: The frequency of its line in the spectrum, which a spur may have made.
        preamble: The output on which a preamble with a steady phase begins, if one does.
    """

    frequency: float
    certain: bool
    line: float
    preamble: int | None = None


class CarrierSearch:
    """Surveys stretches of a radio's samples, and remembers which lines carry nothing."""

    def __init__(self, channel_filter: ChannelFilter, samples_per_symbol: int) -> None:
        self._filter = channel_filter
        self._nominal = samples_per_symbol / 4
        widest = min(_MAX_OFFSET * channel_filter.symbol, 0.2 * samples_per_symbol)
        self._reach = max(_MAX_OFFSET * samples_per_symbol, widest)
        self._rejected: list[tuple[int, Line]] = []
        self._surveys = 0
        self._lines: list[Line] = []

    def survey(
        self, samples: History, outputs: range, gain: float, tuned: float | None, sure: bool
    ) -> Carrier | None:
        """Return the best carrier in the samples of these outputs, if there is one.

        `tuned` is the carrier so far. If the caller is `sure` of it, only spurs are sought.
        """
        longer = range(
            max(min(outputs.start - _LEAD_IN, outputs.stop - _WEIGHED), 0), outputs.stop, 2
        )
        samples = self._some_channels(samples, longer)
        start = max(self._filter.first_sample(outputs.start), 0)
        stop = min(self._filter.first_sample(outputs.stop + 5 * PHASES), samples.end)
        self._lines = []
        if stop - start < frame_samples(self._filter.symbol):
            return None
        # Every other frame is enough, since the shortest burst is longer than one.
        stride = 2 * min(samples.rows, 4)
        self._lines = find_lines(samples.pieces(start, stop), self._filter.symbol, gain, stride)
        near = [line for line in self._lines if _same(line.frequency, tuned)][:1]
        if sure:
            return next((Carrier(line.frequency, False, line.frequency) for line in near), None)
        self._rejected = [pair for pair in self._rejected if pair[0] > outputs.stop]
        candidates = [line for line in self._lines if line not in near and self._is_new(line)]
        weighed = [
            (line, self._weigh(samples, longer, gain, line))
            for line in near + candidates[:_MAX_CANDIDATES]
        ]
        return self._choose(samples, longer, gain, weighed)

    def spurs(self, carrier: float) -> list[float]:
        """Return the last survey's other lines that the filter would let through."""
        return [
            line.frequency
            for line in self._lines
            if RESOLUTION < abs(line.frequency - carrier) < _SPUR_BAND and line.prominence > 2
        ][:_MAX_SPURS]

    def _some_channels(self, samples: History, outputs: range) -> History:
        """A few channels tell as much as many. They take turns, since some may be dead."""
        if samples.rows <= _MAX_CHANNELS:
            return samples
        self._surveys += 1
        stride = -(-samples.rows // _MAX_CHANNELS)
        start = self._filter.first_sample(outputs.start)
        rows = np.array(samples.read(start, samples.end)[self._surveys % stride :: stride])
        chosen = History(len(rows), np.complex64)
        chosen.write(start, rows)
        return chosen

    def _is_new(self, line: Line) -> bool:
        """Say whether a line could be the carrier, and is not as it was when it carried nothing."""
        return abs(abs(line.frequency) - self._nominal) <= self._reach and not any(
            _same(line.frequency, old.frequency)
            and line.height < 1.5 * old.height
            and line.shoulder < old.shoulder * (1.05 + 3 * (line.error + old.error))
            for _, old in self._rejected
        )

    def _weigh(self, samples: History, outputs: range, gain: float, line: Line) -> Evidence:
        offsets = [other.frequency - line.frequency for other in self._lines if other is not line]
        baseband = self._filter.run(samples, outputs, line.frequency, gain=gain)
        found = evidence.weigh(baseband, [f for f in offsets if abs(f) < _SPUR_BAND][:_MAX_SPURS])
        if not found.likely and found.sidebands < 1:
            self._rejected.append((outputs.stop + _VERDICT_LIFE, line))
            del self._rejected[: -8 * _MAX_CANDIDATES]
        return found

    def _choose(
        self, samples: History, outputs: range, gain: float, weighed: list[tuple[Line, Evidence]]
    ) -> Carrier | None:
        if not weighed:
            return None
        # An image or a harmonic of the signal is as certain, but weaker.
        most = max(found.preamble for _, found in weighed)
        if certain := [pair for pair in weighed if pair[1].certain and pair[1].preamble > most / 3]:
            line, found = max(certain, key=lambda pair: pair[1].power)
            place = outputs[found.place]
            return Carrier(line.frequency + found.offset, True, line.frequency, place)
        line, found = max(weighed, key=lambda pair: pair[1].sidebands + pair[1].preamble)
        if not found.likely:
            line = max(weighed, key=lambda pair: pair[0].height)[0]
        # Fast fading or phase noise leaves the preamble only in the energy.
        every = range(outputs.start, outputs.stop)
        if evidence.has_preamble(self._filter.run(samples, every, line.frequency, gain=gain)):
            return Carrier(line.frequency, True, line.frequency)
        return (
            Carrier(line.frequency + found.offset, False, line.frequency) if found.likely else None
        )


def _same(frequency: float, other: float | None) -> bool:
    return other is not None and abs(frequency - other) < 1.5 * RESOLUTION
