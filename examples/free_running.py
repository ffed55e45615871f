#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate a link, run the same link on emulated free-running radios, and plot both.

The radios are plain NumPy, and share no code with the module's own channel.
"""

import argparse

import numpy as np
from gnuradio import energymod as em
from matplotlib.figure import Figure
from scipy import fft, signal

LEVELS, ARRAYS, SNRS_DB = 4, (4, 8, 16), (4, 8, 12, 16, 20)
# At the modem's defaults, a value of 1 is sent for 8 samples, 12 dB below a peak of 0.7.
SAMPLES_PER_SYMBOL = 8
SYMBOL_ENERGY = SAMPLES_PER_SYMBOL * 0.7**2 * 10 ** (-12 / 10)
DOPPLER = 0.1  # The edge of the fading's flat spectrum, over the symbol rate.
LATEST_START = 20_000  # In samples.
CLOCK_ERROR = 100e-6
CARRIER_OFFSET = 0.1  # Over the sample rate.
UPSAMPLING = 8  # Enough for linear interpolation between samples.
SAMPLE_RATE = 2e6  # It only labels the picture.
RADIOS_SHOWN = 5


def gaussian(rng, count):
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * 0.5**0.5


def rayleigh_gains(rng, count):
    length = fft.next_fast_len(count)
    edge = int(DOPPLER / SAMPLES_PER_SYMBOL * length)
    spectrum = np.zeros(length, np.complex64)
    spectrum[np.arange(-edge, edge + 1)] = gaussian(rng, 2 * edge + 1) / (2 * edge + 1) ** 0.5
    return fft.ifft(spectrum, norm="forward")[:count]


def draw_radios(count, seed=1):
    """Return a row for each radio: its delay, its clock error and its carrier offset."""
    draws = np.random.default_rng(seed).uniform([0, -1, -1], 1, (count, 3))
    return draws * [LATEST_START, CLOCK_ERROR, CARRIER_OFFSET]


def emulate_radios(air, count, snr_db, seed=1):
    """Return what each radio records of the samples `air`, at this SNR per symbol."""
    noise_level = (SYMBOL_ENERGY / 10 ** (snr_db / 10)) ** 0.5
    fine = signal.resample_poly(air, UPSAMPLING, 1)
    fine_times, n = np.arange(len(fine)) / UPSAMPLING, np.arange(len(air) + 2 * LATEST_START)
    recordings = []
    for index, (delay, clock_error, offset) in enumerate(draw_radios(count, seed)):
        rng = np.random.default_rng([seed, index, 1])
        heard = np.interp((n - delay) / (1 + clock_error), fine_times, fine)
        heard *= rayleigh_gains(rng, len(n)) * np.exp(2j * np.pi * offset * n)
        recordings.append(heard.astype(np.complex64) + noise_level * gaussian(rng, len(n)))
    return recordings


def error_rates(snr_db, symbols):
    """Return each array's simulated SER and its SER on radios, and what the radios recorded."""
    link, modem = em.Link(levels=LEVELS, snr_db=snr_db), em.Modem()
    sent = np.random.default_rng(1).integers(LEVELS, size=symbols)
    recordings = emulate_radios(modem.modulate_symbols(link.modulate(sent)), max(ARRAYS), snr_db)
    rates = []
    for antennas in ARRAYS:
        array = link.replace(antennas=antennas)
        heard = modem.demodulate_symbols(recordings[:antennas])
        simulated = array.simulate(10 * symbols, seed=1).ser
        on_radios = np.mean(array.detect(heard.samples) != sent)
        print(f"{snr_db:6} {antennas:8} {array.exact_ser:9.2e} {simulated:9.2e} {on_radios:9.2e}")
        rates.append((simulated, on_radios))
    return rates, recordings


def plot_recordings(figure, recordings):
    """Draw the start of some radios' spectrograms, around the nominal carrier."""
    rows = figure.subplots(RADIOS_SHOWN, sharex=True, sharey=True)
    radios = zip(rows, recordings[: len(rows)], draw_radios(len(rows)), strict=True)
    for axes, samples, (_, clock_error, offset) in radios:
        *_, powers = axes.specgram(
            samples[: 3 * LATEST_START // 2],
            NFFT=128,
            Fs=SAMPLE_RATE / 1e3,
            noverlap=64,
            cmap="Blues",
        )
        noise_db = np.ma.median(powers.get_array())
        powers.set_clim(noise_db + 3, noise_db + 24)
        label = f"{clock_error * 1e6:+.0f} ppm\n{offset * SAMPLE_RATE / 1e3:+.0f} kHz"
        axes.text(1.02, 0.5, label.replace("-", "−"), va="center", transform=axes.transAxes)
        axes.axhline(SAMPLE_RATE / 4e3, color="0.3", linewidth=0.6, linestyle="--")
        axes.set(ylim=(100, 900), yticks=[])
    rows[0].set_title("Emulated radios that share nothing")
    rows[len(rows) // 2].set_ylabel(f"Spectrograms of {len(rows)} of the radios")
    rows[-1].set_xlabel("Time since the radio started (ms)")


def plot_rates(axes, rates):
    snrs_db = np.linspace(SNRS_DB[0], SNRS_DB[-1], 17)
    curves = np.transpose(rates, (1, 2, 0))
    for antennas, (simulated, on_radios) in zip(ARRAYS, curves, strict=True):
        exact = [em.Link(levels=LEVELS, antennas=antennas, snr_db=s).exact_ser for s in snrs_db]
        axes.semilogy(snrs_db, exact, color="0.45", linewidth=1)
        axes.semilogy(SNRS_DB, simulated, "o", color="0.15", markersize=10, fillstyle="none")
        axes.semilogy(SNRS_DB, on_radios, "o", color="C1", markersize=5.5)
        axes.annotate(f"{antennas} radios", (snrs_db[-1] + 0.7, exact[-1]), va="center")
    axes.legend(["Exact theory", "Simulated link", "Emulated radios"], loc="lower left")
    axes.set(title="One link, simulated and on those radios", xticks=SNRS_DB)
    axes.set(xlabel="SNR per symbol and antenna (dB)", ylabel="Symbol error rate")
    axes.set_xlim(right=SNRS_DB[-1] + 4.5)
    axes.grid(alpha=0.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", default="free-running.png")
    parser.add_argument(
        "--symbols", type=float, default=1e5, help="to send to the radios at each SNR"
    )
    args = parser.parse_args()
    print("snr_db antennas     exact simulated on radios")
    rates = []
    for snr_db in SNRS_DB:
        row, recordings = error_rates(snr_db, int(args.symbols))
        rates.append(row)
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(4, 5), wspace=0.04)
    plot_recordings(left, recordings)
    plot_rates(right.subplots(), rates)
    figure.savefig(args.picture, dpi=130)
    print(f"Wrote {args.picture}.")


if __name__ == "__main__":
    main()
