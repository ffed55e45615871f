# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels whose phase does not hold, and free-running radios behind them, in plain NumPy.

A channel is a function of a generator and a number of samples, at 8 a symbol, that returns gains.
"""

import numpy as np
from gnuradio import energymod as em
from modem import air, free
from scipy import fft, signal

SYMBOL = 8


def turned(radians):
    radians = np.remainder(radians, 2 * np.pi).astype(np.float32)
    return np.cos(radians) + 1j * np.sin(radians)


def steady(rng, count):
    return np.full(count, turned(rng.uniform(0, 2 * np.pi, 1))[0])


def walk(degrees):
    """A random walk of phase, whose steps over a symbol have this deviation."""

    def gains(rng, count):
        steps = rng.standard_normal(count, np.float32) * (np.radians(degrees) / np.sqrt(SYMBOL))
        return turned(np.cumsum(steps, dtype=float) + rng.uniform(0, 2 * np.pi))

    return gains


def doppler(edge):
    """Rayleigh fading with a flat spectrum out to `edge` times the symbol rate."""

    def gains(rng, count):
        length = fft.next_fast_len(count)
        bins = int(edge / SYMBOL * length)
        spectrum = np.zeros(length, np.complex64)
        spectrum[np.arange(-bins, bins + 1)] = air.noise(2 * bins + 1, seed=rng)[:, 0]
        return fft.ifft(spectrum, norm="forward")[:count] / np.float32(np.sqrt(2 * bins + 1))

    return gains


def each_symbol(rng, count):
    """The paper's channel: a new Rayleigh gain at each symbol's edge."""
    return air.noise(count // SYMBOL + 1, seed=rng)[:, 0].repeat(SYMBOL)[:count]


CHANNELS = {
    "steady": steady,
    "walk of 10°": walk(10),
    "walk of 70°": walk(70),
    "walk of 100°": walk(100),
    "Doppler 0.01": doppler(0.01),
    "Doppler 0.03": doppler(0.03),
    "Doppler 0.1": doppler(0.1),
    "Doppler 0.3": doppler(0.3),
    "each symbol": each_symbol,
}


class Array:
    """What some antennas hear of a transmission, at any SNR: on radios of their own, or on one.

    Each radio has its own start, a clock within ±95 ppm and a carrier within ±15% of the sample
    rate, and half of them have I and Q swapped.
    """

    def __init__(self, samples, channel, count, seed=0, longest_delay=33_000):
        self._rng = rng = np.random.default_rng([seed, count])
        self._sent = np.pad(samples, 2000).astype(np.complex64)
        self._gains = [channel(rng, len(self._sent)) for _ in range(count)]
        self.radios = [free.FreeRadio.draw(rng, longest_delay) for _ in range(count)]
        self._clean = {}

    def shared(self, noise_power):
        """Time x antennas of one radio."""
        if "shared" not in self._clean:
            self._clean["shared"] = self._sent[:, None] * np.transpose(self._gains)
        clean = self._clean["shared"]
        return clean + np.float32(noise_power**0.5) * air.noise(*clean.shape, seed=self._rng)

    def free(self, noise_power):
        """A list of each radio's samples."""
        if "free" not in self._clean:
            baseband = self._sent * np.resize(np.complex64([1, -1j, -1, 1j]), len(self._sent))
            fine = np.pad(signal.resample_poly(baseband, free.UPSAMPLING, 1).astype("F"), 2)
            pairs = zip(self.radios, self._gains, strict=True)
            self._clean["free"] = [radio.signal(_Faded(fine, gains)) for radio, gains in pairs]
        level = np.float32(noise_power**0.5)
        return [e + level * air.noise(len(e), seed=self._rng)[:, 0] for e in self._clean["free"]]


class _Faded(free.Transmission):
    def __init__(self, fine, gains):
        self.amplitudes, self.count, self._gains = fine, len(gains), gains

    def at(self, times):
        return super().at(times) * self._gains.take((times + 0.5).astype(np.intp), mode="clip")


def noise_power(snr_db, signal_power=air.POWER):
    return signal_power / 10 ** (snr_db / 10)


def symbol_error_rate(link, channel, count, seed=0, **settings):
    """Send a link's symbols to free-running radios at its SNR. Return the SER and all heard."""
    modem, rng = em.Modem(**settings), np.random.default_rng(seed)
    symbols = rng.integers(link.levels, size=count)
    samples = modem.modulate_symbols(link.modulate(symbols.astype(np.uint8)))
    unit_power = np.mean(abs(em.Modem().modulate_symbols(np.ones(4000))[-9000:-1000]) ** 2)
    radios = Array(samples, channel, link.antennas, seed)
    heard = modem.demodulate_symbols(radios.free(noise_power(link.snr_db, SYMBOL * unit_power)))
    return np.mean(link.detect(heard.samples) != symbols), heard
