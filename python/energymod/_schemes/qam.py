"""The fair coherent rival: square Gray QAM, received as PAM is on each of I and Q."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array
from .._dsp.coherent import CombinedSymbols
from .._dsp.modulator import by_symbol
from .._theory.pam import pam_amplitudes, qam_error_rates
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
        self._side, self._layout, self._decided = math.isqrt(link.levels), pilot_layout(link), 0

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
        axis = by_symbol(pam_amplitudes(self._side)) / math.sqrt(2)
        return np.add.outer(axis, 1j * axis).ravel()

    def detect(self, received: Array) -> Array:
        values = math.sqrt(2) * self._combine(received).values
        high, low = (nearest_labels(part, self._side) for part in (values.real, values.imag))
        return high * np.uint8(self._side) + low

    def llrs(self, received: Array) -> Array:
        combined = self._combine(received)
        values, variances = math.sqrt(2) * combined.values, 2 * self.variances(combined)
        return np.hstack([axis_llrs(v, self._side, variances) for v in (values.real, values.imag)])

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
