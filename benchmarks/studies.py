# SPDX-License-Identifier: GPL-3.0-or-later
"""Several users, codebooks and known gains, against the sweep of one user in Rayleigh fading."""

from functools import partial
from typing import Any

import numpy as np
from gnuradio import energymod as em
from harness import ANTENNAS, RATIO_COLUMNS, race, table, timed

ANTENNA_SAMPLES = 10**9
PACKING = np.random.default_rng(0).normal(size=(16, 4, 2)) @ [1, 1j]
LINKS: dict[str, tuple[dict[str, Any], float | None]] = {
    "one user, K = 0 dB, which needs whole samples": ({"levels": 4, "k_db": 0}, None),
    "two users": ({"users": 2}, 0.4),
    "16 words of 4 samples": ({"codebook": PACKING}, 0.4),
    "16 tones": ({"codebook": "fsk:16"}, 0.4),
    "16 words of 4 subcarriers": ({"codebook": PACKING, "subcarriers": 64, "taps": [1, 1]}, None),
    "coherent 16-QAM": ({"receiver": "coherent", "levels": 16}, None),
}


def rate(given: dict[str, Any]) -> float:
    link = em.Link(antennas=ANTENNAS, **given)
    each = ANTENNAS * link.samples_per_symbol * (link.spread or 1)
    run = partial(em.sweep.run, antennas=ANTENNAS, errors=np.inf, seed=1, **given)
    results, seconds = timed(lambda: run(symbols=ANTENNA_SAMPLES // each))
    return results["symbols"][0] * each / seconds


def report() -> None:
    one_user = partial(rate, {"levels": 4})
    rows = (race(name, partial(rate, link), one_user, aim) for name, (link, aim) in LINKS.items())
    table(["against one user's levels", *RATIO_COLUMNS], rows)
