# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the receiver's log to a folder: its events, and the signals behind them."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Array
from .._modem import log
from .._modem.units import TICKS_PER_SYMBOL
from .journal import Journal

_VERSION = 1  # Of the whole folder. Each event carries it.
_EVENTS = "events.jsonl"
_COLUMNS = {
    "correlation": "time,correlation,expected",
    "delay": "time,delay_seconds,clock_error_ppm",
    "preambles": "time,correlation,header",
}
_OURS = re.compile(r"events\.jsonl|preambles\.csv|radio\d+_\w+\.(csv|f32)")


def prepare_folder(folder: str) -> str:
    """Make it, if need be, and return a name to claim it by."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise ValueError(f"{folder} is a file. Give --dump a folder, which need not exist yet.")
    os.makedirs(folder, exist_ok=True)
    return os.path.join(folder, _EVENTS)


@contextlib.contextmanager
def dumping(
    folder: str, radios: int, sample_rate: float, samples_per_symbol: int
) -> Iterator[None]:
    """Record all that the receiver and the sources log meanwhile, in place of an earlier dump."""
    for name in filter(_OURS.fullmatch, os.listdir(folder)):
        os.remove(os.path.join(folder, name))
    with contextlib.ExitStack() as stack:
        handler = _Dump(folder, radios, sample_rate / samples_per_symbol)
        stack.callback(handler.finish)
        sources = logging.getLogger("gnuradio.energymod.sources")
        for logger in log.EVENTS, log.SIGNALS, sources:
            stack.callback(logger.setLevel, logger.level)
            stack.callback(setattr, logger, "propagate", logger.propagate)
            stack.callback(logger.removeHandler, handler)
            logger.setLevel(log.SIGNAL_LEVEL)
            logger.addHandler(handler)
            logger.propagate = False
        yield


class _Dump(logging.Handler):
    """A full disk ends the dump and not the run, as it does any `Journal`."""

    def __init__(self, folder: str, radios: int, symbol_rate: float) -> None:
        super().__init__()
        self._folder, self._symbol_rate = folder, symbol_rate
        self._journals = {_EVENTS: Journal(os.path.join(folder, _EVENTS))}
        self._spectra: dict[int, tuple[int, Array, Array, float]] = {}
        self._line("preambles.csv", _COLUMNS["preambles"])
        for radio in range(radios):
            for name in "correlation", "delay":
                self._line(f"radio{radio}_{name}.csv", _COLUMNS[name])

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            logging.getLogger("gnuradio.energymod").handle(record)
        if event := getattr(record, "event", None):
            self._line(_EVENTS, json.dumps({"version": _VERSION, "stage": "source"} | event))
        elif signal := getattr(record, "signal", None):
            getattr(self, f"_add_{signal.pop('name')}")(**signal)

    def finish(self) -> None:
        """Write each radio's mean and highest spectrum, in dB over its median, and close all."""
        for radio, (count, total, highest, width) in self._spectra.items():
            hertz = np.fft.fftfreq(len(total), 1 / (width * self._symbol_rate))
            rows = np.array([hertz, *(10 * np.log10(e + 1e-30) for e in (total / count, highest))])
            lines = (
                f"{f:.1f},{mean:.2f},{most:.2f}" for f, mean, most in np.fft.fftshift(rows, 1).T
            )
            self._line(
                f"radio{radio}_spectrum.csv", "\n".join(["frequency_hz,mean_db,max_db", *lines])
            )
        for journal in self._journals.values():
            journal.close()

    def _add_spectrum(self, radio: int, time: float, power: Array, width: float) -> None:
        count, total, highest, _ = self._spectra.get(radio, (0, 0.0 * power, 0.0 * power, width))
        self._spectra[radio] = count + 1, total + power, np.maximum(highest, power), width

    def _add_envelope(self, radio: int, time: float, values: Array) -> None:
        """A downconverter may send a stretch again, so each is written at its own place."""
        path = os.path.join(self._folder, f"radio{radio}_envelope.f32")
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
            try:
                tick = round(time * TICKS_PER_SYMBOL * self._symbol_rate)
                os.pwrite(descriptor, values.astype("<f4").tobytes(), 4 * max(tick, 0))
            finally:
                os.close(descriptor)

    def _add_correlation(self, radio: int, time: float, value: float, expected: float) -> None:
        self._row(f"radio{radio}_correlation.csv", time, value, expected)

    def _add_delay(self, radio: int, time: float, ticks: float, rate: float) -> None:
        seconds = ticks / (TICKS_PER_SYMBOL * self._symbol_rate)
        self._row(f"radio{radio}_delay.csv", time, seconds, 1e6 * rate)

    def _add_preamble(self, radio: int, time: float, correlation: float, header: bool) -> None:
        self._row("preambles.csv", time, correlation, header)

    def _row(self, name: str, *values: Any) -> None:
        self._line(name, ",".join(f"{float(value):.10g}" for value in values))

    def _line(self, name: str, text: str) -> None:
        if name not in self._journals:
            self._journals[name] = Journal(os.path.join(self._folder, name))
        self._journals[name].add(f"{text}\n".encode())
