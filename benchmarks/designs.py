# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a design takes, and how long the command takes to start."""

import subprocess
import sys
from functools import partial
from itertools import count

from gnuradio import energymod as em
from harness import median, require, table, timed

RICIAN = em.Channel(em.Rician(k_db=0), snr_db=10)


def command(*words: str) -> None:
    subprocess.run(
        [sys.executable, "-m", "gnuradio.energymod", *words], check=True, capture_output=True
    )


def report() -> None:
    # A repeated design would only be recalled.
    rows, antennas, exact = [], count(97), em.design.exact.__wrapped__
    for name, call, target in (
        ("`design.exact`, Rician, 16 levels", partial(exact, 16, RICIAN), 20),
        (
            "`design.exact`, Rician, 256 levels",
            partial(exact, 256, RICIAN),
            500,
        ),
        (
            "`design.finite`, 16 levels, about 100 antennas",
            lambda: em.design.finite(16, RICIAN, next(antennas)),
            None,
        ),
        ("`energymod --version`", partial(command, "--version"), None),
        ("`energymod design`", partial(command, "design"), None),
        ("`energymod simulate --symbols 1`", partial(command, "simulate", "--symbols", "1"), None),
    ):
        taken = 1e3 * median(lambda call=call: timed(call)[1], 7)
        require(target is None or taken <= target, f"{name} took {taken:.0f} ms")
        rows.append([name, f"{taken:.1f}" if taken < 10 else f"{taken:.0f}", target or ""])
    table(["call", "median, ms", "target, ms"], rows)
