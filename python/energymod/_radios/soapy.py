# SPDX-License-Identifier: GPL-3.0-or-later
"""SoapySDR devices, through gr-soapy, which logs a gain that is out of range and goes on."""

from __future__ import annotations

import contextlib
import math
import re
from fractions import Fraction
from typing import Any

from gnuradio import soapy

from .._blocks.workarounds.heap import zeroed_allocations
from .device import Device
from .radio import SIGNAL_BAND, Radio, Ranges, check_range, within
from .soapy_gains import gain_control

# These drivers state a range from 0 Hz and read back whatever they were given.
_LOWEST_FREQUENCY = {"hackrf": 1e6, "lime": 1e5}
# One buffer that is being filled, one that is being sent, and libhackrf's four USB transfers.
_HACKRF_HELD_SAMPLES = 6 * 131_072
# The others return no overflow from a read. A Pluto queues four buffers of up to 1/30 s, and a Lime
# 2**22 samples, which is taken for an unknown driver too.
_REPORT_OVERFLOWS = {"airspy", "airspyhf", "bladerf", "hackrf", "rtlsdr", "sdrplay", "uhd"}
_LONGEST_QUEUE_SAMPLES = 2**22
# What a radio's filters pass either side of its LO, as a share of the sample rate.
_PASSBAND = 0.4
_REFERENCE_HZ = 10e6
_PLUTO_ADVICE = "Give each Pluto a process of its own, such as energymod node"
_OVERSAMPLINGS = (Fraction(1), Fraction(6, 5), Fraction(3, 2), *map(Fraction, range(2, 33)))


class SoapyDevice(Device):
    """A SoapySDR device.

    The OFFSET tuning argument is not used: Lime ignores it, and HackRF, Pluto and RTL-SDR have no
    digital mixer to make up for it. The LO and the mixer are tuned by name where there is one.
    """

    _has_mixer = False
    # UHD's receivers subtract the mixer's frequency from the LO's. SoapySDR's own rule adds it.
    _mixer_sign = 1

    def __init__(
        self, radio: Radio, channels: int, *, transmit: bool, length_tag_key: str = ""
    ) -> None:
        super().__init__(radio, channels, transmit=transmit, length_tag_key=length_tag_key)
        pairs = re.findall(r"([^,=]+)=([^,]*)", self._arguments)
        self._keys = {key.strip(): value.strip() for key, value in pairs}
        self.driver = self._keys.get("remote:driver", self._keys.get("driver", "")).lower()
        if self.driver == "hackrf":
            self.held_samples = _HACKRF_HELD_SAMPLES
        if self.driver not in _REPORT_OVERFLOWS:
            self.unreported_queue_samples = _LONGEST_QUEUE_SAMPLES
        if self.driver == "plutosdr":
            self.naming_advice = _PLUTO_ADVICE
        if self.driver == "rtlsdr":
            self.naming_advice += (
                ", the only argument that chooses an RTL-SDR. Dongles come with the same serial "
                "number: write another with rtl_eeprom -s"
            )

    def is_barred_by(self, other: Device) -> str | None:
        if self.driver != "plutosdr" or not isinstance(other, SoapyDevice):
            return None
        own, theirs = (
            [each._keys.get(key) for key in ("uri", "hostname")] for each in (self, other)
        )
        if not any(own) or own == theirs or self._keys.get("remote") != other._keys.get("remote"):
            return None
        return (
            f"SoapyPlutoSDR has one connection for the whole process, and {other.radio.device} "
            f"holds it. {_PLUTO_ADVICE}. For one Pluto, write the same uri= in both places"
        )

    def _make(self) -> Any:
        if not self._keys.get("driver"):
            raise ValueError("it names no driver. Write soapy:driver=lime, for example")
        make = soapy.sink if self.transmit else soapy.source
        with zeroed_allocations() if self._length_tag_key else contextlib.nullcontext():
            block = make(self._arguments, "fc32", len(self._channels), "", "", [""], [""])
        self._gain_control = gain_control(block)
        return block

    def _prepare(self) -> None:
        radio, block = self.radio, self.block
        if self._length_tag_key:
            block.set_length_tag_name(self._length_tag_key)
        if radio.reference:
            self._lock_to(radio.reference)
        if radio.lo_offset:
            self._plan_lo_offset()
        for channel in self._channels:
            check_range("sample rate", self.sample_rate, self._rates(channel), "Hz")
            block.set_sample_rate(channel, self.sample_rate)
            self._check_rate(channel)
            self._set_filter(channel)
            if radio.port:
                block.set_antenna(channel, radio.port)
                self._check_name("connector", radio.port, "get_antenna", channel)
            if not self.transmit and block.has_gain_mode(channel):
                block.set_gain_mode(channel, False)
                if self._read("get_gain_mode", channel):
                    raise RuntimeError("its AGC stays on, which would flatten the power levels")

    def _lock_to(self, reference: str) -> None:
        self.block.set_clock_source(reference)
        self._check_name("reference", reference, "get_clock_source")
        if reference == "internal":
            return
        # A Lime reads "external" back, and yet keeps its own clock while this rate is 0.
        if self._read("get_reference_clock_rates") and not self.block.get_reference_clock_rate():
            self.block.set_reference_clock_rate(_REFERENCE_HZ)
            if not self.block.get_reference_clock_rate():
                raise ValueError(f"it takes no 10 MHz as its {reference} reference. Give none")
        if "ref_locked" in (self._read("list_sensors") or ()):
            self._await_lock(lambda: bool(self.block.read_sensor("ref_locked")), "it")

    def _plan_lo_offset(self) -> None:
        """Use the radio's mixer, or else the lowest rate whose passband holds the moved signal."""
        self._has_mixer = {"RF", "BB"} <= set(self._read("list_frequencies", 0) or ())
        if self._has_mixer:
            return
        rate, self.shift = self.radio.sample_rate, self.radio.lo_offset
        rates = self._rates(0)
        possible = [ratio for ratio in _OVERSAMPLINGS if within(float(ratio * rate), rates)]
        enough = [ratio for ratio in possible if self._reach() <= _PASSBAND * ratio * rate]
        if enough:
            self.oversampling = enough[0]
        elif possible:
            passband = _PASSBAND * possible[-1] * rate
            raise ValueError(
                f"it has no digital mixer, and cannot sample fast enough for an LO offset of "
                f"{self.shift:.9g} Hz. Choose from {SIGNAL_BAND[1] * rate - passband:.6g} to "
                f"{SIGNAL_BAND[0] * rate + passband:.6g} Hz"
            )

    def _reach(self) -> float:
        """How far the signal's far edge is from the LO, in Hz."""
        return max(
            abs(edge * self.radio.sample_rate - self.radio.lo_offset) for edge in SIGNAL_BAND
        )

    def _set_filter(self, channel: int) -> None:
        """Choose the analogue filter that is nearest to the sampled band, and holds the signal.

        It is centred on the LO. A Pluto or a bladeRF keeps the last one whatever the rate, an
        SDRplay takes one that is too narrow, and no driver allows for an LO offset.
        """
        offset = self.radio.lo_offset if self._has_mixer else 0
        if offset:
            mixer = _ranges(self.block.get_frequency_range(channel, "BB"))
            check_range("digital LO offset", offset, mixer, "Hz")
        widths = _ranges(self._read("get_bandwidth_range", channel))
        if not widths:
            return
        band, least = self.sample_rate + 2 * abs(offset), 2 * self._reach()
        wide = [min(max(band, low), high) for low, high in widths if high >= least]
        # A Pluto's list ends below what it can do, so the band itself is worth a try.
        self.block.set_bandwidth(
            channel, min(wide, key=lambda width: abs(math.log(width / band)), default=band)
        )
        if 0 < (actual := self._read("get_bandwidth", channel) or 0) < least:
            raise ValueError(
                f"its analogue filter is {actual:.6g} Hz wide, and the signal needs {least:.6g} "
                f"Hz. Choose a lower sample rate{' or a smaller LO offset' * bool(offset)}"
            )

    def _rates(self, channel: int) -> Ranges:
        return _ranges(self._read("get_sample_rate_range", channel))

    def _gain_ranges(self, channel: int) -> Ranges:
        return self._gain_control.ranges(channel)

    def _frequency_ranges(self, channel: int) -> Ranges:
        lowest, offset = _LOWEST_FREQUENCY.get(self.driver, 0), self.radio.lo_offset
        ranges = _ranges(self._read("get_frequency_range", channel))
        return [(max(low, lowest) - offset, high - offset) for low, high in ranges]

    def _set_gain(self, channel: int, gain_db: float) -> None:
        self._gain_control.set(channel, gain_db)

    def _gain(self, channel: int) -> float | None:
        return self._gain_control.get(channel)

    def _rate(self, channel: int) -> float:
        return float(self.block.get_sample_rate(channel))

    def _set_frequency(self, channel: int, frequency: float) -> None:
        if not self._has_mixer:
            self.block.set_frequency(channel, frequency + self.shift)
            return
        self.block.set_frequency(channel, "RF", frequency + self.radio.lo_offset)
        lo = self.block.get_frequency(channel, "RF")
        self.block.set_frequency(channel, "BB", self._mixer_sign * (frequency - lo))
        # The driver's overall frequency shows its sign. A Lime's leaves the mixer out.
        moved = (self.block.get_frequency(channel) - lo) / ((frequency - lo) or math.inf)
        if moved < -0.5:
            self._mixer_sign *= -1
            self.block.set_frequency(channel, "BB", self._mixer_sign * (frequency - lo))

    def _frequency(self, channel: int) -> float | None:
        if self._has_mixer:
            lo, mixer = (self.block.get_frequency(channel, part) for part in ("RF", "BB"))
            return float(lo + self._mixer_sign * mixer)
        tuned = self._read("get_frequency", channel)
        return None if tuned is None else tuned - self.shift


def _ranges(spans: Any) -> Ranges:
    return [(span.minimum(), span.maximum()) for span in spans or ()]
