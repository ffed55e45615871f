# SPDX-License-Identifier: GPL-3.0-or-later
"""The time to decode free-running radios at 2.4 MS/s, over the length of their signal.

The receiver starts cold, so finding the carriers and the first lock are in the time. The channels
are plain NumPy, at SNRs within 3 dB of the least that LDPC packets of 100 bytes need.
"""

import os
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from gnuradio import energymod as em
from harness import HERE, median, require, table, timed

sys.path.insert(0, str(HERE.parent / "tests"))
from modem import fading

RADIOS, PACKETS, SAMPLE_RATE = 16, 240, 2.4e6
SNR_DB = {"steady": -15.0, "Doppler 0.03": -10.5}


def rows() -> Iterator[list[object]]:
    modem, rng, cores = em.Modem(code="ldpc"), np.random.default_rng(0), os.sched_getaffinity(0)
    sent = [rng.bytes(100) for _ in range(PACKETS)]
    samples = modem.modulate(sent)

    def share(streams: list[np.ndarray], allowed: set[int]) -> float:
        os.sched_setaffinity(0, allowed)
        heard, seconds = timed(lambda: modem.demodulate(streams))
        os.sched_setaffinity(0, cores)
        require(len(set(heard) & set(sent)) >= 0.95 * PACKETS, f"{len(heard)} packets arrived")
        return seconds * SAMPLE_RATE / len(samples)

    for name, snr_db in SNR_DB.items():
        array = fading.Array(samples, fading.CHANNELS[name], RADIOS)
        streams = array.free(fading.noise_power(snr_db))
        one, every = (median(partial(share, streams, each)) for each in ({min(cores)}, cores))
        require(one <= 1, f"{RADIOS} radios, {name}: {one:.2f} times real time on one core")
        yield [name, snr_db, f"{one:.2f}", f"{every:.2f}", 1]


def report() -> None:
    heading = f"{RADIOS} radios, time over the signal's", "SNR, dB", "one core", "all", "target"
    table(heading, rows())
