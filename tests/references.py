# SPDX-License-Identifier: GPL-3.0-or-later
"""Each scheme's two ends in plain NumPy, from the textbook formulas. They share no product code.

A reference takes the link and all the samples, and returns a log likelihood for each data symbol
and each byte symbol. The decision is the largest.
"""

import numpy as np
from scipy import special, stats


def gray(levels):
    index = np.arange(levels)
    return index ^ (index >> 1)


def by_byte(by_level):
    return by_level[..., np.argsort(gray(by_level.shape[-1]))]


def symbols_of(link, samples):
    """Symbols × samples × antennas."""
    return samples.astype(complex).reshape(-1, link.samples_per_symbol, link.antennas)


def periods_of(link, values):
    """The pilots and the data of each pilot period."""
    periods = values.reshape(-1, link.pilot_spacing // link.samples_per_symbol, *values.shape[1:])
    return periods[:, : link.pilots], periods[:, link.pilots :]


def moments(link):
    """The mean and the covariance of h."""
    k = 0 if link.k_db is None else 10 ** (link.k_db / 10)
    lags = np.abs(np.subtract.outer(*2 * [np.arange(link.antennas)]))
    return np.sqrt(k / (k + 1)) * np.ones(link.antennas), (link.correlation or 0) ** lags / (k + 1)


def energy(link, samples):
    energies = np.mean(np.abs(symbols_of(link, samples)) ** 2, axis=(1, 2))
    region = np.searchsorted(link.constellation.thresholds, energies)
    return by_byte(1.0 * (region[:, None] == np.arange(link.levels)))


def ml(link, samples):
    """The Gaussian density of all of a symbol's samples, with no sufficient statistic taken."""
    length, (mean, covariance) = link.samples_per_symbol, moments(link)
    y, logs = symbols_of(link, samples).reshape(-1, length * link.antennas), []
    for power in link.constellation.powers:
        joint = power * np.kron(np.ones((length, length)), covariance)
        offsets = y - np.sqrt(power) * np.tile(mean, length)
        logs.append(gaussian(offsets, joint, link.channel.noise_power))
    return by_byte(np.transpose(logs))


def codebook(link, samples, fading=1):
    """The Gaussian density of a word. `fading` is the gains' covariance within it."""
    length, (mean, covariance) = link.codebook.shape[1], moments(link)
    y, logs = samples.astype(complex).reshape(-1, length * link.antennas), []
    for word in link.codebook:
        joint = np.kron(np.outer(word, word.conj()) * fading, covariance)
        logs.append(gaussian(y - np.kron(word, mean), joint, link.channel.noise_power))
    return np.transpose(logs)


def gaussian(offsets, signal, noise_power):
    joint = signal + noise_power * np.eye(len(signal))
    distance = np.sum(offsets.conj() * np.linalg.solve(joint, offsets.T).T, axis=1).real
    return -distance - np.linalg.slogdet(joint)[1]


def tracking_genie(link, samples, gains):
    """The noncentral χ² law, for a receiver that is told each symbol's gain and the noise."""
    powers, count = link.constellation.powers, link.antennas * link.samples_per_symbol
    pilot_power = np.resize(powers[[-1, 0]], link.pilots).sum()
    period = link.pilot_spacing // link.samples_per_symbol
    powers = powers * period / (period - link.pilots + pilot_power)
    energies = np.mean(np.abs(symbols_of(link, samples)) ** 2, axis=(1, 2))
    energies, gains = (periods_of(link, each)[1].reshape(-1, 1) for each in (energies, gains))
    scale = 2 * count / link.channel.noise_power
    return by_byte(stats.ncx2.logpdf(scale * energies, 2 * count, scale * gains * powers + 1e-9))


def amplitudes(levels):
    steps = np.arange(1 - levels, levels, 2)
    return by_byte(steps / np.sqrt(np.mean(steps**2)))


def with_pilots(link, samples, points):
    (mean, covariance), noise = moments(link), link.channel.noise_power / link.samples_per_symbol
    pilots, data = periods_of(link, symbols_of(link, samples).mean(axis=1))
    wiener = covariance @ np.linalg.inv(covariance + noise / link.pilots * np.eye(link.antennas))
    estimates = mean + (pilots.mean(axis=1) - mean) @ wiener.T
    misses = data[..., None] - estimates[:, None, :, None] * points
    error = np.trace(covariance - wiener @ covariance) / link.antennas
    return -np.sum(np.abs(misses) ** 2, axis=2).reshape(-1, link.levels) / (noise + error)


def pam(link, samples):
    return with_pilots(link, samples, amplitudes(link.levels))


def square(levels):
    axis = amplitudes(round(levels**0.5)) / np.sqrt(2)
    return np.add.outer(axis, 1j * axis).ravel()


def qam(link, samples):
    return with_pilots(link, samples, square(link.levels))


def coherent(link, samples, gains):
    y, h = (symbols_of(link, each)[..., None] for each in (samples, gains))
    return -np.sum(np.abs(y - h * square(link.levels)) ** 2, axis=(1, 2)) / link.channel.noise_power


def dpsk(link, samples):
    """The Gaussian density of each antenna's pair of symbols, in Rayleigh fading."""
    means = np.concatenate(periods_of(link, symbols_of(link, samples).mean(axis=1)), axis=1)
    pairs = np.stack([means[:, :-1], means[:, 1:]], axis=-1).reshape(-1, link.antennas, 2)
    logs = []
    for step in np.exp(2j * np.pi * np.arange(link.levels) / link.levels):
        covariance = np.outer([1, step], np.conj([1, step]))
        covariance += np.eye(2) * link.channel.noise_power / link.samples_per_symbol
        logs.append(
            -np.einsum("sai,ij,saj->s", pairs.conj(), np.linalg.inv(covariance), pairs).real
        )
    return by_byte(np.transpose(logs))


def ratios(likelihoods):
    """Symbols × bits, from symbols × byte symbols."""
    levels = likelihoods.shape[1]
    ones = [np.arange(levels) >> shift & 1 == 1 for shift in range((levels - 1).bit_length())][::-1]
    return np.transpose(
        [
            special.logsumexp(likelihoods[:, one], axis=1)
            - special.logsumexp(likelihoods[:, ~one], axis=1)
            for one in ones
        ]
    )
