# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate and the SNR of some settings of tx, beside the SNR that rx's margin predicts.

An SNR is the mean one per sample and antenna, for 95% of 1,500-byte packets, on channels of plain
NumPy. The prediction is made 8 dB above it. The exit status is 1 if one errs by over 1.5 dB.
"""

import argparse
import sys

import numpy as np
import reach
from gnuradio import energymod as em
from gnuradio.energymod._modem.format.format import Format
from gnuradio.energymod._modem.margin.advice import bits_per_sample
from modem import fading, margins

SIZE, ABOVE_DB = 1500, 8
SETTINGS = [
    (2, "ldpc:1/5", 8),
    (2, "ldpc", 8),
    (2, "convolutional", 8),
    (2, "ldpc", 4),
    (4, "ldpc", 4),
    (8, "ldpc:3/4", 4),
    (8, "none", 4),
]
CHANNELS = {"steady": (fading.steady, 1), "fading": (fading.doppler(0.1), 8)}


def cell(levels, code, samples, channel, radios, packets):
    """Return the measured threshold and the predicted one, or None if nothing decodes."""
    modem = em.Modem(levels=levels, code=code, samples_per_symbol=samples)
    runs = list(reach.sessions(modem, channel, radios, packets, SIZE))
    # The search counts in the SNR of on-off keying at the same peak, and ends at 20 dB.
    lower_db = 10 * np.log10(Format.of(levels).powers[-1] / 2)
    shift_db = 15 * (levels > 2)

    def heard(array, noise_power):
        return array.free(noise_power / 10 ** (shift_db / 10))

    def predicted(snr_db):
        streams = runs[0][1].free(fading.noise_power(snr_db))
        return snr_db - margins.advice(streams, samples).own.margin_db

    if not np.isfinite(first := predicted(30)):
        return None if reach.delivered(modem, runs, heard, 1e-3) < reach.TARGET else (0, np.inf)
    measured = shift_db + reach.threshold(modem, runs, heard, first - shift_db)
    return measured - lower_db, predicted(measured + ABOVE_DB) - lower_db


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=20, help="at each SNR")
    parser.add_argument("--channels", nargs="+", choices=CHANNELS, default=list(CHANNELS))
    args, worst = parser.parse_args(), 0.0
    print("| levels | code | samples a symbol | bits a sample |", " | ".join(args.channels), "|")
    for levels, code, samples in SETTINGS:
        cells = [cell(levels, code, samples, *CHANNELS[e], args.packets) for e in args.channels]
        worst = max([worst, *(abs(each[0] - each[1]) for each in cells if each)])
        rate = bits_per_sample(Format.of(levels, code=code), samples, SIZE)
        shown = " | ".join("{:.1f} ({:.1f})".format(*each) if each else "never" for each in cells)
        print(f"| {levels} | {code} | {samples} | {rate:.3f} | {shown} |", flush=True)
    return int(worst > 1.5)


if __name__ == "__main__":
    sys.exit(main())
