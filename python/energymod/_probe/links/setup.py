# SPDX-License-Identifier: GPL-3.0-or-later
"""What both ends are told: a link without its channel, which is the air."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._constellation import with_thresholds
from ..._link import Link
from ..._link.description import adopt_design, plan_of

_FADING = ("fading", "k_db", "m")
# These designs depend on the number of antennas, which the transmitter cannot know.
_FOR_ONE_ARRAY = ("finite", "ask")


class Setup:
    """A link whose `snr_db`, fading and `antennas` say only what is designed for and assumed.

    Args:
        moves_thresholds: Whether the constellation's follow the measured noise, as in version 1.

    Attributes:
        link: The one that the transmitter runs.
    """

    def __init__(self, *, moves_thresholds: bool = False, **given: Any) -> None:
        self.moves_thresholds = moves_thresholds
        fading = {name: given.pop(name) for name in _FADING if name in given}
        self.assumes_fading = bool(fading)
        assumed = Link(**fading).fading
        self._given = given | {"design_fading": assumed, "k_db": math.inf}
        self.link = link = Link(**self._given)
        if plan_of(link).knows_gains:
            raise ValueError(
                f"The {self.name} receiver is given the true gains, which no radio knows. Use one "
                "that estimates them, such as qam."
            )
        if link.method in _FOR_ONE_ARRAY and "constellation" in plan_of(link).scheme.options:
            self._given |= {"method": None, "constellation": link.constellation}
        elif link.method is not None:
            self._given["design_snr_db"] = link.design_channel.snr_db

    @property
    def name(self) -> str:
        return plan_of(self.link).name

    def measured(self, antennas: int, snr_db: float, **channel: Any) -> Link:
        """Return the link of an array that was measured, with the levels that were sent."""
        link = Link(**self._given | {"antennas": antennas, "snr_db": snr_db} | channel)
        adopt_design(link, self.link.constellation)
        return link

    def receiving(self, antennas: int, snr_db: float, **channel: Any) -> Link:
        """Return that link, with the thresholds that decide."""
        link = self.measured(antennas, snr_db, **channel)
        if self.moves_thresholds and (levels := link.constellation):
            noise = link.channel.noise_power
            # One that lay below the design's noise must still be above 0, and below the next.
            least = 1e-3 * min(noise / levels.noise_power, 1) * levels.thresholds
            moved = np.maximum(levels.thresholds - levels.noise_power + noise, least)
            adopt_design(link, with_thresholds(levels, moved, noise))
        return link
