# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks from byte symbols to complex samples."""

import numpy as np

from .. import _checks, _constellation
from .._arrays import Array
from .._constellation import Constellation
from .._dsp.modulator import Modulator
from .._dsp.pilots import PilotLayout
from .._schemes import tracking
from .._theory.pam import pam_amplitudes
from .base import LENGTH_TAG_KEY, QueuedBlock
from .ports import BYTES, SAMPLES


class _ModulatorBlock(QueuedBlock):
    def __init__(
        self, name: str, modulator: Modulator, amplitude: float, length_tag_key: str
    ) -> None:
        super().__init__(name, [BYTES], [SAMPLES], length_tag_key)
        self._modulator, layout = modulator, modulator.layout
        self._expansion = modulator.samples_per_symbol * layout.period / layout.data
        self.set_amplitude(amplitude)

    def set_amplitude(self, amplitude: float) -> None:
        """Scale the output from the next symbol on.

        Args:
            amplitude: The factor on every sample, 0 or more.
        """
        self._amplitude = _checks.number("amplitude", amplitude, 0, 1e9)

    def _convert(self, inputs: list[Array]) -> Array:
        return self._modulator.modulate(self._consumed, inputs[0], self._amplitude)

    def _output_offset(self, offset: int) -> int:
        return self._modulator.layout.symbols_for(offset) * self._modulator.samples_per_symbol


class power_modulator(_ModulatorBlock):
    """Turns byte symbols into complex samples whose power carries the information.

    The symbol with the label of level k gives the real amplitude `amplitude`·√p_k. The top level is
    above 1, so before a radio set `amplitude` below 1/√powers[-1]. A tag moves to its symbol's
    first sample.

    Args:
        constellation: The power levels p_k.
        samples_per_symbol: The samples for which each symbol is held.
        amplitude: Scales the output, whose mean power is otherwise 1.
        length_tag_key: Tags of this name are rescaled to the output's rate; "" for none.

    >>> block = power_modulator(design.exact(4, Channel(Rayleigh(), snr_db=10)))
    >>> block.set_amplitude(0.5)
    """

    def __init__(
        self,
        constellation: Constellation,
        *,
        samples_per_symbol: int = 1,
        amplitude: float = 1.0,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        self._samples_per_symbol = _checks.samples_per_symbol(samples_per_symbol)
        super().__init__("power_modulator", self._build(constellation), amplitude, length_tag_key)

    def set_constellation(self, constellation: Constellation) -> None:
        """Send other power levels from the next symbol on.

        Args:
            constellation: The new levels.
        """
        self._modulator = self._build(constellation)

    def _build(self, constellation: Constellation) -> Modulator:
        powers = _constellation.checked(constellation).powers
        return Modulator(np.sqrt(powers), self._samples_per_symbol)


class tracking_modulator(_ModulatorBlock):
    """Sends power levels as `power_modulator` does, with the pilots that `tracking_slicer` needs.

    The pilots open each pilot period, and alternate between the top and the bottom level. All
    levels are scaled so that the pilots come out of the same mean power.

    Args:
        constellation: The power levels, best from `design.finite` with `receiver="tracking"`.
        pilot_spacing: The samples in a pilot period, its pilots included.
        pilots: The pilot symbols in each period. By default there are two for every 32 symbols,
            and from 2 to 8 in all.
        samples_per_symbol: The samples for which each symbol is held.
        amplitude: Scales the output, whose mean power is otherwise 1.
        length_tag_key: Tags of this name are rescaled to the output's rate; "" for none.

    >>> levels = design.exact(4, Channel(Rayleigh(), snr_db=10))
    >>> block = tracking_modulator(levels, pilot_spacing=256)
    """

    def __init__(
        self,
        constellation: Constellation,
        *,
        pilot_spacing: int,
        pilots: int | None = None,
        samples_per_symbol: int = 1,
        amplitude: float = 1.0,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        length = _checks.samples_per_symbol(samples_per_symbol)
        layout = tracking.tracking_layout(pilot_spacing, length, pilots)
        modulator = tracking.tracking_modulator(constellation, length, layout)
        super().__init__("tracking_modulator", modulator, amplitude, length_tag_key)

    def set_constellation(self, constellation: Constellation) -> None:
        """Send other power levels from the next symbol on.

        Args:
            constellation: The new levels.
        """
        old = self._modulator
        self._modulator = tracking.tracking_modulator(
            constellation, old.samples_per_symbol, old.layout
        )


class pam_modulator(_ModulatorBlock):
    """Turns byte symbols into Gray-coded PAM with pilots, for the coherent `pam_detector`.

    Level k of L has the real amplitude (2k − L + 1)·√(3/(L² − 1)), and a pilot has the amplitude 1.

    Args:
        levels: The number of amplitudes, L.
        pilot_spacing: The samples in a pilot period, its pilots included.
        pilots: The pilot symbols that open each period. There may be none.
        samples_per_symbol: The samples for which each symbol is held.
        amplitude: Scales the output, whose mean power is otherwise 1.
        length_tag_key: Tags of this name are rescaled to the output's rate; "" for none.

    >>> block = pam_modulator(4, pilot_spacing=16)
    """

    def __init__(
        self,
        levels: int,
        *,
        pilot_spacing: int,
        pilots: int = 1,
        samples_per_symbol: int = 1,
        amplitude: float = 1.0,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        length = _checks.samples_per_symbol(samples_per_symbol)
        layout = PilotLayout.checked(pilot_spacing, length, pilots, fewest=0)
        amplitudes = pam_amplitudes(_checks.levels(levels))
        modulator = Modulator(amplitudes, length, layout, np.ones(layout.pilots))
        super().__init__("pam_modulator", modulator, amplitude, length_tag_key)
