# SPDX-License-Identifier: GPL-3.0-or-later
"""When the fading is drawn anew, and how far Doppler has moved it by then."""

from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._arrays import Array
from .channel import Channel
from .fading import Gaussian


@dataclass(frozen=True)
class Timing:
    """A draw lasts `coherence` samples, and `doppler` is in cycles a sample.

    Draw number `draw` starts at the sample `position`, when `periods` Doppler periods have passed.
    All three are 0 until a setting changes in mid-stream.
    """

    coherence: int
    doppler: float
    position: int = 0
    draw: int = 0
    periods: float = 0.0

    def locate(self, position: int) -> tuple[int, int]:
        """The draw that holds a sample, and how many of the draw's samples come before it."""
        draws, elapsed = divmod(position - self.position, self.coherence)
        return self.draw + draws, elapsed

    def periods_at(self, first: int, count: int) -> Array:
        """The Doppler periods that have passed when each of these draws starts."""
        draws = np.arange(first - self.draw, first - self.draw + count)
        return self.periods + draws * (self.doppler * self.coherence)

    def continued(self, position: int, coherence: int, doppler: float) -> "Timing":
        """The timing with new settings from `position` on.

        The draw in progress goes on, unless it has already lasted for the new coherence.
        """
        if (coherence, doppler) == (self.coherence, self.doppler):
            return self
        draw, elapsed = self.locate(position)
        periods = float(self.periods_at(draw, 1)[0])
        if elapsed < coherence:
            return Timing(coherence, doppler, position - elapsed, draw, periods)
        return Timing(coherence, doppler, position, draw + 1, periods + elapsed * self.doppler)


def checked_doppler(doppler: object, channel: Channel, antennas: int, coherence: int) -> float:
    """The Doppler frequency over the sample rate, if the channel and its draws can follow it."""
    rate = _checks.number("doppler (the Doppler frequency over the sample rate)", doppler, 0, 0.5)
    if rate == 0:
        return rate
    if not isinstance(channel.fading, Gaussian):
        raise ValueError(
            f"doppler needs Rayleigh or Rician fading, not {channel.fading!r}. Use coherence to "
            "hold each draw instead."
        )
    if rate * coherence > 0.5:
        raise ValueError(
            f"doppler {rate:g} changes the channel faster than its draws, which last {coherence} "
            f"samples. Use a coherence of at most {int(0.5 / rate)}; pilot_spacing places pilots."
        )
    _checks.integer("With doppler, antennas", antennas, 1, _checks.MAX_CORRELATED_ANTENNAS)
    return rate
