# SPDX-License-Identifier: GPL-3.0-or-later
"""What a capture says of the link at each step: error rates, their prediction, and the channel."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Array, floats
from ..._dsp.tally import Counter
from ..._link import Link
from ..._link.description import plan_of
from .. import gains, intervals
from ..capture import SNAPSHOT_SYMBOLS
from . import pattern, prediction
from .capture import LinkCapture, StepBurst
from .channel import FittedChannel, GainMoments
from .setup import Setup

_SURE = 5  # Standard errors.
_LEAST_NOISE = 1e-9  # Of the signal, so that a recording with no noise has a finite SNR.


class StepReport:
    """The analysis of one step's bursts, on the antennas that are `used`.

    Each antenna is scaled once to unit noise, and each array once to a mean gain of 1.
    """

    def __init__(self, setup: Setup, power_db: float, bursts: list[StepBurst], used: Array) -> None:
        self.setup, self.power_db, self.bursts, self._used = setup, power_db, bursts, used
        self.antennas = int(used.sum())
        noise = np.mean([each.noise[used] for each in bursts], axis=0)
        power = np.mean([abs(s.values()[used]).mean(axis=1, dtype=float) for s in bursts], 0) ** 2
        self._sizes = np.sqrt(np.maximum(noise, np.maximum(_LEAST_NOISE * power, 1e-70)))
        self._moments = GainMoments.of(((x, y) for _, x, y in self._read()), self.antennas)

    def _read(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield each burst's symbols, its sent values, and the received ones as time × antennas."""
        link = self.setup.link
        for each in self.bursts:
            symbols = pattern.symbols_at(each.position, each.count, link.levels)
            received = (each.values()[self._used].T / self._sizes).astype("F", "C")
            yield symbols, link.modulate(symbols), received

    @cached_property
    def rates(self) -> dict[str, Any]:
        """The counts, the rates and their prediction on all the antennas."""
        return self._rates(self.antennas)

    @cached_property
    def by_antennas(self) -> list[dict[str, Any]]:
        """The same for the first 1, 2, 3… antennas, and for powers of two in a large array."""
        whole, rows = self.rates, []
        for antennas in gains.smaller_arrays(self.antennas):
            # A user's scheme may refuse an array that is too small for it.
            with contextlib.suppress(ValueError):
                rows.append(self._rates(antennas))
        return [*rows, whole]

    @property
    def is_faint(self) -> bool:
        """Whether the signal is too weak to be told from an error in the measured noise."""
        silent = pattern.SILENT_VALUES * len(self.bursts) * self.antennas
        return bool(self._moments.snr.mean() < _SURE / math.sqrt(silent))

    def link(self, rates: dict[str, Any]) -> Link:
        """Return the link of one of those, as a row of results names it."""
        return self.setup.measured(rates["antennas"], rates["symbol_snr_db"])

    def channel(self) -> Array:
        """The measured |h|, snapshots × antennas, where |h|² is the SNR of a symbol."""
        model = FittedChannel.fitted(self._moments, self.antennas)
        fast = model.span > 1 and model.doppler * SNAPSHOT_SYMBOLS > 0.25
        fast |= self.bursts[0].length < SNAPSHOT_SYMBOLS
        return gains.snapshots(((abs(y) ** 2 - 1, abs(x) ** 2) for _, x, y in self._read()), fast)

    def summary(self, samples_per_symbol: int) -> dict[str, Any]:
        """Everything, as plain numbers and lists. An antenna that is left out has no SNR."""
        filter_db = 10 * math.log10(samples_per_symbol)
        each = np.full(len(self._used), -np.inf)
        each[self._used] = 10 * np.log10(self._moments.snr) - filter_db
        return self.rates | {
            "power_db": self.power_db,
            "snr_db": self.rates["symbol_snr_db"] - filter_db,
            "antenna_snr_db": floats(each),
            "bursts": len(self.bursts),
            "by_antennas": self.by_antennas,
        }

    def _rates(self, antennas: int) -> dict[str, Any]:
        model = FittedChannel.fitted(self._moments, antennas)
        link = self.setup.receiving(antennas, model.snr_db)
        scale, plan = np.float32(10 ** (-model.snr_db / 20)), plan_of(link)
        # The bits that differ, in one byte a symbol.
        flips, done = np.empty(sum(each.count for each in self.bursts), np.uint8), 0
        for symbols, x, y in self._read():
            decided = prediction.decide(link, x, y[:, :antennas] * scale)
            flips[done : (done := done + len(symbols))] = symbols ^ decided
        fade = math.ceil(model.span / plan.samples_per_data_symbol)
        span = intervals.span(flips != 0, max(plan.span, fade))
        # On steady gains there is no rare fade that the run could have missed.
        counter = Counter(plan.symbol_bits, span, 1 if model.span == 1 else None)
        for part in np.array_split(flips, len(self.bursts)):
            counter.add(part, np.zeros_like(part))
        burst = max(pattern.burst_symbols(link), *(each.count for each in self.bursts))
        return (
            {"antennas": antennas, "symbol_snr_db": model.snr_db}
            | counter.tally().summary()
            | prediction.predict(self.setup, link, model, burst, len(flips))
            | {"fitted_channel": model.fading}
        )


class LinkReport:
    """The analysis of a capture that holds at least one burst.

    Attributes:
        steps: Those that have a burst on all of the `used` antennas, in the order sent.
        strongest: The one of them with the highest transmit power.
        partial: The bursts that are left out because some of those antennas missed them.
        share: How much of the probe was measured, from 0 to 1.
    """

    def __init__(self, capture: LinkCapture) -> None:
        self.capture, self.used = capture, capture.used_antennas()
        self.steps: list[StepReport] = []
        self.partial = values = 0
        for step in capture.steps.values():
            whole = [each for each in step.bursts if each.present[self.used].all()]
            self.partial += len(step.bursts) - len(whole)
            values += sum(pattern.SILENT_VALUES + each.length for each in whole)
            if whole:
                self.steps.append(StepReport(capture.setup, step.power_db, whole, self.used))
        self.strongest = max(self.steps, key=lambda step: step.power_db)
        self.share = values / max(capture.total, values)

    def channel(self) -> Array:
        return self.strongest.channel()

    def summary(self, samples_per_symbol: int) -> dict[str, Any]:
        """The strongest step's summary, with the counts of the whole probe, and every step's."""
        capture = self.capture
        return self.strongest.summary(samples_per_symbol) | {
            "probe_version": pattern.VERSION,
            "receiver": capture.setup.name,
            "levels": capture.setup.link.levels,
            "clipping": capture.clipping,
            "measured_share": self.share,
            "missed_bursts": capture.missed,
            "damaged_bursts": capture.damaged + self.partial,
            "steps": [step.summary(samples_per_symbol) for step in self.steps],
        }
