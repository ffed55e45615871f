# SPDX-License-Identifier: GPL-3.0-or-later
"""Replay a measurement through each scheme: designed on its first half, scored on its second."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array
from .._channel import Measured
from .._channel.measured import part_of, powers
from .._link import Link
from .._schemes.table import SCHEMES
from .result import Score
from .structure import MAX_COVARIANCE_ANTENNAS

# In order of preference. Others need what a measurement cannot give, such as the true gains.
_RECEIVERS = ("energy", "ml", "tracking", "sequence", "carrier_aided", "pam", "qam", "dpsk")
_SYMBOLS = 200_000
_MOST_VALUES = 2**23  # symbols × antennas × taps, unless the symbols are given
_SHORTEST_PILOT_PERIOD = 16  # symbols, of which pilots then take at most an eighth
_STRETCH_SYMBOLS = 256  # replayed unbroken, so that a receiver with a memory can settle
_DESIGN_SNAPSHOTS = 1000
_FEWEST_SNAPSHOTS = 100  # however long each lasts
_LONGEST_PILOT_PERIOD = 1024
_SEED = 1


@dataclass(frozen=True, kw_only=True)
class Replay:
    """The link on which the schemes are compared. `fit_channel` describes each field."""

    levels: int
    snr_db: float
    coherence: int
    symbols: int | None

    def __post_init__(self) -> None:
        limit, symbols = _checks.MAX_SNR_DB, self.symbols
        vars(self).update(
            levels=_checks.levels(self.levels),
            snr_db=_checks.number("snr_db", self.snr_db, -limit, limit),
            coherence=_checks.coherence(self.coherence),
            symbols=None if symbols is None else _checks.integer("symbols", symbols, 0, 10**12),
        )

    def __str__(self) -> str:
        lasts = "one symbol" if self.coherence == 1 else f"{self.coherence:,} symbols"
        return f"{self.levels} levels at {self.snr_db:.3g} dB, where a snapshot lasts {lasts}"

    def scores(self, flat: Measured, groups: int = 1) -> tuple[list[Score], dict[str, str]]:
        """A score for each scheme that applies, in order of preference, and why the others do not.

        Args:
            flat: A measurement without subcarriers.
            groups: The groups of subcarriers that take turns in it, if `spread_over` made it.
        """
        symbols = self.symbols or min(_SYMBOLS, math.ceil(_MOST_VALUES / flat.h[0].size))
        coherence = min(self.coherence, _LONGEST_PILOT_PERIOD)
        period = math.ceil(_SHORTEST_PILOT_PERIOD / coherence)  # in snapshots, as the next two are
        stretch = period * math.ceil(_STRETCH_SYMBOLS / (period * coherence))
        wanted = max(symbols // coherence, _FEWEST_SNAPSHOTS)
        first, second = np.array_split(np.arange(flat.snapshots).reshape(-1, groups).T, 2, axis=1)
        designed = _stratified_sample(first.ravel(), max(_DESIGN_SNAPSHOTS, 8 * flat.antennas))
        scored = _stretches(second, period, stretch, wanted)
        # Designs expect unit gain, so the receiver's own gain is set on the first half.
        mean = float(powers(part_of(flat, designed)).mean())
        if not mean:
            return [], dict.fromkeys(_RECEIVERS, "The first half of the snapshots is all zeros.")
        snr_db = self.snr_db + 10 * math.log10(mean)
        shared = {
            "fading": part_of(flat, scored, gain=1 / mean),
            "design_fading": part_of(flat, designed, gain=1 / mean),
            "levels": self.levels,
            "snr_db": min(max(snr_db, -_checks.MAX_SNR_DB), _checks.MAX_SNR_DB),
            "coherence": coherence,
        }
        scores, reasons = [], {}
        for name in _RECEIVERS:
            options: dict[str, Any] = {"method": "finite", "pilot_spacing": period * coherence}
            options = {key: value for key, value in options.items() if key in SCHEMES[name].options}
            if name == "sequence" and not flat.taps:
                continue  # without echoes it is the energy receiver
            try:
                _check_applicable(name, flat)
                link = Link(receiver=name, **shared, **options)
                scores.append(_score(name, link, len(scored) * coherence, symbols))
            except ValueError as error:
                reasons[name] = str(error)
        return scores, reasons


def _check_applicable(name: str, measured: Measured) -> None:
    if SCHEMES[name].takes == "energies":
        return
    if not measured.h.imag.any():
        raise ValueError("The data have no phase.")
    if measured.antennas > MAX_COVARIANCE_ANTENNAS:
        raise ValueError(f"A covariance of over {MAX_COVARIANCE_ANTENNAS:,} antennas takes long.")


def _score(name: str, link: Link, one_pass: int, symbols: int) -> Score:
    """Send whole passes over the snapshots, so that every scheme meets the same ones."""
    passes = max(round(symbols / one_pass), 1)
    rates = link.simulate(max(round(passes * one_pass * (1 - link.overhead)), 1), seed=_SEED)
    counted = ("symbols", "symbol_errors", "ser", "ser_low", "ser_high")
    return Score(
        receiver=name,
        effective_rate=link.effective_rate,
        pilot_spacing=link.pilot_spacing,
        **{key: getattr(rates, key) for key in counted},
    )


def _stretches(rows: Array, period: int, stretch: int, wanted: int) -> Array:
    """About `wanted` of the indices, in unbroken stretches that each open with a pilot period."""
    length = rows.shape[1]
    stretch = length // math.ceil(length / stretch) // period * period or length
    starts = np.linspace(0, length - stretch, length // stretch).astype(int)
    stretches = rows[:, starts[:, None] + np.arange(stretch)].reshape(-1, stretch)
    return _stratified_sample(stretches, math.ceil(wanted / stretch)).ravel()


def _stratified_sample(items: Array, most: int) -> Array:
    """At most so many of the items, in order. They are drawn, since a fixed step could alias."""
    if len(items) <= most:
        return items
    edges = np.linspace(0, len(items), most + 1).astype(int)
    return items[np.random.default_rng(_SEED).integers(edges[:-1], edges[1:])]
