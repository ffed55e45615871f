# SPDX-License-Identifier: GPL-3.0-or-later
"""What UHD and SoapySDR devices share: a setting is checked, made, and then read back."""

from __future__ import annotations

import dataclasses
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from .radio import GAIN_TOLERANCE_DB, Radio, Ranges, check_range, within

Reading = tuple[float | None, float]

# Synthesisers miss by a few hertz. A part in a million is less than the oscillator's own error.
_FREQUENCY_TOLERANCE, _LEAST_FREQUENCY_TOLERANCE_HZ = 1e-6, 10.0
_RATE_TOLERANCE = 1e-5
# Well over any synthesiser's step, and within any channel.
_DETUNING_HZ = 10e3
_LOCK_SECONDS = 2.0


class Device:
    """A radio with manual gain on every channel. A subclass speaks one library's calls.

    Attributes:
        block: The library's own GNU Radio source or sink, once it is open.
        driver: The name of what drives it, such as "uhd" or "rtlsdr".
        shift: The part of the LO offset, in Hz, that the radio leaves to software.
        oversampling: The radio's sample rate over the link's, which makes room for that shift.
        held_samples: How many samples, at the radio's rate, may wait beyond the driver's queue.
        unreported_queue_samples: If the driver does not report lost samples, the most that it
            queues before it loses some. Otherwise None.
        naming_advice: How its arguments choose one radio of several.
        conflicts: Other users of the same radio, each with the reason to refuse one of the two.
    """

    block: Any
    driver = ""
    shift = 0.0
    oversampling = Fraction(1)
    held_samples = 2**16
    unreported_queue_samples: int | None = None
    naming_advice = "Name each radio by its serial="

    def __init__(
        self, radio: Radio, channels: int, *, transmit: bool, length_tag_key: str = ""
    ) -> None:
        self.radio, self.transmit, self._length_tag_key = radio, transmit, length_tag_key
        self._channels = range(channels)
        self._arguments = radio.device.partition(":")[2]
        self.conflicts: weakref.WeakKeyDictionary[Device, str] = weakref.WeakKeyDictionary()

    def is_barred_by(self, other: Device) -> str | None:
        """Return why the driver cannot open this radio while it has the other, if that is so."""
        return None

    def open(self) -> None:
        """Have the driver open the radio, and set it up."""
        with self._naming_the_device():
            self.block = self._make()
        self.apply_settings()

    def apply_settings(self) -> None:
        """Make every setting, or raise if the radio does not take one."""
        with self._naming_the_device():
            self._check_ranges(self.radio)
            self._prepare()
        self.retune()

    def reading(self) -> Reading:
        """Return the frequency and the sample rate that the first channel has now."""
        return self._frequency(0), self._rate(0)

    @contextmanager
    def detuned(self) -> Iterator[None]:
        """Move the first channel's frequency a little, for as long as the `with` block runs."""
        frequency = self.radio.frequency
        with self._naming_the_device():
            above = within(frequency + _DETUNING_HZ, self._frequency_ranges(0))
            self._set_frequency(0, frequency + (_DETUNING_HZ if above else -_DETUNING_HZ))
        yield
        self.retune()

    @property
    def sample_rate(self) -> float:
        """The radio's own, in Hz."""
        return float(self.radio.sample_rate * self.oversampling)

    def retune(self, **changes: float) -> None:
        """Set the frequency and the gain on every channel, or raise if the radio does not."""
        radio = dataclasses.replace(self.radio, **changes)  # type: ignore[arg-type]
        with self._naming_the_device():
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

    def _make(self) -> Any:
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

    def _gain(self, channel: int) -> float | None:
        raise NotImplementedError

    def _rate(self, channel: int) -> float:
        raise NotImplementedError

    def _read(self, getter: str, *arguments: object) -> Any:
        """A getter's answer. GNU Radio's blocks have them all; a block put in their place that
        lacks one gives None, and that check is skipped."""
        method = getattr(self.block, getter, None)
        return None if method is None else method(*arguments)

    def _check_ranges(self, radio: Radio) -> None:
        for channel in self._channels:
            check_range("gain", radio.gain_db, self._gain_ranges(channel), "dB")
            check_range("frequency", radio.frequency, self._frequency_ranges(channel), "Hz")

    def _check_tuning(self, channel: int, radio: Radio) -> None:
        frequency, gain_db = self._frequency(channel), self._gain(channel)
        tolerance = max(_FREQUENCY_TOLERANCE * radio.frequency, _LEAST_FREQUENCY_TOLERANCE_HZ)
        if frequency is not None and not abs(frequency - radio.frequency) <= tolerance:
            raise ValueError(
                f"it is tuned to {frequency:.9g} Hz when asked for {radio.frequency:.9g} Hz. "
                f"Choose a frequency{' and an LO offset' * bool(radio.lo_offset)} within its reach"
            )
        if gain_db is not None and not abs(gain_db - radio.gain_db) <= GAIN_TOLERANCE_DB:
            raise ValueError(
                f"its gain is {gain_db:g} dB when asked for {radio.gain_db:g} dB. "
                "Choose a gain that it has at this frequency"
            )

    def _check_rate(self, channel: int) -> None:
        """Drivers round a rate silently, and the far end would then find no packet."""
        actual = self._rate(channel)
        if not abs(actual / self.sample_rate - 1) <= _RATE_TOLERANCE:
            raise ValueError(
                f"it samples at {actual:.9g} Hz when asked for {self.sample_rate:.9g} Hz. "
                "Choose a rate that both radios have"
            )

    def _check_name(self, setting: str, wanted: str, getter: str, *arguments: object) -> None:
        actual = self._read(getter, *arguments)
        if actual not in (None, wanted):
            raise ValueError(
                f"its {setting} is {actual or 'fixed'} when asked for {wanted}. "
                "Name one that it has, or none"
            )

    def _await_lock(self, locked: Callable[[], bool], subject: str) -> None:
        """A radio whose reference input is empty runs on, at a frequency of its own."""
        deadline = time.monotonic() + _LOCK_SECONDS
        while not locked():
            if time.monotonic() > deadline:
                raise RuntimeError(
                    f"{subject} does not lock to the {self.radio.reference} reference. "
                    "Check its 10 MHz input"
                )
            time.sleep(0.05)

    @contextmanager
    def _naming_the_device(self) -> Iterator[None]:
        """A refused setting is a ValueError and a driver's fault an OSError, with the place."""
        try:
            yield
        except (RuntimeError, LookupError, ValueError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            kind = ValueError if isinstance(error, ValueError) else OSError
            raise kind(f"Cannot set up {self.radio.device}: {cause}.") from None
