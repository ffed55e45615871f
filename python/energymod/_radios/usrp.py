# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, through gr-uhd. UHD clips a gain or a frequency that is out of range, and goes on."""

from __future__ import annotations

from functools import partial
from typing import Any

from gnuradio import uhd

from .device import Device
from .radio import Ranges

# Boards that took their time from one pulse differ by a round trip, which UHD puts under this.
_SAME_TIME_SECONDS = 0.01
_PPS_ADVICE = (
    "Several motherboards start together only on a shared pulse per second. Connect one to each, "
    "or make each an input of its own"
)


class Usrp(Device):
    """A UHD device, or several that one address list names.

    No start time is set. gr-uhd times the start of several channels itself, after it has made the
    streamer. That halves a B210's tick rate, so a time fixed earlier has passed by then.
    """

    driver = "uhd"
    naming_advice = "Name each USRP by its serial= or addr="

    def _make(self) -> Any:
        stream = uhd.stream_args(cpu_format="fc32", channels=list(self._channels))
        if self.transmit:
            return uhd.usrp_sink(self._arguments, stream, self._length_tag_key)
        return uhd.usrp_source(self._arguments, stream)

    def _prepare(self) -> None:
        if self.radio.reference:
            self._lock_to(self.radio.reference)
        self.block.set_samp_rate(self.sample_rate)
        self._check_rate(0)
        for channel in self._channels:
            if port := self.radio.port:
                self.block.set_antenna(port, channel)
                self._check_name("connector", port, "get_antenna", channel)
            if not self.transmit:
                self._turn_agc_off(channel)
        if self.radio.reference or not self.transmit:
            self._set_time()

    def _boards(self) -> range:
        return range(self._read("get_num_mboards") or 0)

    def _lock_to(self, reference: str) -> None:
        self.block.set_clock_source(reference, uhd.ALL_MBOARDS)
        for board in self._boards():
            self._check_name("reference", reference, "get_clock_source", board)
            if reference != "internal" and "ref_locked" in self.block.get_mboard_sensor_names(
                board
            ):
                self._await_lock(partial(self._is_locked, board), f"motherboard {board}")

    def _is_locked(self, board: int) -> bool:
        return bool(self.block.get_mboard_sensor("ref_locked", board).to_bool())

    def _set_time(self) -> None:
        """The timed start needs one time on every motherboard, and they keep it on one clock."""
        clocks = [self._read("get_clock_source", board) for board in self._boards()]
        if clocks.count("internal") > 1 and len(self._channels) > 1:
            raise ValueError(
                "its motherboards run on clocks of their own, and would drift apart. Feed them one "
                "10 MHz and PPS and give the reference external, or make each an input of its own"
            )
        if not (self.radio.reference and self._take_time_from(self.radio.reference)):
            self.block.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)

    def _take_time_from(self, source: str) -> bool:
        """Set the time at the source's next pulse. Return False if there is none, nor any need."""
        before = self._read("get_time_source", 0)
        try:
            self.block.set_time_source(source, uhd.ALL_MBOARDS)
            self.block.set_time_unknown_pps(uhd.time_spec(0.0))
        except (RuntimeError, LookupError, ValueError) as error:
            if len(self._boards()) > 1 and len(self._channels) > 1:
                raise RuntimeError(f"it has no PPS. {_PPS_ADVICE}. UHD says: {error}") from None
            self.block.set_time_source(before or "internal", uhd.ALL_MBOARDS)
            # On an N3xx, a time source may bring its clock source with it.
            self._lock_to(source)
            return False
        # UHD waits for the first board's pulse alone, and only logs that another has missed it.
        for board in self._boards()[1:]:
            earliest, time, latest = (
                self.block.get_time_now(each).get_real_secs() for each in (0, board, 0)
            )
            if not earliest - _SAME_TIME_SECONDS < time < latest + _SAME_TIME_SECONDS:
                raise RuntimeError(f"motherboard {board} has no PPS. {_PPS_ADVICE}")
        return True

    def _turn_agc_off(self, channel: int) -> None:
        try:
            self.block.set_rx_agc(False, channel)
        except RuntimeError as error:
            # UHD's answer for the many radios that have no AGC.
            if "NotImplemented" not in str(error):
                raise

    def _gain_ranges(self, channel: int) -> Ranges:
        return _ranges(self._read("get_gain_range", channel))

    def _frequency_ranges(self, channel: int) -> Ranges:
        return _ranges(self._read("get_freq_range", channel))

    def _set_gain(self, channel: int, gain_db: float) -> None:
        self.block.set_gain(gain_db, channel)

    def _set_frequency(self, channel: int, frequency: float) -> None:
        self.block.set_center_freq(uhd.tune_request(frequency, self.radio.lo_offset), channel)

    def _frequency(self, channel: int) -> float | None:
        return self._read("get_center_freq", channel)

    def _gain(self, channel: int) -> float | None:
        return self._read("get_gain", channel)

    def _rate(self, channel: int) -> float:
        return float(self.block.get_samp_rate())


def _ranges(span: Any) -> Ranges:
    return [] if span is None else [(span.start(), span.stop())]
