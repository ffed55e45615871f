# SPDX-License-Identifier: GPL-3.0-or-later
"""A file that is written as a run goes, beside the run's own result."""

from __future__ import annotations

import logging

from .. import _storage

_log = logging.getLogger("gnuradio.energymod")


class Journal:
    """Adds to a file at once, so that it can be followed, and outlives a run that is killed.

    If it cannot be written, the run goes on without it. `fault` then holds the error.
    """

    def __init__(self, path: str) -> None:
        self.path = path
        self.fault: OSError | None = None
        self._is_stream = _storage.is_stream(path)
        with _storage.naming(path):
            self._file = _storage.open_in_place(path, "ab", buffering=0)

    def add(self, entry: bytes) -> None:
        """Write all of an entry or, to a file, none of it."""
        if self.fault:
            return
        start = 0 if self._is_stream else self._file.tell()
        try:
            with _storage.naming(self.path):
                _storage.write_all(self._file, entry)
        except OSError as error:
            self.fault = error
            _log.warning("going on without %s: %s", self.path, error)
            if not self._is_stream:
                self._file.truncate(start)

    def close(self) -> None:
        self._file.close()
