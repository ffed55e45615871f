# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's code on its streams: bits to symbols, and log-likelihood ratios back to bits.

Each codeword is interleaved and whitened. Codewords follow each other with no gap, so a symbol may
hold bits of two. Several users each have their own codewords, and their items come in turn.
"""

import bisect
from functools import cached_property, lru_cache

import numpy as np

from .._arrays import Array
from .._channel import streams
from .._codes import Code, CodeChoice
from .._constellation import bits_of, bits_per_symbol
from .._dsp.energies import Grouper

# A built-in code's frame is the longest within so many coded bits. They fill whole symbols of any
# size from 1 to 8 bits.
_CODED_BITS = 1680
_FEWEST_DATA_BITS = 32


def checked_code(given: object) -> str | Code | type[Code] | None:
    """What a link keeps as its `code`: a built-in one's name, or the user's class or instance."""
    choice = CodeChoice.parse(given)
    if choice.own:
        return choice.own.given
    return None if choice.name == "none" else choice.name


def require_whole_bits(levels: int, name: str) -> None:
    if levels & (levels - 1):
        raise ValueError(
            f"The {name} needs symbols of whole bits, which {levels} levels do not give. Use a "
            f"power of two, or leave {name} out."
        )


class Frames:
    """The code of a link, on each user's symbols of `levels`."""

    def __init__(self, code: object, levels: int, users: int) -> None:
        self.choice, self.users = CodeChoice.parse(code), users
        self.code: Code = self.choice.own or _longest(self.choice)
        self.symbol_bits = bits_per_symbol(levels)

    @property
    def rate(self) -> float:
        return self.code.data_bits / self.code.coded_bits

    @property
    def symbols(self) -> int:
        """The symbols that hold one frame."""
        return -(-self.code.coded_bits // self.symbol_bits)

    @cached_property
    def order(self) -> Array:
        """Which bit of the codeword is sent in each place.

        A regular interleaver would put runs of coded bits on the weakest bit of a label.
        """
        return np.argsort(streams.words(0, streams.SCRAMBLING, 0, self.code.coded_bits))

    @cached_property
    def _places(self) -> Array:
        return np.argsort(self.order)

    @cached_property
    def whitening(self) -> Array:
        """Users × coded bits, added so that any data has the mean power that the SNR is for."""
        return random_bits(1, 0, self.users * self.code.coded_bits).reshape(self.users, -1)

    def by_bit(self, values: Array) -> Array:
        """A value for each bit of whole symbols, as bits × users."""
        if self.users == 1:
            return values.reshape(-1, 1)
        by_symbol = values.reshape(-1, self.users, self.symbol_bits)
        return by_symbol.swapaxes(1, 2).reshape(-1, self.users)

    def by_frame(self, values: Array, size: int) -> Array:
        """Whole frames of values that come in turn, with a row for each frame of each user."""
        return values.reshape(-1, size, self.users).swapaxes(1, 2).reshape(-1, size)

    def in_turn(self, rows: Array) -> Array:
        """The reverse of `by_frame`, as bits × users."""
        return rows.reshape(-1, self.users, rows.shape[-1]).swapaxes(1, 2).reshape(-1, self.users)

    def deinterleaved(self, values: Array) -> Array:
        """As `by_frame`, with the coded bits in the codeword's order."""
        return self.by_frame(values, self.code.coded_bits).take(self._places, axis=1)

    def ratios_of(self, decided: Array) -> Array:
        """Equal ratios for the symbols' bits in turn, as for a receiver that gives none."""
        return -signs_of(bits_of(decided, 2**self.symbol_bits).ravel())


class Encoder:
    """Data bits, one a byte, to byte symbols. Bits wait until they fill a frame."""

    def __init__(self, frames: Frames) -> None:
        self._frames, self._group = frames, frames.users * frames.code.data_bits
        self._data, self._coded = Grouper(self._group), Grouper(frames.symbol_bits)

    def push(self, bits: Array) -> Array:
        frames = self._frames
        words = frames.code.encode(frames.by_frame(self._data.push(bits), frames.code.data_bits))
        words = words.take(frames.order, axis=1).reshape(-1, *frames.whitening.shape)
        return self._symbols(frames.in_turn(words ^ frames.whitening))

    def flush(self) -> Array:
        """Fill the last frame and the last symbol with zeros, and return what that completes."""
        frame = self.push(np.zeros(-self._data.waiting % self._group, np.uint8))
        filling = -self._coded.waiting % self._frames.symbol_bits, self._frames.users
        return np.concatenate([frame, self._symbols(np.zeros(filling, np.uint8))])

    def _symbols(self, coded: Array) -> Array:
        size = self._frames.symbol_bits
        labels = self._frames.by_frame(self._coded.push(coded), size)
        return np.packbits(labels, axis=1).ravel() >> 8 - size


class Decoder:
    """The ratios of the symbols' bits, in turn, to the data bits of each whole frame."""

    def __init__(self, frames: Frames) -> None:
        self._frames, self._whole = frames, Grouper(frames.code.coded_bits)
        self._symbols = Grouper(frames.users * frames.symbol_bits if frames.users > 1 else 1)
        self._signs = signs_of(frames.in_turn(frames.whitening))

    def push(self, llrs: Array) -> Array:
        frames = self._frames
        whole = self._whole.push(frames.by_bit(self._symbols.push(llrs)))
        words = frames.deinterleaved(whole.reshape(-1, *self._signs.shape) * self._signs)
        return frames.in_turn(frames.code.decode(words)).ravel()


def signs_of(bits: Array) -> Array:
    """1 for a zero and −1 for a one: the factor on a ratio that adds the bit."""
    return (1 - 2 * bits.view(np.int8)).astype(np.float32)


def random_bits(seed: int, first: int, count: int) -> Array:
    """Items `first` onward of an endless run of random bits."""
    return (streams.words(seed, streams.SCRAMBLING, first, count).view(np.int64) < 0).view(np.uint8)


@lru_cache(maxsize=64)
def _longest(choice: CodeChoice) -> Code:
    sizes = range(_FEWEST_DATA_BITS, _CODED_BITS + 1)
    fitting = bisect.bisect(sizes, _CODED_BITS, key=lambda size: choice.for_bits(size).coded_bits)
    return choice.for_bits(sizes[max(fitting - 1, 0)])
