"""USRPs, through gr-uhd. UHD clips a gain or a frequency that is out of range, and goes on."""

from __future__ import annotations

import time
from typing import Any

from gnuradio import uhd

from .device import Device
from .radio import Ranges

_LOCK_SECONDS = 2.0


class Usrp(Device):
    """A UHD device, or several that one address list names.

    No start time is set. gr-uhd times the start of several channels itself, after it has made the
    streamer. That halves a B210's tick rate, so a time fixed earlier has passed by then.
    """

    def _make(self, arguments: str) -> Any:
        stream = uhd.stream_args(cpu_format="fc32", channels=list(self._channels))
        if self.transmit:
            return uhd.usrp_sink(arguments, stream, self._length_tag_key)
        return uhd.usrp_source(arguments, stream)

    def _prepare(self) -> None:
        if self.radio.reference:
            self._lock_to(self.radio.reference)
        self.block.set_samp_rate(self.sample_rate)
        self._check_rate(self.block.get_samp_rate())
        for channel in self._channels:
            if port := self.radio.port:
                self.block.set_antenna(port, channel)
                self._check_name("connector", port, "get_antenna", channel)
            if not self.transmit:
                self._turn_agc_off(channel)
        if self.transmit:
            return
        # The timed start needs the same time on every motherboard.
        if self.radio.reference:
            self.block.set_time_unknown_pps(uhd.time_spec(0.0))
        else:
            self.block.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)

    def _lock_to(self, reference: str) -> None:
        self.block.set_clock_source(reference, uhd.ALL_MBOARDS)
        self.block.set_time_source(reference, uhd.ALL_MBOARDS)
        deadline = time.monotonic() + _LOCK_SECONDS
        for board in range(self._ask("get_num_mboards") or 0):
            self._check_name("reference", reference, "get_clock_source", board)
            sensors = self.block.get_mboard_sensor_names(board)
            if reference == "internal" or "ref_locked" not in sensors:
                continue
            while not self.block.get_mboard_sensor("ref_locked", board).to_bool():
                if time.monotonic() > deadline:
                    raise RuntimeError(
                        f"motherboard {board} does not lock to the {reference} reference. "
                        "Check its 10 MHz input"
                    )
                time.sleep(0.05)

    def _turn_agc_off(self, channel: int) -> None:
        try:
            self.block.set_rx_agc(False, channel)
        except RuntimeError as error:
            # UHD's answer for the many radios that have no AGC.
            if "NotImplemented" not in str(error):
                raise

    def _gain_ranges(self, channel: int) -> Ranges:
        return _ranges(self._ask("get_gain_range", channel))

    def _frequency_ranges(self, channel: int) -> Ranges:
        return _ranges(self._ask("get_freq_range", channel))

    def _set_gain(self, channel: int, gain_db: float) -> None:
        self.block.set_gain(gain_db, channel)

    def _set_frequency(self, channel: int, frequency: float) -> None:
        self.block.set_center_freq(uhd.tune_request(frequency, self.radio.lo_offset), channel)

    def _frequency(self, channel: int) -> float | None:
        return self._ask("get_center_freq", channel)


def _ranges(span: Any) -> Ranges:
    return [] if span is None else [(span.start(), span.stop())]
