# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading stage: the gains of every tap and antenna, draw by draw."""

import math
from collections.abc import Callable

import numpy as np

from .. import _checks
from .._arrays import Array
from . import streams
from .channel import Channel, checked, checked_antennas
from .doppler import ClarkeProcess
from .fading import Fading, Gaussian, Nakagami, Rayleigh, add_line_of_sight
from .measured import Measured
from .multipath import channel_taps
from .timing import Timing, checked_doppler

# Doppler keeps 24 KiB of history for each.
_MOST_MOVING_GAINS = 2**14

_TimedDraws = Callable[[Timing, int, int], Array]
"""(timing, first, count) ↦ those draws of one tap at unit power, one column an antenna."""


class TapGains:
    """The gains of a channel with the profile `taps`, readable from any draw.

    Tap l has the gain `amplitudes[l]` × `draw(...)[:, l]`, at the delay `delays[l]`; taps without
    power are left out. The first tap is the flat channel of the same seed. The later ones are
    echoes, which have no line of sight.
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
    ) -> None:
        self.channel = checked(channel)
        self.antennas = checked_antennas(channel, antennas)
        coherence = _checks.coherence(coherence)
        self.timing = Timing(coherence, checked_doppler(doppler, channel, self.antennas, coherence))
        self.taps = channel_taps(channel, taps)
        powers = np.array(self.taps or [1.0])
        self.delays = np.flatnonzero(powers)
        self.amplitudes = np.sqrt(powers[self.delays]).astype(np.float32)
        if self.timing.doppler and self.antennas * len(self.delays) > _MOST_MOVING_GAINS:
            raise ValueError(
                f"With doppler, antennas × taps may be at most {_MOST_MOVING_GAINS:,}, not "
                f"{self.antennas} × {len(self.delays)}. Use fewer of either, or block fading."
            )
        self._held: tuple[int, Array] | None = None
        fading = channel.fading
        if isinstance(fading, Measured) and fading.taps:
            self.amplitudes[:] = 1
            self._taps = [self._replayed(fading.h[:, :, delay]) for delay in self.delays]
        else:
            seeds = streams.words(seed, streams.ECHO_SEEDS, 0, len(powers))[self.delays[1:]]
            self._taps = [self._tap(fading, seed), *map(self._echo, map(int, seeds))]

    def draw(self, first: int, count: int) -> Array:
        """Draws `first` onward, as draws × taps × antennas."""
        taps = self.by_tap(first, count)
        gains = taps[0][:, None] if len(taps) == 1 else np.stack(taps, axis=1)
        if self._held is not None and self._held[0] == first:
            gains = np.concatenate([self._held[1], gains[1:]])
        return gains

    def by_tap(self, first: int, count: int) -> list[Array]:
        """Each tap's draws × antennas, with no draw held over by `continue_from`."""
        return [tap(self.timing, first, count) for tap in self._taps]

    def continue_from(self, previous: "TapGains", position: int) -> None:
        """Go on from where `previous`, which had other settings, stands at sample `position`."""
        self.timing = previous.timing.continued(
            position, self.timing.coherence, self.timing.doppler
        )
        draw, elapsed = self.timing.locate(position)
        # Turning Doppler on or off changes the source of the draws, which must wait for the next.
        if elapsed and self._model() == previous._model():
            self._held = draw, previous.draw(draw, 1)

    def _model(self) -> tuple[object, ...]:
        return self.channel.fading, self.channel._correlation, self.delays.tolist()

    def _replayed(self, snapshots: Array) -> _TimedDraws:
        gains = np.ascontiguousarray(snapshots[:, : self.antennas])
        return lambda _, first, count: gains[np.arange(first, first + count) % len(gains)]

    def _tap(self, fading: Fading, seed: int) -> _TimedDraws:
        antennas, correlation = self.antennas, self.channel._correlation
        if not isinstance(fading, Gaussian):
            draws = fading._draws(seed, antennas)
            return lambda _, first, count: draws(first, count)
        direct, scatter = fading._powers
        sight = np.ones(1) if correlation is None else correlation._line_of_sight(antennas)
        mean = math.sqrt(direct) * sight
        scattered = self._scatter(seed)
        return lambda *draws: add_line_of_sight(scattered(*draws), scatter, mean)

    def _scatter(self, seed: int) -> _TimedDraws:
        """Rayleigh gains with the channel's correlation between antennas and in time."""
        antennas, correlation = self.antennas, self.channel._correlation
        if correlation is not None and self.timing.coherence == 1 and not self.timing.doppler:
            draws = correlation._draws(seed, antennas)
            return lambda _, first, count: draws(first, count)
        colour = None if correlation is None else correlation._colouring(antennas)
        process = ClarkeProcess(seed, antennas) if self.timing.doppler else None

        def draw(timing: Timing, first: int, count: int) -> Array:
            if process is None:
                white = streams.normal_rows(seed, streams.FADING, first, count, antennas)
            else:
                white = process(timing.periods_at(first, count))
            return white if colour is None else colour(white)

        return draw

    def _echo(self, seed: int) -> _TimedDraws:
        fading, antennas = self.channel.fading, self.antennas
        tap = self._tap(Rayleigh() if isinstance(fading, Gaussian) else fading, seed)
        if isinstance(fading, Gaussian | Nakagami):
            return tap

        def draw(timing: Timing, first: int, count: int) -> Array:
            # A user's model may have a mean, and taps with means would not add up in power.
            normals = streams.normal_rows(seed, streams.ECHO_PHASES, first, count, antennas)
            return tap(timing, first, count) * np.exp(1j * np.angle(normals))

        return draw
