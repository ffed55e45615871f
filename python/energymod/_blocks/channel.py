# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel emulator block."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._arrays import Array
from .._channel import Channel
from .._channel.emulator import Emulator
from .._channel.multipath import checked_taps
from .base import Block
from .ports import BUFFER_BYTES, SAMPLES, Port


def block_seed(name: str, seed: int | None) -> int:
    """The checked seed. For None one is drawn, and logged so that the run can be repeated."""
    chosen = _checks.seed(seed)
    if seed is None:
        logging.getLogger("gnuradio.energymod").warning("%s drew the seed %d", name, chosen)
    return chosen


class simo_channel(Block):
    """Emulates a fading channel from one antenna to many.

    Each complex input sample x[n] gives a vector y[n] = Σ h_l·x[n − l] + noise, with one value
    an antenna. Without `taps` the sum has one term. Every value is freshly drawn. The setters
    are safe while the flowgraph runs, and the fading goes on from where it stands. The block
    uses up to four threads.

    Args:
        channel: The fading, its correlation, and the SNR for an input of mean power 1.
        antennas: The output's vector length.
        coherence: How many samples a fading draw, or a measured snapshot, lasts.
        doppler: The Doppler frequency over the sample rate. Above 0, successive draws have the
            autocorrelation J₀(2π·doppler·lag) and are no longer independent.
        taps: The mean powers of echoes at delays of 0, 1, 2... samples, which are scaled to sum
            to 1, or "exponential:RMS_SAMPLES". Each fades on its own, and only the first has the
            line of sight. None gives flat fading, or a measurement's own taps.
        seed: Fixes the output at any chunk size. None draws one, logs it and keeps it in `seed`.
        buffer_bytes: The output buffer's size. Smaller means less latency and less speed.

    >>> from gnuradio import energymod as em
    >>> block = em.simo_channel(em.Channel(em.Rayleigh(), snr_db=10), 64, taps=[0.9, 0.1], seed=1)
    >>> block.set_doppler(0.001)
    """

    def __init__(
        self,
        channel: Channel,
        antennas: int,
        *,
        coherence: int = 1,
        doppler: float = 0.0,
        taps: Sequence[float] | str | None = None,
        seed: int | None = None,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        settings: dict[str, Any] = {
            "channel": channel,
            "antennas": antennas,
            "coherence": coherence,
            "doppler": doppler,
            "taps": checked_taps(taps),
            "seed": block_seed("simo_channel", seed),
        }
        emulator = Emulator(**settings)
        super().__init__("simo_channel", [SAMPLES], [Port(np.complex64, emulator.antennas)])
        self._settings, self._position = settings, 0
        self._emulator = self._running = emulator
        self._size_both_buffers(buffer_bytes)

    @property
    def seed(self) -> int:
        """The seed in use, which repeats this run."""
        return self._emulator.seed

    def set_channel(self, channel: Channel) -> None:
        """Change the fading model, the correlation or the SNR. A new SNR leaves the gains alone.

        Args:
            channel: The new statistics.
        """
        self._change(channel=channel)

    def set_coherence(self, coherence: int) -> None:
        """Change how long a draw lasts. The present one ends when it has lasted that long.

        Args:
            coherence: The length of a draw, in samples.
        """
        self._change(coherence=coherence)

    def set_doppler(self, doppler: float) -> None:
        """Change the speed of the fading, which goes on from its present gains.

        Args:
            doppler: The Doppler frequency over the sample rate; 0 for independent draws.
        """
        self._change(doppler=doppler)

    def set_taps(self, taps: Sequence[float] | str | None) -> None:
        """Change the power delay profile.

        Args:
            taps: Mean powers at delays of 0, 1, 2... samples, "exponential:RMS_SAMPLES", or None.
        """
        self._change(taps=checked_taps(taps))

    def _change(self, **changes: Any) -> None:
        settings = self._settings | changes
        self._emulator, self._settings = Emulator(**settings), settings

    def _reset(self) -> None:
        """Go on to the next draw: a flowgraph that is run again must not get the same noise."""
        self._position = self._running.restart(self._position)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        count, emulator = min(len(inputs[0]), len(outputs[0])), self._emulator
        # Only this thread knows the position at which a setter takes effect.
        if emulator is not self._running:
            emulator.continue_from(self._running, self._position)
            self._running = emulator
        emulator.apply(self._position, inputs[0][:count], outputs[0][:count])
        self._position += count
        return count, count
