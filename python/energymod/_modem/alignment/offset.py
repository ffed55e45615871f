# SPDX-License-Identifier: GPL-3.0-or-later
"""How far one clock is ahead of another. A burst's symbols are timed by the same filter.

It is the two-state Kalman filter of a clock (Brown and Hwang, Introduction to Random Signals and
Applied Kalman Filtering, section 9.3).
"""

from __future__ import annotations

from typing import NamedTuple

from ..._kernels import burst as kernels


class Offset(NamedTuple):
    """A Kalman filter's state: the offset at `tick`, and how fast it grows."""

    tick: float
    offset: float
    rate: float
    offset_variance: float
    covariance: float
    rate_variance: float

    def predicted(self, tick: float, drift: float) -> Offset:
        """Move to another tick. In each, the rate gains the variance `drift`."""
        return Offset(*kernels.predicted(self, tick, drift))

    def corrected(self, measured: float, variance: float) -> Offset:
        """Learn from a measurement of the offset."""
        return Offset(*kernels.corrected(self, measured, variance))
