# SPDX-License-Identifier: GPL-3.0-or-later
"""A loopback server that behaves as librtlsdr's rtl_tcp does, with an R820T unless told.

It greets one client at a time, streams at once with its old settings, answers no command, and
ignores a setting that the dongle refuses. It has the modes that an earlier client left, and plays
the air in a loop, in real time.
"""

import contextlib
import select
import socket
import struct
import threading
import time

import numpy as np

USB_BUFFER_BYTES = 2**18
GREETING = b"RTL0" + struct.pack(">II", 5, 29)
E4000_GREETING = b"RTL0" + struct.pack(">II", 1, 14)
E4000_LNA_TENTHS = {*range(-50, 201, 25), 250, 300}
NAMES = {1: "frequency", 2: "sample_rate", 3: "manual_gain", 4: "gain", 8: "digital_agc"}
NAMES |= {7: "test_mode", 9: "direct_sampling", 10: "offset_tuning"}


def rsp_greeting(sample_format):
    """What rsp_tcp -E begins with. Format 1 is unsigned bytes, and 2 is 16-bit integers."""
    described = struct.pack(
        ">4s5IB13si3B", b"RSP0", 1, 0, 0, 255, sample_format, 1, b"", 0, 1, 20, 59
    )
    return b"RTL0" + struct.pack(">II", 5, 28) + described


def to_bytes(samples):
    parts = np.asarray(samples, np.complex64).ravel().view(np.float32)
    return np.rint(127.5 * parts + 127.5).clip(0, 255).astype(np.uint8).tobytes()


class Server:
    """`script` has each client's fate in turn: ("hang up", "stall" or "drop", after bytes)."""

    def __init__(self, samples, script=(), greeting=GREETING, port=0):
        self._air, self._script, self._greeting = to_bytes(samples), list(script), greeting
        self._sample_bytes = 2
        if greeting == rsp_greeting(2):
            parts = np.asarray(samples, np.complex64).view(np.float32)
            self._air, self._sample_bytes = np.rint(32767 * parts).astype("<i2").tobytes(), 4
        self._listener = socket.create_server(("127.0.0.1", port))
        self.port = self._listener.getsockname()[1]
        self.place = f"rtl_tcp://127.0.0.1:{self.port}"
        self.settings = {"frequency": 100_000_000, "sample_rate": 2_048_000, "manual_gain": 0}
        self.settings |= {"test_mode": 1, "direct_sampling": 2, "offset_tuning": 1}
        self.clients = 0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._closed.set()
        self._thread.join()
        self._listener.close()

    def _serve(self):
        while not self._closed.is_set():
            if select.select([self._listener], [], [], 0.05)[0]:
                with self._listener.accept()[0] as client, contextlib.suppress(OSError):
                    self.clients += 1
                    client.settimeout(30)
                    self._stream(client, *(self._script.pop(0) if self._script else ("", np.inf)))

    def _stream(self, client, fate, limit):
        client.sendall(self._greeting[:5])
        client.sendall(self._greeting[5:] + b"\xff" * USB_BUFFER_BYTES)
        sent, started, commands = 0, time.monotonic(), b""
        while not self._closed.is_set():
            if select.select([client], [], [], 0.005)[0]:
                if not (received := client.recv(4096)):
                    return
                commands = self._obey(commands + received)
            if sent >= limit and fate == "hang up":
                return
            if sent >= limit and fate == "drop":
                sent, limit = sent + USB_BUFFER_BYTES, np.inf
            samples = (time.monotonic() - started) * self.settings["sample_rate"]
            due = int(min(self._sample_bytes * samples, limit))
            if self.settings["manual_gain"]:
                # Any number of bytes, so that a read may end between I and Q.
                chunk = self._air[sent % len(self._air) :][: max(due - sent, 0)]
                client.sendall(chunk)
                sent += len(chunk)

    def _obey(self, commands):
        whole = len(commands) - len(commands) % 5
        for code, value in struct.iter_unpack(">Bi", commands[:whole]):
            if self._takes(NAMES[code], value):
                self.settings[NAMES[code]] = value
            if NAMES[code] == "direct_sampling":  # This resets the tuner.
                self.settings["manual_gain"] = 0
        return commands[whole:]

    def _takes(self, name, value):
        if name == "gain" and self._greeting == E4000_GREETING:
            return min(value - (120 if value > 340 else 40), 300) in E4000_LNA_TENTHS
        if name == "sample_rate":
            return 225_000 < value <= 300_000 or 900_000 < value <= 3_200_000
        return name != "frequency" or 24e6 <= value <= 1766e6
