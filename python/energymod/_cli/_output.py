# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands print."""

import argparse
import json
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from .. import _storage

_PATIENCE_SECONDS = 1.0


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON document and nothing else"
    )


def print_json(document: object) -> None:
    print(json.dumps(_strict(document), indent=2, allow_nan=False))


def _strict(value: object) -> object:
    """JSON has no infinity, so it is written as the text that flags take."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Columns aligned to the right; the first row is the heading."""
    cells = [[_storage.printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(
            "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


@contextmanager
def native_output_to_stderr() -> Iterator[None]:
    """GNU Radio logs to standard output, where it would corrupt a result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def progress(total: int | None, unit: str, shown: bool = True) -> Iterator[Callable[[int], object]]:
    """A function that takes the amount done so far, and shows it if there is a terminal."""
    if not (shown and sys.stderr.isatty()):
        yield lambda done: None
        return
    from tqdm import tqdm

    scaled = total is None or total >= 10_000
    with (
        tqdm(total=total, unit=f" {unit}", unit_scale=scaled, leave=False) as bar,
        _when_slow(lambda done: _repeat(bar.refresh, done)),
    ):
        yield lambda done: bar.update(done - bar.n)


@contextmanager
def waiting(work: str) -> Iterator[None]:
    """On a terminal, name work that takes a while, and show its time so far."""
    if not sys.stderr.isatty():
        yield
        return
    started = time.monotonic()

    def show(done: threading.Event) -> None:
        from tqdm import tqdm

        with tqdm(desc=work, bar_format="{desc}", leave=False) as line:
            _repeat(
                lambda: line.set_description_str(f"{work}: {time.monotonic() - started:.0f} s"),
                done,
            )

    with _when_slow(show):
        yield


@contextmanager
def _when_slow(show: Callable[[threading.Event], object]) -> Iterator[None]:
    """If the block takes a while, call `show` in a thread, with an event that its end sets."""
    done = threading.Event()
    shower = threading.Thread(
        target=lambda: done.wait(_PATIENCE_SECONDS) or show(done), daemon=True
    )
    shower.start()
    try:
        yield
    finally:
        done.set()
        shower.join()


def _repeat(draw: Callable[[], object], done: threading.Event) -> None:
    while not done.wait(0.1):
        draw()
