# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fit finds."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _notebook
from .._arrays import decibels
from .intervals import Estimate


@dataclass(frozen=True, kw_only=True)
class Score:
    """How one scheme did on the second half of a measurement, designed on the first.

    Attributes:
        receiver: The scheme's name.
        symbols: The data symbols that were sent.
        symbol_errors: Those that were decided wrongly.
        ser: The symbol error rate.
        ser_low: The lower end of its 95% interval, on these snapshots.
        ser_high: The upper end.
        effective_rate: The bits a symbol, with the pilots counted.
        pilot_spacing: The symbols in a pilot period, or None without pilots.
    """

    receiver: str
    symbols: int
    symbol_errors: int
    ser: float
    ser_low: float
    ser_high: float
    effective_rate: float
    pilot_spacing: int | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A channel's statistics. Each estimate has a `value`, and an interval `low` to `high`.

    A quantity that the data cannot give is None.

    Attributes:
        snapshots: How many were used.
        independent_snapshots: What they are worth, given their correlation in time.
        antennas: How many there are.
        confidence: The chance that each interval holds the true value.
        noise_power: Relative to the mean received signal power. It needs recordings.
        alpha1: E|h|⁴ - 1 over the whole array, at unit mean power.
        array_alpha1: n·Var(‖h‖²/n), the α₁ at which n independent antennas would spread the
            array's gain as much.
        m: Nakagami's parameter, for each antenna about its own mean power.
        k_db: The Rician factor of the same fading depth; -inf for Rayleigh fading or deeper.
        correlation: The r.m.s. correlation of neighbouring antennas. It needs complex data.
        power_correlation: The mean correlation of |h|² over all pairs of antennas.
        effective_antennas: How many equal, independent antennas would average as well. Under
            Rayleigh fading with the covariance R it is (tr R)² / tr R².
        power_spread_db: The strongest antenna's mean power over the weakest's.
        coherence: Twice the lag, in snapshots, at which the correlation of the array's gain halves.
        covariance: E[h hᴴ] at unit mean power, for the `ml` receiver. It needs complex data.
        independent: Whether the model of equal, independent antennas fits.
        receiver: The receiver of power levels that did best: "energy", "tracking", "ml", or for a
            measurement with taps "sequence". One that is no clear gain on a simpler one loses.
        notes: The reasons, and any doubts about the data, as sentences.
        scores: How each scheme that applies did, the fewest errors first. Each has `receiver`,
            `ser` with its 95% interval `ser_low` to `ser_high`, `symbol_errors` in `symbols`,
            `effective_rate` in bits a symbol, and `pilot_spacing`.

    >>> powers = np.random.default_rng(1).gamma(2, size=(4000, 8))
    >>> fit = fit_channel(powers, values="power", symbols=0)
    >>> fit.m.low < 2 < fit.m.high
    True
    """

    snapshots: int
    independent_snapshots: float
    antennas: int
    confidence: float
    noise_power: Estimate | None
    alpha1: Estimate
    array_alpha1: Estimate
    m: Estimate
    k_db: Estimate
    correlation: Estimate | None
    power_correlation: Estimate | None
    effective_antennas: Estimate | None
    power_spread_db: float
    coherence: float | None
    covariance: NDArray[np.complex128] | None = field(repr=False)
    independent: bool
    receiver: str
    notes: tuple[str, ...]
    scores: tuple[Score, ...] = ()

    @property
    def fourth_moment(self) -> Estimate:
        """E|h|⁴ at unit mean power."""
        return self.alpha1.transformed(lambda alpha1: alpha1 + 1)

    @property
    def snr_db(self) -> Estimate | None:
        """The SNR per antenna at the link's mean power, in dB. It needs recordings."""
        if self.noise_power is None:
            return None
        return self.noise_power.transformed(lambda power: -decibels(power))

    @property
    def alpha1_range(self) -> tuple[float, float]:
        """For `design.robust`: the interval of `alpha1` if the model fits, else the array's."""
        fits = self.independent and self.effective_antennas is not None
        estimate = self.alpha1 if fits else self.array_alpha1
        return estimate.low, estimate.high

    @property
    def noise_power_range(self) -> tuple[float, float] | None:
        """For `design.robust`: the interval of `noise_power`, if there is one."""
        return None if self.noise_power is None else (self.noise_power.low, self.noise_power.high)

    def _repr_html_(self) -> str:
        estimates = {name: each for name, each in vars(self).items() if isinstance(each, Estimate)}
        rows = [
            (name, f"{each.value:.4g}", f"{each.low:.4g} to {each.high:.4g}")
            for name, each in estimates.items()
        ]
        scores = [
            (each.receiver, f"{each.ser:.2e}", f"{each.ser_low:.1e} to {each.ser_high:.1e}")
            for each in self.scores
        ]
        caption = f"{self.antennas} antennas, {self.snapshots:,} snapshots"
        parts = [
            _notebook.table([("", "estimate", f"{self.confidence:.0%} interval"), *rows], caption)
        ]
        if scores:
            parts.append(_notebook.table([("receiver", "SER", "95% interval"), *scores]))
        return "".join([*parts, *map(_notebook.paragraph, self.notes)])

    def to_dict(self) -> dict[str, Any]:
        """Everything but the covariance matrix, as plain Python values."""
        names = [name for name in vars(self) if name != "covariance"]
        names += ["fourth_moment", "snr_db", "alpha1_range", "noise_power_range"]
        values = {name: getattr(self, name) for name in names}
        values["scores"] = [asdict(score) for score in self.scores]
        return {
            name: each._asdict() if isinstance(each, Estimate) else each
            for name, each in values.items()
        }
