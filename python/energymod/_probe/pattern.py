# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 of the probe: bursts that carry a known pattern in any constellation.

    preamble and header (376 symbols) | description, twice (568) | silence (256) | pattern (6,144)

A later version must keep the description's place and coding, and its version in the first byte.
"""

from __future__ import annotations

import hashlib
import itertools
import struct
import zlib
from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from .. import _checks, _constellation
from .._arrays import Array
from .._constellation import Constellation
from .._dsp.pilots import PilotLayout
from .._modem.format import frame
from .._modem.format.head import SHORTEST_HEAD_SYMBOLS as HEAD_SYMBOLS
from .._modem.format.head import head_bits
from .._modem.format.header import SEQUENCE_MODULUS, Header, Kind
from .._modem.format.waveform import BurstModulator

VERSION = 1
PATTERN_SYMBOLS = 2048
DEFAULT_PILOT_PERIOD = 64
MAX_SYMBOLS = 5 * 10**7
# A level lasts three of the modem's symbols, and the middle one is measured. So ramps, echoes and
# errors of timing add nothing of its neighbours, and the channel is the paper's.
HOLD = 3

_FIELDS = struct.Struct(">BHIIH")
_DESCRIPTION_SYMBOLS = frame.payload_symbols(Header(_FIELDS.size, 0))
_COPIES = 2
_SILENCE_START = HEAD_SYMBOLS + _COPIES * _DESCRIPTION_SYMBOLS
_PATTERN_START = _SILENCE_START + 256
_SETTLING_SYMBOLS = 4
FRAME_SYMBOLS = _PATTERN_START + HOLD * PATTERN_SYMBOLS

# The symbols of a frame that are measured.
SILENCE = slice(_SILENCE_START + _SETTLING_SYMBOLS, _PATTERN_START - _SETTLING_SYMBOLS)
PATTERN = slice(_PATTERN_START + HOLD // 2, FRAME_SYMBOLS, HOLD)


@dataclass(frozen=True)
class HeldDescription:
    """What every burst says of its probe. `symbols` counts data symbols, and 0 means no end."""

    version: int
    levels: int
    checksum: int
    symbols: int
    pilot_period: int

    @staticmethod
    def of(
        constellation: Constellation,
        symbols: object = None,
        pilot_period: object = DEFAULT_PILOT_PERIOD,
    ) -> HeldDescription:
        # Thresholds are left out, so that a recording can be measured with others.
        steps = np.rint(4095 * _amplitudes(_constellation.checked(constellation))).astype(">u2")
        return HeldDescription(
            VERSION,
            constellation.levels,
            zlib.crc32(steps.tobytes()),
            0 if symbols is None else _checks.integer("symbols", symbols, 1, MAX_SYMBOLS),
            _checks.integer("pilot_period", pilot_period, 4, PATTERN_SYMBOLS),
        )

    @property
    def absurdity(self) -> str | None:
        """What it states that no probe of this version can have, if anything."""
        if not 2 <= self.levels <= _checks.MAX_LEVELS:
            return f"{self.levels:,} levels, not 2 to {_checks.MAX_LEVELS}"
        if self.symbols > MAX_SYMBOLS:
            return f"{self.symbols:,} symbols, over the limit of {MAX_SYMBOLS:,}"
        if not 4 <= self.pilot_period <= PATTERN_SYMBOLS:
            return f"a pilot period of {self.pilot_period:,}, not 4 to {PATTERN_SYMBOLS:,}"
        return None

    @property
    def layout(self) -> PilotLayout:
        """A pair of pilots for every 32 symbols, from one pair to four."""
        return PilotLayout(self.pilot_period, 2 * min(max(self.pilot_period // 32, 1), 4))

    @property
    def data_per_burst(self) -> int:
        return self.layout.data_before(PATTERN_SYMBOLS)

    @property
    def bursts(self) -> int | None:
        return -(-self.symbols // self.data_per_burst) or None

    def counted(self, sequence: int) -> int:
        """How many of a burst's data symbols count: the last burst has some to spare."""
        left = self.symbols - sequence * self.data_per_burst
        return max(min(left, self.data_per_burst), 0) if self.symbols else self.data_per_burst

    def pattern(self, sequence: int) -> Array:
        """The level of each symbol of a burst. Pilots are the top and the bottom level in turn."""
        # A hash gives the same numbers in every release, which NumPy's generators do not promise.
        stream = hashlib.shake_128(b"energymod probe" + sequence.to_bytes(2, "big"))
        levels = np.frombuffer(stream.digest(2 * PATTERN_SYMBOLS), ">u2") % self.levels
        place = np.arange(PATTERN_SYMBOLS) % self.pilot_period
        pilots = np.where(place % 2, 0, self.levels - 1)
        return np.where(place < self.layout.pilots, pilots, levels).astype(np.uint8)


def bursts(
    constellation: Constellation, description: HeldDescription, modulator: BurstModulator
) -> Iterator[Array]:
    """Yield the samples of each burst. The constellation's top level is sent at the peak."""
    fields = _FIELDS.pack(*astuple(description))
    for number in itertools.islice(itertools.count(), description.bursts):
        sequence = number % SEQUENCE_MODULUS
        header = Header(FRAME_SYMBOLS - HEAD_SYMBOLS, sequence, kind=Kind.HELD_PROBE)
        coded = frame.build(_description_header(sequence), fields)[HEAD_SYMBOLS:]
        parts: list[Array] = [
            head_bits(header),
            np.tile(coded[:_DESCRIPTION_SYMBOLS], _COPIES),
            np.zeros(_PATTERN_START - _SILENCE_START),
            _amplitudes(constellation)[description.pattern(sequence)].repeat(HOLD),
            frame.POSTAMBLE,
        ]
        yield modulator.shape(np.concatenate(parts))


def read_description(energies: Array, header: Header) -> HeldDescription | None:
    """Decode it from a frame's combined energies. Return None if it is damaged."""
    if len(energies) < _SILENCE_START:
        return None
    amplitudes, known = np.sqrt(energies[:_SILENCE_START].clip(min=0)), head_bits(header)
    off, on = (amplitudes[:HEAD_SYMBOLS].mean(where=known == bit) for bit in (0, 1))
    if not on > off:
        return None
    soft = np.clip((amplitudes[HEAD_SYMBOLS:] - off) / (on - off) - 0.5, -1, 1)
    summed = soft.reshape(_COPIES, -1).sum(axis=0).astype(np.float32)
    fields = frame.parse_payload(_description_header(header.sequence), summed)
    return None if fields is None else HeldDescription(*_FIELDS.unpack(fields))


def _description_header(sequence: int) -> Header:
    """The description is coded as the payload of a packet with this header would be."""
    return Header(_FIELDS.size, sequence)


def _amplitudes(constellation: Constellation) -> Array:
    return np.sqrt(constellation.powers / constellation.powers[-1])
