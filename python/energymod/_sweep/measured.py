# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors that were counted over the air, as a row of results."""

from collections.abc import Mapping
from typing import Any

from .._link import Link
from .._version import __version__
from . import columns
from .columns import Row
from .grid import link_columns


def measured_row(
    link: Link, counts: Mapping[str, Any], *, label: str | None = None, power_db: float = 0.0
) -> Row:
    """A row for `Results`.

    Args:
        link: What was sent and how it was received, with the antennas and the SNR that were found.
            Its fading is not kept.
        counts: The counts, rates and intervals, named as `Tally.summary` names them.
        label: The run's name. A plot joins only the points of one run.
        power_db: The step in transmit power. Over antennas, a plot joins the points of one step.
    """
    outcomes = {name: counts[name] for name in columns.OUTCOMES if name in counts}
    channel = dict.fromkeys(("k_db", "m", "correlation", "fading_label")) | {"fading": columns.AIR}
    run = {
        "stop": columns.MEASURED,
        "measurement_label": label or None,
        "power_db": float(power_db),
        "symbol_budget": counts["symbols"],
        "energymod_version": __version__,
    }
    return columns.complete(link_columns(link) | channel | outcomes | run)
