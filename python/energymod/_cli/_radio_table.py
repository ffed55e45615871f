# SPDX-License-Identifier: GPL-3.0-or-later
"""Each radio's lock, delay, clock error, carrier offset and SNR: as JSON, a table, or live."""

import contextlib
import logging
import math
import os
import sys
import time
from collections.abc import Iterator
from typing import Any

from .. import _storage
from .._station.listener import Listener
from . import _streams

_REDRAW_SECONDS = 0.25
_NAME_COLUMNS = 24
_ERASE_BELOW = "\r\x1b[J"
_HEADINGS = ("input", "lock", "delay ms", "clock ppm", "carrier kHz", "SNR dB", "")


def document(listener: Listener, *, latest: bool = False) -> list[dict[str, Any]]:
    """One object for each input. What is not known is None, and `latest` is the listener's."""
    rate = listener.sample_rate
    return [
        {
            "name": reader.source.name,
            "antennas": reader.source.channels,
            "sample_rate": reader.sample_rate,
            "seconds": reader.seconds,
            "state": reader.state,
            "locked": bool(status.locked),
            "delay_samples": _known(status.delay),
            "delay_seconds": _known(status.delay / rate),
            "clock_error_ppm": _known(status.clock_error_ppm),
            "carrier_offset_hz": _known(status.carrier_offset * rate),
            "iq_swapped": bool(status.iq_swapped),
            "snr_db": _known(status.snr_db),
            "progress": status.progress,
            "node_unix_time": node_time,
            "error": None if reader.error is None else str(reader.error),
            "counts": dict(reader.source.counts),
        }
        for reader, status, node_time in zip(
            listener.readers, listener.status(latest=latest), listener.node_times, strict=True
        )
    ]


def lines(radios: list[dict[str, Any]]) -> list[str]:
    """The table of what `document` returned."""
    longest = max(radio["seconds"] for radio in radios)
    rows = [_HEADINGS, *(_cells(radio, longest) for radio in radios)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            [row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:-1]), row[-1]]
        ).rstrip()
        for row in rows
    ]


def progress(radios: list[dict[str, Any]]) -> str:
    """How far each radio got, for a run in which nothing decoded."""
    names: dict[str, list[str]] = {}
    for radio in radios:
        names.setdefault(radio["progress"], []).append(radio["name"])
    each = "; ".join(f"{reached} on {', '.join(own)}" for reached, own in names.items())
    return f"how far each radio got: {each}. --dump DIR records what each one saw."


@contextlib.contextmanager
def live(listener: Listener) -> Iterator[None]:
    """Keep the table up to date on standard error, if that is a terminal, and erase it after."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    drawn = -math.inf

    def draw() -> None:
        nonlocal drawn
        if time.monotonic() - drawn < _REDRAW_SECONDS:
            return
        drawn = time.monotonic()
        columns, rows = _streams.terminal_size()
        table = lines(document(listener, latest=True))
        if len(table) > (most := max(rows - 2, 2)):
            table[most - 1 :] = [f"and {len(table) - most + 1} more"]
        shown = [line[: columns - 1] for line in (*table, listener.progress)]
        # The cursor rests at the table's top, so that a message takes its place cleanly.
        _streams.draw(_ERASE_BELOW + "\n".join(shown) + f"\r\x1b[{len(shown) - 1}A")

    def erase(record: logging.LogRecord | None = None) -> bool:
        _streams.draw(_ERASE_BELOW)
        return True

    handlers = list(logging.getLogger().handlers)
    for handler in handlers:
        handler.addFilter(erase)
    listener.watch = draw
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(erase)
        erase()


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _cells(radio: dict[str, Any], longest_seconds: float) -> tuple[str, ...]:
    def number(key: str, scale: float, form: str) -> str:
        return "-" if radio[key] is None else format(radio[key] * scale, form)

    name = _storage.printable(radio["name"])
    # The end of a name is what tells it from the others: a file, a port or a serial number.
    name = name if len(name) <= _NAME_COLUMNS else f"...{name[3 - _NAME_COLUMNS :]}"
    notes = [radio["state"]] * (radio["state"] not in ("reading", "ended"))
    if radio["state"] == "ended" and radio["seconds"] < 0.9 * longest_seconds:
        notes.append(f"ended at {radio['seconds']:.3g} s")
    notes += ["I/Q swapped"] * radio["iq_swapped"]
    notes += [f"{key} {count:,}" for key, count in radio["counts"].items() if count]
    return (
        name,
        "yes" if radio["locked"] else "no",
        number("delay_seconds", 1e3, "+z.3f"),
        number("clock_error_ppm", 1, "+z.1f"),
        number("carrier_offset_hz", 1e-3, "+z.1f"),
        number("snr_db", 1, "z.1f"),
        ", ".join(notes),
    )
