"""SoapySDR devices, through gr-soapy, which logs a gain that is out of range and goes on."""

from __future__ import annotations

import contextlib
import re
from fractions import Fraction
from typing import Any

from gnuradio import soapy

from .device import Device
from .heap import zeroed_allocations
from .radio import Ranges, check_range, within

# These drivers state a range from 0 Hz and read back whatever they were given.
_LOWEST_FREQUENCY = {"hackrf": 1e6, "lime": 1e5}
# One buffer that is being filled, one that is being sent, and libhackrf's four USB transfers.
_HACKRF_HELD_SAMPLES = 6 * 131_072
# The modem's main lobe at 8 samples per symbol, and what a radio's filters pass either side of
# its LO, both as shares of the sample rate.
_SIGNAL_BAND, _PASSBAND = (0.125, 0.375), 0.4
_OVERSAMPLINGS = (Fraction(1), Fraction(6, 5), Fraction(3, 2), *map(Fraction, range(2, 33)))


class SoapyDevice(Device):
    """A SoapySDR device.

    The OFFSET tuning argument is not used: Lime ignores it, and HackRF, Pluto and RTL-SDR have no
    digital mixer to make up for it. The LO and the mixer are tuned by name where there is one.
    """

    _driver = ""
    _has_mixer = False

    def _make(self, arguments: str) -> Any:
        drivers = dict(re.findall(r"(?:^|,)\s*((?:remote:)?driver)\s*=\s*([^,\s]+)", arguments))
        if "driver" not in drivers:
            raise ValueError("it names no driver. Write soapy:driver=lime, for example")
        self._driver = drivers.get("remote:driver", drivers["driver"])
        if self._driver == "hackrf":
            self.held_samples = _HACKRF_HELD_SAMPLES
        make = soapy.sink if self.transmit else soapy.source
        # gr-soapy's sink never initialises its count of a burst's remaining samples. On memory
        # that was used before, it drops the first tagged bursts or never sends one.
        with zeroed_allocations() if self._length_tag_key else contextlib.nullcontext():
            return make(arguments, "fc32", len(self._channels), "", "", [""], [""])

    def _prepare(self) -> None:
        radio, block = self.radio, self.block
        if self._length_tag_key:
            block.set_length_tag_name(self._length_tag_key)
        if radio.reference:
            block.set_clock_source(radio.reference)
            self._check_name("reference", radio.reference, "get_clock_source")
        if radio.lo_offset:
            self._plan_lo_offset()
        for channel in self._channels:
            check_range("sample rate", self.sample_rate, self._rates(channel), "Hz")
            block.set_sample_rate(channel, self.sample_rate)
            self._check_rate(block.get_sample_rate(channel))
            if radio.lo_offset:
                self._widen_filter(channel)
            if radio.port:
                block.set_antenna(channel, radio.port)
                self._check_name("connector", radio.port, "get_antenna", channel)
            if not self.transmit and block.has_gain_mode(channel):
                block.set_gain_mode(channel, False)
                if self._ask("get_gain_mode", channel):
                    raise RuntimeError("its AGC stays on, which would flatten the power levels")

    def _plan_lo_offset(self) -> None:
        """Use the radio's mixer, or else the lowest rate whose passband holds the moved signal."""
        self._has_mixer = {"RF", "BB"} <= set(self._ask("list_frequencies", 0) or ())
        if self._has_mixer:
            return
        rate, self.shift = self.radio.sample_rate, self.radio.lo_offset
        reach = max(abs(edge * rate - self.shift) for edge in _SIGNAL_BAND)
        rates = self._rates(0)
        possible = [ratio for ratio in _OVERSAMPLINGS if within(float(ratio * rate), rates)]
        enough = [ratio for ratio in possible if reach <= _PASSBAND * ratio * rate]
        if enough:
            self.oversampling = enough[0]
        elif possible:
            passband = _PASSBAND * possible[-1] * rate
            raise ValueError(
                f"it has no digital mixer, and cannot sample fast enough for an LO offset of "
                f"{self.shift:.9g} Hz. Choose from {_SIGNAL_BAND[1] * rate - passband:.6g} to "
                f"{_SIGNAL_BAND[0] * rate + passband:.6g} Hz"
            )

    def _widen_filter(self, channel: int) -> None:
        """The analogue filter is centred on the LO, and drivers size it for no offset."""
        offset = self.radio.lo_offset if self._has_mixer else 0
        if offset:
            mixer = _ranges(self.block.get_frequency_range(channel, "BB"))
            check_range("digital LO offset", offset, mixer, "Hz")
        needed = self.sample_rate + 2 * abs(offset)
        widths = _ranges(self._ask("get_bandwidth_range", channel))
        if wide := [max(low, needed) for low, high in widths if high >= needed]:
            self.block.set_bandwidth(channel, min(wide))

    def _rates(self, channel: int) -> Ranges:
        return _ranges(self._ask("get_sample_rate_range", channel))

    def _gain_ranges(self, channel: int) -> Ranges:
        span = self._ask("get_gain_range", channel)
        return _ranges(span and [span])

    def _frequency_ranges(self, channel: int) -> Ranges:
        lowest, offset = _LOWEST_FREQUENCY.get(self._driver, 0), self.radio.lo_offset
        ranges = _ranges(self._ask("get_frequency_range", channel))
        return [(max(low, lowest) - offset, high - offset) for low, high in ranges]

    def _set_gain(self, channel: int, gain_db: float) -> None:
        if self._driver == "hackrf" and not self.transmit:
            for stage, value in _hackrf_stages(gain_db).items():
                self.block.set_gain(channel, stage, value)
        else:
            self.block.set_gain(channel, gain_db)

    def _set_frequency(self, channel: int, frequency: float) -> None:
        if self._has_mixer:
            self.block.set_frequency(channel, "RF", frequency + self.radio.lo_offset)
            rest = frequency - self.block.get_frequency(channel, "RF")
            self.block.set_frequency(channel, "BB", rest)
        else:
            self.block.set_frequency(channel, frequency + self.shift)

    def _frequency(self, channel: int) -> float | None:
        if self._has_mixer:
            return float(sum(self.block.get_frequency(channel, part) for part in ("RF", "BB")))
        tuned = self._ask("get_frequency", channel)
        return None if tuned is None else tuned - self.shift


def _ranges(spans: Any) -> Ranges:
    return [(span.minimum(), span.maximum()) for span in spans or ()]


def _hackrf_stages(gain_db: float) -> dict[str, float]:
    """A receive gain in the steps that the hardware has.

    SoapyHackRF's own split asks for values that libhackrf rounds down by up to 7 dB or refuses,
    and reads back what it asked for.
    """
    amplifier = 14 if gain_db > 102 else 0
    lna = min(8 * ((gain_db - amplifier) // 16), 40)
    return {"AMP": amplifier, "LNA": lna, "VGA": 2 * round((gain_db - amplifier - lna) / 2)}
