# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers a probe's bursts by step: each antenna's values, beside the symbols that were sent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._arrays import Array
from ..._link.description import plan_of
from ..._modem.format.format import DEFAULT
from ..._modem.format.head import head_symbols, parse_head
from ..._modem.format.header import SEQUENCE_MODULUS, Header
from ..._modem.format.preamble import PREAMBLE_SYMBOLS
from ..._modem.receiver.burst import Burst
from ..._modem.receiver.values import ValueReader
from ..._spool import Spool
from . import pattern
from .pattern import LinkDescription, ModulatorSignature
from .setup import Setup

# Values held in a temporary file, over all antennas and steps: 512 MiB.
MAX_HELD = 2**26
# The pulses of the head and of the link's values reach a little way into the silence.
_SILENCE = slice(8, pattern.SILENT_VALUES - 8)


@dataclass(frozen=True)
class StepBurst:
    """One burst of `count` symbols, which its header's `position` names, and of `length` values."""

    position: int
    count: int
    length: int
    noise: Array
    present: Array
    spool: Spool
    start: int

    def values(self) -> Array:
        """Read them, as antennas × time at the radios' own scales, which `noise` is at too."""
        stop = self.start + len(self.present) * self.length
        return self.spool.read(self.start, stop).reshape(-1, self.length)


@dataclass
class Step:
    """The bursts at one transmit power. `held` counts their values, over all antennas."""

    power_db: float
    bursts: list[StepBurst] = field(default_factory=list)
    held: int = 0


class LinkCapture:
    """The bursts of one link's probe, and counts of those that could not be used.

    Attributes:
        steps: Those that were heard, by their number from 0.
        description: That of the latest burst.
        total: The values that the whole probe has, by its headers.
        other: The description of the latest burst that is of another link or a later version.
        damaged: The bursts that were cut short, or in which every radio lost samples.
        unheld: Those for which there was no room.
    """

    def __init__(self, setup: Setup, radios: Sequence[int]) -> None:
        self.setup, self.antennas = setup, sum(radios)
        self._own, self._reader = ModulatorSignature.of(setup.link), ValueReader(radios)
        self._radios, self._spool = radios, Spool(np.complex64)
        # A user's receiver should fail now, and not after the experiment.
        trial = setup.receiving(self.antennas, setup.link.snr_db)
        symbols = pattern.symbols_at(0, pattern.burst_symbols(trial, 1), trial.levels)
        trial.detect(trial.propagate(setup.link.modulate(symbols), seed=0))
        self.steps: dict[int, Step] = {}
        self.description: LinkDescription | None = None
        self.other: LinkDescription | None = None
        self.symbols = self.total = self.damaged = self.missed = self.unheld = 0
        self.clipping = 0.0
        self._reached = self._next_sequence = self._bursts = 0

    @property
    def finished(self) -> bool:
        """Whether the latest burst was the probe's last."""
        return 0 < self.total == self._reached

    @property
    def full(self) -> bool:
        """Whether the last step has had its share of the room."""
        if self.description is None or self.description.steps - 1 not in self.steps:
            return False
        return self._is_full(self.steps[self.description.steps - 1])

    def takes(self, burst: Burst) -> bool:
        """Say whether a probe's burst is of this link. If it is not, `other` describes it."""
        description = _description(burst)
        sound = description.version == pattern.VERSION and description.absurdity is None
        if sound and description.signature.sends_as(self._own):
            return True
        self.other = description
        return False

    def begins_another(self, burst: Burst) -> bool:
        """Say whether a burst that it takes is of a later probe."""
        if self.description is None:
            return False
        assert burst.header is not None and burst.header.part is not None
        part, description = burst.header.part, _description(burst)
        step = self.steps.get(description.step)
        return (
            part.position < self._reached
            or (part.total, description.steps) != (self.total, self.description.steps)
            or (step is not None and step.power_db != description.power_db)
        )

    def add(self, burst: Burst) -> None:
        """Keep a burst that it takes."""
        header, link = burst.header, self.setup.link
        assert header is not None and header.part is not None
        if self.description is not None:
            self.missed += (header.sequence - self._next_sequence) % SEQUENCE_MODULUS
        self.description, self.total = _description(burst), header.part.total
        self._next_sequence = header.sequence + 1
        self._reached = header.part.position + header.length
        step = self.steps.setdefault(self.description.step, Step(self.description.power_db))
        if self._is_full(step):
            self.unheld += 1
            return
        count = plan_of(link).data_before(max(header.length - pattern.SILENT_VALUES, 0))
        whole = count and pattern.length_of(link, count) == header.length
        part = self._reader.read(burst) if whole else None
        if part is None or not (present := part.present & ~_astray(burst, self._radios)).any():
            self.damaged += 1
            return
        noise = np.mean(abs(part.values[:, _SILENCE]).astype(float) ** 2, axis=1)
        values, start = part.values[:, pattern.SILENT_VALUES :], self._spool.length
        self._spool.append(values)
        sizes = header.part.position, count, values.shape[1]
        step.bursts.append(StepBurst(*sizes, noise, present, self._spool, start))
        step.held += part.values.size
        self.symbols, self._bursts = self.symbols + count, self._bursts + 1
        self.clipping += (burst.metadata["clipping"] - self.clipping) / self._bursts

    def used_antennas(self) -> Array:
        """Return the set of antennas that heard the most between them, in bursts that all heard."""
        present = np.array([each.present for s in self.steps.values() for each in s.bursts])
        sets: Array = np.unique(present, axis=0)
        return max(sets, key=lambda used: used.sum() * present[:, used].all(axis=1).sum())

    def _is_full(self, step: Step) -> bool:
        assert self.description is not None
        return step.held * self.description.steps >= MAX_HELD


def _astray(burst: Burst, radios: Sequence[int]) -> Array:
    """Return the antennas whose own radio reads another header than the array did."""
    assert burst.header is not None and burst.symbols is not None
    energies = abs(burst.symbols[:, : head_symbols(burst.header)]).astype(float) ** 2
    astray = []
    for radio in np.split(energies, np.cumsum(radios)[:-1]):
        amplitudes = np.sqrt(radio.sum(axis=0))
        soft = (amplitudes - amplitudes.mean())[PREAMBLE_SYMBOLS:] / (amplitudes.mean() or 1)
        own = parse_head(soft.astype(np.float32), DEFAULT)
        astray.append(isinstance(own, Header) and own != burst.header)
    return np.repeat(astray, radios)


def _description(burst: Burst) -> LinkDescription:
    assert burst.header is not None and burst.header.part is not None
    return LinkDescription.unpack(burst.header.part.description)
