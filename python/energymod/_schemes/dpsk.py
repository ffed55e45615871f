# SPDX-License-Identifier: GPL-3.0-or-later
"""The usual noncoherent rival: differential PSK, with the antennas' products summed."""

import logging
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _constellation
from .._arrays import Array
from .._channel import Measured
from .._dsp import soft
from .._dsp.modulator import by_symbol
from .._dsp.products import inner_products
from .._theory.dpsk import dpsk_error_rates
from .base import Scheme, pilot_layout
from .link_view import LinkView

# Where no block of fading calls for a new reference, one in so many symbols costs next to nothing.
_REFERENCE_PERIOD = 1024


class Dpsk(Scheme):
    """A symbol turns the phase by 2πk/L. One pilot opens each period, as the first reference."""

    options = ("pilot_spacing",)
    takes = "means"

    def __init__(self, link: LinkView) -> None:
        super().__init__(link)
        self._layout, levels = pilot_layout(link), link.levels
        self._phasors = np.exp(2j * np.pi * np.arange(levels) / levels)
        self._steps = by_symbol(np.arange(levels))
        self._sent = self._heard = 0
        self.phase = 0
        """In steps of 2π/L, of the last value sent. It runs on through the references."""
        self._previous: Array = np.zeros((1, link.antennas), np.complex64)

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        length = link.samples_per_symbol
        in_blocks = link.coherence > length and not link.doppler
        drawn = not isinstance(link.fading, Measured) and link.k_db != math.inf
        if drawn and not (in_blocks or link.doppler):
            _warn_of_fast_fading()
        spacing = link.coherence if in_blocks else _REFERENCE_PERIOD * length
        return {"pilots": 1, "pilot_spacing": spacing}

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        if link.impairments:
            return None
        length, period = link.samples_per_symbol, pilot_layout(link).period
        draw = link.coherence // length
        # The share of data symbols whose reference lies in the draw before.
        across = (period - math.gcd(period, draw)) / draw / (period - 1)
        moved = float(gain_correlation(link, draw)) if link.doppler else 0.0
        rates = sum(
            share
            * np.array(dpsk_error_rates(link.levels, link.channel, link.antennas, length, rho))
            for share, rho in ((1 - across, 1.0), (across, moved))
            if share
        )
        return float(np.asarray(rates)[0]), float(np.asarray(rates)[1])

    def modulate(self, symbols: Array) -> Array:
        data = self._layout.data
        starts = np.arange(-self._sent % data, len(symbols), data)
        phases = self.phase + np.cumsum(np.insert(self._steps[symbols], starts, 0))
        phases %= self.link.levels
        self._sent += len(symbols)
        self.phase = int(phases[-1]) if len(phases) else self.phase
        return self._phasors[phases]

    def detect(self, received: Array) -> Array:
        levels = self.link.levels
        steps = np.rint(np.angle(self._products(received)) * (levels / (2 * np.pi))).astype(int)
        return _constellation.labels(levels)[steps % levels]

    def llrs(self, received: Array) -> Array:
        """Those of a pair of symbols in Rayleigh fading."""
        link = self.link
        rho = min(max(float(gain_correlation(link, 1)), 1e-3), 1)
        power = 1 + link.design_channel.noise_power / link.samples_per_symbol
        matches = np.outer(self._products(received), self._phasors.conj()).real
        return soft.bit_ratios(2 * rho / (power**2 - rho**2) * matches)

    def _products(self, means: Array) -> Array:
        """Σ y_t·conj(y_{t−1}) over the antennas, for each data symbol."""
        products = np.concatenate(
            [
                inner_products(means[:1, None], self._previous),
                inner_products(means[1:, None], means[:-1]),
            ]
        )
        references = np.arange(-self._heard % self._layout.period, len(means), self._layout.period)
        self._previous, self._heard = means[-1:].copy(), self._heard + len(means)
        return np.delete(products, references)


def total_turn(symbols: Array, levels: int) -> Array:
    """The steps by which each column of symbols turns the phase."""
    table = by_symbol(np.arange(levels)).astype(np.uint8).tobytes().ljust(256)
    steps = np.frombuffer(symbols.tobytes().translate(table), np.uint8)  # Faster than indexing.
    return steps.reshape(symbols.shape).sum(axis=0, dtype=np.uint32)


@cache  # Once, though a sweep makes the link many times.
def _warn_of_fast_fading() -> None:
    logging.getLogger("gnuradio.energymod").warning(
        "The fading is drawn anew for each symbol, so DPSK loses its phase reference. Give "
        "coherence (--coherence 64, say) or doppler for a channel that lasts."
    )


def gain_correlation(link: LinkView, symbols: ArrayLike) -> Array:
    """E h(t)·conj(h(t − lag)) at lags of so many symbols, within a block of fading."""
    from scipy.special import j0

    lag = np.asarray(symbols) * link.samples_per_symbol
    walk = np.exp(-(math.radians(link.phase_noise_deg) ** 2) * lag / 2)
    return j0(2 * np.pi * link.doppler * lag) * walk * np.sinc(2 * link.frequency_spread * lag)
