# SPDX-License-Identifier: GPL-3.0-or-later
"""What a capture says of the link: error rates, their prediction, and the channel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, decibels, floats
from .._constellation import Constellation
from .._dsp.tally import Counter
from .._schemes.tracking import Tracker
from . import gains, intervals, prediction
from .capture import Capture
from .gains import AveragedEnergies


@dataclass(frozen=True)
class Decisions:
    """The levels of the data symbols that count: as sent, and as each receiver decided."""

    sent: Array
    energy: Array
    tracking: Array
    received: Array
    """The energies that were sliced, in the constellation's units, without the noise."""


class Report:
    """The analysis of a capture that holds at least one burst."""

    def __init__(self, capture: Capture) -> None:
        self.capture, self.constellation = capture, capture.constellation
        self._gains = gains.antenna_gains(capture)
        self._sets = gains.combine(capture, self._gains, capture.antennas)
        self.decisions = _decide(self.constellation, self._sets)
        self.linearity = gains.linearity(self._sets, capture.silent_symbols.sum())

    @property
    def noise_power(self) -> float:
        """The noise in the constellation's units: the inverse of the mean gain."""
        return 1 / self._main.gain

    @property
    def antenna_snr(self) -> Array:
        """Each antenna's SNR in one symbol, at the constellation's mean power."""
        snr: Array = self._gains * self.constellation.powers.mean()
        return snr

    @cached_property
    def rates(self) -> dict[str, Any]:
        """The error rates of both receivers on all the antennas, and the predicted one."""
        return _rates(self.constellation, self._sets, self.decisions)

    @cached_property
    def by_antennas(self) -> list[dict[str, Any]]:
        """The same for the first 1, 2, 3… antennas, and for powers of two in a large array."""
        most = self.capture.antennas
        rows = []
        for count in gains.smaller_arrays(most):
            if sets := gains.combine(self.capture, self._gains, count):
                decisions = _decide(self.constellation, sets)
                rows.append({"antennas": count} | _rates(self.constellation, sets, decisions))
        return [*rows, {"antennas": most} | self.rates]

    def channel(self) -> Array:
        """The measured |h|, snapshots × antennas, where |h|² is the SNR of a symbol."""
        return gains.channel_snapshots(self.capture, self._fast_fading)

    def summary(self) -> dict[str, Any]:
        """Everything but `by_antennas`, as plain numbers and lists."""
        capture, levels, snr = self.capture, self.constellation.levels, self.antenna_snr
        pairs = self.decisions.sent.astype(int) * levels + self.decisions.energy
        return self.rates | {
            "levels": levels,
            "antennas": capture.antennas,
            "snr_db": decibels(snr.mean() / capture.filter_gain),
            "symbol_snr_db": decibels(snr.mean()),
            "antenna_snr_db": [*map(decibels, snr / capture.filter_gain)],
            "fast_fading": self._fast_fading,
            "confusion": np.bincount(pairs, minlength=levels**2).reshape(levels, -1).tolist(),
            "received_powers": floats(self.linearity.received_powers),
            "compression_db": self.linearity.compression_db,
            "compression_error_db": self.linearity.error_db,
            "compressed": self.linearity.compressed,
            "clipping": capture.clipping,
            "bursts": len(capture.soundings),
            "missed_bursts": capture.missed,
            "damaged_bursts": capture.damaged,
            "foreign_bursts": capture.foreign,
        }

    @property
    def _main(self) -> AveragedEnergies:
        return max(self._sets, key=lambda each: len(each.soundings))

    @property
    def _fast_fading(self) -> float:
        """One antenna's relative variance of |h|² within a snapshot: 1 for Rayleigh fading."""
        return self._main.fast_variance * self._main.antennas


def _decide(constellation: Constellation, sets: list[AveragedEnergies]) -> Decisions:
    level_of = np.argsort(constellation.labels).astype(np.uint8)
    parts = []
    for each in sets:
        limits = prediction.thresholds(constellation, each.gain)
        for sounding, excess in zip(each.soundings, each.excess, strict=True):
            data = sounding.data
            tracker = Tracker(constellation, each.antennas, sounding.layout)
            tracked = tracker.push((excess + 1).clip(0, 1e30).astype(np.float32)).symbols
            parts.append(
                (
                    sounding.levels[data],
                    np.searchsorted(limits, excess[data]).astype(np.uint8),
                    level_of[tracked[: len(data)]],
                    (excess[data] / each.gain).astype(np.float32),
                )
            )
    return Decisions(*map(np.concatenate, zip(*parts, strict=True)))


def _rates(
    constellation: Constellation, sets: list[AveragedEnergies], decisions: Decisions
) -> dict[str, Any]:
    fading_span = max(each.span for each in sets)
    pilot_period = max(sounding.layout.data for each in sets for sounding in each.soundings)

    def count(decided: Array, span: int) -> dict[str, float]:
        counter = Counter(
            constellation.bits_per_symbol, intervals.span(decided != decisions.sent, span)
        )
        counter.add(constellation.labels[decisions.sent], constellation.labels[decided])
        return counter.tally().summary()

    predicted = [prediction.predicted_ser(constellation, each) for each in sets]
    shares = [each.counted.sum() for each in sets]
    return count(decisions.energy, fading_span) | {
        "predicted_ser": float(np.average(predicted, weights=shares)),
        "tracking": count(decisions.tracking, max(fading_span, pilot_period)),
    }
