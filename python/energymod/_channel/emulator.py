"""Samples through a channel: fading, multipath, noise, then the radios' impairments."""

import math

import numpy as np

from .._arrays import Array
from .._kernels import link
from . import streams
from .channel import Channel
from .correlation import Exponential
from .fading import Gaussian
from .front_end import IDEAL, FrontEnd
from .gains import TapGains
from .impairments import Impairments
from .multipath import DelayLine

# Gains drawn at once: enough to outweigh Python's overhead, few enough to stay in the cache, and
# never so few rows that a matrix product spends its time reading the matrix.
_TILE_VALUES = 2**19
_TILE_ROWS = 48
_MOST_TILE_VALUES = 2**22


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
        self._single_draw = (
            isinstance(channel.fading, Gaussian)
            and isinstance(channel._correlation, Exponential | None)
            and (self.coherence, self.doppler) == (1, 0)
        )

    @property
    def gives_energies(self) -> bool:
        """Whether `apply` takes an `out` of one float32 a sample, for the mean of |y|² over it."""
        return self._single_draw and self.channel._correlation is None and not self.front_end

    def apply(self, position: int, samples: Array, out: Array) -> None:
        """Fill `out`, samples × antennas, for the samples that start at stream `position`.

        A call that does not start where the last one ended finds silence in the delay line.
        """
        line = self._delay_line.extend(position, samples)
        # Each impairment makes a pass of its own, which should find the samples in the cache.
        step = max(_TILE_VALUES // self.antennas, _TILE_ROWS) if self.front_end else len(out)
        for start in range(0, len(out), step or 1):
            rows = out[start : start + step]
            self._propagate(position + start, line[start : start + step + self.memory], rows)
            self._impairments.apply(position + start, rows)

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
        if self._single_draw:
            self._fast_fading(position, samples, out)
            return
        taps = len(self._gains.delays)
        width = taps * self.antennas
        draws = max(_TILE_VALUES // width, min(_TILE_ROWS, _MOST_TILE_VALUES // width), 1)
        step = draws * self.coherence
        if self.taps:
            step = min(step, _TILE_VALUES // taps)
        for start in range(0, len(out), step):
            part = samples[start : start + step + self.memory]
            self._tile(position + start, part, out[start : start + step])

    def _fast_fading(self, position: int, samples: Array, out: Array) -> None:
        """With new Gaussian gains in every sample, signal and noise are one Gaussian value."""
        assert isinstance(self.channel.fading, Gaussian)
        direct, scatter = self.channel.fading._powers
        echoes = None
        if self.taps:
            amplitudes = self._gains.amplitudes
            first, *later = (samples[self.memory - d :][: len(out)] for d in self._gains.delays)
            echoes = np.zeros(len(out), np.float32)
            for amplitude, delayed in zip(amplitudes[1:], later, strict=True):
                echoes += (delayed.real**2 + delayed.imag**2) * amplitude**2
            samples = (first.view(np.float32) * amplitudes[0]).view(np.complex64)
        mean, noise_power = math.sqrt(direct), self.channel.noise_power
        noise, correlation = self._noise(position), self.channel._correlation
        if isinstance(correlation, Exponential):
            starts = streams.normal_rows(self.seed, streams.FADING, position, len(out), 1)[:, 0]
            rho = correlation.coefficient
            link.fast_correlated_fading(
                *noise, starts, rho, samples, mean, scatter, noise_power, echoes, out
            )
        elif out.ndim == 1:
            link.fast_fading_energies(
                *noise, samples, mean, scatter, noise_power, echoes, self.antennas, out
            )
        else:
            link.fast_fading(*noise, samples, mean, scatter, noise_power, echoes, out)

    def _tile(self, position: int, samples: Array, out: Array) -> None:
        first, elapsed = self._gains.timing.locate(position)
        draws = self._gains.draw(first, -(-(elapsed + len(out)) // self.coherence))
        gains, noise = draws.reshape(-1, self.antennas), self._noise(position)
        noise_power = self.channel.noise_power
        if not self.taps:
            link.block_fading(*noise, samples, gains, elapsed, self.coherence, noise_power, out)
            return
        rows = np.arange(len(out))
        delayed = samples[rows[:, None] + (self.memory - self._gains.delays)]
        delayed *= self._gains.amplitudes
        starts = (rows + elapsed) // self.coherence * draws.shape[1]
        link.multipath_fading(*noise, delayed, gains, starts, noise_power, out)

    def _noise(self, position: int) -> tuple[int, int, int]:
        return self.seed, streams.NOISE, position * self.antennas % 2**64
