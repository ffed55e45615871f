# SPDX-License-Identifier: GPL-3.0-or-later
"""Gain tracking: two unknown numbers a pilot period, in place of a channel estimate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _constellation
from .._arrays import Array
from .._constellation import Constellation
from .._dsp import soft
from .._dsp.faults import require_energies
from .._dsp.modulator import Modulator, by_symbol
from .._dsp.pilots import PilotLayout, whole_symbols
from .._kernels import tracking
from .base import DESIGN_OPTIONS, PILOT_OPTIONS, Scheme, designed_for, pilot_layout, power_levels
from .link_view import LinkView

MEMORY = 64


class Tracking(Scheme):
    options = (*DESIGN_OPTIONS, *PILOT_OPTIONS, "memory")
    takes = "energies"
    # It starts without an estimate of the noise, which must be a small part of a run.
    shortest_run = 2**14

    def __init__(self, link: LinkView) -> None:
        super().__init__(link)
        used, layout = power_levels(link), pilot_layout(link)
        self._powers, self._pilots = _sent_powers(used, layout)
        samples = link.antennas * link.samples_per_symbol
        self._tracker = Tracker(used, samples, layout, link.memory or MEMORY)

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        length, spacing = link.samples_per_symbol, link.pilot_spacing or link.coherence
        pilots = 2  # With no room for them, the link says how to make some.
        if spacing > length or link.pilots is not None:
            pilots = tracking_layout(spacing, length, link.pilots).pilots
        return {"method": "finite", "pilots": pilots, "memory": MEMORY}

    @classmethod
    def design(cls, link: LinkView) -> Constellation:
        return designed_for("tracking", link)

    def points(self) -> Array:
        return by_symbol(np.sqrt(self._powers))

    def pilot_points(self) -> Array:
        return np.sqrt(self._pilots)

    def detect(self, received: Array) -> Array:
        return self._tracker.push(received).symbols

    def llrs(self, received: Array) -> Array:
        likelihoods = self._tracker.push(received, soft=True).likelihoods
        assert likelihoods is not None
        return soft.bit_ratios(likelihoods)


def tracking_layout(pilot_spacing: object, samples_per_symbol: int, pilots: object) -> PilotLayout:
    """By default a pair of pilots for every 32 symbols, from one pair to four."""
    if pilots is None:
        pilots = 2 * min(
            max(whole_symbols("pilot_spacing", pilot_spacing, samples_per_symbol) // 32, 1), 4
        )
    return PilotLayout.checked(pilot_spacing, samples_per_symbol, pilots, fewest=2)


def checked_memory(memory: object) -> float:
    return _checks.number("memory", memory, 2, 1e9)


def _sent_powers(constellation: Constellation, layout: PilotLayout) -> tuple[Array, Array]:
    """The levels and the pilots, scaled so that the pilots come out of the same power budget."""
    powers = _constellation.checked(constellation).powers
    pilots = np.resize(powers[[-1, 0]], layout.pilots)
    scale = layout.period / (layout.data + pilots.sum() / powers.mean())
    return scale * powers, scale * pilots


def tracking_modulator(
    constellation: Constellation, samples_per_symbol: int, layout: PilotLayout
) -> Modulator:
    powers, pilots = _sent_powers(constellation, layout)
    return Modulator(np.sqrt(powers), samples_per_symbol, layout, np.sqrt(pilots))


@dataclass(frozen=True)
class Tracked:
    """One entry a data symbol. The estimates are those that its decision used."""

    symbols: Array
    gains: Array
    noise_powers: Array
    likelihoods: Array | None


class Tracker:
    """Decides each symbol as it comes, so nothing waits for the end of a pilot period."""

    def __init__(
        self,
        constellation: Constellation,
        samples: int,
        layout: PilotLayout,
        memory: float = MEMORY,
    ) -> None:
        self.layout, self._samples = layout, samples
        self.memory = checked_memory(memory)
        self.use(constellation)
        self.reset()

    def reset(self) -> None:
        self._state, self._phase = tracking.State(), 0

    def use(self, constellation: Constellation) -> None:
        self._codebook = _sent_powers(constellation, self.layout)[0], constellation.labels

    def push(self, energies: Array, *, soft: bool = False) -> Tracked:
        require_energies(energies)
        (powers, labels), layout, phase = self._codebook, self.layout, self._phase
        count = layout.data_before(phase + energies.size) - layout.data_before(phase)
        levels, estimates = np.empty(count, np.uint8), np.empty((2, count + 1), np.float32)
        likelihoods = np.empty((count, powers.size), np.float32) if soft else None
        setup = powers, layout.period, layout.pilots, self._samples, self.memory
        tracking.track(*setup, self._state, phase, energies, levels, estimates, likelihoods)
        self._phase = (phase + energies.size) % layout.period
        return Tracked(labels.take(levels), estimates[0, :count], estimates[1, :count], likelihoods)
