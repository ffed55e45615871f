# SPDX-License-Identifier: GPL-3.0-or-later
"""Each channel and receiver against the plainest link, in the flowgraph of `energymod simulate`."""

import contextlib
import io
import json
from collections.abc import Callable

from gnuradio.energymod._cli import main
from harness import ANTENNAS, RATIO_COLUMNS, race, table

SECONDS = 0.3
# The flags of `simulate`, and the least share of the Rayleigh rate.
LINKS: dict[str, tuple[str, float | None]] = {
    "Doppler 0.001": ("--doppler 0.001", 0.4),
    "Doppler 0.01": ("--doppler 0.01", 0.4),
    "Nakagami": ("--m 2", 0.4),
    "one-ring": ("--correlation one-ring:20:10", 0.4),
    "`ml`, correlation 0.9": ("--correlation 0.9 --receiver ml", 0.3),
    "`tracking`": ("--coherence 256 --receiver tracking --method exact", None),
    "`pam`": ("--coherence 256 --receiver pam", None),
    "phase noise and quantiser": ("--phase-noise-deg 10 --adc-bits 8", 0.3),
    "`dpsk`": ("--coherence 256 --receiver dpsk", 0.3),
    "`qam`": ("--coherence 256 --receiver qam --levels 16", 0.3),
    "`sequence`, two taps": ("--taps 0.9,0.1 --receiver sequence --method exact", 0.3),
}


def simulate(flags: str, samples: float) -> float:
    """Antenna samples a second in the command's flowgraph."""
    symbols, printed = int(samples / ANTENNAS), io.StringIO()
    words = f"simulate --antennas {ANTENNAS} --symbols {symbols} --seed 1 --json {flags}".split()
    with contextlib.redirect_stdout(printed):
        if main(words):
            raise RuntimeError(f"energymod {' '.join(words)} failed")
    result = json.loads(printed.getvalue())
    exact = result["exact_ser"]
    if exact is not None and not result["ser_low"] / 2 <= exact <= 2 * result["ser_high"]:
        raise RuntimeError(f"{flags}: the SER is {result['ser']}, where {exact} is due")
    return result["antenna_samples_per_second"]


def sized(flags: str) -> Callable[[], float]:
    """A run of about SECONDS. Start-up weighs on a short trial, so a second one corrects it."""
    samples = SECONDS * simulate(flags, SECONDS / 2 * simulate(flags, 4e6))
    return lambda: simulate(flags, samples)


def report() -> None:
    plain = sized("")
    rows = (race(name, sized(flags), plain, target) for name, (flags, target) in LINKS.items())
    table(["against Rayleigh fading", *RATIO_COLUMNS], rows)
