"""Samples through a channel: fading, multipath, noise, then the radios' impairments."""

import math

import numpy as np

from .._arrays import Array
from .._kernels import link
from . import _standins, streams
from .channel import Channel
from .fading import Gaussian
from .front_end import IDEAL, FrontEnd
from .gains import TapGains
from .impairments import Impairments
from .multipath import DelayLine
from .timing import checked_doppler

__all__ = ["Emulator", "checked_doppler"]

# Gains drawn at once: few enough to stay in the cache, and never so few rows that a matrix
# product spends its time reading the matrix.
_TILE_VALUES = 2**15
_TILE_ROWS = 48


class Emulator:
    """y[n] = Σ h_l[n]·x[n − l] + noise at each antenna, followed by the front end.

    The output depends on the seed, the position and the last `memory` inputs alone, so any
    stretch of a stream can be computed on its own.

    Args:
        channel: The fading, its correlation between antennas, and the SNR.
        antennas: The number of antennas.
        coherence: The samples that a draw of the gains lasts.
        doppler: The Doppler frequency over the sample rate; 0 for independent draws.
        seed: Fixes the fading, the noise and the impairments.
        taps: The power delay profile, in any form that `checked_taps` takes.
        front_end: The radios' impairments.
    """

    def __init__(
        self,
        channel: Channel,
        antennas: int,
        *,
        coherence: int,
        doppler: float,
        seed: int,
        taps: object = None,
        front_end: FrontEnd = IDEAL,
    ) -> None:
        gains = self._gains = TapGains(
            channel, antennas, coherence=coherence, doppler=doppler, seed=seed, taps=taps
        )
        self.channel, self.antennas, self.seed = channel, gains.antennas, seed
        self.coherence, self.doppler = gains.timing.coherence, gains.timing.doppler
        self.taps, self.front_end = gains.taps, front_end
        self.memory = int(gains.delays[-1])
        self._delay_line = DelayLine(self.memory)
        self._impairments = Impairments(front_end, self.antennas, channel.noise_power, seed)
        independent = channel._correlation is None and not self.doppler and self.coherence == 1
        self._single_draw = independent and isinstance(channel.fading, Gaussian) and not self.taps

    def apply(self, position: int, samples: Array, out: Array) -> None:
        """Fill `out`, samples × antennas, for the samples that start at stream `position`.

        A call that does not start where the last one ended finds silence in the delay line.
        """
        self._propagate(position, self._delay_line.extend(position, samples), out)
        self._impairments.apply(position, out)

    def continue_from(self, previous: "Emulator", position: int) -> None:
        """Take over the stream of an emulator with other settings, with no jump at `position`."""
        self._gains.continue_from(previous._gains, position)
        self._delay_line.continue_from(previous._delay_line)
        self._impairments.continue_from(previous._impairments, position)

    def restart(self, position: int) -> int:
        """Empty the delay line, and return the first position from here at which a draw starts."""
        self._delay_line = DelayLine(self.memory)
        return position + -self._gains.timing.locate(position)[1] % self.coherence

    def _propagate(self, position: int, samples: Array, out: Array) -> None:
        """`samples` start `memory` samples before `position`."""
        fading, noise_power = self.channel.fading, self.channel.noise_power
        if self._single_draw:
            assert isinstance(fading, Gaussian)
            direct, scatter = fading._powers
            link.fast_fading(
                *self._noise(position), samples, math.sqrt(direct), scatter, noise_power, out
            )
            return
        taps = len(self._gains.delays)
        step = max(_TILE_VALUES // self.antennas, _TILE_ROWS) * self.coherence
        if self.taps:
            step = min(max(step // taps, _TILE_ROWS), _TILE_VALUES)
        for start in range(0, len(out), step):
            part, target = samples[start : start + step + self.memory], out[start : start + step]
            first, elapsed = self._gains.timing.locate(position + start)
            gains = self._gains.draw(first, -(-(elapsed + len(target)) // self.coherence))
            table, noise = gains.reshape(-1, self.antennas), self._noise(position + start)
            if not self.taps:
                link.block_fading(*noise, part, table, elapsed, self.coherence, noise_power, target)
                continue
            rows = np.arange(len(target))
            weights = part[rows[:, None] + (self.memory - self._gains.delays)]
            weights *= self._gains.amplitudes
            starts = (rows + elapsed) // self.coherence * taps
            _standins.mix(*noise, weights, table, starts, noise_power, target)

    def _noise(self, position: int) -> tuple[int, int, int]:
        return self.seed, streams.NOISE, position * self.antennas % 2**64
