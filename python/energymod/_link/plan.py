# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts that a link's parameters stand for, and the counts of symbols that follow."""

import functools
import math
from dataclasses import dataclass
from typing import Any

from .._channel import Measured
from .._channel.front_end import FrontEnd
from .._constellation import bits_per_symbol
from .._dsp.ofdm import Ofdm
from .._dsp.pilots import PilotLayout
from .._schemes import inheritance
from .._schemes.base import Scheme, user_axis
from .._schemes.table import is_built_in
from .frames import Frames
from .parameters import Parameters

# Errors this many Doppler periods apart, or this many lengths of the echo, count as independent.
_INDEPENDENT_AFTER = 8


@dataclass(eq=False)
class Plan:
    link: Parameters
    scheme: type[Scheme]
    name: str
    layout: PilotLayout
    ofdm: Ofdm | None
    front_end: FrontEnd
    narrowband: Any
    """The Link that the scheme sees."""

    @property
    def groups(self) -> int:
        """The streams of symbols that run side by side. Symbol i is in stream i % groups."""
        return self.ofdm.groups if self.ofdm else 1

    @property
    def heard_groups(self) -> int:
        """Those that are received apart. The word detector has no memory, and takes all at once."""
        return 1 if self.word_axis and is_built_in(self.scheme) else self.groups

    @property
    def stride(self) -> int:
        """The samples in which each of those streams sends one value."""
        return self.ofdm.length if self.ofdm else 1

    @property
    def has_measured_band(self) -> bool:
        fading = self.link.channel.fading
        return isinstance(fading, Measured) and fading.subcarriers is not None

    @property
    def user_axis(self) -> tuple[int, ...]:
        """The last axis of symbols and of values, if there are several users."""
        return user_axis(self.narrowband)

    @property
    def word_axis(self) -> tuple[int, ...]:
        """The last axis of values, if each of a symbol's subcarriers has a value of its own."""
        return (self.ofdm.spread,) if self.ofdm and self.link.codebook is not None else ()

    @property
    def symbol_bits(self) -> int:
        """The bits of one symbol time, of all users together."""
        return self.link.users * bits_per_symbol(self.link.levels)

    @property
    def knows_gains(self) -> bool:
        """Whether the medium hands the receiver the true gains, in a second half of its columns."""
        return self.scheme.takes == "samples_and_gains"

    @property
    def columns(self) -> int:
        """The values that reach the receiver for each sample."""
        return self.link.antennas * (2 if self.knows_gains else 1)

    @functools.cached_property
    def has_llrs(self) -> bool:
        return inheritance.has_llrs(self.scheme)

    @property
    def lags(self) -> bool:
        """Whether decisions may wait for the end of the stream."""
        return self.scheme.flush is not Scheme.flush

    @functools.cached_property
    def frames(self) -> Frames | None:
        link = self.link
        return None if link.code is None else Frames(link.code, link.levels, link.users)

    def required_frames(self) -> Frames:
        if self.frames is None:
            raise ValueError('This link has no code. Give it one, such as code="ldpc".')
        return self.frames

    @property
    def overhead(self) -> float:
        return self.layout.pilots / self.layout.period

    @property
    def effective_rate(self) -> float:
        return self.link.users * math.log2(self.link.levels) * (1 - self.overhead)

    @property
    def samples_per_data_symbol(self) -> float:
        return self.link.samples_per_symbol * self.stride / self.groups / (1 - self.overhead)

    @property
    def bits_per_sample(self) -> float:
        bits = (
            self.link.users * math.log2(self.link.levels) * (self.frames.rate if self.frames else 1)
        )
        return bits / self.samples_per_data_symbol

    @property
    def samples_per_bit(self) -> float:
        """Eb/N0 over the SNR. Empty subcarriers take time, but no energy."""
        used = self.groups * self.ofdm.spread / self.ofdm.subcarriers if self.ofdm else 1
        return used / self.bits_per_sample

    def values_for(self, data: int) -> int:
        """The values that each stream sends for the first `data` data symbols of all of them."""
        return self.layout.symbols_for(data // self.groups) * self.link.samples_per_symbol

    def data_before(self, sample: int) -> int:
        """The data symbols that are complete before this sample."""
        symbols = sample // self.stride // self.link.samples_per_symbol
        return self.layout.data_before(symbols) * self.groups

    @property
    def cycle(self) -> int:
        """The data symbols after which a new stream may start: whole spans, draws and periods."""
        return self._data_in(math.ceil(self._dependent_samples / self.link.coherence))

    @property
    def span(self) -> int:
        """The data symbols over which errors may depend on each other."""
        link, cycle = self.link, self.cycle
        if "pilots" in self.scheme.options or not self.layout.pilots:
            return cycle
        # A mere reference, unlike an estimate from pilots, ties only neighbouring symbols.
        samples = max(self._dependent_samples, link.coherence)
        least = max(math.ceil(samples / link.samples_per_symbol), _INDEPENDENT_AFTER) * self.groups
        return next(
            (size for size in range(least, min(cycle, 16 * least, 2**16)) if cycle % size == 0),
            cycle,
        )

    @property
    def longest_fade(self) -> int:
        """The most data symbols that one piece of bad luck can spoil, seen or not."""
        link = self.narrowband
        samples = max(self._dependent_samples / _INDEPENDENT_AFTER, link.coherence)
        # A measurement is sent whole, so it holds no fade that a run could have missed.
        if isinstance(link.channel.fading, Measured):
            samples = len(link.taps or ()) + link.samples_per_symbol
        symbols = math.ceil(samples / link.samples_per_symbol)
        if "pilots" in self.scheme.options:
            symbols = -(-symbols // self.layout.period) * self.layout.data
        elif self.layout.pilots:  # A bad reference spoils the next symbol too.
            symbols += 1
        return symbols * (1 if isinstance(link.channel.fading, Measured) else self.groups)

    @property
    def _dependent_samples(self) -> float:
        link = self.narrowband
        samples = _INDEPENDENT_AFTER / link.doppler if link.doppler else 1
        if link.taps:
            return max(samples, _INDEPENDENT_AFTER * (len(link.taps) + link.samples_per_symbol))
        return samples

    @property
    def replay(self) -> int:
        """The data symbols in one pass over a measured channel; 1 for any other."""
        fading = self.link.channel.fading
        return self._data_in(fading.snapshots) if isinstance(fading, Measured) else 1

    def _data_in(self, draws: int) -> int:
        """The data symbols in the first whole draws and pilot periods that cover so many draws."""
        coherence, spacing = self.link.coherence, self.layout.period * self.link.samples_per_symbol
        cycle = math.lcm(coherence, spacing)
        cycles = -(-draws * coherence // cycle)
        return cycles * cycle // spacing * self.layout.data * self.groups
