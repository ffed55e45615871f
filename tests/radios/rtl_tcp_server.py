"""A loopback server that behaves as librtlsdr's rtl_tcp does, with an R820T.

It greets one client at a time, streams at once with its old settings, answers no command, and
ignores a setting that the dongle refuses. It plays the air in a loop, in real time.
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
NAMES = {1: "frequency", 2: "sample_rate", 3: "manual_gain", 4: "gain", 8: "digital_agc"}


def to_bytes(samples):
    parts = np.asarray(samples, np.complex64).ravel().view(np.float32)
    return np.rint(127.5 * parts + 127.5).clip(0, 255).astype(np.uint8).tobytes()


class Server:
    """`script` says what befalls each client in turn: ("hang up" or "stall", after bytes)."""

    def __init__(self, samples, script=(), greeting=GREETING, port=0):
        self._air, self._script, self._greeting = to_bytes(samples), list(script), greeting
        self._listener = socket.create_server(("127.0.0.1", port))
        self.port = self._listener.getsockname()[1]
        self.place = f"rtl_tcp://127.0.0.1:{self.port}"
        self.settings = {"frequency": 100_000_000, "sample_rate": 2_048_000, "manual_gain": 0}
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
            due = int(min(2 * (time.monotonic() - started) * self.settings["sample_rate"], limit))
            if self.settings["manual_gain"]:
                # Any number of bytes, so that a read may end between I and Q.
                chunk = self._air[sent % len(self._air) :][: max(due - sent, 0)]
                client.sendall(chunk)
                sent += len(chunk)

    def _obey(self, commands):
        whole = len(commands) - len(commands) % 5
        for code, value in struct.iter_unpack(">Bi", commands[:whole]):
            bad_rate = not (225_000 < value <= 300_000 or 900_000 < value <= 3_200_000)
            if not (code == 2 and bad_rate) and not (code == 1 and not 24e6 <= value <= 1766e6):
                self.settings[NAMES[code]] = value
        return commands[whole:]
