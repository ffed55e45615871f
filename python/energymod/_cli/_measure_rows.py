# SPDX-License-Identifier: GPL-3.0-or-later
"""energymod measure --output: rows of the sweep's results format, added to what the file holds."""

import os
from collections.abc import Iterator

import numpy as np

from .. import _storage
from .._link import Link
from .._probe.links.report import LinkReport
from .._probe.report import Report
from .._sweep import reading, results
from .._sweep.columns import Row
from .._sweep.measured import measured_row


def held(path: str) -> list[Row]:
    """Return the rows that the file has, or raise if it could not be rewritten with all of it."""
    results.file_format(path)
    if _storage.is_stream(path) or not os.path.exists(path) or not os.path.getsize(path):
        return []
    way_out = "It is left as it is. Choose another --output."
    try:
        rows, extra_columns = reading.read(path)
    except ValueError as error:
        raise ValueError(f"{error} {way_out}") from None
    if extra_columns:
        raise ValueError(f"Adding to {path} would drop its column {extra_columns[0]!r}. {way_out}")
    return rows


def add(path: str, report: Report | LinkReport, label: str, by_antennas: bool) -> None:
    """Add a row for each step, and with `by_antennas` for each smaller array too."""
    if isinstance(report, Report):
        rows = _of_levels(report, label, by_antennas)
    else:
        rows = _of_steps(report, label, by_antennas)
    results.Results([*held(path), *rows]).save(path)


def _of_levels(report: Report, label: str, by_antennas: bool) -> Iterator[Row]:
    """An antenna that was never heard is not counted, in the array's size or in its SNR."""
    heard, sizes = report.capture.noise > 0, {}
    for rates in report.by_antennas if by_antennas else report.by_antennas[-1:]:
        snr = report.antenna_snr[: rates["antennas"]][heard[: rates["antennas"]]]
        sizes[len(snr)] = float(np.clip(10 * np.log10(snr.mean() + 1e-10), -100, 100)), rates
    for antennas, (snr_db, rates) in sizes.items():
        link = Link(constellation=report.constellation, antennas=antennas, snr_db=snr_db)
        yield measured_row(link, rates, label=label)


def _of_steps(report: LinkReport, label: str, by_antennas: bool) -> Iterator[Row]:
    for step in report.steps:
        unsaid = {} if step.setup.assumes_fading else {"design_fading": None}
        for rates in step.by_antennas if by_antennas else [step.rates]:
            link = step.link(rates)
            yield measured_row(link, rates, label=label, power_db=step.power_db) | unsaid
