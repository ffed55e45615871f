# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios of the tests, and their air as seen from the link, in plain NumPy and SciPy."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
from modem import air
from scipy import signal

PLACES = {
    "b210": "uhd:type=b200,air=air",
    "x310": "uhd:type=x300,air=air",
    "hackrf": "soapy:driver=hackrf,air=air",
    "pluto": "soapy:driver=plutosdr,air=air",
    "lime": "soapy:driver=lime,air=air",
    "rtlsdr": "soapy:driver=rtlsdr,air=air",
}
TRANSMITTERS = [name for name in PLACES if name != "rtlsdr"]
# Their stand-ins keep little but the traits that set them apart.
OTHER_PLACES = {name: f"soapy:driver={name},air=air" for name in ("bladerf", "sdrplay", "uhd")}
RATE, FREQUENCY = 2e6, 915e6
TUNING = "--frequency 915e6 --gain-db 20"


def state(name="air"):
    """The hardware's true settings when its stream started."""
    return json.loads(Path(f"{name}.json").read_text())


def resampled(samples, old_rate, new_rate):
    ratio = Fraction(new_rate / old_rate).limit_denominator(1000)
    return signal.resample_poly(samples, *ratio.as_integer_ratio())


def put_on_air(samples, rate=RATE, lo_offset=0, name="air"):
    """The link's samples, as a radio at that rate and LO offset takes them."""
    padded = np.pad(samples, 20_000)
    air.rotated(resampled(padded, RATE, rate), -lo_offset / rate).astype(np.complex64).tofile(name)


def taken_off_air(frequency=FREQUENCY):
    """What a receiver tuned to `frequency` hears of the transmitter, at the link's rate,
    without the silence at either end."""
    rate, lo = state()["rate"], state()["lo"]
    samples = np.fromfile("air", np.complex64)
    first, last = np.flatnonzero(samples)[[0, -1]]
    samples = np.pad(samples[first : last + 1], 4096)
    samples = air.rotated(samples, (lo - frequency) / rate)
    return resampled(samples, rate, RATE).astype(np.complex64)
