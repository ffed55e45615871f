# SPDX-License-Identifier: GPL-3.0-or-later
"""The tuners of RTL-SDR dongles, as librtlsdr drives them.

Each has a few gain steps. Asked for a gain between two, it takes the next one up, the next one
down, or nothing at all, and neither rtl_tcp nor SoapyRTLSDR tells which.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from .radio import GAIN_TOLERANCE_DB, Ranges, check_range

# Half of an R820T's widest step, so that this commonest tuner takes every gain in its range.
_STEP_TOLERANCE_DB = 2.0


@dataclass(frozen=True)
class RtlTuner:
    """`frequencies` are in Hz and `steps` in tenths of a decibel, which is librtlsdr's unit."""

    frequencies: Ranges
    steps: tuple[int, ...]
    rounds: Literal["up", "down", "never"]

    @property
    def gains(self) -> Ranges:
        return [(self.steps[0] / 10, self.steps[-1] / 10)]

    def request(self, gain_db: float, *, whole_decibels: bool = False) -> int:
        """Return the tenths of a decibel to ask for, or raise if no step is near `gain_db`."""
        check_range("gain", gain_db, self.gains, "dB")
        requests = [
            tenths
            for tenths in range(self.steps[0], self.steps[-1] + 1)
            if (tenths % 10 == 0 if whole_decibels else tenths in self.steps)
        ]
        taken = {
            tenths: step / 10 for tenths in requests if (step := self._step(tenths)) is not None
        }

        def miss(tenths: int) -> tuple[float, float]:
            return max(abs(taken[tenths] - gain_db), GAIN_TOLERANCE_DB), abs(tenths / 10 - gain_db)

        best = min(taken, key=miss)
        if round(abs(taken[best] - gain_db), 6) > _STEP_TOLERANCE_DB:
            listed = ", ".join(f"{gain:g}" for gain in sorted(set(taken.values())))
            raise ValueError(f"its tuner has no gain near {gain_db:g} dB. Choose from {listed} dB")
        return best

    def _step(self, tenths: int) -> int | None:
        if self.rounds == "up":
            return min(step for step in self.steps if step >= tenths)
        if self.rounds == "down":
            return max(step for step in self.steps if step <= tenths)
        return tenths if tenths in self.steps else None


def _tenths(decibels: str) -> tuple[int, ...]:
    return tuple(round(10 * float(word)) for word in decibels.split())


_E4000 = _tenths("-1 1.5 4 6.5 9 11.5 14 16.5 19 21.5 24 29 34 37 42")
_FC0012 = _tenths("-9.9 -4 7.1 17.9 19.2")
_FC0013 = _tenths(
    "-9.9 -7.3 -6.5 -6.3 -6 -5.8 -5.4 5.8 6.1 6.3 6.5 6.7 6.8 7 7.1 17.9 18.1 18.2 18.4 18.6 18.8 "
    "19.1 19.7"
)
_R82XX = _tenths(
    "0 0.9 1.4 2.7 3.7 7.7 8.7 12.5 14.4 15.7 16.6 19.7 20.7 22.9 25.4 28 29.7 32.8 33.8 36.4 37.2 "
    "38.6 40.2 42.1 43.4 43.9 44.5 48 49.6"
)
R820T, R828D = 5, 6
# By librtlsdr's number for the type.
TUNERS = {
    1: RtlTuner([(52e6, 2200e6)], _E4000, "never"),
    2: RtlTuner([(22e6, 1100e6)], _FC0012, "down"),
    3: RtlTuner([(22e6, 1100e6)], _FC0013, "up"),
    4: RtlTuner([], (0,), "never"),  # The FC2580 has no gain control.
    R820T: RtlTuner([(24e6, 1766e6)], _R82XX, "up"),
    R828D: RtlTuner([(0.3e6, 1766e6)], _R82XX, "up"),  # Some boards have an upconverter.
}
