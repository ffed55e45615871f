# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a radio is lined up with the others, in named states."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from ..log import RadioLog, StateMachine
from ..units import Tick
from .correlation import BLOCK_TICKS

# The log-likelihood ratio at which a radio is taken to hold another signal than the reference.
# It is the threshold of Page's test (Basseville and Nikiforov, Detection of Abrupt Changes, 2.2).
REFUTED = 12


class LockState(Enum):
    """A radio is combined with the others in every state but LOST."""

    ASSUMED = auto()
    """Nothing is known yet, so the streams are taken to line up, as on a shared clock."""
    SEARCHING = auto()
    """It has never matched the reference, and is being sought."""
    LOCKED = auto()
    """It matches the reference, or is the reference."""
    HOLDOVER = auto()
    """It matched before but does not now. Its clock runs on as predicted while it is sought."""
    LOST = auto()
    """It holds another signal than the reference. It is left out while it is sought."""


class Doubt(NamedTuple):
    """When a radio stopped matching: the block, and how many ticks had then arrived."""

    block: int
    elapsed: Tick


class Lock(StateMachine[LockState]):
    """Every change of a radio's lock is one of these methods.

    Attributes:
        confirmed: Whether it has ever matched.
        doubt: Since when it has been sought, if it is.
        share: Of signal in its envelope, when it last matched.
        matched_tick: Where on the timeline that was.
        against: The log-likelihood ratio, since then, that it holds another signal.
    """

    def __init__(self, log: RadioLog) -> None:
        super().__init__("alignment", LockState.ASSUMED, log)
        self.confirmed, self.share, self.against = False, 0.0, 0.0
        self.matched_tick = -float("inf")
        self.doubt: Doubt | None = None

    def match(self, tick: Tick, share: float, reason: str) -> None:
        """It is where its clock now says."""
        self.confirmed, self.share, self.against, self.doubt = True, share, 0.0, None
        self.matched_tick = tick
        self._enter(LockState.LOCKED, tick, reason)

    def miss(self, doubt: Doubt, reason: str) -> None:
        """It cannot be relied on, though nothing shows that it is elsewhere."""
        if self.doubt is None:
            self.doubt = doubt
            state = LockState.HOLDOVER if self.confirmed else LockState.SEARCHING
            self._enter(state, doubt.block * BLOCK_TICKS, reason)

    def weigh(self, against: float, whole: bool) -> bool:
        """Add a block's evidence, and say whether it is now refuted. A part is weighed again."""
        total = max(self.against + against, 0)
        self.against = total if whole else self.against
        return total > REFUTED

    def lose(self, doubt: Doubt, reason: str) -> None:
        """It is not where its clock says."""
        self.doubt = self.doubt or doubt
        self._enter(LockState.LOST, doubt.block * BLOCK_TICKS, reason)
