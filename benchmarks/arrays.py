# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that share nothing, and a shared band, on a channel of plain NumPy.

free    The SNR for 1% packet errors of free-running radios, and of the same on a shared clock.
band    The same for one radio beside tones, spurs and recorded bursts, and in clean noise.
lock    How many packets a live receiver takes to lock every radio.
faults  Whether random arrays with several faults at once deliver all that any one radio does.
speed   The CPU time for 8 radios at 2.4 MS/s, started up to 5 s apart, over the signal's length.
memory  The memory in use through an hour of signal.
"""

import argparse
import itertools
import os
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from gnuradio.energymod._modem.downconverter import RadioSpec
from gnuradio.energymod._modem.packets import Deframer
from gnuradio.energymod._modem.receiver import ArrayReceiver
from scipy import optimize

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from modem import air, faults, free  # noqa: E402

TARGET = 0.01
# A little above where each curve reaches 1%, by radios and payload.
TOP_SNR_DB = {
    100: {1: -4.5, 2: -7.5, 4: -10.25, 8: -13.0, 16: -15.75},
    1500: {2: -6.75, 4: -9.5, 8: -12.5, 16: -15.25},
}
STEPS_DB = np.array([-0.8, -0.4, 0])
SESSION = {100: 50, 1500: 20}  # Packets from each cold start.


class Noise:
    """Stretches of one long draw. Each use meets other symbols, so errors are still independent."""

    def __init__(self, rng):
        self._rng, self._pool = rng, air.noise(2**24, seed=1)[:, 0]

    def add(self, clean, level):
        start = self._rng.integers(len(self._pool) - len(clean))
        noisy = self._pool[start : start + len(clean)] * level
        noisy += clean
        return noisy


def traffic(rng, size, count):
    """Long packets back to back, or short ones with gaps of up to two of their lengths."""
    sent = [rng.bytes(size) for _ in range(count)]
    bursts = air.bursts(sent)
    gaps = 0 if size > 100 else rng.integers(2 * len(bursts[0]), size=count)
    return sent, free.spaced(bursts, gaps)


def errors(sent, streams, ratios=None):
    return len(set(sent) - set(free.receive(streams, ratios, sample_rate=2e6).payloads))


def snr_at_target(snrs, counts, packets):
    """Fit the curves, with one slope, as errors that fall exponentially with the SNR in dB."""
    counts = np.array(counts)

    def cost(values):
        events = TARGET * np.exp(values[0] * (values[1:, None] - snrs)).clip(1e-9, 1e3)
        return np.sum((packets - counts) * events - counts * np.log(-np.expm1(-events)))

    start = [3.0] + [snrs[-1]] * len(counts)
    bounds = [(1, 8)] + [(snrs[0] - 3, snrs[-1] + 3)] * len(counts)
    return optimize.minimize(cost, start, bounds=bounds).x[1:]


def free_running(args):
    rng, worst = np.random.default_rng(0), -np.inf
    noise = Noise(rng)
    for size, count in itertools.product(args.bytes, args.radios):
        snrs, counts = TOP_SNR_DB[size][count] + STEPS_DB, np.zeros((2, len(STEPS_DB)), int)
        sessions = -(-(args.packets or {100: 400, 1500: 120}[size]) // SESSION[size])
        for _ in range(sessions):
            sent, samples = traffic(rng, size, SESSION[size])
            radios = [free.FreeRadio.draw(rng, 200_000, (1, 1.024, 1.2)) for _ in range(count)]
            gains = 10 ** (rng.uniform(-3, 3, count) / 20)
            gains = (gains / np.sqrt(np.mean(gains**2))).astype(np.float32)
            transmission, shared = free.Transmission(samples), free.FreeRadio(500.3, 50)
            own = [gain * r.signal(transmission) for gain, r in zip(gains, radios, strict=True)]
            common = shared.signal(transmission)
            for index, snr_db in enumerate(snrs):
                level = shared.noise_level(snr_db)
                channels = np.stack([noise.add(gain * common, level) for gain in gains], axis=1)
                counts[0, index] += errors(sent, [channels])
                del channels
                pairs = zip(own, radios, strict=True)
                streams = [noise.add(clean, radio.noise_level(snr_db)) for clean, radio in pairs]
                counts[1, index] += errors(sent, streams, [radio.ratio for radio in radios])
        packets = sessions * SESSION[size]
        shared_db, free_db = snr_at_target(snrs, counts, packets)
        worst = max(worst, free_db - shared_db)
        print(
            f"{size:4} bytes, {count:2} radios: 1% at {free_db:.2f} dB, shared clock "
            f"{shared_db:.2f} dB, gap {free_db - shared_db:.2f} dB; errors in {packets} at "
            f"{snrs}: {counts[1]} and {counts[0]}",
            flush=True,
        )
    return worst <= 1


def interferers(rng, carrier, count):
    """By name, what is added to a signal on this carrier. Levels are over its mean power."""

    def tone(frequency, level_db):
        return np.float32(np.sqrt(air.POWER * 10 ** (level_db / 10))) * free.tone(
            count, frequency, rng.random()
        )

    side = rng.choice([-1, 1])
    yield "clean noise", 0
    yield (
        "tone 40 dB up, 0.85 to 4 symbol rates off",
        tone(carrier + side * np.exp(rng.uniform(np.log(0.107), np.log(0.5))), 40),
    )
    yield "spur 10 dB up, within the band", tone(carrier + rng.uniform(-0.1, 0.1), 10)
    yield "spur 10 dB up, on the carrier", tone(carrier, 10)
    yield "LO leakage 10 dB up, and a DC offset", tone(carrier - 0.25, 10) + tone(0, 10)
    data = Path(os.environ.get("ENERGYMOD_DATA", ROOT.parent / "shared" / "data"))
    for path in (data / "ism-868").glob("*.cu8"):
        bursts = np.resize(free.meter_bursts(path, 20), count)
        centre = carrier + side * rng.uniform(0.35, 0.5)
        yield (
            "recorded bursts 20 dB up, 2.8 to 4 symbol rates off",
            bursts * free.tone(count, centre),
        )


def shared_band(args):
    rng, counts = np.random.default_rng(1), {}
    noise, snrs = Noise(rng), TOP_SNR_DB[100][1] + np.array([-0.9, -0.45, 0, 2])
    sessions = -(-(args.packets or 300) // 20)
    for _ in range(sessions):
        sent, samples = traffic(rng, 100, 20)
        radio = free.FreeRadio(rng.uniform(0, 999), rng.uniform(-99, 99), rng.uniform(-0.15, 0.15))
        clean = radio.signal(free.Transmission(samples))
        noisy = [noise.add(clean, radio.noise_level(snr_db)) for snr_db in snrs]
        carrier = (0.25 + radio.offset) / (1 + 1e-6 * radio.ppm)
        for name, added in interferers(rng, carrier, len(clean)):
            found = np.array([errors(sent, [each + added]) for each in noisy])
            counts[name] = counts.get(name, 0) + found
    needed = snr_at_target(snrs, list(counts.values()), 20 * sessions)
    print(f"Errors in {20 * sessions} packets at {snrs} dB")
    for (name, found), snr_db in zip(counts.items(), needed, strict=True):
        print(f"{name}: 1% at {snr_db:.2f} dB, cost {snr_db - needed[0]:.2f} dB; {found}")
    return max(needed) - needed[0] < 3


def first_lock(args):
    rng = np.random.default_rng(2)
    noise = Noise(rng)
    for size, count in itertools.product(args.bytes, args.radios):
        taken, lost = [], 0
        for _ in range(5):
            sent, samples = traffic(rng, size, 12 if size == 100 else 2)
            starts = np.flatnonzero(np.diff(np.flatnonzero(samples), prepend=-999) > 100)
            starts = np.flatnonzero(samples)[starts]
            radios = [free.FreeRadio.draw(rng, 4000) for _ in range(count)]
            level = radios[0].noise_level(TOP_SNR_DB[size][count] + 1)
            transmission = free.Transmission(samples)
            streams = [noise.add(radio.signal(transmission), level) for radio in radios]
            receiver, bursts, locked = (
                ArrayReceiver([RadioSpec()] * count, sample_rate=2e6),
                [],
                None,
            )
            for start in range(0, max(map(len, streams)), 2**13):
                bursts += receiver.push_all([stream[start : start + 2**13] for stream in streams])
                if locked is None and all(state.locked for state in receiver.status()):
                    locked = np.searchsorted(starts, start + 2**13)
            taken.append(locked)
            lost += len(sent) - len(free.heard(receiver, [*bursts, *receiver.flush()]).payloads)
        print(f"{size:4} bytes, {count:2} radios: all locked in packet {taken}; {lost} lost")
    return True


def several_faults(args):
    outcomes = [faults.trial(seed) for seed in range(1000, 1000 + args.trials)]
    lost, repeated = (sum(bool(getattr(o, key)) for o in outcomes) for key in ("lost", "repeated"))
    print(
        f"Of {args.trials} trials, {lost} lost a packet that one radio alone decodes, {repeated} "
        f"repeated one, and {sum(not each.in_order for each in outcomes)} were out of order. The "
        f"array delivered {sum(len(each.array) for each in outcomes)} packets, and the best radio "
        f"of each trial {sum(max(map(len, each.alone)) for each in outcomes)}."
    )
    return not (lost or repeated)


def speed(_):
    rng, real_time = np.random.default_rng(3), True
    noise = Noise(rng)
    for link_rate, size in (2e6, 1500), (2.4e6, 1500), (2.4e6, 100):
        ratio, piece = 2.4e6 / link_rate, 2**17
        sent, samples = traffic(rng, size, int(2 * link_rate / (196e3 if size > 100 else 33e3)))
        transmission = free.Transmission(samples)
        radios = [free.FreeRadio.draw(rng, 5 * link_rate, (ratio,)) for _ in range(8)]
        level, leads = radios[0].noise_level(-7), [int(r.delay * ratio) // piece for r in radios]
        streams = []
        for radio, lead in zip(radios, leads, strict=True):
            radio.delay -= lead * piece / ratio
            streams.append(noise.add(radio.signal(transmission), level))
        receiver = ArrayReceiver([RadioSpec(1, ratio)] * 8, sample_rate=link_rate)
        deframer, silence = Deframer(), np.zeros(piece, np.complex64)
        parts, spent = max(leads) + len(streams[0]) // piece + 2, []
        for part in range(parts):
            for index, (stream, lead) in enumerate(zip(streams, leads, strict=True)):
                own = stream[(part - lead) * piece :][:piece] if part >= lead else stream[:0]
                block = np.concatenate([own, noise.add(silence[len(own) :], level)])[:, None]
                start = time.process_time()
                for burst in receiver.push(index, block):
                    deframer.deframe(burst)
                spent.append(time.process_time() - start)
        whole = sum(spent) / (parts * piece / 2.4e6)
        second = np.ones(round(2.4e6 / piece))
        most = np.convolve(np.reshape(spent, (parts, -1)).sum(axis=1), second).max()
        together = [len(stream) for stream in streams]
        busy = live_load(streams, ratio, link_rate, piece) / (min(together) / 2.4e6)
        real_time &= max(whole, busy) < 1 and deframer.received == len(sent)
        print(
            f"link at {link_rate / 1e6} MS/s, {size} bytes: {whole:.2f} of a core with starts 5 s "
            f"apart and {most:.2f} in the busiest second, {deframer.received} of {len(sent)} "
            f"packets; {busy:.2f} with signal throughout",
            flush=True,
        )
    return real_time


def live_load(streams, ratio, link_rate, piece):
    """The CPU time for streams that start together, the first lock included."""
    receiver = ArrayReceiver([RadioSpec(1, ratio)] * len(streams), sample_rate=link_rate)
    start = time.process_time()
    free.heard(receiver, free.from_files(receiver, streams, round(piece / ratio)))
    return time.process_time() - start


def memory(args):
    """Three radios: one is good, one overflows in each stretch, and one hears only noise."""
    rng, rate = np.random.default_rng(4), args.rate
    noise, radios = Noise(rng), [free.FreeRadio(0, 0, 0.1), free.FreeRadio(900, 80, -0.1, True)]
    sent, samples = traffic(rng, 100, 64)
    clean = [radio.signal(free.Transmission(samples)) for radio in radios]
    count = len(clean[0])
    clean = [clean[0], clean[1][: int(count * (1 + 80e-6)) - 100], np.zeros(count, np.complex64)]
    receiver, deframer = ArrayReceiver([RadioSpec()] * 3, sample_rate=rate), Deframer()
    stretches, peaks, level = -(-int(3600 * rate) // count), [], radios[0].noise_level(0)
    tracemalloc.start()
    for _ in range(stretches):
        most = 0
        for start in range(0, count, 2**17):
            pieces = [noise.add(each[start : start + 2**17], level) for each in clean]
            for burst in receiver.push_all(pieces):
                deframer.deframe(burst)
            most = max(most, tracemalloc.get_traced_memory()[0])
        peaks.append(most / 2**20)
    quarters = [round(max(part), 1) for part in np.array_split(peaks, 4)]
    print(
        f"An hour at {rate:g} S/s: {quarters} MiB at most in each quarter; "
        f"{deframer.received} of {stretches * len(sent)} packets"
    )
    return quarters[-1] < 1.1 * quarters[0]


PARTS = {
    "free": free_running,
    "band": shared_band,
    "lock": first_lock,
    "faults": several_faults,
    "speed": speed,
    "memory": memory,
}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument(
        "--radios", type=int, nargs="+", choices=[2, 4, 8, 16], default=[2, 4, 8, 16]
    )
    parser.add_argument("--bytes", type=int, nargs="+", choices=TOP_SNR_DB, default=[100, 1500])
    parser.add_argument("--packets", type=int, help="at each SNR")
    parser.add_argument("--rate", type=float, default=2e4, help="of the hour, in samples a second")
    parser.add_argument("--trials", type=int, default=400, help="with faults")
    args = parser.parse_args()
    return int(not all([PARTS[part](args) for part in args.parts]))  # noqa: C419


if __name__ == "__main__":
    sys.exit(main())
