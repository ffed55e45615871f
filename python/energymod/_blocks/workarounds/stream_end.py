# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a block's stream has ended. Nothing else in the package uses `block_detail`.

Fault: GNU Radio has no public way to tell the end of a stream from a pause or a stop.
Report: https://github.com/gnuradio/gnuradio/issues/1293
Versions: all. 3.10 shows Python the scheduler's `block_detail`, which knows. The main branch has
not since January 2025 (commit f4aa013c7), and there every caller has a slower way to find out.
"""

from typing import Any


def has_ended(block: Any) -> bool | None:
    """Return whether the scheduler has finished with this `gr.block`, or None if it cannot say."""
    try:
        detail = block.detail()
    except (AttributeError, TypeError):  # The method is gone, or the type that it returns.
        return None
    return detail is not None and bool(detail.done())
