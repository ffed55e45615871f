# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor's cores."""

import os
import sys


def cores() -> int:
    """How many the calling thread may run on."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
