# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard output and error, which may be closed, full or gone, and may be a terminal."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from .. import _storage


class Guarded:
    """A text stream that shows control characters as escapes, and never raises.

    So a label or a file's name cannot command the terminal, and a reader that leaves cannot keep a
    command from saving its results. `fault` is the first error, for `main` to report at the end.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.fault: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        # A progress bar begins each drawing with a carriage return.
        start = int(text.startswith("\r") and self._stream.isatty())
        self.write_unescaped(text[:start] + _storage.printable(text[start:], keep="\n\t"))
        return len(text)

    def write_unescaped(self, text: str) -> None:
        with self._noting_fault():
            self._stream.write(text)

    def flush(self) -> None:
        with self._noting_fault():
            self._stream.flush()

    @contextmanager
    def _noting_fault(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.fault = self.fault or error
            # Python would otherwise try again as it exits, and complain.
            with suppress(OSError), open(os.devnull, "wb") as null:
                os.dup2(null.fileno(), self._stream.fileno())


@contextmanager
def guarded() -> Iterator[Guarded]:
    """Guard both streams while the block lasts, and yield standard output."""
    # The next file to be opened would take a closed stream's number, and be printed into.
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    with ExitStack() as stack:
        output, errors = (Guarded(each or io.StringIO()) for each in (sys.stdout, sys.stderr))
        stack.enter_context(redirect_stdout(output))  # type: ignore[type-var]
        stack.enter_context(redirect_stderr(errors))  # type: ignore[type-var]
        stack.callback(errors.flush)
        stack.callback(output.flush)
        yield output


def draw(text: str) -> None:
    """Send standard error our own control sequences."""
    getattr(sys.stderr, "write_unescaped", sys.stderr.write)(text)
    sys.stderr.flush()


def terminal_size() -> tuple[int, int]:
    """The columns and rows of standard error. A terminal that has hung up has none to tell."""
    columns = rows = 0
    with suppress(OSError):
        columns, rows = os.get_terminal_size(sys.stderr.fileno())
    return columns or 80, rows or 24
