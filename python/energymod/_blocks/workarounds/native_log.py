# SPDX-License-Identifier: GPL-3.0-or-later
"""A copy of GNU Radio's log, which is the only place where a driver's exception shows.

Fault: the scheduler catches what a block throws in its thread, logs it, and tells no one, so the
flowgraph hangs. Its one other mode aborts the process.
Report: https://github.com/gnuradio/gnuradio/pull/1893
Versions: all of 3.10, and the main branch of August 2026.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import re
import threading

from gnuradio import gr

_THROWN = re.compile(r"thread\[thread-per-block\[\d+\]: <block (.*?)>\]: (.*)")
_WARNED = re.compile(r"(?:Soapy \w+ error|caught rx error): .*")
_lock = threading.Lock()


class NativeLog:
    """What blocks have thrown and what drivers have warned of, since `native_log` was called."""

    def __init__(self) -> None:
        self._pipe, entrance = os.pipe()
        # A full pipe loses lines, and never holds up a radio.
        os.set_blocking(self._pipe, False)
        os.set_blocking(entrance, False)
        self._thrown: dict[str, str] = {}
        self._rest = b""
        self.warnings, self.last_warning = 0, ""
        # On a C library without such a variable, faults are found by their time-outs alone.
        with contextlib.suppress(ValueError):
            _add_sink(entrance)

    def thrown_by(self, identifier: str) -> str | None:
        """Read what is new, and return the exception's text if that block has thrown one."""
        with _lock:
            with contextlib.suppress(BlockingIOError):
                *lines, self._rest = (self._rest + os.read(self._pipe, 2**16)).split(b"\n")
                for line in lines:
                    self._note(line.decode(errors="replace"))
            return self._thrown.get(identifier)

    def _note(self, line: str) -> None:
        if thrown := _THROWN.search(line):
            self._thrown[thrown[1]] = thrown[2]
        elif warned := _WARNED.search(line):
            self.last_warning = warned[0]
            self.warnings += 1


def native_log() -> NativeLog:
    """The process's one copy."""
    with _lock:
        return _only_log()


_only_log = functools.cache(NativeLog)


def _add_sink(descriptor: int) -> None:
    """Python can add only a sink on C's `stdout`, so that names our pipe while the sink is made."""
    libc = ctypes.CDLL(None)
    libc.fdopen.restype = ctypes.c_void_p
    stdout = ctypes.c_void_p.in_dll(libc, "stdout")
    # This makes the usual sinks, if they are not there yet, on the real standard output.
    logging = gr.logging()
    real, stdout.value = stdout.value, libc.fdopen(descriptor, b"w")
    try:
        logging.add_default_console_sink()
    finally:
        stdout.value = real
