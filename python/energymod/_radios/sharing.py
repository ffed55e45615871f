# SPDX-License-Identifier: GPL-3.0-or-later
"""Two names for one radio.

UHD and SoapySDR hand out one device to all whose arguments match it, and ignore arguments that they
do not know. Each user then gets a part of its samples, at the settings of whoever came last.
"""

from __future__ import annotations

import contextlib
import gc
import threading
import weakref
from collections.abc import Callable, Mapping

from .device import Device, Reading

# In the order of opening, so that of several conflicts the same one is always named.
_in_use: weakref.WeakKeyDictionary[Device, None] = weakref.WeakKeyDictionary()
# Sources that have failed are opened again in threads of their own.
_lock = threading.Lock()


def open_unshared(device: Device, *, may_replace: bool) -> None:
    """Open the device, or raise if its radio is in use, and leave that radio as it was.

    With `may_replace`, a user that has the same arguments is taken for an earlier run's. The two
    are noted in each other's `conflicts`, and must not meet in a flowgraph.
    """
    _refuse(lambda: [device.is_barred_by(other) for other in _others(device)], device)
    readings = weakref.WeakKeyDictionary({other: _reading(other) for other in _others(device)})
    try:
        device.open()
        _note_conflicts(device, readings)
        _refuse(lambda: [_fatal_conflict(device, other, may_replace) for other in readings], device)
    except (OSError, ValueError):
        for other, reading in readings.items():
            if other in device.conflicts or _reading(other) != reading:
                other.apply_settings()
        raise
    with _lock:
        _in_use[device] = None


def release(device: Device) -> None:
    """Let others have the radio, although a stuck thread may hold this object for ever."""
    with _lock:
        _in_use.pop(device, None)


def _others(device: Device) -> list[Device]:
    with _lock:
        return [other for other in _in_use if other.driver == device.driver]


def _refuse(reasons: Callable[[], list[str | None]], device: Device) -> None:
    if any(reasons()):
        gc.collect()  # A block that its owner has dropped may live on in a reference cycle.
    if reason := next(filter(None, reasons()), None):
        raise ValueError(f"Cannot set up {device.radio.device}: {reason}.")


def _fatal_conflict(device: Device, other: Device, may_replace: bool) -> str | None:
    replaces = may_replace and other.radio.device == device.radio.device
    return None if replaces else device.conflicts.get(other)


def _note_conflicts(device: Device, readings: Mapping[Device, Reading | None]) -> None:
    """Note the other users whose radio follows this one's settings."""
    for other, reading in readings.items():
        now = _reading(other)
        if reading is None or now is None:
            continue
        if other.transmit == device.transmit and _follows(other, device):
            reason = f"it is the radio that {other.radio.device} has opened. {device.naming_advice}"
        elif now != reading:
            reason = (
                f"it changes the rate or frequency of {other.radio.device}, which is the same "
                "radio. Give both the same"
            )
        else:
            continue
        device.conflicts[other] = other.conflicts[device] = reason


def _follows(other: Device, device: Device) -> bool:
    """Neither library tells Python which radio it has, so move one and watch the other."""
    before = _reading(other)
    with device.detuned():
        return _reading(other) != before


def _reading(device: Device) -> Reading | None:
    """None if the radio does not answer, as when it has been unplugged."""
    with contextlib.suppress(RuntimeError, ValueError):
        return device.reading()
    return None
