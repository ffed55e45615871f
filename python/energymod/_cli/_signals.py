# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C, SIGTERM and SIGHUP all stop a command in one way: as a `KeyboardInterrupt`."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .. import _storage

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# One event can send several: a shell repeats a hang-up, and `timeout` also signals its group.
# They must not cut short the saving that the first began.
_REPEAT_SECONDS = 1.0
# How long `exit_if_unhandled` lets a library call go on.
_PATIENCE_SECONDS = 1.0

_received: list[int] = []
_raised, _announced = threading.Event(), threading.Event()
_deferrals: list[Callable[[int], object]] = []


@contextmanager
def raising() -> Iterator[None]:
    """Handle the signals, but for any that is ignored, as under nohup."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    process, first_at = os.getpid(), 0.0

    def handle(number: int, frame: object) -> None:
        nonlocal first_at
        if os.getpid() != process:  # A forked worker has nothing to save.
            os._exit(128 + number)
        _received.append(number)
        if len(_received) == 1:
            first_at = time.monotonic()
            if _deferrals:
                _deferrals[-1](number)
                return
        elif time.monotonic() - first_at < _REPEAT_SECONDS:
            return
        _raised.set()
        raise KeyboardInterrupt

    _raised.clear()
    _received.clear()
    usual = {number: signal.getsignal(number) for number in _STOPPING}
    usual = {number: each for number, each in usual.items() if each not in (signal.SIG_IGN, None)}
    for number in usual:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


@contextmanager
def deferred(stop: Callable[[int], object]) -> Iterator[None]:
    """Give the first signal to `stop`, so that work can end in order. A later one still raises."""
    _deferrals.append(stop)
    try:
        yield
    finally:
        _deferrals.remove(stop)


def exit_if_unhandled() -> None:
    """Python handles no signal inside a long library call, such as a large eigendecomposition.

    Nor does a flowgraph stop while a block is at such work.
    """
    woken, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)

    def watch() -> None:
        while (number := os.read(woken, 1)[0]) not in _STOPPING:
            pass
        time.sleep(_PATIENCE_SECONDS)
        if not _announced.is_set():
            _storage.remove_temporary_files()
            if sys.stderr.isatty():  # Past a line of progress.
                print(file=sys.stderr)
            os._exit(announce(number))

    threading.Thread(target=watch, daemon=True).start()


def cause_of(error: BaseException) -> int | None:
    """The signal behind an exception. An interrupted library may raise one of its own."""
    if isinstance(error, KeyboardInterrupt) or _raised.is_set():
        return _received[0] if _received else signal.SIGINT
    return None


def announce(number: int) -> int:
    """Say what stopped the command, and return the exit status that a shell would give."""
    cause = (
        "interrupted" if number == signal.SIGINT else f"stopped by {signal.Signals(number).name}"
    )
    _announced.set()
    print(f"energymod: {cause}", file=sys.stderr, flush=True)
    return 128 + number
