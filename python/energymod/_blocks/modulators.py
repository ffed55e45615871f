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
        self._amplitude = _checks.number("amplitude", amplitude, 0, 1e9)

    def _convert(self, inputs: list[Array]) -> Array:
        return self._modulator.modulate(self._consumed, inputs[0], self._amplitude)

    def _output_offset(self, offset: int) -> int:
        return self._modulator.layout.symbols_for(offset) * self._modulator.samples_per_symbol


class power_modulator(_ModulatorBlock):
    """Byte symbols in; out, `amplitude`·√power, held for `samples_per_symbol` complex samples.

    The top level is above 1, so before a radio set `amplitude` below 1/√powers[-1].
    Tags move to the symbol's first sample, and those named `length_tag_key` are rescaled.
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
        self._modulator = self._build(constellation)

    def _build(self, constellation: Constellation) -> Modulator:
        powers = _constellation.checked(constellation).powers
        return Modulator(np.sqrt(powers), self._samples_per_symbol)


class tracking_modulator(_ModulatorBlock):
    """As `power_modulator`, with `pilots` opening every `pilot_spacing` samples.

    They are for `tracking_slicer`, and alternate between the top and the bottom level; by default
    there are 2 to 8. All levels are scaled to keep the mean power, pilots included.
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
        old = self._modulator
        self._modulator = tracking.tracking_modulator(
            constellation, old.samples_per_symbol, old.layout
        )


class pam_modulator(_ModulatorBlock):
    """Byte symbols in; out, Gray PAM of mean power 1, with `pilots` every `pilot_spacing` samples.

    A pilot is a symbol of amplitude 1. There may be none.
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
