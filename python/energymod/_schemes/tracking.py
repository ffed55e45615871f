"""Gain tracking: two unknown numbers a frame, in place of a channel estimate."""

from dataclasses import dataclass

import numpy as np

from .. import _checks, _constellation
from .._arrays import Array
from .._constellation import Constellation
from .._dsp.faults import require_energies
from .._dsp.modulator import Modulator
from .._dsp.pilots import Frame, whole_symbols
from .._kernels import tracking

MEMORY = 64


def tracking_frame(pilot_spacing: object, samples_per_symbol: int, pilots: object) -> Frame:
    """By default a pair of pilots for every 32 symbols, from one pair to four."""
    if pilots is None:
        pilots = 2 * min(
            max(whole_symbols("pilot_spacing", pilot_spacing, samples_per_symbol) // 32, 1), 4
        )
    return Frame.checked(pilot_spacing, samples_per_symbol, pilots, fewest=2)


def checked_memory(memory: object) -> float:
    return _checks.number("memory", memory, 2, 1e9)


def _sent_powers(constellation: Constellation, frame: Frame) -> tuple[Array, Array]:
    """The levels and the pilots, scaled so that the pilots come out of the same power budget."""
    powers = _constellation.checked(constellation).powers
    pilots = np.resize(powers[[-1, 0]], frame.pilots)
    scale = frame.period / (frame.data + pilots.sum() / powers.mean())
    return scale * powers, scale * pilots


def tracking_modulator(
    constellation: Constellation, samples_per_symbol: int, frame: Frame
) -> Modulator:
    powers, pilots = _sent_powers(constellation, frame)
    return Modulator(np.sqrt(powers), samples_per_symbol, frame, np.sqrt(pilots))


@dataclass(frozen=True)
class Tracked:
    """One entry a data symbol. The estimates are those that its decision used."""

    symbols: Array
    gains: Array
    noise_powers: Array
    likelihoods: Array | None


class Tracker:
    """Decides each symbol as it comes, so nothing waits for the end of a frame."""

    def __init__(
        self, constellation: Constellation, samples: int, frame: Frame, memory: float = MEMORY
    ) -> None:
        self.frame, self._samples = frame, samples
        self.memory = checked_memory(memory)
        self.use(constellation)
        self.reset()

    def reset(self) -> None:
        self._state, self._phase = tracking.State(), 0

    def use(self, constellation: Constellation) -> None:
        self._codebook = _sent_powers(constellation, self.frame)[0], constellation.labels

    def push(self, energies: Array, *, soft: bool = False) -> Tracked:
        require_energies(energies)
        (powers, labels), frame, phase = self._codebook, self.frame, self._phase
        count = frame.data_before(phase + energies.size) - frame.data_before(phase)
        levels, estimates = np.empty(count, np.uint8), np.empty((2, count + 1), np.float32)
        likelihoods = np.empty((count, powers.size), np.float32) if soft else None
        setup = powers, frame.period, frame.pilots, self._samples, self.memory
        tracking.track(*setup, self._state, phase, energies, levels, estimates, likelihoods)
        self._phase = (phase + energies.size) % frame.period
        return Tracked(labels.take(levels), estimates[0, :count], estimates[1, :count], likelihoods)
