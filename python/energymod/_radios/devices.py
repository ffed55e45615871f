"""UHD and SoapySDR devices, opened with manual gain on every channel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

# Long enough for the flowgraph to start and the command to reach every radio.
_START_DELAY_SECONDS = 1.0


@dataclass(frozen=True)
class Radio:
    """A device and its settings. `device` is "uhd:ARGUMENTS" or "soapy:ARGUMENTS"."""

    device: str
    sample_rate: float
    frequency: float
    gain_db: float
    lo_offset: float = 0.0
    port: str | None = None
    reference: str | None = None

    def open(self, channels: int, *, transmit: bool) -> Any:
        """Return the device's GNU Radio source or sink."""
        library, _, arguments = self.device.partition(":")
        opener = self._open_uhd if library.lower() == "uhd" else self._open_soapy
        try:
            return opener(arguments, channels, transmit)
        except (RuntimeError, LookupError, ValueError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise OSError(f"Cannot set up {self.device}: {cause}.") from None

    def _open_uhd(self, arguments: str, channels: int, transmit: bool) -> Any:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
        usrp = (
            uhd.usrp_sink(arguments, stream, "") if transmit else uhd.usrp_source(arguments, stream)
        )
        if self.reference:
            usrp.set_clock_source(self.reference, uhd.ALL_MBOARDS)
            usrp.set_time_source(self.reference, uhd.ALL_MBOARDS)
        usrp.set_samp_rate(self.sample_rate)
        self._check_rate(usrp.get_samp_rate())
        for channel in range(channels):
            usrp.set_center_freq(uhd.tune_request(self.frequency, self.lo_offset), channel)
            if self.port:
                usrp.set_antenna(self.port, channel)
            if not transmit:
                _turn_agc_off(usrp, channel)
            usrp.set_gain(self.gain_db, channel)
        if not transmit:
            if self.reference:
                usrp.set_time_unknown_pps(uhd.time_spec(0.0))
            else:
                usrp.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)
            usrp.set_start_time(uhd.time_spec(_START_DELAY_SECONDS))
        return usrp

    def _open_soapy(self, arguments: str, channels: int, transmit: bool) -> Any:
        if not any(part.strip().startswith("driver=") for part in arguments.split(",")):
            raise ValueError("it names no driver. Write soapy:driver=lime, for example")
        from gnuradio import soapy

        tuning = f"OFFSET={self.lo_offset}" if self.lo_offset else ""
        make = soapy.sink if transmit else soapy.source
        block = make(arguments, "fc32", channels, "", "", [tuning], [""])
        if self.reference:
            block.set_clock_source(self.reference)
        for channel in range(channels):
            block.set_sample_rate(channel, self.sample_rate)
            self._check_rate(block.get_sample_rate(channel))
            block.set_frequency(channel, self.frequency)
            if self.port:
                block.set_antenna(channel, self.port)
            if not transmit and block.has_gain_mode(channel):
                block.set_gain_mode(channel, False)
            block.set_gain(channel, self.gain_db)
        return block

    def _check_rate(self, actual: float) -> None:
        """Drivers round a rate silently, and the far end would then find no packet."""
        if abs(actual / self.sample_rate - 1) > 1e-5:
            raise ValueError(
                f"it samples at {actual:.9g} Hz when asked for {self.sample_rate:.9g} Hz. "
                "Choose a rate that both radios have"
            )


def _turn_agc_off(usrp: Any, channel: int) -> None:
    try:
        usrp.set_rx_agc(False, channel)
    except RuntimeError as error:
        # UHD's answer for the many radios that have no AGC.
        if "NotImplemented" not in str(error):
            raise
