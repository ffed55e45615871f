"""Errors after the convolutional code.

The link's random bits are taken as codewords plus a whitening sequence that both ends know. So the
code is tried on the very symbols whose uncoded errors are counted, and changes none of them.
"""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array
from .._channel import streams
from .._constellation import bits_per_symbol
from .._dsp.tally import Errors
from .._modem.format import coding

# The coded bits of a frame fill whole symbols of any size from 1 to 8 bits.
CODED_BITS = 1680
DATA_BITS = (CODED_BITS - coding.coded_length(0)) // 2
RATE = DATA_BITS / CODED_BITS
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


def require_whole_bits(levels: int) -> None:
    if levels & (levels - 1):
        raise ValueError(
            f"The code needs symbols of whole bits, which {levels} levels do not give. Use a power "
            "of two, or leave code out."
        )


def frame_symbols(levels: int) -> int:
    return CODED_BITS // bits_per_symbol(levels)


def bits_of(symbols: Array, levels: int) -> Array:
    """Symbols × bits, the most significant first."""
    return np.unpackbits(symbols[:, None], axis=1)[:, -bits_per_symbol(levels) :]


@dataclass(frozen=True)
class CodedTally:
    span: int
    """The frames over which errors may depend on each other."""
    frames: int = 0
    frame_errors: Errors = field(default_factory=Errors)
    bit_errors: Errors = field(default_factory=Errors)

    def __add__(self, other: "CodedTally") -> "CodedTally":
        errors = self.frame_errors + other.frame_errors, self.bit_errors + other.bit_errors
        return CodedTally(self.span, self.frames + other.frames, *errors)

    def summary(self, bits_per_sample: float, is_soft: bool) -> dict[str, float | str | None]:
        bits, wrong, lost = self.frames * DATA_BITS, self.bit_errors.count, self.frame_errors.count
        ber: Rate = (None, 0.0, 1.0)
        fer, throughput = ber, None
        if self.frames:
            ber = wrong / bits, *self.bit_errors.interval(bits, self.span * DATA_BITS)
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
    """Decodes the whole frames among the symbols from number `first` on."""

    def __init__(self, levels: int, span: int, seed: int, first: int) -> None:
        self._levels, self._seed, size = levels, seed, frame_symbols(levels)
        self._span = -(-span // size)
        self._frame = -(-first // size)
        self._skip = -first % size * bits_per_symbol(levels)
        # A regular interleaver would put runs of coded bits on the weakest bit of a label.
        self._order = np.argsort(streams.words(0, streams.SCRAMBLING, 0, CODED_BITS))
        self._waiting: Array = np.empty(0, np.float32)
        self._closed = CodedTally(self._span)
        self._open: list[int] = []

    def add(self, sent: Array, ratios: Array) -> None:
        """Take byte symbols, and the symbols × bits log-likelihood ratios that came of them."""
        unwhitened = (ratios * (1 - 2 * bits_of(sent, self._levels).astype(np.float32))).ravel()
        soft = np.concatenate([self._waiting, unwhitened[self._skip :]], dtype=np.float32)
        self._skip = max(self._skip - unwhitened.size, 0)
        whole = soft.size - soft.size % CODED_BITS
        self._waiting = soft[whole:]
        for frame in soft[:whole].reshape(-1, CODED_BITS):
            self._open.append(self._bit_errors(frame))
            self._frame += 1
            if self._frame % self._span == 0:
                self._closed, self._open = self.tally(), []

    def _bit_errors(self, unwhitened: Array) -> int:
        # Random data, because a decoder's ties would favour the all-zero codeword.
        words = streams.words(self._seed, streams.SCRAMBLING, self._frame * DATA_BITS, DATA_BITS)
        data = (words >> np.uint64(63)).astype(np.uint8)
        soft = np.empty(CODED_BITS, np.float32)
        soft[self._order] = unwhitened
        soft *= 1 - 2 * coding.encode(data).astype(np.float32)
        return int(np.count_nonzero(coding.decode(soft) != data))

    def tally(self) -> CodedTally:
        sums = np.count_nonzero(self._open), sum(self._open)
        errors = (Errors.of(np.array([total])) for total in sums)
        return self._closed + CodedTally(self._span, len(self._open), *errors)
