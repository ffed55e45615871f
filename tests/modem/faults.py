# SPDX-License-Identifier: GPL-3.0-or-later
"""Random arrays in which several radios fail at once, for the tests and the benchmarks."""

from typing import NamedTuple

import numpy as np
from modem import air, free

FATES = ["ok", "ok", "drop", "drop twice", "die", "late", "fade", "jam", "deaf"]


class Outcome(NamedTuple):
    """The numbers of the packets that the array delivered, and of those that each radio did."""

    fates: list[str]
    array: list[int]
    alone: list[list[int]]

    @property
    def lost(self):
        return sorted(set().union(*self.alone) - set(self.array))

    @property
    def repeated(self):
        return len(self.array) - len(set(self.array))

    @property
    def in_order(self):
        return self.array == sorted(self.array)


def suffer(fate, radio, sent, snr_db, rng, seed, index):
    """A radio's stream, with its fault at a random place in the transmission."""
    stream = radio.signal(sent)
    at = int(radio.delay + rng.uniform(0.1, 0.9) * sent.count)
    if fate in ("die", "deaf"):
        stream[at * (fate == "die") :] = 0
    elif fate == "fade":
        gains = air.noise(len(stream) // 60_000 + 1, seed=seed + index)[:, 0]
        stream *= np.repeat(gains, 60_000)[: len(stream)]
    elif fate == "jam":
        stream[at : at + 9000] += 3 * air.noise(9000)[: len(stream) - at, 0]
    stream = stream + radio.noise_level(snr_db) * air.noise(len(stream), seed=[seed, index])[:, 0]
    if fate.startswith("drop"):
        stream = np.delete(stream, slice(at, at + int(10 ** rng.uniform(0, 4.8))))
    if fate == "drop twice":
        at += 30_000
        stream = np.delete(stream, slice(at, at + int(10 ** rng.uniform(0, 4))))
    return stream[at:] if fate == "late" else stream


def trial(seed):
    """Two to four radios, with starts up to 3 s apart, at any SNR, packet size and spacing."""
    rng = np.random.default_rng(seed)
    count, samples_per_symbol = rng.integers(2, 5), int(rng.choice([4, 8, 8, 8, 16]))
    size = int(rng.choice([2, 22, 102, 102, 402]))
    payloads = [rng.bytes(size) for _ in range(rng.integers(6, 20) if size < 400 else 5)]
    gap = int(rng.choice([1, 3000, 40_000]))
    snr_db = rng.choice([-2, 2, 10, 30]) + 3 * (samples_per_symbol == 4)
    bursts = air.bursts(payloads, samples_per_symbol=samples_per_symbol)
    sent = free.Transmission(free.spaced(bursts, rng.integers(gap, size=len(bursts))))
    radios = [free.FreeRadio.draw(rng, rng.choice([50, 1e4, 3e5])) for _ in range(count)]
    fates, streams = [], []
    for index, radio in enumerate(radios):
        radio.gain = 10 ** rng.uniform(-0.4, 0.2)
        fates.append(str(rng.choice(FATES)))
        streams.append(suffer(fates[-1], radio, sent, snr_db, rng, seed, index))
    settings = {"samples_per_symbol": samples_per_symbol, "sample_rate": 1e5}
    piece = int(rng.choice([2**13, 2**15, 2**17]))

    def numbers(some):
        heard = free.receive(some, piece=piece, **settings)
        found = [metadata["sequence"] for metadata in heard.metadata]
        assert heard.payloads == [payloads[number] for number in found]
        return found

    return Outcome(fates, numbers(streams), [numbers([stream]) for stream in streams])
