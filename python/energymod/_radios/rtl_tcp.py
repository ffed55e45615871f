# SPDX-License-Identifier: GPL-3.0-or-later
"""A client of rtl_tcp, librtlsdr's server for one RTL-SDR.

The server sends "RTL0", the tuner's type and its number of gains, then unsigned 8-bit I and Q for
ever. A command is one byte and a big-endian 32-bit value. None is answered, so nothing can be read
back, and settings are checked against the tuner's known ranges. SDRplay's rsp_tcp poses as a
server with an R820T, and in its extended mode describes itself before the samples.
"""

from __future__ import annotations

import logging
import select
import socket
import struct
import time
import urllib.parse
from collections.abc import Generator, Iterator

import numpy as np

from .._arrays import Array
from .._sources.source import POLL_SECONDS
from . import radio as _radio
from .losses import LossCounter
from .radio import SIGNAL_BAND, Radio, check_range
from .rtl_tuners import R820T, R828D, TUNERS

_DEFAULT_PORT = 1234
_GREETING, _COMMAND = struct.Struct(">4sII"), struct.Struct(">BI")
_FREQUENCY, _SAMPLE_RATE, _MANUAL_GAIN, _GAIN = 1, 2, 3, 4
_TEST_MODE, _DIGITAL_AGC, _DIRECT_SAMPLING, _OFFSET_TUNING = 7, 8, 9, 10
_RATES = [(225_001, 300_000), (900_001, 3_200_000)]
# rsp_tcp's description, of which only the sample format matters here.
_RSP_MAGIC, _RSP_DESCRIPTION = b"RSP0", struct.Struct(">20xI21x")
# Each format's type, its zero and its full scale, by rsp_tcp's number for it.
_UNSIGNED_BYTES = 1
_FORMATS = {_UNSIGNED_BYTES: ("u1", 127.5, 127.5), 2: ("<i2", 0.0, 32768.0)}
# rsp_tcp counts one gain fewer than an R820T has, and takes the widest filter that the rate holds.
_RSP_TUNER, _RSP_FILTERS = (R820T, 28), (200e3, 300e3, 600e3, 1536e3)
# For a slow client the server queues 500 USB buffers, and then drops the oldest in silence.
_QUEUED_SAMPLES = 500 * 2**17
# The server streams from the moment it accepts, so its first USB buffer predates our settings.
_STALE_BYTES = 2**18
_READ_BYTES = 2**18
_log = logging.getLogger("gnuradio.energymod")


def check(radio: Radio, antennas: int) -> tuple[str, int]:
    """Return the server's host and port, or raise if no RTL-SDR could take these settings."""
    try:
        if antennas != 1:
            raise ValueError(f"it has one antenna, not {antennas}")
        if radio.lo_offset or radio.reference or radio.port not in (None, "RX"):
            raise ValueError("it has no LO offset, reference or choice of connector")
        check_range("sample rate", radio.sample_rate, _RATES, "Hz")
        check_range("frequency", radio.frequency, [(0, 2**32 - 1)], "Hz")
        address = urllib.parse.urlsplit("//" + radio.device.partition(":")[2].removeprefix("//"))
        if not address.hostname or address.path.strip("/"):
            raise ValueError("it names no server. Write rtl_tcp://127.0.0.1:1234, for example")
        return address.hostname, _DEFAULT_PORT if address.port is None else address.port
    except ValueError as error:
        raise ValueError(f"Cannot set up {radio.device}: {error}.") from None


def receive(radio: Radio, counts: dict[str, int] | None = None) -> Generator[Array, None, None]:
    """Connect, tune, and yield time x 1 arrays until the server hangs up or stalls: an OSError."""
    rate = radio.sample_rate
    losses = LossCounter(rate, _QUEUED_SAMPLES / rate, {} if counts is None else counts)
    try:
        with socket.create_connection(check(radio, 1), _radio.STALL_SECONDS) as server:
            for piece in _samples(server, radio):
                if len(piece):
                    losses.arrived(len(piece), time.monotonic())
                yield piece
    except ValueError as error:
        raise ValueError(f"Cannot set up {radio.device}: {error}.") from None
    except OSError as error:
        cause = error.strerror or error
        raise OSError(f"{radio.device} gives no samples: {cause}. Check rtl_tcp there.") from None


def _samples(server: socket.socket, radio: Radio) -> Generator[Array, None, None]:
    chunks = _chunks(server)
    data = yield from _at_least(_GREETING.size, b"", chunks)
    _tune(server, radio, data[: _GREETING.size])
    data = yield from _at_least(len(_RSP_MAGIC), data[_GREETING.size :], chunks)
    form = _UNSIGNED_BYTES
    if data.startswith(_RSP_MAGIC):
        data = yield from _at_least(_RSP_DESCRIPTION.size, data, chunks)
        (form,), data = _RSP_DESCRIPTION.unpack_from(data), data[_RSP_DESCRIPTION.size :]
    if form not in _FORMATS:
        raise ValueError(f"its samples have the unknown format {form}. Start rsp_tcp with -b 8")
    dtype, zero, full_scale = _FORMATS[form]
    sample_bytes = 2 * np.dtype(dtype).itemsize
    data = (yield from _at_least(_STALE_BYTES, data, chunks))[_STALE_BYTES:]
    while True:
        data = yield from _at_least(sample_bytes, data, chunks)
        values = np.frombuffer(data, dtype, 2 * (len(data) // sample_bytes))
        data = data[values.nbytes :]
        parts = (values.astype(np.float32) - np.float32(zero)) / np.float32(full_scale)
        yield parts.view(np.complex64).reshape(-1, 1)


def _at_least(size: int, data: bytes, chunks: Iterator[bytes]) -> Generator[Array, None, bytes]:
    """Return `data` made up to that size or more, and yield empty pieces while nothing comes."""
    while len(data) < size:
        data += (chunk := next(chunks))
        if not chunk:
            yield np.zeros((0, 1), np.complex64)
    return data


def _chunks(server: socket.socket) -> Generator[bytes, None, None]:
    """What the server sends, and b"" while it sends nothing."""
    heard_at = time.monotonic()
    poller = select.poll()
    poller.register(server, select.POLLIN)
    while True:
        if poller.poll(1000 * POLL_SECONDS):
            if not (chunk := server.recv(_READ_BYTES)):
                raise OSError("the server hung up")
            heard_at = time.monotonic()
            yield chunk
        elif time.monotonic() - heard_at > _radio.STALL_SECONDS:
            raise OSError(
                f"the server has been silent for {_radio.STALL_SECONDS:g} s, as it is while it "
                "serves another client"
            )
        else:
            yield b""


def _tune(server: socket.socket, radio: Radio, greeting: bytes) -> None:
    magic, kind, gain_count = _GREETING.unpack(greeting)
    if magic != b"RTL0":
        raise ValueError(f"it is no rtl_tcp server, since it begins with {magic!r}")
    gain = 10 * radio.gain_db
    if tuner := TUNERS.get(kind):
        check_range("frequency", radio.frequency, tuner.frequencies, "Hz")
        gain = tuner.request(radio.gain_db)
    if (kind, gain_count) == _RSP_TUNER:
        _warn_of_narrow_filter(radio)
    # The dongle stays open between clients, with the last one's modes. Leaving direct sampling
    # resets the tuner, so it comes first. The frequency correction and the bias tee may be the
    # server's own options, and stay.
    commands = {
        _DIRECT_SAMPLING: 0,
        _OFFSET_TUNING: 0,
        _TEST_MODE: 0,
        _SAMPLE_RATE: radio.sample_rate,
        _FREQUENCY: radio.frequency,
        _DIGITAL_AGC: 0,
        _MANUAL_GAIN: 1,
        _GAIN: gain,
    }
    if kind in (R820T, R828D):
        # They have no offset tuning, and RTL-SDR Blog's driver switches the bias tee in its place.
        del commands[_OFFSET_TUNING]
    server.sendall(
        b"".join(_COMMAND.pack(code, round(value) % 2**32) for code, value in commands.items())
    )


def _warn_of_narrow_filter(radio: Radio) -> None:
    """No command sets it. It does no harm if the link's rate is lower than the radio's."""
    width = max(width for width in _RSP_FILTERS if width <= radio.sample_rate)
    if width < 2 * SIGNAL_BAND[1] * radio.sample_rate:
        _log.warning(
            "%s is an SDRplay, whose filter at this rate is %g Hz wide and cuts the signal of a "
            "link above %g Hz. Set #sample-rate=2e6 there, and a link's rate of 2e6 or less.",
            radio.device,
            width,
            width / (2 * SIGNAL_BAND[1]),
        )
