"""The channel emulator block."""

import logging

import numpy as np

from .. import _checks
from .._arrays import Array
from .._channel import Channel
from .._channel.emulator import Emulator
from .base import Block
from .ports import BUFFER_BYTES, SAMPLES, Port


class simo_channel(Block):
    """Complex samples x in; out, vectors h·x + noise of `antennas` values, each freshly drawn.

    Args:
        channel: the fading, its correlation, and the SNR for an input of mean power 1.
        antennas: the output's vector length.
        coherence: how many samples a fading draw, or a measured snapshot, lasts.
        doppler: the Doppler frequency over the sample rate. Above 0, successive draws have the
            autocorrelation J₀(2π·doppler·lag) and are no longer independent.
        seed: fixes the output at any chunk size. None draws one, logs it and keeps it in `seed`.
        buffer_bytes: the output buffer's size. Smaller means less latency and less speed.
    """

    def __init__(
        self,
        channel: Channel,
        antennas: int,
        *,
        coherence: int = 1,
        doppler: float = 0.0,
        seed: int | None = None,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        emulator = Emulator(
            channel, antennas, coherence=coherence, doppler=doppler, seed=_checks.seed(seed)
        )
        super().__init__("simo_channel", [SAMPLES], [Port(np.complex64, emulator.antennas)])
        self._emulator, self._position = emulator, 0
        self._size_output_buffer(buffer_bytes)
        if seed is None:
            logging.getLogger("gnuradio.energymod").warning(
                "simo_channel drew the seed %d", self.seed
            )

    @property
    def seed(self) -> int:
        return self._emulator.seed

    def set_channel(self, channel: Channel) -> None:
        self._rebuild(channel, self._emulator.coherence, self._emulator.doppler)

    def set_coherence(self, coherence: int) -> None:
        self._rebuild(self._emulator.channel, coherence, self._emulator.doppler)

    def set_doppler(self, doppler: float) -> None:
        self._rebuild(self._emulator.channel, self._emulator.coherence, doppler)

    def _rebuild(self, channel: Channel, coherence: int, doppler: float) -> None:
        self._emulator = Emulator(
            channel, self._emulator.antennas, coherence=coherence, doppler=doppler, seed=self.seed
        )

    def _reset(self) -> None:
        """Go on to the next draw: a flowgraph that is run again must not get the same noise."""
        self._position += -self._position % self._emulator.coherence

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        count = min(len(inputs[0]), len(outputs[0]))
        self._emulator.apply(self._position, inputs[0][:count], outputs[0][:count])
        self._position += count
        return count, count
