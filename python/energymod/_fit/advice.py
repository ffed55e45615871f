# SPDX-License-Identifier: GPL-3.0-or-later
"""The verdict on the independent model, and the receiver that the replay favours."""

import math
from dataclasses import dataclass, replace

from .._channel import Measured
from .._schemes.table import SCHEMES
from .intervals import Estimate
from .replay import Replay
from .result import Fit, Score

# A departure from the model counts when the whole interval lies beyond this share of the antennas.
_TOLERANCE = 0.1
_SLOW_FADING_SHARE = 0.5
_CORRELATED_RATIO = 1.5
_TRANSMITTER_MODES = 2.5  # one or two transmitters, and some noise
_FEW_SNAPSHOTS = 100
_MIN_SER_RATIO = 1.1  # the factor on the SER that is worth a more complex receiver


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """What the verdict rests on."""

    antennas: int
    effective_antennas: Estimate | None  # None where no fading shows
    antenna_alpha1: Estimate
    imbalance: Estimate  # the variance of the antennas' mean powers, at a mean of 1
    independent_snapshots: float
    slow_fading_share: float
    modes: float | None  # None where there is no covariance matrix
    from_recordings: bool

    @property
    def averages_differently(self) -> bool:
        effective = self.effective_antennas
        return effective is not None and (
            effective.low > (1 + _TOLERANCE) * self.antennas
            or effective.high < (1 - _TOLERANCE) * self.antennas
        )

    @property
    def unequal(self) -> bool:
        return self.imbalance.low > _TOLERANCE / 2 and self.imbalance.value > _TOLERANCE

    @property
    def independent(self) -> bool:
        return not (self.averages_differently or self.unequal)


def judge(diagnostics: Diagnostics) -> list[str]:
    """The verdict on the model, and then any doubts about the data."""
    return [_verdict(diagnostics), *_data_warnings(diagnostics)]


def advise(fit: Fit, replay: Replay, flat: Measured, groups: int = 1) -> Fit:
    """`fit` with the scores of a replay, and with the receiver that they favour."""
    scores, reasons = replay.scores(flat, groups)
    # A replay holds each snapshot's phase still, so what relies on that is never the plain advice.
    aided = [score for score in scores if score.receiver == "carrier_aided"]
    others = [score for score in scores if score not in aided]
    level_scores = [score for score in others if "constellation" in SCHEMES[score.receiver].options]
    skipped = [
        f"Not replayed: {', '.join(name for name in reasons if reasons[name] == reason)}. {reason}"
        for reason in dict.fromkeys(reasons.values())
    ]
    if not level_scores:
        return replace(fit, notes=(*fit.notes, *skipped))
    best = min(level_scores, key=lambda score: score.ser)
    chosen = next(score for score in level_scores if not _is_significantly_better(best, score))
    advice = f"Use the {chosen.receiver} receiver for {replay}: {_ser_text(chosen)}."
    if chosen is not best:
        advice += f" The {best.receiver} receiver is no clear gain on it."
    if not chosen.symbol_errors:
        advice += " A lower SNR or more symbols would tell the best ones apart."
    rivals = [
        score
        for score in others
        if score not in level_scores and _is_significantly_better(score, chosen)
    ]
    if rivals:
        rival = min(rivals, key=lambda score: score.ser)
        advice += (
            f" If your radios hold their phase as this measurement does, {rival.receiver} beats "
            f"power levels: {_ser_text(rival)}."
        )
    if aided and _is_significantly_better(aided[0], chosen):
        advice += (
            " With power levels and a phase that holds, carrier_aided does better than "
            f"{chosen.receiver}: {_ser_text(aided[0])}."
        )
    return replace(
        fit,
        receiver=chosen.receiver,
        scores=tuple(sorted(scores, key=lambda score: score.ser)),
        notes=(fit.notes[0], advice, *skipped, *fit.notes[1:]),
    )


def _is_significantly_better(one: Score, other: Score) -> bool:
    """Whether `one` errs less by a margin that matters, and by two standard errors."""
    error = math.sqrt(one.ser / one.symbols + other.ser / other.symbols)
    return other.ser > max(_MIN_SER_RATIO * one.ser, one.ser + 2 * error)


def _ser_text(score: Score) -> str:
    if score.symbol_errors:
        return f"its SER was {score.ser:.1e}"
    return f"it made no error in {score.symbols:,} symbols"


def _verdict(diagnostics: Diagnostics) -> str:
    if diagnostics.effective_antennas is None:
        return "No fading shows: the channel is fixed over these snapshots, or too weak to tell."
    if diagnostics.independent:
        return "The data do not contradict the model of equal, independent antennas."
    causes = ["have unequal mean powers"] if diagnostics.unequal else []
    if diagnostics.averages_differently:
        causes.append(f"average like {diagnostics.effective_antennas.value:.1f}")
    return (
        f"The independent model does not fit: the {diagnostics.antennas} antennas "
        f"{' and '.join(causes)}, so do not trust its error rates."
    )


def _data_warnings(diagnostics: Diagnostics) -> list[str]:
    doubts = []
    if (
        diagnostics.independent_snapshots < _FEW_SNAPSHOTS
        and diagnostics.effective_antennas is not None
    ):
        doubts.append(
            f"The data are worth only about {diagnostics.independent_snapshots:.0f} independent "
            "snapshots, so the intervals may be too narrow. Measure for longer."
        )
    if diagnostics.antenna_alpha1.low > 1 + _TOLERANCE:
        doubts.append("The fading is deeper than Rayleigh, so no K fits it. Use m.")
    effective = diagnostics.effective_antennas
    together = effective is not None and effective.value < diagnostics.antennas / _CORRELATED_RATIO
    few_modes = diagnostics.modes is not None and diagnostics.modes < _TRANSMITTER_MODES
    if (
        diagnostics.from_recordings
        and together
        and few_modes
        and diagnostics.slow_fading_share < _SLOW_FADING_SHARE
    ):
        doubts.append(
            "All antennas rise and fall together from sample to sample, as they do under a "
            "modulated signal. If the signal's envelope was not constant, these figures describe "
            "the signal, not the channel."
        )
    return doubts
