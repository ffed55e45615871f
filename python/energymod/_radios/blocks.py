# SPDX-License-Identifier: GPL-3.0-or-later
"""A UHD or SoapySDR radio as a block whose settings are checked. The commands use these too."""

from __future__ import annotations

import math
from typing import Any

from gnuradio import blocks, filter, gr

from .. import _checks, _packages
from .._blocks.workarounds.lifetime import connected_beside, keep_alive
from . import sharing
from .device import Device
from .radio import Radio

_MOST_CHANNELS = 1024


class RadioBlock(gr.hier_block2):
    """GNU Radio's own source or sink, with the mixer and resampler that an LO offset may need."""

    def __init__(
        self,
        radio: Radio,
        channels: int,
        *,
        transmit: bool,
        length_tag_key: str = "",
        may_replace: bool = True,
    ) -> None:
        channels = _checks.integer("A radio's antennas", channels, 1, _MOST_CHANNELS)
        ports = gr.io_signature(channels, channels, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        name = "radio_sink" if transmit else "radio_source"
        super().__init__(name, *(ports if transmit else ports[::-1]))
        kind = _device_class(radio.device)
        self._device = kind(radio, channels, transmit=transmit, length_tag_key=length_tag_key)
        sharing.open_unshared(self._device, may_replace=may_replace)
        if length_tag_key and self._device.oversampling != 1:
            raise ValueError(
                f"{radio.device} needs resampling for an LO offset of {radio.lo_offset:g} Hz, "
                "which tagged bursts do not survive. Use no LO offset, or no length_tag_key."
            )
        for channel in range(channels):
            chain = [(self, channel), *_converters(self._device), (self._device.block, channel)]
            self.connect(*(chain if transmit else chain[::-1]))

    def to_basic_block(self) -> Any:
        """Called on connection, which shows whether another user of the radio is still in use."""
        for other in connected_beside(self):
            if isinstance(other, RadioBlock) and other._device in self._device.conflicts:
                reason = self._device.conflicts[other._device]
                raise ValueError(f"Cannot connect {self._device.radio.device}: {reason}.")
        keep_alive(self)
        return self._impl.to_basic_block()

    def driver_block(self) -> Any:
        """Return the gr-uhd or gr-soapy block inside, for settings that this one does not have."""
        return self._device.block

    def set_frequency(self, frequency: float) -> None:
        """Tune every channel, and raise ValueError if the radio does not follow.

        Args:
            frequency: The centre frequency, in Hz.
        """
        self._device.retune(frequency=frequency)

    def set_gain_db(self, gain_db: float) -> None:
        """Set every channel's gain, and raise ValueError if the radio does not take it.

        Args:
            gain_db: The gain on the driver's own scale, in dB.
        """
        self._device.retune(gain_db=gain_db)


class radio_source(RadioBlock):
    """Receives from a UHD or SoapySDR radio, with one stream of complex samples for each antenna.

    AGC is turned off. Each setting is checked against the radio's range and read back, because
    drivers clip or ignore what they cannot do. The channels of a USRP start on the same sample.

    Args:
        device: "uhd:" or "soapy:", then the driver's arguments, as in "soapy:driver=rtlsdr".
        sample_rate: The rate of the output, in Hz.
        frequency: The centre frequency, in Hz.
        gain_db: The gain of every channel, on the driver's own scale.
        antennas: How many of the radio's channels to use.
        lo_offset: How far from `frequency` the local oscillator is tuned, in Hz. A radio with no
            digital mixer samples faster, and the block shifts and resamples its output.
        port: The antenna connector, such as "RX2". Empty leaves the driver's choice.
        reference: The clock source, such as "external"; a USRP takes its PPS too, if it has one.

    Raises:
        ValueError: The radio does not take a setting, or another block receives from it.
        OSError: The radio cannot be opened.

    Example:
        >>> radio = em.radio_source("uhd:type=b200", 2e6, 2.45e9, 30, antennas=2)  # doctest: +SKIP
    """

    def __init__(
        self,
        device: str,
        sample_rate: float,
        frequency: float,
        gain_db: float,
        *,
        antennas: int = 1,
        lo_offset: float = 0.0,
        port: str = "",
        reference: str = "",
    ) -> None:
        radio = Radio(device, sample_rate, frequency, gain_db, lo_offset, port, reference)
        super().__init__(radio, antennas, transmit=False)


class radio_sink(RadioBlock):
    """Transmits one stream of complex samples through a UHD or SoapySDR radio.

    Each setting is checked against the radio's range and read back before a sample is sent,
    because a driver that ignores a gain or a frequency transmits at the one it had before.

    Args:
        device: "uhd:" or "soapy:", then the driver's arguments, as in "soapy:driver=hackrf".
        sample_rate: The rate of the input, in Hz.
        frequency: The centre frequency, in Hz.
        gain_db: The gain on the driver's own scale, which on a Pluto runs from 0 up to 89.
        lo_offset: How far from `frequency` the local oscillator is tuned, in Hz. A radio with no
            digital mixer samples faster, and the block resamples and shifts its input.
        port: The antenna connector, such as "TX/RX". Empty leaves the driver's choice.
        reference: The clock source, such as "external"; a USRP takes its PPS too, if it has one.
        length_tag_key: The tag that gives each burst's length, as `packet_tx` adds it, so that the
            driver sends a burst's end at once. Empty means an unbroken stream with no tags.

    Raises:
        ValueError: The radio does not take a setting, or another block transmits through it.
        OSError: The radio cannot be opened.

    Example:
        >>> radio = em.radio_sink("soapy:driver=plutosdr", 2e6, 2.45e9, 40)  # doctest: +SKIP
    """

    def __init__(
        self,
        device: str,
        sample_rate: float,
        frequency: float,
        gain_db: float,
        *,
        lo_offset: float = 0.0,
        port: str = "",
        reference: str = "",
        length_tag_key: str = "packet_len",
    ) -> None:
        _checks.instance("length_tag_key", length_tag_key, str, '"packet_len"')
        radio = Radio(device, sample_rate, frequency, gain_db, lo_offset, port, reference)
        super().__init__(radio, 1, transmit=True, length_tag_key=length_tag_key)


def _device_class(place: str) -> type[Device]:
    """Each library is imported only when it is named: GNU Radio may be built without the other."""
    library = place.lower().partition(":")[0] if ":" in place else ""
    try:
        if library == "uhd":
            from .usrp import Usrp

            return Usrp
        if library == "soapy":
            from .soapy import SoapyDevice

            return SoapyDevice
    except ImportError as error:
        raise ImportError(
            f"{place} needs GNU Radio's gr-{library}, which does not load ({error}). "
            + _packages.advice(f"gr-{library}")
        ) from None
    raise ValueError(f"device is {place!r}. Write uhd:ARGUMENTS or soapy:driver=NAME.")


def _converters(device: Device) -> list[Any]:
    """The blocks between the link's rate and centre and the radio's, from the link's side."""
    if not device.shift:
        return []
    step = 2 * math.pi * device.shift / device.sample_rate
    mixer = blocks.rotator_cc(-step if device.transmit else step)
    if device.oversampling == 1:
        return [mixer]
    faster, slower = device.oversampling.as_integer_ratio()
    up, down = (faster, slower) if device.transmit else (slower, faster)
    # In units of the link's rate: flat to 0.4, and 60 dB down from 0.6.
    taps = filter.firdes.low_pass_2(up, faster, 0.5, 0.2, 60)
    return [filter.rational_resampler_ccf(up, down, taps), mixer]
