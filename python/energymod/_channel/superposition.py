# SPDX-License-Identifier: GPL-3.0-or-later
"""Several transmitters at once, each through its own draw of the channel."""

import math
from typing import Any

import numpy as np

from .._arrays import Array
from . import streams
from .channel import Channel
from .emulator import Emulator, PropagationPath


class Superposition(Emulator):
    """y = D·Σ g_u·(h_u ∗ x_u) + noise, over the users u and one interferer.

    Its input has a column for each user, unless there is only one. The first user has the fading
    that `Emulator` draws from the same seed.

    Args:
        channel: The fading of each transmitter, and the SNR at a received power of 1.
        antennas: The number of antennas.
        user_gains: Each user's power gain g_u².
        user_shares: Each user's mean transmit power.
        interference: The power of a further transmitter, whose every sample is Gaussian.
        antenna_gains: Each antenna's power gain, the diagonal of D², or None for all 1.
        settings: The other arguments of `Emulator`.
    """

    def __init__(
        self,
        channel: Channel,
        antennas: int,
        *,
        user_gains: Array,
        user_shares: Array,
        interference: float,
        antenna_gains: Array | None,
        **settings: Any,
    ) -> None:
        self._interference = interference
        self._path_gains = [*user_gains, *[interference] * bool(interference)]
        self._antenna_amplitudes = None
        # The converters' full scale follows all that is received.
        self._signal_power = float(user_gains @ user_shares) + interference
        if antenna_gains is not None:
            self._antenna_amplitudes = np.sqrt(antenna_gains).astype(np.float32).repeat(2)
            self._signal_power *= float(antenna_gains.mean())
        super().__init__(channel, antennas, **settings)
        self._single_draw &= antenna_gains is None and channel.correlation is None

    def _open_paths(self, **settings: Any) -> list[PropagationPath]:
        users = len(self._path_gains) - bool(self._interference)
        # The interferer's seed does not depend on the number of users.
        foreign, *own = streams.words(self.seed, streams.TRANSMITTER_SEEDS, 0, users).tolist()
        return [
            PropagationPath(
                self.channel, self.antennas, seed=seed, amplitude=math.sqrt(gain), **settings
            )
            for seed, gain in zip([self.seed, *own, foreign], self._path_gains, strict=False)
        ]

    def _inputs(self, position: int, samples: Array) -> list[Array]:
        inputs = list(np.ascontiguousarray(samples.reshape(len(samples), -1).T))
        if self._interference:
            noise = streams.normal_rows(self.seed, streams.INTERFERENCE, position, len(samples), 1)
            inputs.append(noise[:, 0])
        return inputs

    def _draws(self, first: int, count: int) -> Array:
        draws = super()._draws(first, count)
        if self._antenna_amplitudes is None:
            return draws
        return (draws.view(np.float32) * self._antenna_amplitudes).view(np.complex64)

    def _fast_fading(self, position: int, lines: list[Array], out: Array) -> None:
        """The lines of sight add as amplitudes, and all scatter adds to the noise."""
        terms = self._terms(lines, len(out))
        direct, _ = self._powers
        scatter = (np.square(terms.real) + np.square(terms.imag)) @ self._scatter_shares()
        sight = terms[:, :: len(self._paths[0].gains.delays)] @ np.ones(len(lines), np.float32)
        self._gaussians(position, sight, math.sqrt(direct), 0.0, scatter, out)
