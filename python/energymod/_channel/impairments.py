# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios' impairments, one class each. They change rows of samples × antennas in place."""

from abc import ABC, abstractmethod

import numpy as np

from .. import _checks
from .._arrays import Array
from .._kernels import link
from . import streams
from .front_end import FrontEnd, quantiser_step
from .random_walk import SEGMENT, RandomWalks


class Impairment(ABC):
    """A stage whose effect depends on the seed and the position alone."""

    @abstractmethod
    def apply(self, position: int, rows: Array) -> None:
        """Impair the samples that start at stream `position`."""


class ReceiverGains(Impairment):
    """A fixed gain for each antenna, uniform in dB."""

    def __init__(self, spread_db: float, antennas: int, seed: int) -> None:
        decibels = spread_db * streams.uniforms(seed, streams.RECEIVER_GAINS, antennas)
        self._gains = (10 ** (decibels / 20)).astype(np.float32).repeat(2)

    def apply(self, position: int, rows: Array) -> None:
        rows.view(np.float32)[...] *= self._gains


class Rotation(Impairment):
    """A phase for each antenna that runs linearly over each segment, with noise about that line."""

    _noise_turns = 0.0

    def __init__(self, antennas: int, seed: int) -> None:
        self._antennas, self._seed = antennas, seed

    @abstractmethod
    def _lines(self, first: int, count: int) -> tuple[Array, Array]:
        """In turns: the phases where these segments start, and their mean steps in a sample."""

    def apply(self, position: int, rows: Array) -> None:
        first, skipped = divmod(position, SEGMENT)
        starts, slopes = self._lines(first, -(-(skipped + len(rows)) // SEGMENT))
        starts = (starts - np.rint(starts)).astype(np.float32)
        index = first * (SEGMENT // 2) * self._antennas % 2**64
        noise = self._seed, streams.PHASE_NOISE, index, self._noise_turns
        link.rotate(*noise, starts, slopes.astype(np.float32), skipped, rows)


class CarrierOffsets(Rotation):
    """A fixed frequency for each antenna, uniform within ± `spread` cycles a sample."""

    def __init__(self, spread: float, antennas: int, seed: int) -> None:
        super().__init__(antennas, seed)
        self._cycles = spread * streams.uniforms(seed, streams.CARRIER_OFFSETS, antennas)
        # A turn is 2⁶⁴, so the phase wraps exactly at any position.
        self._steps = (self._cycles * 2.0**63).astype(np.int64).view(np.uint64) * np.uint64(2)

    def _lines(self, first: int, count: int) -> tuple[Array, Array]:
        positions = np.arange(first, first + count, dtype=np.uint64) * np.uint64(SEGMENT)
        starts = (positions[:, None] * self._steps).view(np.int64) * 2.0**-64
        return starts, np.tile(self._cycles, (count, 1))


class PhaseNoise(Rotation):
    """A Gaussian random walk in phase for each antenna, with an rms step of `step_deg`."""

    def __init__(self, step_deg: float, antennas: int, seed: int) -> None:
        super().__init__(antennas, seed)
        self._noise_turns, self._walks = step_deg / 360, RandomWalks(seed, antennas)

    def _lines(self, first: int, count: int) -> tuple[Array, Array]:
        walks = self._walks.segments(first, count)
        return walks[:, 0] * self._noise_turns, walks[:, 1] * (self._noise_turns / SEGMENT)


class PhaseOffsets(Rotation):
    """A fixed phase for each antenna: what earlier settings of the other rotations left behind."""

    def __init__(self, turns: Array) -> None:
        super().__init__(len(turns), 0)
        self._turns = turns

    def _lines(self, first: int, count: int) -> tuple[Array, Array]:
        return np.tile(self._turns, (count, 1)), np.zeros((count, self._antennas))


class Adc(Impairment):
    """A uniform mid-rise quantiser on I and on Q, which clips beyond full scale."""

    def __init__(self, bits: int, headroom_db: float, noise_power: float) -> None:
        self._bits, self._step = bits, quantiser_step(bits, headroom_db, noise_power)

    def apply(self, position: int, rows: Array) -> None:
        link.quantise(rows, self._step, self._bits)


class Impairments(Impairment):
    """The stages that a FrontEnd asks for, in the order in which a radio applies them."""

    def __init__(self, settings: FrontEnd, antennas: int, noise_power: float, seed: int) -> None:
        _checks.instance("front_end", settings, FrontEnd, "FrontEnd(adc_bits=8)")
        self.settings, self.antennas, self.noise_power = settings, antennas, noise_power
        self._stages: list[Impairment] = []
        if settings.frequency_spread:
            self._stages.append(CarrierOffsets(settings.frequency_spread, antennas, seed))
        if settings.phase_noise_deg:
            self._stages.append(PhaseNoise(settings.phase_noise_deg, antennas, seed))
        if settings.gain_spread_db:
            self._stages.append(ReceiverGains(settings.gain_spread_db, antennas, seed))
        if settings.adc_bits:
            self._stages.append(Adc(settings.adc_bits, settings.adc_headroom_db, noise_power))

    def apply(self, position: int, rows: Array, *, linear: bool = False) -> None:
        """With `linear`, leave out the quantiser: the rest are factors of the channel's gains."""
        for stage in self._stages:
            if len(rows) and not (linear and isinstance(stage, Adc)):
                stage.apply(position, rows)

    def continue_from(self, previous: "Impairments", position: int) -> None:
        """Start at `position` with the phases that `previous`, with other settings, has there."""
        turns = previous._turns_at(position) - self._turns_at(position)
        if position and turns.any():
            self._stages.insert(0, PhaseOffsets(turns))

    def _turns_at(self, position: int) -> Array:
        row = np.ones((1, self.antennas), np.complex64)
        for stage in self._stages:
            if isinstance(stage, Rotation):
                stage.apply(position, row)
        return np.angle(row[0].astype(complex)) / (2 * np.pi)
