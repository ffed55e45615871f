# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers a probe's bursts: each antenna's energies, beside the levels that were sent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._constellation import Constellation
from .._dsp.pilots import PilotLayout
from .._modem.format.header import SEQUENCE_MODULUS
from .._modem.receiver.burst import Burst
from . import pattern
from .pattern import HeldDescription

# The symbols from which one gain is estimated.
SNAPSHOT_SYMBOLS = 32
# Energies held in memory: 512 MiB.
MAX_ENERGIES = 2**27
# Energies are held in single precision.
_LEAST_POWER = 1e-30

# The end of a burst is tested for still following the pattern, to so many standard errors.
_TESTED_SYMBOLS = 512
_SURE = 5
# The numbers of an endless probe pass through 0. A longer step there is a probe that began anew.
_MOST_SKIPPED_AT_WRAP = 64


@dataclass(frozen=True)
class Sounding:
    """One burst. `energies` is symbols × antennas, of which only the `present` ones are valid."""

    levels: Array
    energies: Array
    present: Array
    layout: PilotLayout
    counted: int

    @property
    def data(self) -> Array:
        """The places of the data symbols that count."""
        place = np.arange(len(self.levels)) % self.layout.period
        return np.flatnonzero(place >= self.layout.pilots)[: self.counted]


class Capture:
    """The bursts of a probe in one constellation, and counts of those that could not be used.

    `foreign` counts bursts in another constellation or of a later version, the last of which is
    described by `other`. `damaged` counts those whose description was unreadable, that were cut
    short, or in which every antenna lost samples. `radios` has the antennas of each, if there
    are several radios.
    """

    def __init__(
        self, constellation: Constellation, antennas: int, radios: Sequence[int] = ()
    ) -> None:
        self._own = HeldDescription.of(constellation)
        if (least := constellation.powers[constellation.powers > 0][0]) < _LEAST_POWER:
            raise ValueError(
                f"The constellation has a power of {least:g}, too small to measure. Make it 0, "
                f"or at least {_LEAST_POWER:g}."
            )
        self.constellation, self.antennas = constellation, antennas
        self.radios = radios
        self.soundings: list[Sounding] = []
        self.description: HeldDescription | None = None
        self.other: HeldDescription | None = None
        self.symbols = self.foreign = self.damaged = self.missed = 0
        self.filter_gain, self.clipping = 1.0, 0.0
        self._latest: HeldDescription | None = None
        self._read: tuple[Burst, HeldDescription | None, Array] | None = None
        self._next_sequence: int | None = None
        self._silence: Array = np.zeros((2, antennas))

    @property
    def finished(self) -> bool:
        """Whether the latest burst was the probe's last."""
        bursts = self.description.bursts if self.description else None
        return bursts is not None and self._next_sequence == bursts

    @property
    def full(self) -> bool:
        """Whether no more bursts can be held."""
        return len(self.soundings) * pattern.PATTERN_SYMBOLS * self.antennas >= MAX_ENERGIES

    @property
    def silent_symbols(self) -> Array:
        """How many symbols each antenna's noise rests on."""
        return self._silence[1]

    @property
    def noise(self) -> Array:
        """Each antenna's mean energy while the transmitter was silent; 0 if it was never heard."""
        return self._silence[0] / np.maximum(self._silence[1], 1)

    def takes(self, burst: Burst) -> bool:
        """Say whether a held probe's burst may be of this constellation. If not, `other` is set."""
        assert burst.header is not None
        # A fade may take one burst's description, and leaving the burst out would flatter the link.
        self._latest = self._described(burst)[0] or self._latest
        if self._latest is None or self._is_ours(self._latest):
            return True
        self.foreign, self.other = self.foreign + 1, self._latest
        return False

    def begins_another(self, burst: Burst) -> bool:
        """Say whether a burst is of a later probe, which may have been sent over another link."""
        header = burst.header
        if header is None or burst.antenna_energies is None or self.description is None:
            return False
        description = self._described(burst)[0] or self._latest
        if description is None or not self._is_ours(description):
            return False
        skipped = header.sequence - (self._next_sequence or 0)
        wrapped = not description.symbols and skipped + SEQUENCE_MODULUS <= _MOST_SKIPPED_AT_WRAP
        return description != self.description or (skipped < 0 and not wrapped)

    def add(self, burst: Burst) -> None:
        header, energies = burst.header, burst.antenna_energies
        if header is None or energies is None or not self.takes(burst):
            return
        description, energies = self._latest, np.where(self._described(burst)[1], 0, energies)
        if self._next_sequence is not None:
            self.missed += max(header.sequence - self._next_sequence, 0)
        self._next_sequence = header.sequence + 1
        self.description = description or self.description
        if description is None or not self._keep(energies, description, header.sequence):
            self.damaged += 1
            return
        self.filter_gain = burst.filter_gain
        self.clipping += (burst.metadata["clipping"] - self.clipping) / len(self.soundings)

    def _described(self, burst: Burst) -> tuple[HeldDescription | None, Array]:
        """Return its description, and the antennas whose own radio heard another probe's."""
        if self._read is None or self._read[0] is not burst:
            header, energies = burst.header, burst.antenna_energies
            assert header is not None and energies is not None
            sizes = self.radios if len(self.radios) > 1 else []
            each = np.split(np.nan_to_num(energies), np.cumsum(sizes)[:-1], axis=1) if sizes else []
            own = [pattern.read_description(radio.sum(axis=1), header) for radio in each]
            joint = pattern.read_description(burst.energies, header)
            found = next((one for one in (joint, *own) if one and self._is_ours(one)), joint)
            astray = [found is not None and one not in (None, found) for one in own]
            self._read = burst, found, np.repeat(astray or False, sizes or self.antennas)
        return self._read[1:]

    def _is_ours(self, description: HeldDescription) -> bool:
        ours = (self._own.version, self._own.levels, self._own.checksum)
        theirs = (description.version, description.levels, description.checksum)
        return theirs == ours and description.absurdity is None

    def _keep(self, frame: Array, description: HeldDescription, sequence: int) -> bool:
        if len(frame) < pattern.FRAME_SYMBOLS or not (counted := description.counted(sequence)):
            return False
        levels, silence = description.pattern(sequence), frame[pattern.SILENCE].astype(float)
        energies = frame[pattern.PATTERN].astype(float)
        present = np.isfinite(energies.sum(axis=0) + silence.sum(axis=0)) & energies.any(axis=0)
        energies[:, ~present] = silence[:, ~present] = 0
        # A recording with no noise at all still gets a finite SNR.
        noise = np.maximum(silence.mean(axis=0), 1e-9 * energies.mean(axis=0))
        powers = self.constellation.powers[levels]
        scaled = energies / np.where(present, noise, 1)
        present &= ~_lost_samples(scaled, powers, len(silence))
        if not present.any():
            return False
        together = scaled[:, present].mean(axis=1, keepdims=True)
        if _lost_samples(together, powers, len(silence) * np.count_nonzero(present)).any():
            return False
        self._silence += len(silence) * np.array([noise * present, present])
        self.soundings.append(
            Sounding(levels, energies.astype(np.float32), present, description.layout, counted)
        )
        self.symbols += counted
        return True


def _lost_samples(energies: Array, powers: Array, silent_symbols: int) -> Array:
    """Which columns, in units of their noise, end with a signal that is not the pattern.

    That follows an overflow. A fade takes the signal too, so it is not mistaken for one. Nor is an
    interferer, under which the pattern still explains most of the signal.
    """
    energies, powers = energies[-_TESTED_SYMBOLS:], powers[-_TESTED_SYMBOLS:]
    centred = powers - powers.mean()
    explained = np.einsum("i,ij->j", centred, energies) * powers.mean() / (centred @ centred)
    signal = energies.mean(axis=0) - 1
    variance = energies.var(axis=0) * (1 + powers.mean() ** 2 / powers.var()) / len(powers)
    lost: Array = signal - explained > _SURE * np.sqrt(variance + 1 / silent_symbols)
    return lost & (explained < signal / 2)
