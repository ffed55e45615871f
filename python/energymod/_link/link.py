"""A transmitter, a channel and a receiver that fit together, and Monte Carlo on arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _constellation, analysis, design
from .._arrays import Array, aligned_empty
from .._channel import Channel, Measured, streams
from .._channel.emulator import Emulator
from .._channel.fading import Gaussian
from .._constellation import Constellation
from .._design.finite import RECEIVERS as DESIGNED_RECEIVERS
from .._dsp import energies
from .._dsp.modulator import Modulator
from .._dsp.pilots import Frame
from .._dsp.tally import Counter, Tally
from .._schemes import pam, tracking
from .._schemes.ml import MlDetector
from .._theory.pam import pam_error_rates

RECEIVERS = (*DESIGNED_RECEIVERS, "pam")
# Antenna samples made at once, to stay in the second-level cache; and input samples at once.
_TILE_VALUES = 2**17
_BATCH_SAMPLES = 2**16
# Errors this many Doppler periods apart count as independent.
_DOPPLER_PERIODS = 8


@dataclass(frozen=True)
class Link:
    """Made by `Scenario.link`, which checks that the parts agree."""

    levels: int
    constellation: Constellation | None
    """None for PAM."""
    channel: Channel
    assumed: Channel
    """The channel that the receiver was built for."""
    antennas: int
    receiver: str
    samples_per_symbol: int
    coherence: int
    doppler: float
    frame: Frame
    memory: float | None
    """None unless the receiver tracks."""

    @property
    def pilot_spacing(self) -> int:
        return self.frame.period * self.samples_per_symbol

    @property
    def samples_per_data_symbol(self) -> float:
        return self.pilot_spacing / self.frame.data

    @property
    def overhead(self) -> float:
        """The share of symbols that are pilots."""
        return self.frame.pilots / self.frame.period

    @property
    def effective_rate(self) -> float:
        """Data bits a symbol, pilots counted."""
        return math.log2(self.levels) * (1 - self.overhead)

    @property
    def burst(self) -> int:
        """The data symbols over which errors may depend on each other."""
        if not self.doppler:
            return self._data_in(1)
        return self._data_in(math.ceil(_DOPPLER_PERIODS / (self.doppler * self.coherence)))

    @property
    def replay(self) -> int:
        """The data symbols in one pass over a measured channel; 1 for any other."""
        fading = self.channel.fading
        return self._data_in(fading.snapshots) if isinstance(fading, Measured) else 1

    def _data_in(self, draws: int) -> int:
        """The data symbols in the first whole draws and whole frames that span so many draws."""
        cycle = math.lcm(self.coherence, self.pilot_spacing)
        cycles = -(-draws * self.coherence // cycle)
        return cycles * cycle // self.pilot_spacing * self.frame.data

    def timing(self) -> dict[str, float | None]:
        """The parameters that concern time, as results report them."""
        return {
            "samples_per_symbol": self.samples_per_symbol,
            "coherence": self.coherence,
            "pilots": self.frame.pilots,
            "pilot_spacing": self.pilot_spacing if self.frame.pilots else None,
            "memory": self.memory,
            "doppler": self.doppler,
        }

    def counter(self) -> Counter:
        return Counter(_constellation.bits_per_symbol(self.levels), self.burst)

    def exact(self) -> tuple[float, float] | None:
        """The exact SER and BER, where theory has them."""
        channel, length, used = self.channel, self.samples_per_symbol, self.constellation
        if used is None:
            plain = isinstance(channel.fading, Gaussian) and channel.correlation is None
            held = not self.doppler and self.coherence % self.pilot_spacing == 0
            if not (plain and (held or not self.frame.pilots) and self.assumed == channel):
                return None
            return pam_error_rates(self.levels, channel, self.antennas, self.frame.pilots, length)
        if self.receiver == "ml" and length == 1 and _is_plain_rayleigh(self.assumed):
            used = design.from_powers(used.powers, self.assumed)  # The energy is then sufficient.
        elif self.receiver != "energy":
            return None
        return (
            analysis.ser(used, channel, self.antennas, samples_per_symbol=length),
            analysis.ber(used, channel, self.antennas, samples_per_symbol=length),
        )

    def count(self, seed: int, first: int, symbols: int) -> Tally:
        """Send data symbols `first` onward of the seed's stream; `burst` divides `first`."""
        modulator, receive = self._ends()
        emulator = Emulator(
            self.channel, self.antennas, coherence=self.coherence, doppler=self.doppler, seed=seed
        )
        rows = max(_TILE_VALUES // self.antennas, 1 if self.channel.correlation is None else 48)
        received = aligned_empty((rows, self.antennas), np.complex64)
        counter, batch = (
            self.counter(),
            max(int(_BATCH_SAMPLES / self.samples_per_data_symbol), 1),
        )
        for start in range(first, first + symbols, batch):
            sent = streams.symbols(seed, start, min(batch, first + symbols - start), self.levels)
            samples = modulator.modulate(start, sent)
            position = self.frame.symbols_for(start) * self.samples_per_symbol
            decided = []
            for row in range(0, samples.size, rows):
                part = samples[row : row + rows]
                emulator.apply(position + row, part, received[: part.size])
                decided.append(receive(received[: part.size]))
            counter.add(sent, np.concatenate(decided))
        return counter.tally()

    def _ends(self) -> tuple[Modulator, Callable[[Array], Array]]:
        """The modulator, and a fresh receiver from samples × antennas to byte symbols."""
        length, used, frame = self.samples_per_symbol, self.constellation, self.frame
        mean = energies.Integrator(length).push
        if used is None:
            estimator = pam.PamEstimator(self.assumed, self.antennas, length, frame.pilots)
            combine = pam.PamDetector(self.levels, frame, estimator).push
            return pam.pam_modulator(self.levels, length, frame), lambda y: combine(mean(y))
        if self.memory is not None:
            track = tracking.Tracker(used, self.antennas * length, frame, self.memory).push
            modulator = tracking.tracking_modulator(used, length, frame)
            return modulator, lambda y: track(mean(energies.row_energies(y))).symbols
        modulator = Modulator(np.sqrt(used.powers), length)
        if self.receiver == "ml":
            decide = MlDetector(used, self.assumed, self.antennas, length).decide
            return modulator, lambda y: decide(mean(y))
        slice_energies = energies.slicer(used)
        return modulator, lambda y: slice_energies(mean(energies.row_energies(y)))


def _is_plain_rayleigh(channel: Channel) -> bool:
    fading = channel.fading
    return isinstance(fading, Gaussian) and fading.k_db == -math.inf and channel.correlation is None
