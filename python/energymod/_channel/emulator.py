"""Samples through a channel. Any stretch of the output can be computed on its own."""

import math
from functools import partial

from .. import _checks
from .._arrays import Array
from .._kernels import link
from . import streams
from .channel import Channel, checked, checked_antennas, gaussian_model
from .doppler import doppler_draws
from .fading import Draws, Gaussian, add_line_of_sight

# Gains drawn at once: few enough to stay in the cache, and never so few rows that a matrix
# product spends its time reading the matrix.
_TILE_VALUES = 2**15
_TILE_ROWS = 48


class Emulator:
    """Applies `channel`. A draw lasts `coherence` samples; `doppler` is in cycles a sample."""

    def __init__(
        self, channel: Channel, antennas: int, *, coherence: int, doppler: float, seed: int
    ) -> None:
        self.channel = checked(channel)
        self.antennas = checked_antennas(channel, antennas)
        self.coherence = _checks.coherence(coherence)
        self.doppler = checked_doppler(doppler, channel, self.antennas, self.coherence)
        self.seed = seed
        fading = channel.fading
        plain = channel._correlation is None and self.doppler == 0
        self._single_draw = plain and self.coherence == 1 and isinstance(fading, Gaussian)
        self._draw = fading._draws(seed, self.antennas) if plain else self._shaped_draws()

    def _shaped_draws(self) -> Draws:
        fading, correlation, antennas = (
            self.channel.fading,
            self.channel._correlation,
            self.antennas,
        )
        assert isinstance(fading, Gaussian)
        direct, scatter = fading._powers
        white: Draws = partial(streams.normal_rows, self.seed, streams.FADING, antennas=antennas)
        if self.doppler:
            white = doppler_draws(self.seed, antennas, self.doppler * self.coherence)
        if correlation is None:
            mean = gaussian_model(self.channel, antennas).means
            return lambda first, count: add_line_of_sight(white(first, count), scatter, mean)
        mean = math.sqrt(direct) * correlation._line_of_sight(antennas)
        colour = correlation._colouring(antennas)
        return lambda first, count: add_line_of_sight(colour(white(first, count)), scatter, mean)

    def apply(self, position: int, samples: Array, out: Array) -> None:
        """Fill `out`, samples × antennas, for the samples that start at stream `position`."""
        fading, noise_power = self.channel.fading, self.channel.noise_power
        if self._single_draw:
            assert isinstance(fading, Gaussian)
            direct, scatter = fading._powers
            link.fast_fading(
                *self._noise(position), samples, math.sqrt(direct), scatter, noise_power, out
            )
            return
        step = max(_TILE_VALUES // self.antennas, _TILE_ROWS) * self.coherence
        for start in range(0, len(samples), step):
            part, target = samples[start : start + step], out[start : start + step]
            first, phase = divmod(position + start, self.coherence)
            gains = self._draw(first, -(-(phase + len(part)) // self.coherence))
            noise = self._noise(position + start)
            link.block_fading(*noise, part, gains, phase, self.coherence, noise_power, target)

    def _noise(self, position: int) -> tuple[int, int, int]:
        return self.seed, streams.NOISE, position * self.antennas % 2**64


def checked_doppler(doppler: object, channel: Channel, antennas: int, coherence: int) -> float:
    rate = _checks.number("doppler (the Doppler frequency over the sample rate)", doppler, 0, 0.5)
    if rate == 0:
        return rate
    if not isinstance(channel.fading, Gaussian):
        raise ValueError(
            f"doppler needs Rayleigh or Rician fading, not {channel.fading!r}. Use coherence to "
            "hold each draw instead."
        )
    if rate * coherence > 0.5:
        raise ValueError(
            f"doppler {rate:g} changes the channel faster than its draws, which last {coherence} "
            f"samples. Use a coherence of at most {int(0.5 / rate)}; pilot_spacing places pilots."
        )
    _checks.integer("With doppler, antennas", antennas, 1, _checks.MAX_CORRELATED_ANTENNAS)
    return rate
