"""How far one clock is ahead of another. A burst's symbols are timed by the same filter."""

from __future__ import annotations

from typing import NamedTuple

from ..._kernels import burst as kernels


class Offset(NamedTuple):
    """A Kalman filter's state: the offset at `time`, and how fast it grows."""

    time: float
    offset: float
    rate: float
    offset_variance: float
    covariance: float
    rate_variance: float

    def predicted(self, time: float, drift: float) -> Offset:
        """Move to another time, in a unit of which the rate gains the variance `drift`."""
        return Offset(*kernels.predicted(self, time, drift))

    def corrected(self, measured: float, variance: float) -> Offset:
        """Learn from a measurement of the offset."""
        return Offset(*kernels.corrected(self, measured, variance))
