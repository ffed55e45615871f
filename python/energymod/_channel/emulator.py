# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples through a channel: fading, multipath, noise, then the radios' impairments."""

import math
from typing import Any

import numpy as np

from .._arrays import Array
from .._kernels import link
from . import streams
from .channel import Channel, gaussian_powers
from .correlation import Exponential
from .fading import Gaussian
from .front_end import IDEAL, FrontEnd
from .gains import TapGains
from .hidden_gains import gains_given
from .impairments import Impairments
from .multipath import DelayLine

# Gains drawn at once: enough to outweigh Python's overhead, few enough to stay in the cache, and
# never so few rows that a matrix product spends its time reading the matrix.
_TILE_VALUES = 2**19
_TILE_ROWS = 48
_MOST_TILE_VALUES = 2**22
# So far along the stream that the draws there are independent of any that a run has used.
_FAR_AHEAD = 2**47


class PropagationPath:
    """From one transmitter to the array: a gain for each tap, and the samples that echo."""

    def __init__(self, channel: Channel, antennas: int, amplitude: float = 1, **settings: Any):
        self.gains = TapGains(channel, antennas, **settings)
        self.amplitudes = self.gains.amplitudes * np.float32(amplitude)
        self.line = DelayLine(int(self.gains.delays[-1]))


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
        draws_gains: Always draw the gains, even where it is quicker to draw their sum with the
            noise. `apply` can then give them at little cost.
    """

    _signal_power = 1.0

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
        draws_gains: bool = False,
    ) -> None:
        self.channel, self.antennas, self.seed = channel, antennas, seed
        self._paths = self._open_paths(coherence=coherence, doppler=doppler, taps=taps)
        gains = self._gains = self._paths[0].gains
        self.antennas, self.taps, self.front_end = gains.antennas, gains.taps, front_end
        self.coherence, self.doppler = gains.timing.coherence, gains.timing.doppler
        self.memory = int(gains.delays[-1])
        # A term is one tap of one path.
        self._amplitudes = np.concatenate([path.amplitudes for path in self._paths])
        beyond_one = channel.noise_power + (self._signal_power - 1)
        self._impairments = Impairments(front_end, self.antennas, beyond_one, seed)
        self._powers = gaussian_powers(channel) or (0.0, 1.0)
        self._single_draw = (
            isinstance(channel.fading, Gaussian)
            and isinstance(channel._correlation, Exponential | None)
            and (self.coherence, self.doppler, draws_gains) == (1, 0, False)
        )

    def _open_paths(self, **settings: Any) -> list[PropagationPath]:
        return [PropagationPath(self.channel, self.antennas, seed=self.seed, **settings)]

    @property
    def gives_energies(self) -> bool:
        """Whether `apply` takes an `out` of one float32 a sample, for the mean of |y|² over it."""
        return self._single_draw and self.channel._correlation is None and not self.front_end

    def apply(self, position: int, samples: Array, out: Array, gains: Array | None = None) -> None:
        """Fill `out`, samples × antennas, for the samples that start at stream `position`.

        A call that does not start where the last one ended finds silence in the delay line.
        `gains`, if given, is filled too, as samples × antennas × transmitters × delays from 0. It
        includes the front end's phases and gains, and leaves out transmitters beyond its size.
        """
        inputs = zip(self._paths, self._inputs(position, samples), strict=True)
        lines = [path.line.extend(position, each) for path, each in inputs]
        # Each impairment makes a pass of its own, which should find the samples in the cache.
        step = max(_TILE_VALUES // self.antennas, _TILE_ROWS) if self.front_end else len(out)
        for start in range(0, len(out), step or 1):
            rows = out[start : start + step]
            parts = [line[start : start + step + self.memory] for line in lines]
            self._propagate(position + start, parts, rows)
            if gains is not None:
                self._fill_gains(position + start, parts, rows, gains[start : start + step])
            self._impairments.apply(position + start, rows)

    def continue_from(self, previous: "Emulator", position: int) -> None:
        """Take over the stream of an emulator with other settings, with no jump at `position`."""
        for path, before in zip(self._paths, previous._paths, strict=False):
            path.gains.continue_from(before.gains, position)
            path.line.continue_from(before.line)
        for path in self._paths[len(previous._paths) :]:
            path.gains.timing = self._gains.timing
        self._impairments.continue_from(previous._impairments, position)

    def restart(self, position: int) -> int:
        """Empty the delay line, and return the first position from here at which a draw starts."""
        for path in self._paths:
            path.line = DelayLine(self.memory)
        return position + -self._gains.timing.locate(position)[1] % self.coherence

    def _inputs(self, position: int, samples: Array) -> list[Array]:
        """What each path carries."""
        return [samples]

    def _draws(self, first: int, count: int) -> Array:
        """Draws × terms × antennas, at unit power."""
        each = [path.gains.draw(first, count) for path in self._paths]
        return each[0] if len(each) == 1 else np.concatenate(each, axis=1)

    def _terms(self, lines: list[Array], count: int) -> Array:
        """Samples × terms: what each of the draws multiplies."""
        terms = np.empty((count, len(self._amplitudes)), np.complex64)
        delayed = (line[self.memory - d :][:count] for line in lines for d in self._gains.delays)
        for column, amplitude, samples in zip(terms.T, self._amplitudes, delayed, strict=True):
            np.multiply(samples, amplitude, out=column)
        return terms

    def _scatter_shares(self) -> Array:
        """The share of each term's power that is scattered. Echoes have no line of sight."""
        shares = np.ones((len(self._paths), len(self._gains.delays)), np.float32)
        shares[:, 0] = self._powers[1]
        return shares.ravel()

    def _propagate(self, position: int, lines: list[Array], out: Array) -> None:
        """`lines` start `memory` samples before `position`."""
        if self._single_draw:
            self._fast_fading(position, lines, out)
            return
        terms = len(self._amplitudes)
        width = terms * self.antennas
        draws = max(_TILE_VALUES // width, min(_TILE_ROWS, _MOST_TILE_VALUES // width), 1)
        step = draws * self.coherence
        if self._has_terms:
            step = min(step, _TILE_VALUES // terms)
        for start in range(0, len(out), step):
            parts = [line[start : start + step + self.memory] for line in lines]
            self._tile(position + start, parts, out[start : start + step])

    @property
    def _has_terms(self) -> bool:
        """Whether more is to be done than to multiply each sample by its draw."""
        return bool(self.taps) or self._amplitudes.tolist() != [1]

    def _fast_fading(self, position: int, lines: list[Array], out: Array) -> None:
        """With new Gaussian gains in every sample, signal and noise are one Gaussian value."""
        (samples,), (direct, scatter), echoes = lines, self._powers, None
        if self.taps:
            amplitudes = self._amplitudes
            first, *later = (samples[self.memory - d :][: len(out)] for d in self._gains.delays)
            echoes = np.zeros(len(out), np.float32)
            for amplitude, delayed in zip(amplitudes[1:], later, strict=True):
                echoes += (delayed.real**2 + delayed.imag**2) * amplitude**2
            samples = (first.view(np.float32) * amplitudes[0]).view(np.complex64)
        self._gaussians(position, samples, math.sqrt(direct), scatter, echoes, out)

    def _gaussians(
        self, position: int, x: Array, mean: float, scatter: float, more: Array | None, out: Array
    ) -> None:
        """Draw about mean·x, with the signal's variance scatter·|x|² + more."""
        law = x, mean, scatter, self.channel.noise_power, more
        (seed, stream, index), correlation = self._noise(position), self.channel._correlation
        if isinstance(correlation, Exponential):
            starts = streams.normal_rows(self.seed, streams.FADING, position, len(out), 1)[:, 0]
            rho = correlation.coefficient
            link.fast_correlated_fading(seed, stream, index, starts, rho, *law, out)
        elif out.ndim == 1:
            link.fast_fading_energies(seed, stream, index, *law, self.antennas, out)
        else:
            link.fast_fading(seed, stream, index, *law, out)

    def _tile(self, position: int, lines: list[Array], out: Array) -> None:
        first, elapsed = self._gains.timing.locate(position)
        draws = self._draws(first, -(-(elapsed + len(out)) // self.coherence))
        gains, noise = draws.reshape(-1, self.antennas), self._noise(position)
        noise_power = self.channel.noise_power
        if not self._has_terms:
            link.block_fading(*noise, lines[0], gains, elapsed, self.coherence, noise_power, out)
            return
        starts = (np.arange(len(out)) + elapsed) // self.coherence * draws.shape[1]
        link.multipath_fading(*noise, self._terms(lines, len(out)), gains, starts, noise_power, out)

    def _fill_gains(self, position: int, lines: list[Array], received: Array, out: Array) -> None:
        count, delays = len(received), self._gains.delays
        if self._single_draw:
            far = position + _FAR_AHEAD
            noise = streams.normal_rows(self.seed, streams.NOISE, far, count, self.antennas)
            given = received, self._terms(lines, count), self._scatter_shares()
            draws = gains_given(self.channel, *given, self._draws(far, count), noise)
        else:
            first, elapsed = self._gains.timing.locate(position)
            which = (np.arange(count) + elapsed) // self.coherence
            draws = self._draws(first, int(which[-1]) + 1)
            draws = draws if self.coherence == 1 else draws[which]
        if len(delays) < out.shape[3]:
            out[...] = 0
        for term in range(out.shape[2] * len(delays)):
            gains = draws[:, term] * self._amplitudes[term]
            self._impairments.apply(position, gains, linear=True)
            out[:, :, term // len(delays), delays[term % len(delays)]] = gains

    def _noise(self, position: int) -> tuple[int, int, int]:
        return self.seed, streams.NOISE, position * self.antennas % 2**64
