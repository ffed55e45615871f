# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet error rate of the receiver, against one that is told the true timing, gains and noise.

Each packet meets a new channel: a fractional delay, ±100 ppm, a carrier offset within ±2%, and on
each antenna a DC offset, a path gain within ±6 dB and an amplifier gain within ±6 dB. Both
receivers get the same samples, but the genie is also told the DC offsets and each antenna's phase.
It sums each symbol's samples, combines them in maximal ratio, and has the same decoder.
A missed packet counts as an error.
"""

import argparse
import json
import sys

import numpy as np
from gnuradio.energymod._modem.downconverter import RadioSpec
from gnuradio.energymod._modem.format import frame
from gnuradio.energymod._modem.format.format import Format
from gnuradio.energymod._modem.format.head import SHORTEST_HEAD_SYMBOLS, parse_head
from gnuradio.energymod._modem.format.header import Header
from gnuradio.energymod._modem.format.preamble import PREAMBLE_SYMBOLS
from gnuradio.energymod._modem.format.waveform import GUARD_SYMBOLS, BurstModulator
from gnuradio.energymod._modem.packets import Deframer
from gnuradio.energymod._modem.receiver import ArrayReceiver

SAMPLES_PER_SYMBOL = 8
TARGET = 0.01
STEP_DB = 0.25
# Well below the SNR for 1% errors, with and without error correction.
FIRST_SNR_DB = {
    True: {1: -6.25, 2: -9.25, 4: -12.25, 8: -15.25, 64: -24.0},
    False: {1: 2.75, 2: -0.25, 4: -3.25, 8: -6.25, 64: -15.25},
}


def resample(samples, times):
    """Interpolate with a windowed sinc of eight taps."""
    whole = np.floor(times).astype(int)
    padded = np.pad(samples, 1)
    result = np.zeros(len(times), np.complex64)
    for tap in range(-3, 5):
        distance = (whole + tap - times).astype(np.float32)
        weights = np.sinc(distance) * np.cos(np.float32(np.pi / 9) * distance) ** 2
        result += padded.take(whole + tap + 1, mode="clip") * weights
    return result


class Trial:
    """One packet and one draw of the channel and the noise, to be received at any SNR."""

    def __init__(self, rng, antennas, size, fec):
        self.payload = rng.bytes(size)
        self.header = Header(size, int(rng.integers(2**16)), Format.of(fec=fec))
        symbols = frame.build(self.header, self.payload)
        burst = BurstModulator(peak=0.5).modulate(symbols) * np.float32(8**0.5)
        delay, stretch = rng.uniform(100, 300), 1 + rng.choice([-100e-6, 100e-6])
        time = np.arange(len(burst) + 400)
        rotation = np.exp(2j * np.pi * rng.uniform(-0.02, 0.02) * time).astype(np.complex64)
        self.signal = resample(burst, (time - delay) / stretch)[:, None] * rotation[:, None]
        paths, amplifiers = 10 ** (rng.uniform(-6, 6, (2, antennas)) / 20)
        paths = paths / np.sqrt(np.mean(paths**2)) * np.exp(2j * np.pi * rng.random(antennas))
        self.paths, self.amplifiers = paths.astype(np.complex64), amplifiers.astype(np.float32)
        parts = rng.standard_normal((len(time), 2 * antennas), np.float32) * np.float32(0.5**0.5)
        offsets = rng.uniform(-3, 3, 2 * antennas).astype(np.float32)
        self.noise = (parts + offsets).view(np.complex64)

        instants = delay + stretch * SAMPLES_PER_SYMBOL * (GUARD_SYMBOLS + np.arange(len(symbols)))
        windows = np.rint(instants).astype(int)[:, None] + np.arange(SAMPLES_PER_SYMBOL)
        carrier = rotation[:SAMPLES_PER_SYMBOL] * 1j ** np.arange(SAMPLES_PER_SYMBOL)
        taps = (carrier.conj() / np.sqrt(SAMPLES_PER_SYMBOL)).astype(np.complex64)
        self.filtered_signal = np.einsum("sna,n->sa", self.signal[windows], taps)
        self.filtered_noise = np.einsum("sna,n->sa", parts.view(np.complex64)[windows], taps)
        steady = BurstModulator(peak=0.5).modulate(np.ones_like(symbols)) * np.float32(8**0.5)
        steady = resample(steady, (time - delay) / stretch) * rotation
        self.on = (steady[windows] @ taps)[:, None]

    def receiver_decodes(self, snr_db):
        paths = self.paths * np.float32(10 ** (snr_db / 20))
        samples = (self.signal * paths + self.noise) * self.amplifiers
        receiver, deframer = ArrayReceiver([RadioSpec(len(paths))]), Deframer()
        packets = map(deframer.deframe, [*receiver.push(0, samples), *receiver.flush()])
        return any(packet and packet.payload == self.payload for packet in packets)

    def genie_decodes(self, snr_db):
        paths = self.paths * 10 ** (snr_db / 20)
        on, heard = paths * self.on, self.filtered_signal * paths + self.filtered_noise
        soft = np.sum(2 * (heard * on.conj()).real - abs(on) ** 2, axis=1).astype(np.float32)
        header = parse_head(soft[PREAMBLE_SYMBOLS:SHORTEST_HEAD_SYMBOLS], self.header.format)
        payload = frame.parse_payload(self.header, soft[SHORTEST_HEAD_SYMBOLS:])
        return header == self.header and payload == self.payload


def curves(antennas, size, fec, packets):
    """Return the SNRs and each receiver's errors at them."""
    rng = np.random.default_rng(antennas)
    snrs = FIRST_SNR_DB[fec][antennas] + STEP_DB * np.arange(32)
    errors = {"receiver": np.zeros(len(snrs), int), "genie": np.zeros(len(snrs), int)}
    for _ in range(packets):
        trial = Trial(rng, antennas, size, fec)
        for name, decodes in ("receiver", trial.receiver_decodes), ("genie", trial.genie_decodes):
            # With the noise fixed, a packet that has decoded twice running is taken to go on so.
            running = 0
            for index, snr_db in enumerate(snrs):
                running = running + 1 if decodes(snr_db) else 0
                errors[name][index] += not running
                if running == 2:
                    break
    return snrs, errors


def snr_at_target(snrs, rates):
    """Interpolate, on a logarithmic scale, where the error rate last falls through the target."""
    last = np.flatnonzero(rates > TARGET)[-1]
    above, below = np.log(np.maximum(rates[last : last + 2], TARGET / 10))
    return snrs[last] + STEP_DB * (above - np.log(TARGET)) / (above - below)


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    for index, result in enumerate(results):
        for name, style in ("receiver", "o-"), ("genie", "--"):
            rates = np.where(np.equal(result[name], 0), np.nan, result[name]) / result["packets"]
            label = f"{result['antennas']}" if name == "receiver" else None
            axes.semilogy(result["snr_db"], rates, style, color=f"C{index}", ms=3, label=label)
    axes.axhline(TARGET, color="0.4", linewidth=0.8)
    axes.set(xlabel="SNR per sample and antenna (dB)", ylabel="Packet error rate", ylim=(2e-3, 1))
    axes.set_title(
        "Solid: packet_rx. Dashed: told the true timing, carrier, phase, gain and noise.", size=10
    )
    axes.grid(alpha=0.3)
    axes.legend(title="Antennas", loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    counts = list(FIRST_SNR_DB[True])
    parser.add_argument("--antennas", type=int, nargs="+", choices=counts, default=counts)
    parser.add_argument("--bytes", type=int, default=100)
    parser.add_argument("--packets", type=int, default=2000)
    parser.add_argument("--fec", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--plot", metavar="PNG")
    parser.add_argument("--output", metavar="JSON", type=argparse.FileType("w"))
    args = parser.parse_args()
    results, worst = [], -np.inf
    for antennas in args.antennas:
        snrs, errors = curves(antennas, args.bytes, args.fec, args.packets)
        ours, genie = (snr_at_target(snrs, count / args.packets) for count in errors.values())
        print(
            f"{antennas:2} antennas: 1% at {ours:.2f} dB, genie {genie:.2f} dB, "
            f"gap {ours - genie:.2f} dB",
            flush=True,
        )
        worst = max(worst, ours - genie)
        lists = {name: array.tolist() for name, array in (errors | {"snr_db": snrs}).items()}
        results.append({"antennas": antennas, "packets": args.packets} | lists)
    if args.plot:
        plot(results, args.plot)
    if args.output:
        json.dump(results, args.output)
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
