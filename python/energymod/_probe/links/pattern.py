# SPDX-License-Identifier: GPL-3.0-or-later
"""The bursts that are sent. docs/testbeds.md defines them.

    head, with the description | silence (512 values) | a new stream of the link | trailer

Each burst is a stream of its own, with its own first pilots, so none depends on another.
"""

from __future__ import annotations

import binascii
import hashlib
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._arrays import Array
from ..._link import Link
from ..._link.description import plan_of
from ..._link.ends import Transmitter
from ..._modem.format import values
from ..._modem.format.header import MAX_VALUES
from ..._schemes.table import SCHEMES
from ..pattern import MAX_SYMBOLS

VERSION = 2
SILENT_VALUES = 512
MAX_STEPS, MAX_STEP_DB = 255, 60
_FIELDS = struct.Struct(">BBBhHBHHI")
_TRIAL_SYMBOLS = 1024
_CHECKSUM_STEPS = 1024  # In an amplitude of 1: fine enough for designs, too coarse for rounding.
_MOST_OVERSHOOT = 1.5  # Of the Nyquist pulse, over the largest value.


class ModulatorSignature(NamedTuple):
    """What tells one link's modulator from another's. Nothing in it names code to run."""

    name_checksum: int
    levels: int
    pilots: int
    pilot_period: int
    checksum: int

    @staticmethod
    def of(link: Link) -> ModulatorSignature:
        plan = plan_of(link)
        steps = np.rint(_CHECKSUM_STEPS * _trial(link).ravel().view(np.float32)).astype(">i4")
        sizes = struct.pack(">II", link.subcarriers or 0, plan.stride)
        layout = plan.layout.pilots, plan.layout.period
        checksum = zlib.crc32(sizes + steps.tobytes())
        return ModulatorSignature(_name_checksum(plan.name), link.levels, *layout, checksum)

    @property
    def receiver(self) -> str | None:
        """The sender's, if it is a built-in one."""
        return next((n for n in SCHEMES if _name_checksum(n) == self.name_checksum), None)

    def sends_as(self, other: ModulatorSignature) -> bool:
        """Say whether both send the same, as the energy and the ML scheme do."""
        return self[1:] == other[1:]


class LinkDescription(NamedTuple):
    """What a burst's header says of its probe. `step` counts from 0."""

    version: int
    step: int
    steps: int
    power_db: float
    signature: ModulatorSignature

    @property
    def absurdity(self) -> str | None:
        """What it states that no probe of this version can have, if anything."""
        if self.version < VERSION:
            return f"version {self.version} in a burst of version {VERSION}"
        return f"to be at step {self.step + 1} of {self.steps}" if self.step >= self.steps else None

    def pack(self) -> bytes:
        name, levels, *rest = self.signature
        return _FIELDS.pack(*self[:3], round(100 * self.power_db), name, levels - 1, *rest)

    @staticmethod
    def unpack(packed: bytes) -> LinkDescription:
        version, step, steps, power, name, top, *rest = _FIELDS.unpack(packed)
        return LinkDescription(
            version, step, steps, power / 100, ModulatorSignature(name, top + 1, *rest)
        )


def symbols_at(position: int, count: int, levels: int) -> Array:
    """Return the data symbols of the burst that has this position in its header."""
    stream = hashlib.shake_128(b"energymod probe 2" + position.to_bytes(6, "big"))
    return (np.frombuffer(stream.digest(2 * count), ">u2") % levels).astype(np.uint8)


def length_of(link: Link, symbols: int) -> int:
    """Return the values in a burst of so many data symbols, with its silence."""
    plan = plan_of(link)
    return SILENT_VALUES + plan.values_for(symbols) * plan.stride


def burst_symbols(link: Link, length: int | None = None) -> int:
    """Return the data symbols in the whole pilot periods that fit `length` values, or in one."""
    plan, most = plan_of(link), MAX_VALUES - SILENT_VALUES
    each = link.samples_per_symbol * plan.stride
    if (period := plan.layout.period * each) > most:
        raise ValueError(
            f"A pilot period takes {period:,} values, and a burst holds at most {most:,}. Give a "
            "shorter --pilot-spacing."
        )
    if length is None:
        length = min(max(values.DEFAULT_BURST_SYMBOLS, plan.scheme.shortest_run * each), most)
    length = _checks.integer("--burst-symbols", length, 1, most)
    return max(length // period, 1) * plan.layout.data * plan.groups


def checked_steps(steps_db: Sequence[float]) -> list[float]:
    """Return the steps in the hundredths of a decibel that a header holds, or raise."""
    _checks.integer("The number of --power-steps-db", len(steps_db), 1, MAX_STEPS)
    limits = -MAX_STEP_DB, MAX_STEP_DB
    return [round(_checks.number("--power-steps-db", step, *limits), 2) + 0.0 for step in steps_db]


class StepSender:
    """Makes the bursts of `symbols` data symbols at each step. The highest has a mean power of 1.

    Only the link's values are stepped. The heads keep their power, so that the weakest step is
    found as surely as the strongest.

    Attributes:
        counts: The data symbols in each burst, of one step after another.
    """

    def __init__(
        self,
        link: Link,
        symbols: int,
        steps_db: Sequence[float],
        *,
        samples_per_symbol: int,
        peak: float,
        length: int | None = None,
        headroom_db: float | None = None,
    ) -> None:
        groups, each = plan_of(link).groups, burst_symbols(link, length)
        symbols = -(-_checks.integer("symbols", symbols, 1, MAX_SYMBOLS) // groups) * groups
        self._link, self._steps_db = link, checked_steps(steps_db)
        self._step = [min(each, symbols - first) for first in range(0, symbols, each)]
        self.counts = self._step * len(self._steps_db)
        self._signature = ModulatorSignature.of(link)
        if headroom_db is None:
            needed = 20 * math.log10(_MOST_OVERSHOOT * abs(_trial(link)).max())
            headroom_db = max(values.DEFAULT_HEADROOM_DB, needed)
        self.modulator = values.ValueModulator(
            samples_per_symbol=samples_per_symbol,
            peak=peak,
            burst_symbols=MAX_VALUES,
            headroom_db=headroom_db,
        )

    def bursts(self) -> Iterator[Array]:
        link, steps = self._link, self._steps_db
        total = len(steps) * sum(length_of(link, count) for count in self._step)
        for step, power_db in enumerate(steps):
            description = LinkDescription(
                VERSION, step, len(steps), power_db, self._signature
            ).pack()
            amplitude = 10 ** ((power_db - max(steps)) / 20)
            for count in self._step:
                sent = link.modulate(symbols_at(self.modulator.sent, count, link.levels))
                padded = np.pad(amplitude * sent, (SILENT_VALUES, 0))
                yield from self.modulator.bursts(padded, total, description)


def _trial(link: Link) -> Array:
    """Return what is sent for each symbol in turn, before OFDM's transform can round it."""
    plan = plan_of(link)
    count = -(-_TRIAL_SYMBOLS // plan.groups) * plan.groups
    return Transmitter(plan).values((np.arange(count) % link.levels).astype(np.uint8))


def _name_checksum(name: str) -> int:
    return binascii.crc_hqx(name.encode(), 0xFFFF)
