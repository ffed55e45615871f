# SPDX-License-Identifier: GPL-3.0-or-later
"""The block for the radios' impairments."""

import dataclasses
from typing import Any

import numpy as np

from .. import _channel, _checks
from .._arrays import Array
from .._channel import Channel, FrontEnd
from .._channel.front_end import DEFAULT_HEADROOM_DB
from .._channel.impairments import Impairments
from .base import Block
from .channel import block_seed
from .ports import BUFFER_BYTES, Port


class front_end(Block):
    """Emulates imperfect radios on vectors of antenna samples, each antenna on its own.

    Antenna a's sample y[n] becomes Q(g_a·exp(j·(2π·f_a·n + φ_a[n]))·y[n]), where f_a is its
    carrier offset, φ_a a random walk, g_a its gain and Q the quantiser. Put it after
    `simo_channel`. The setters are safe while the flowgraph runs, and no phase jumps.

    Args:
        channel: Gives the noise power σ². The quantiser is set for the mean received power, 1 + σ².
        antennas: The length of the input and output vectors.
        phase_noise_deg: The rms step of φ in one sample, in degrees.
        frequency_spread: Each f is uniform within ± this share of the sample rate.
        gain_spread_db: Each g is uniform, in dB, within ± this.
        adc_bits: The bits of a uniform mid-rise quantiser on I and on Q; None for no quantiser.
        adc_headroom_db: How far the quantiser's full scale lies above the rms of I, or of Q.
        seed: Fixes the output at any chunk size. None draws one, logs it and keeps it in `seed`.
            It may equal the channel's seed, and still gives independent values.
        buffer_bytes: The output buffer's size. Smaller means less latency and less speed.

    >>> from gnuradio import energymod as em
    >>> block = em.front_end(em.Channel(em.Rayleigh(), snr_db=10), 32, adc_bits=3, seed=1)
    >>> block.set_phase_noise_deg(40)
    """

    def __init__(
        self,
        channel: Channel,
        antennas: int,
        *,
        phase_noise_deg: float = 0.0,
        frequency_spread: float = 0.0,
        gain_spread_db: float = 0.0,
        adc_bits: int | None = None,
        adc_headroom_db: float = DEFAULT_HEADROOM_DB,
        seed: int | None = None,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        settings = FrontEnd(
            phase_noise_deg, frequency_spread, gain_spread_db, adc_bits, adc_headroom_db
        )
        noise_power, antennas = _channel.checked(channel).noise_power, _checks.antennas(antennas)
        port = Port(np.complex64, antennas)
        super().__init__("front_end", [port], [port])
        self._seed, self._position = block_seed("front_end", seed), 0
        self._impairments = self._running = Impairments(settings, antennas, noise_power, self._seed)
        self._size_output_buffer(buffer_bytes)

    @property
    def seed(self) -> int:
        """The seed in use, which repeats this run."""
        return self._seed

    def set_channel(self, channel: Channel) -> None:
        """Set the quantiser's full scale for another mean received power.

        Args:
            channel: Gives the noise power σ².
        """
        self._rebuild(self._impairments.settings, _channel.checked(channel).noise_power)

    def set_phase_noise_deg(self, phase_noise_deg: float) -> None:
        """Change the phase noise. Each phase goes on from where it stands.

        Args:
            phase_noise_deg: The rms step in one sample, in degrees.
        """
        self._change(phase_noise_deg=phase_noise_deg)

    def set_frequency_spread(self, frequency_spread: float) -> None:
        """Scale the carrier offsets. Each phase goes on from where it stands.

        Args:
            frequency_spread: The largest offset, as a share of the sample rate.
        """
        self._change(frequency_spread=frequency_spread)

    def set_gain_spread_db(self, gain_spread_db: float) -> None:
        """Scale the receivers' gain errors.

        Args:
            gain_spread_db: The largest error, in dB.
        """
        self._change(gain_spread_db=gain_spread_db)

    def set_adc_bits(self, adc_bits: int | None) -> None:
        """Change the quantiser's resolution.

        Args:
            adc_bits: The bits on I and on Q, from 1 to 16; None for no quantiser.
        """
        self._change(adc_bits=adc_bits)

    def set_adc_headroom_db(self, adc_headroom_db: float) -> None:
        """Move the quantiser's full scale.

        Args:
            adc_headroom_db: Its height above the rms of I, or of Q, in dB.
        """
        self._change(adc_headroom_db=adc_headroom_db)

    def _change(self, **changes: Any) -> None:
        present = self._impairments
        self._rebuild(dataclasses.replace(present.settings, **changes), present.noise_power)

    def _rebuild(self, settings: FrontEnd, noise_power: float) -> None:
        antennas = self._impairments.antennas
        self._impairments = Impairments(settings, antennas, noise_power, self._seed)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        count, impairments = min(len(inputs[0]), len(outputs[0])), self._impairments
        # Only this thread knows the position at which a setter takes effect.
        if impairments is not self._running:
            impairments.continue_from(self._running, self._position)
            self._running = impairments
        outputs[0][:count] = inputs[0][:count]
        impairments.apply(self._position, outputs[0][:count])
        self._position += count
        return count, count
