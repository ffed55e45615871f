"""A client of rtl_tcp, librtlsdr's server for one RTL-SDR.

The server sends "RTL0", the tuner's type and its number of gains, then unsigned 8-bit I and Q for
ever. A command is one byte and a big-endian 32-bit value. None is answered, so nothing can be read
back, and settings are checked against the tuner's known ranges.
"""

from __future__ import annotations

import select
import socket
import struct
import time
import urllib.parse
from collections.abc import Generator

import numpy as np

from .._arrays import Array
from .._sources.source import POLL_SECONDS
from . import radio as _radio
from .radio import Radio, Ranges, check_range

_DEFAULT_PORT = 1234
_GREETING, _COMMAND = struct.Struct(">4sII"), struct.Struct(">BI")
_FREQUENCY, _SAMPLE_RATE, _MANUAL_GAIN, _GAIN, _DIGITAL_AGC = 1, 2, 3, 4, 8
_RATES = [(225_001, 300_000), (900_001, 3_200_000)]
# The frequencies in Hz and the gains in dB of each tuner type.
_TUNERS: dict[int, tuple[Ranges, Ranges]] = {
    1: ([(52e6, 2200e6)], [(-1.0, 42.0)]),  # E4000
    2: ([(22e6, 1100e6)], [(-9.9, 19.2)]),  # FC0012
    3: ([(22e6, 1100e6)], [(-9.9, 19.7)]),  # FC0013
    5: ([(24e6, 1766e6)], [(0.0, 49.6)]),  # R820T
    6: ([(0.3e6, 1766e6)], [(0.0, 49.6)]),  # R828D, which has an upconverter on some boards
}
# The server streams from the moment it accepts, so its first USB buffer predates our settings.
_STALE_BYTES = 2**18
_READ_BYTES = 2**18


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


def receive(radio: Radio) -> Generator[Array, None, None]:
    """Connect, tune, and yield time x 1 arrays until the server hangs up or stalls: an OSError."""
    try:
        with socket.create_connection(check(radio, 1), _radio.STALL_SECONDS) as server:
            yield from _samples(server, radio)
    except OSError as error:
        cause = error.strerror or error
        raise OSError(f"{radio.device} gives no samples: {cause}. Check rtl_tcp there.") from None


def _samples(server: socket.socket, radio: Radio) -> Generator[Array, None, None]:
    data, greeted, stale = b"", False, _STALE_BYTES
    for chunk in _chunks(server):
        data += chunk
        if not greeted and len(data) >= _GREETING.size:
            _tune(server, radio, data[: _GREETING.size])
            data, greeted = data[_GREETING.size :], True
        whole = len(data) - len(data) % 2 if greeted else 0
        skipped = min(stale, whole)
        values = np.frombuffer(data, np.uint8)[skipped:whole]
        data, stale = data[whole:], stale - skipped
        if chunk and not len(values):
            continue  # An empty piece would say that nothing is coming.
        parts = (values.astype(np.float32) - np.float32(127.5)) / np.float32(127.5)
        yield parts.view(np.complex64).reshape(-1, 1)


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
    magic, tuner, _ = _GREETING.unpack(greeting)
    try:
        if magic != b"RTL0":
            raise ValueError(f"it is no rtl_tcp server, since it begins with {magic!r}")
        frequencies, gains = _TUNERS.get(tuner, ([], []))
        check_range("frequency", radio.frequency, frequencies, "Hz")
        check_range("gain", radio.gain_db, gains, "dB")
    except ValueError as error:
        raise ValueError(f"Cannot set up {radio.device}: {error}.") from None
    commands = {
        _SAMPLE_RATE: radio.sample_rate,
        _FREQUENCY: radio.frequency,
        _DIGITAL_AGC: 0,
        _MANUAL_GAIN: 1,
        _GAIN: 10 * radio.gain_db,
    }
    server.sendall(
        b"".join(_COMMAND.pack(code, round(value) % 2**32) for code, value in commands.items())
    )
