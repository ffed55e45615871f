# SPDX-License-Identifier: GPL-3.0-or-later
"""What rx would advise after hearing some radios, for the tests and the benchmark."""

import numpy as np
from gnuradio.energymod._sources.source import Source
from gnuradio.energymod._station.listener import Listener
from gnuradio.energymod._station.reception import Reception


def advice(streams, samples_per_symbol=8):
    sources = [Source("", 1, (e for e in [each.astype(np.complex64)[:, None]])) for each in streams]
    reception = Reception(Listener(sources, sample_rate=2e6, samples_per_symbol=samples_per_symbol))
    for _ in reception.packets(str):
        pass
    return reception.advice
