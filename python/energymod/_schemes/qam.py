# SPDX-License-Identifier: GPL-3.0-or-later
"""The fair coherent rival: square Gray QAM, received as PAM is on each of I and Q."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array
from .._dsp.coherent import CombinedSymbols
from .._dsp.modulator import by_symbol
from .._theory.pam import pam_amplitudes, qam_axes, qam_error_rates
from .base import pilot_layout
from .dpsk import gain_correlation
from .energy import PHASE_IMPAIRMENTS
from .link_view import LinkView
from .pam import Pam, axis_llrs, estimate_holds, nearest_labels

_LEVELS = (4, 16, 64, 256)
# An estimate that has aged beyond this correlation is no use, and must not be divided by.
_LEAST_CORRELATION = 0.05
_OLDEST_AGE = 2**14


class Qam(Pam):
    """The high half of a label's bits is on I, and the low half on Q."""

    def __init__(self, link: LinkView) -> None:
        super().__init__(link)
        self._axes, self._layout, self._decided = qam_axes(link.levels), pilot_layout(link), 0

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        if link.levels not in _LEVELS:
            raise ValueError(
                f"Square QAM has 4, 16, 64 or 256 points, not {link.levels}. Give one of those as "
                "levels (--levels), or use pam."
            )
        return {}

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        if not estimate_holds(link):
            return None
        array = link.antennas, link.pilots, link.samples_per_symbol
        return qam_error_rates(link.levels, link.channel, *array)

    def points(self) -> Array:
        i, *q = (by_symbol(pam_amplitudes(side)) / scale for side, scale in self._axes)
        return np.add.outer(i, 1j * q[0]).ravel() if q else i

    def detect(self, received: Array) -> Array:
        i, *q = (
            nearest_labels(scale * part, side)
            for part, side, scale in self._by_axis(self._combine(received))
        )
        return i * np.uint8(self._axes[1][0]) + q[0] if q else i

    def llrs(self, received: Array) -> Array:
        variances = self.variances(combined := self._combine(received))
        each = self._by_axis(combined)
        return np.hstack([axis_llrs(k * part, side, k**2 * variances) for part, side, k in each])

    def _by_axis(self, combined: CombinedSymbols) -> list[tuple[Array, int, float]]:
        parts = combined.values.real, combined.values.imag
        return [(part, *axis) for part, axis in zip(parts, self._axes, strict=False)]

    def _combine(self, received: Array) -> CombinedSymbols:
        """The estimate is shrunk by its age, as the MMSE prediction of a moving channel is."""
        combined, layout = self.combiner.push(received), self._layout
        first, self._decided = self._decided, self._decided + len(combined.values)
        if not layout.pilots or not (
            self.link.doppler or self.link.impairments & PHASE_IMPAIRMENTS
        ):
            return combined
        places = np.arange(first, self._decided) % layout.data
        shrink = self._shrink[np.minimum(places, len(self._shrink) - 1)]
        return CombinedSymbols(combined.values / shrink, combined.norms * shrink**2)

    @cached_property
    def _shrink(self) -> Array:
        """E ĥᴴh / E‖ĥ‖² at each data symbol of a period, from a few of its pilots."""
        link, pilots, noise = self.link, self._layout.pilots, self.combiner.estimator.noise_power
        before = np.linspace(1, pilots, min(pilots, 8))
        ages = np.arange(min(self._layout.data, _OLDEST_AGE))[:, None] + before
        among_pilots = gain_correlation(link, np.abs(before[:, None] - before)).mean()
        scale = (pilots + noise) / (pilots * among_pilots + noise)
        return np.maximum(gain_correlation(link, ages).mean(axis=1) * scale, _LEAST_CORRELATION)
