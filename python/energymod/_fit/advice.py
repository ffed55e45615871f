"""Whether the independent model fits, which receiver to use, and why."""

from dataclasses import dataclass

from .intervals import Estimate
from .result import Receiver

# A departure from the model counts when the whole interval lies beyond this share of the antennas.
_TOLERANCE = 0.1
_SLOW_SHARE = 0.5
_FEW_MODES = 0.8
_IN_STEP = 1.5
_TRANSMITTER_MODES = 2.5  # one or two transmitters, and some noise
_FEW_SNAPSHOTS = 100


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the advice rests on."""

    antennas: int
    effective_antennas: Estimate | None  # None where no fading shows
    antenna_alpha1: Estimate
    imbalance: Estimate  # the variance of the antennas' mean powers, at a mean of 1
    independent_snapshots: float
    slow_share: float
    modes: float | None  # None where there is no covariance matrix
    from_recordings: bool

    @property
    def worse_than_independent(self) -> bool:
        effective = self.effective_antennas
        return effective is not None and effective.high < (1 - _TOLERANCE) * self.antennas

    @property
    def averages_differently(self) -> bool:
        effective = self.effective_antennas
        better = effective is not None and effective.low > (1 + _TOLERANCE) * self.antennas
        return better or self.worse_than_independent

    @property
    def unequal(self) -> bool:
        return self.imbalance.low > _TOLERANCE / 2 and self.imbalance.value > _TOLERANCE

    @property
    def independent(self) -> bool:
        return not (self.averages_differently or self.unequal)


def advise(evidence: Evidence) -> tuple[Receiver, list[str]]:
    receiver, reason = _receiver(evidence)
    return receiver, [_verdict(evidence), reason, *_doubts(evidence)]


def _verdict(evidence: Evidence) -> str:
    if evidence.effective_antennas is None:
        return "No fading shows: the channel is fixed over these snapshots, or too weak to tell."
    if evidence.independent:
        return "The data do not contradict the model of equal, independent antennas."
    causes = ["have unequal mean powers"] if evidence.unequal else []
    if evidence.averages_differently:
        causes.append(f"average like {evidence.effective_antennas.value:.1f}")
    return (
        f"The independent model does not fit: the {evidence.antennas} antennas "
        f"{' and '.join(causes)}, so do not trust its error rates."
    )


def _receiver(evidence: Evidence) -> tuple[Receiver, str]:
    if evidence.effective_antennas is None:
        return (
            "energy",
            "Use the energy receiver while this gain holds, and tracking if it may change.",
        )
    rival, choice, slow_enough = _untracked_receiver(evidence)
    share = (
        f"{evidence.slow_share:.0%} of the variance of the array's gain is slow enough to follow"
    )
    if evidence.slow_share >= slow_enough:
        return "tracking", f"Use the tracking receiver: {share}, at one snapshot a symbol."
    return rival, (
        f"{choice} Only {share} at one snapshot a symbol; if a snapshot lasts tens of symbols, use "
        "tracking."
    )


def _untracked_receiver(evidence: Evidence) -> tuple[Receiver, str, float]:
    """The best receiver that does not track, and the slow share from which tracking beats it.

    The shares are where simulated error rates cross, for 4 levels and 32 antennas at 10 dB.
    """
    if not (evidence.worse_than_independent or evidence.unequal):
        return "energy", "Use the energy receiver.", 0.8
    if evidence.modes is not None and evidence.modes < _FEW_MODES * evidence.antennas:
        return "ml", "Use the ml receiver with this covariance.", 0.9
    obstacle = (
        "has no covariance to use" if evidence.modes is None else "finds no correlation that lasts"
    )
    return (
        "energy",
        (f"Use the energy receiver, with levels designed for this spread: ml {obstacle}."),
        0.75,
    )


def _doubts(evidence: Evidence) -> list[str]:
    doubts = []
    if evidence.independent_snapshots < _FEW_SNAPSHOTS and evidence.effective_antennas is not None:
        doubts.append(
            f"The data are worth only about {evidence.independent_snapshots:.0f} independent "
            "snapshots, so the intervals may be too narrow. Measure for longer."
        )
    if evidence.antenna_alpha1.low > 1 + _TOLERANCE:
        doubts.append("The fading is deeper than Rayleigh, so no K fits it. Use m.")
    effective = evidence.effective_antennas
    together = effective is not None and effective.value < evidence.antennas / _IN_STEP
    few_modes = evidence.modes is not None and evidence.modes < _TRANSMITTER_MODES
    if evidence.from_recordings and together and few_modes and evidence.slow_share < _SLOW_SHARE:
        doubts.append(
            "All antennas rise and fall together from sample to sample, as they do under a "
            "modulated signal. If the signal's envelope was not constant, these figures describe "
            "the signal, not the channel."
        )
    return doubts
