"""What UHD and SoapySDR devices share: a setting is checked, made, and then read back."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from .radio import Radio, Ranges, check_range

# Drivers round or truncate a gain to whole decibels.
_GAIN_TOLERANCE_DB = 1.0
# Synthesisers miss by a few hertz. A part in a million is less than the oscillator's own error.
_FREQUENCY_TOLERANCE, _LEAST_FREQUENCY_TOLERANCE_HZ = 1e-6, 10.0
_RATE_TOLERANCE = 1e-5


class Device:
    """An open radio with manual gain on every channel. A subclass speaks one library's calls.

    Attributes:
        block: The library's own GNU Radio source or sink.
        shift: The part of the LO offset, in Hz, that the radio leaves to software.
        oversampling: The radio's sample rate over the link's, which makes room for that shift.
        held_samples: How many samples, at the radio's rate, may wait beyond the driver's queue.
    """

    shift = 0.0
    oversampling = Fraction(1)
    held_samples = 2**16

    def __init__(
        self, radio: Radio, channels: int, *, transmit: bool, length_tag_key: str = ""
    ) -> None:
        self.radio, self.transmit, self._length_tag_key = radio, transmit, length_tag_key
        self._channels = range(channels)
        with self._explained():
            self.block = self._make(radio.device.partition(":")[2])
            self._check_ranges(radio)
            self._prepare()
        self.retune()

    @property
    def sample_rate(self) -> float:
        """The radio's own, in Hz."""
        return float(self.radio.sample_rate * self.oversampling)

    def retune(self, **changes: float) -> None:
        """Set the frequency and the gain on every channel, or raise if the radio does not."""
        radio = dataclasses.replace(self.radio, **changes)  # type: ignore[arg-type]
        with self._explained():
            self._check_ranges(radio)
            for channel in self._channels:
                # First, so that no new frequency is radiated at an old gain. Again afterwards,
                # since gain tables depend on the band.
                self._set_gain(channel, radio.gain_db)
                self._set_frequency(channel, radio.frequency)
                self._set_gain(channel, radio.gain_db)
            for channel in self._channels:
                self._check_tuning(channel, radio)
        self.radio = radio

    def _make(self, arguments: str) -> Any:
        raise NotImplementedError

    def _prepare(self) -> None:
        """Set what stays fixed: the reference, the rate, the connector and manual gain."""
        raise NotImplementedError

    def _gain_ranges(self, channel: int) -> Ranges:
        raise NotImplementedError

    def _frequency_ranges(self, channel: int) -> Ranges:
        raise NotImplementedError

    def _set_gain(self, channel: int, gain_db: float) -> None:
        raise NotImplementedError

    def _set_frequency(self, channel: int, frequency: float) -> None:
        raise NotImplementedError

    def _frequency(self, channel: int) -> float | None:
        raise NotImplementedError

    def _ask(self, getter: str, *arguments: object) -> Any:
        """A getter's answer. GNU Radio's blocks have them all; a block put in their place that
        lacks one gives None, and that check is skipped."""
        method = getattr(self.block, getter, None)
        return None if method is None else method(*arguments)

    def _check_ranges(self, radio: Radio) -> None:
        for channel in self._channels:
            check_range("gain", radio.gain_db, self._gain_ranges(channel), "dB")
            check_range("frequency", radio.frequency, self._frequency_ranges(channel), "Hz")

    def _check_tuning(self, channel: int, radio: Radio) -> None:
        frequency, gain_db = self._frequency(channel), self._ask("get_gain", channel)
        tolerance = max(_FREQUENCY_TOLERANCE * radio.frequency, _LEAST_FREQUENCY_TOLERANCE_HZ)
        if frequency is not None and not abs(frequency - radio.frequency) <= tolerance:
            raise ValueError(
                f"it is tuned to {frequency:.9g} Hz when asked for {radio.frequency:.9g} Hz. "
                f"Choose a frequency{' and an LO offset' * bool(radio.lo_offset)} within its reach"
            )
        if gain_db is not None and not abs(gain_db - radio.gain_db) <= _GAIN_TOLERANCE_DB:
            raise ValueError(
                f"its gain is {gain_db:g} dB when asked for {radio.gain_db:g} dB. "
                "Choose a gain that it has at this frequency"
            )

    def _check_rate(self, actual: float) -> None:
        """Drivers round a rate silently, and the far end would then find no packet."""
        if not abs(actual / self.sample_rate - 1) <= _RATE_TOLERANCE:
            raise ValueError(
                f"it samples at {actual:.9g} Hz when asked for {self.sample_rate:.9g} Hz. "
                "Choose a rate that both radios have"
            )

    def _check_name(self, setting: str, wanted: str, getter: str, *arguments: object) -> None:
        actual = self._ask(getter, *arguments)
        if actual not in (None, wanted):
            raise ValueError(
                f"its {setting} is {actual or 'fixed'} when asked for {wanted}. "
                "Name one that it has, or none"
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """A refused setting is a ValueError and a driver's fault an OSError, with the place."""
        try:
            yield
        except (RuntimeError, LookupError, ValueError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            kind = ValueError if isinstance(error, ValueError) else OSError
            raise kind(f"Cannot set up {self.radio.device}: {cause}.") from None
