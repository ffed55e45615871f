# SPDX-License-Identifier: GPL-3.0-or-later
"""A link for the modem's tests: bursts, impairments in plain NumPy, and a receiver."""

import time
from dataclasses import dataclass

import numpy as np
from gnuradio.energymod._modem.downconverter import RadioSpec
from gnuradio.energymod._modem.format.format import Format
from gnuradio.energymod._modem.format.waveform import BurstModulator
from gnuradio.energymod._modem.packets import Deframer, Framer
from gnuradio.energymod._modem.receiver import ArrayReceiver
from scipy import ndimage

# The mean power of on-off keying at the default peak.
POWER = 0.7**2 / 2


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it stalled"
        time.sleep(0.01)


def payloads(*sizes):
    rng = np.random.default_rng(sum(sizes))
    return [rng.bytes(size) for size in sizes]


def bursts(sent, *, levels=2, fec=True, code=None, constellation=None, source=0, **waveform):
    format = Format.of(levels, fec, code, constellation)
    framer, modulator = Framer(format, source), BurstModulator(format, **waveform)
    return [modulator.modulate(framer.frame(payload)) for payload in sent]


def transmit(sent, **settings):
    return np.concatenate(bursts(sent, **settings))


def delayed(samples, delay, ppm=0):
    """The samples as a receiver whose clock is `ppm` fast takes them, by spline interpolation."""
    times = (np.arange(len(samples) + 200) - delay) / (1 + ppm * 1e-6)
    return ndimage.map_coordinates(samples, [times], order=5, mode="grid-constant")


def rotated(samples, cycles_per_sample):
    return samples * np.exp(2j * np.pi * cycles_per_sample * np.arange(len(samples)))


def noise(count, antennas=1, seed=0):
    """Unit power on each antenna."""
    parts = np.random.default_rng(seed).standard_normal((count, 2 * antennas), np.float32)
    return parts.view(np.complex64) * np.float32(0.5**0.5)


def noisy(samples, snr_db, gains=(1,), seed=0):
    """Time x antennas, where an antenna of unit gain has the given SNR for on-off keying."""
    level = np.sqrt(POWER / 10 ** (snr_db / 10))
    return np.outer(samples, gains) + level * noise(len(samples), len(gains), seed)


@dataclass
class Heard:
    payloads: list
    metadata: list
    failed: int
    missed: int
    bad_headers: int


def receive(samples, *, piece=None, flush=True, full_scale=1.0, **settings):
    samples = np.asarray(samples, np.complex64)
    samples = samples[:, None] if samples.ndim == 1 else samples
    radio = RadioSpec(samples.shape[1], full_scale=full_scale)
    receiver, deframer = ArrayReceiver([radio], **settings), Deframer()
    piece = piece or max(len(samples), 1)
    found = []
    for start in range(0, len(samples), piece):
        found += receiver.push(0, samples[start : start + piece])
    if flush:
        found += receiver.flush()
    packets = list(filter(None, map(deframer.deframe, found)))
    return Heard(
        [packet.payload for packet in packets],
        [packet.metadata for packet in packets],
        deframer.failed,
        deframer.missed,
        receiver.bad_headers,
    )
