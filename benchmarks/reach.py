# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that free-running radios need, on channels of plain NumPy.

fading   On each kind of fading: free-running radios, and the same antennas on a shared clock.
ldpc     With --code ldpc, beside the information limit.
levels   Packets in eight designed levels at a Doppler of 0.1, and in equal steps.
symbols  The SER of a scheme's symbols on the air, over the simulator's at the reported SNR.

An SNR is per sample and antenna, at 8 samples a symbol, for 95% of 100-byte packets. Every 20
packets are a new session: new channels, starts, clocks and carriers, and a receiver that is cold.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from gnuradio import energymod as em
from scipy import optimize

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from modem import fading

SESSION, TARGET, STEP_DB = 20, 0.95, 0.5
SYMBOL_DB = 10 * np.log10(fading.SYMBOL)
# Where a search for the threshold begins, by radios.
FIRST_SNR_DB = {2: -3.0, 4: -6.0, 8: -8.5, 16: -10.5}
# Radios, degrees a symbol, and the target.
LDPC_ROWS = (1, 1, -6.0), (4, 1, -11.5), (16, 1, -17.0), (8, 70, -9.5)


def sessions(modem, channel, radios, packets, size=100):
    for seed in range(-(-packets // SESSION)):
        rng = np.random.default_rng(seed)
        sent = [rng.bytes(size) for _ in range(min(SESSION, packets))]
        yield sent, fading.Array(modem.modulate(sent), channel, radios, seed)


def delivered(modem, runs, way, noise_power):
    heard = [set(sent) & set(modem.demodulate(way(array, noise_power))) for sent, array in runs]
    return sum(map(len, heard)) / sum(len(sent) for sent, _ in runs)


def threshold(modem, runs, way, snr_db):
    """Step until the target lies between two SNRs, and interpolate the log odds."""

    def share(snr):
        return delivered(modem, runs, way, fading.noise_power(snr))

    before = share(snr_db)
    step = -STEP_DB if before >= TARGET else STEP_DB
    while ((now := share(snr_db + step)) >= TARGET) == (before >= TARGET):
        snr_db, before = snr_db + step, now
        if snr_db > 20:
            return np.inf
    half = 0.5 / (SESSION * len(runs))
    odds = [np.log((each + half) / (1 - each + half)) for each in (before, now, TARGET)]
    return snr_db + step * (odds[2] - odds[0]) / (odds[1] - odds[0])


def free_against_shared(args):
    modem, worst = em.Modem(), -np.inf
    print("| channel |", " | ".join(f"{count} radios" for count in args.radios), "|")
    for name, channel in fading.CHANNELS.items():
        cells, start = [], 0.0
        for count in args.radios:
            runs = list(sessions(modem, channel, count, args.packets))
            first = -5 - 10 * np.log10(count) if name == "steady" else FIRST_SNR_DB[count] + start
            shared = threshold(modem, runs, fading.Array.shared, first)
            free = threshold(modem, runs, fading.Array.free, round(2 * shared) / 2)
            worst = max(worst, free - shared)
            cells.append(f"{free:.1f} ({shared:.1f})")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    print(f"The largest gap is {worst:.2f} dB.")
    return worst <= 1


def limit_db(radios, in_phase):
    """The SNR at which on-off keying on steady gains carries half a bit a symbol."""
    noise, weights = np.polynomial.hermite_e.hermegauss(61)

    def bits(snr_db):
        if in_phase:  # The two amplitudes lie twice the root of this SNR apart, in deviations.
            snr = radios * 10 ** (snr_db / 10)
            losses = np.logaddexp(0, -2 * snr - 2 * np.sqrt(snr) * noise) / np.log(2)
            return 1 - weights @ losses / weights.sum()
        channel = em.Channel(em.Rician(np.inf), snr_db=snr_db)
        levels = em.design.from_powers([0, 2], channel)
        return em.analysis.mutual_information(levels, channel, radios)

    return optimize.brentq(lambda snr_db: bits(snr_db) - 0.5, -20, 10, xtol=0.01) - SYMBOL_DB


def ldpc(args):
    modem, met = em.Modem(code="ldpc"), True
    # A symbol's energy over a payload bit's, with the head and without the guards.
    overhead_db = 10 * np.log10((len(modem.modulate(bytes(100))) / fading.SYMBOL - 16) / 800)
    print("| radios | phase step a symbol | SNR | limit | Eb/N0 |")
    for count, degrees, target in LDPC_ROWS:
        runs = list(sessions(modem, fading.walk(degrees), count, args.packets))
        snr_db = threshold(modem, runs, fading.Array.free, target)
        limit, each_bit = limit_db(count, degrees < 10), snr_db + SYMBOL_DB + overhead_db
        print(f"| {count} | {degrees}° | {snr_db:.1f} | {limit:.1f} | {each_bit:.1f} |", flush=True)
        met &= snr_db <= target
    return met


def levels(args):
    designed = em.design.exact(8, em.Channel(em.Rayleigh(), snr_db=23))
    shares = []
    for name, modem in (
        ("designed", em.Modem(constellation=designed)),
        ("equal", em.Modem(levels=8)),
    ):
        power = np.mean(abs(modem.modulate(np.random.default_rng(0).bytes(1500))[6000:-200]) ** 2)
        runs = list(sessions(modem, fading.doppler(0.1), 8, args.packets, size=1500))
        shares.append(delivered(modem, runs, fading.Array.free, fading.noise_power(14, power)))
        print(f"{name} levels at 14 dB: {shares[-1]:.0%} of {SESSION * len(runs)}", flush=True)
    return shares[0] >= 0.9


def symbols(_):
    steady = {"fading": em.Rician(np.inf), "coherence": 10**9}
    cases = [
        *(("Doppler 0.03", snr, {"levels": 2}) for snr in (-2, 1, 4)),
        *(("Doppler 0.03", snr, {"levels": 4}) for snr in (10, 25)),
        *(("steady", snr, {"levels": 4, "receiver": "dpsk"} | steady) for snr in (-1, 1, 4)),
        *(("steady", snr, {"levels": 16, "receiver": "qam"} | PILOTS) for snr in (4, 7, 9)),
    ]
    worst = 0.0
    for name, snr_db, settings in cases:
        link = em.Link(antennas=8, snr_db=snr_db, **settings)
        ser, heard = fading.symbol_error_rate(link, fading.CHANNELS[name], 200_000)
        given = {"constellation": link.constellation} if link.constellation else {}
        simulated = em.Link(antennas=8, snr_db=heard.symbol_snr_db, **settings | given)
        expected = simulated.exact_ser or simulated.simulate(4e6, seed=1).ser
        worst = max(worst, abs(ser / expected - 1))
        print(
            f"{link.receiver}, {link.levels} levels, {name}, {snr_db} dB: SER {ser:.2e} for "
            f"{expected:.2e} at the reported {heard.symbol_snr_db:.2f} dB; "
            f"{heard.missing.mean():.0%} missing",
            flush=True,
        )
    return worst <= 0.25


PILOTS = {"fading": em.Rician(np.inf), "coherence": 256, "pilots": 8}


PARTS = {"fading": free_against_shared, "ldpc": ldpc, "levels": levels, "symbols": symbols}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--radios", type=int, nargs="+", choices=FIRST_SNR_DB, default=[2, 8, 16])
    parser.add_argument("--packets", type=int, default=60, help="at each SNR")
    args = parser.parse_args()
    return int(not all([PARTS[part](args) for part in args.parts]))  # noqa: C419


if __name__ == "__main__":
    sys.exit(main())
