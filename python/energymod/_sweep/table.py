# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as a table for people: on a terminal, and in a notebook."""

from . import columns, curves
from .columns import Row


def caption(rows: list[Row]) -> str:
    """What all the rows share."""
    seed = ["seed"] * (len({row["seed"] for row in rows}) == 1)
    return columns.describe(rows[0], [*columns.in_use(rows[0], curves.fixed(rows)), *seed])


def cells(rows: list[Row], rate: str) -> list[list[str]]:
    """A header, and a line for each row."""
    varying, counts = curves.headings(rows), columns.RATES[rate]
    shown = rate.upper().replace("CODED_", "coded ") if counts.is_error_rate else rate
    # Rates at unequal data rates are no fair comparison, so the table says when they differ.
    if len({row["bits_per_sample"] for row in rows}) > 1:
        rows = [row | {"bits/sample": float(f"{row['bits_per_sample']:.4g}")} for row in rows]
        varying.append("bits/sample")
    varying += ["decoding"] * (counts.needs == "code")
    table = [[*varying, f"exact {shown}", shown, "95% interval", "errors", counts.trials, "stop"]]
    for row in rows:
        names = f"exact_{rate}", rate, f"{rate}_low", f"{rate}_high"
        exact, counted, low, high = (columns.outcome(row, name) for name in names)
        table.append(
            [
                *(columns.cell(columns.labelled(row, name)) or "-" for name in varying),
                "-" if exact is None else f"{exact:.3e}",
                "-" if counted is None else f"{counted:.3e}",
                "-" if counted is None else f"{low:.3e} to {high:.3e}",
                f"{row[counts.errors] or 0:,}",
                f"{row[counts.trials] or 0:,}",
                row["stop"],
            ]
        )
    return table
