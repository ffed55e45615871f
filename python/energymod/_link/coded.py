# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors after the code.

The link's random bits are taken as codewords plus a whitening sequence that both ends know. So the
code is tried on the very symbols whose uncoded errors are counted, and changes none of them.
"""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array
from .._dsp.energies import Grouper
from .._dsp.tally import Errors
from .frames import Frames, random_bits, signs_of

OUTCOMES: dict[str, type] = {
    "coded_bits": int,
    "coded_bit_errors": int,
    **dict.fromkeys(("coded_ber", "coded_ber_low", "coded_ber_high"), float),
    "frames": int,
    "frame_errors": int,
    **dict.fromkeys(("fer", "fer_low", "fer_high", "throughput"), float),
    "decoding": str,
}
Rate = tuple[float | None, float, float]
"""A counted rate, if there was a trial, and the ends of its interval."""


@dataclass(frozen=True)
class CodedTally:
    span: int
    """The frames over which errors may depend on each other."""
    data_bits: int
    """Of one frame."""
    frames: int = 0
    frame_errors: Errors = field(default_factory=Errors)
    bit_errors: Errors = field(default_factory=Errors)

    def __add__(self, other: "CodedTally") -> "CodedTally":
        errors = self.frame_errors + other.frame_errors, self.bit_errors + other.bit_errors
        return CodedTally(self.span, self.data_bits, self.frames + other.frames, *errors)

    def summary(self, bits_per_sample: float, is_soft: bool) -> dict[str, float | str | None]:
        bits = self.frames * self.data_bits
        wrong, lost = self.bit_errors.count, self.frame_errors.count
        ber: Rate = (None, 0.0, 1.0)
        fer, throughput = ber, None
        if self.frames:
            ber = wrong / bits, *self.bit_errors.interval(bits, self.span * self.data_bits)
            fer = lost / self.frames, *self.frame_errors.interval(self.frames, self.span)
            throughput = bits_per_sample * (1 - lost / self.frames)
        values = (
            bits,
            wrong,
            *ber,
            self.frames,
            lost,
            *fer,
            throughput,
            "soft" if is_soft else "hard",
        )
        return dict(zip(OUTCOMES, values, strict=True))


class FrameCounter:
    """Decodes the whole frames among the symbols from number `first` on. All users' count."""

    def __init__(self, frames: Frames, span: int, seed: int, first: int) -> None:
        self._frames, self._seed, size = frames, seed, frames.code.coded_bits
        self._span = frames.users * -(-span * frames.symbol_bits // size)
        self._next_frame = frames.users * -(-first * frames.symbol_bits // size)
        self._skip = -first * frames.symbol_bits % size
        self._whole = Grouper(size)
        self._closed = self._tally(0, np.zeros(0), np.zeros(0))
        # The frame errors and the bit errors of the span under way.
        self._open: Array = np.zeros((2, 1))

    def add(self, sent: Array, ratios: Array) -> None:
        """Take byte symbols, and the log-likelihood ratios that came of their bits."""
        unwhitened = self._frames.by_bit(ratios.ravel() * -self._frames.ratios_of(sent))
        whole = self._whole.push(unwhitened[self._skip :])
        self._skip = max(self._skip - len(unwhitened), 0)
        if whole.size:
            self._count(self._bit_errors(self._frames.deinterleaved(whole)))

    def _bit_errors(self, unwhitened: Array) -> Array:
        # Random data, because a decoder's ties would favour the all-zero codeword.
        code, count = self._frames.code, len(unwhitened)
        data = random_bits(self._seed, self._next_frame * code.data_bits, count * code.data_bits)
        data = data.reshape(count, -1)
        unwhitened *= signs_of(code.encode(data))
        return (code.decode(unwhitened) ^ data).sum(axis=1, dtype=np.uint32)

    def _count(self, bit_errors: Array) -> None:
        spans = (self._next_frame % self._span + np.arange(len(bit_errors) + 1)) // self._span
        each = bit_errors > 0, bit_errors
        sums: Array = np.array([np.bincount(spans[:-1], errors, spans[-1] + 1) for errors in each])
        sums[:, :1] += self._open
        self._closed += self._tally(len(bit_errors), *sums[:, :-1])
        self._open = sums[:, -1:]
        self._next_frame += len(bit_errors)

    def _tally(self, frames: int, *errors: Array) -> CodedTally:
        return CodedTally(self._span, self._frames.code.data_bits, frames, *map(Errors.of, errors))

    def tally(self) -> CodedTally:
        return self._closed + self._tally(0, *self._open)
