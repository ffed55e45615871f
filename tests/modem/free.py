# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that share nothing, in plain NumPy, for the tests and the benchmarks."""

from dataclasses import dataclass

import numpy as np
from gnuradio.energymod._modem.downconverter import RadioSpec
from gnuradio.energymod._modem.packets import Deframer
from gnuradio.energymod._modem.receiver import ArrayReceiver
from gnuradio.energymod._radios.node_message import Message
from modem import air
from scipy import signal

UPSAMPLING = 4
METER_BURSTS = (382_000, 398_000), (728_000, 756_000)
CARRIER_PERIOD = 2**16 - 15


def spaced(bursts, gaps, lead=2000):
    """The bursts, each followed by its gap of so many samples."""
    gaps = np.broadcast_to(gaps, len(bursts))
    padded = [np.pad(burst, (0, gap)) for burst, gap in zip(bursts, gaps, strict=True)]
    return np.concatenate([np.zeros(lead, np.complex64), *padded])


def tone(count, frequency, phase=0.0):
    """A unit tone, to within 1e-5 of `frequency` in cycles a sample."""
    cycles = round(frequency * CARRIER_PERIOD) / CARRIER_PERIOD
    period = np.exp(2j * np.pi * (cycles * np.arange(min(count, CARRIER_PERIOD)) + phase))
    return np.resize(period.astype(np.complex64), count)


def meter_bursts(path, level_db):
    """The bursts of the ism-868 recording, each this far above our signal, with a pause after."""
    samples = (np.fromfile(path, np.uint8).astype(np.float32) - 127.5).view(np.complex64)
    # Beyond a quarter of the sample rate the recording has only its own radio's noise.
    band = signal.firwin(63, 0.5)
    parts = [np.convolve(samples[a:b], band, "same") for a, b in METER_BURSTS]
    peaks = [np.quantile(np.mean(abs(part.reshape(-1, 250)) ** 2, axis=1), 0.7) for part in parts]
    level = air.POWER * 10 ** (level_db / 10)
    scaled = [part * np.sqrt(level / peak) for part, peak in zip(parts, peaks, strict=True)]
    return spaced(scaled, 5000, lead=0).astype(np.complex64)


class Transmission:
    """What was sent, as an amplitude that can be read between samples."""

    def __init__(self, samples):
        self.count = len(samples)
        self.amplitudes = np.pad(signal.resample_poly(abs(samples), UPSAMPLING, 1), 2)

    def at(self, times):
        places = np.clip(times * UPSAMPLING + 2, 0, len(self.amplitudes) - 2)
        whole = places.astype(np.intp)
        before, share = self.amplitudes[whole], (places - whole).astype(np.float32)
        return before + share * (self.amplitudes[whole + 1] - before)


@dataclass
class FreeRadio:
    """Its stream has the transmitter's first sample at `delay`, in samples at the link's rate.

    Its clock is `ppm` fast, and swings by `swing_ppm` about that in each million samples.
    """

    delay: float = 0.0
    ppm: float = 0.0
    offset: float = 0.0
    swapped: bool = False
    ratio: float = 1.0
    gain: float = 1.0
    swing_ppm: float = 0.0
    phase: float = 0.0

    @classmethod
    def draw(cls, rng, longest_delay, ratios=(1.0,)):
        return cls(
            delay=rng.uniform(0, longest_delay),
            ppm=rng.uniform(-95, 95),
            offset=rng.uniform(-0.15, 0.15),
            swapped=bool(rng.integers(2)),
            ratio=rng.choice(ratios),
            swing_ppm=rng.uniform(-5, 5),
            phase=rng.random(),
        )

    def signal(self, sent, tail=2000):
        """What it would record with no noise."""
        step = 1 / (self.ratio * (1 + 1e-6 * self.ppm))
        count = int((self.delay / (1 + 1e-6 * self.ppm) + sent.count + tail) / step)
        coarse = np.arange(0, count + 4096, 4096)
        times = coarse * step - self.delay / (1 + 1e-6 * self.ppm)
        times -= self.swing_ppm / (2 * np.pi) * np.sin(2e-6 * np.pi * times)
        samples = tone(
            count, (0.25 + self.offset) * step, -self.phase if self.swapped else self.phase
        )
        samples *= np.float32(self.gain) * sent.at(np.interp(np.arange(count), coarse, times))
        return samples.conj() if self.swapped else samples

    def noise_level(self, snr_db):
        """The noise that gives a radio of unit gain this SNR over the link's band."""
        return np.float32(np.sqrt(self.ratio * air.POWER / 10 ** (snr_db / 10)))


def record(radios, samples, snr_db, seed=0):
    """Each radio's stream."""
    sent, streams = Transmission(samples), []
    for index, radio in enumerate(radios):
        clean = radio.signal(sent)
        noise = air.noise(len(clean), seed=[seed, index])[:, 0]
        streams.append(clean + radio.noise_level(snr_db) * noise)
    return streams


def from_files(receiver, streams, piece=2**17):
    """Yield the bursts of streams that are read side by side."""
    pieces = [round(piece * radio.rate_ratio) for radio in receiver.radios]
    counts = [-(-len(stream) // size) for stream, size in zip(streams, pieces, strict=True)]
    for part in range(max(counts) + 1):
        for index, (stream, size) in enumerate(zip(streams, pieces, strict=True)):
            if part < counts[index]:
                samples = stream[part * size : (part + 1) * size]
                yield from receiver.push(index, samples.reshape(len(samples), -1))
            elif part == counts[index]:
                yield from receiver.end(index)
    yield from receiver.flush()


def through_node(block):
    """What a receiver gets of a block that a node sends."""
    return Message.from_bytes(Message(2e6, block).to_bytes()).block


def heard(receiver, bursts):
    deframer = Deframer()
    packets = list(filter(None, map(deframer.deframe, bursts)))
    payloads, metadata = [p.payload for p in packets], [p.metadata for p in packets]
    return air.Heard(payloads, metadata, deframer.failed, deframer.missed, receiver.bad_headers)


def receive(streams, ratios=None, piece=2**17, **settings):
    ratios = ratios or [1] * len(streams)
    radios = [RadioSpec(s[:1].size, ratio) for s, ratio in zip(streams, ratios, strict=True)]
    receiver = ArrayReceiver(radios, **settings)
    return heard(receiver, from_files(receiver, streams, piece))
