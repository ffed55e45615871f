# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel that a probe met: gains, how they vary, and how linear the levels were.

Each antenna's energy is divided by its noise, so that a gain is an SNR and radios of any scale
can be averaged. With a gain G, the mean e of n such energies at the power p has
E[e] = 1 + pG and Var[e] = (1 + 2pG)/n + v·p²G², where v is the relative variance of the gain
from one symbol to the next.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array
from .capture import SNAPSHOT_SYMBOLS, Capture, Sounding

_SURE = 4  # standard errors
_LEAST_GAIN = 1e-6
_MAX_SAVED_SNAPSHOTS = 20_000
_EVERY_COUNT_UP_TO = 8
# Fading within a snapshot matters once it is this share of Rayleigh's.
_FAST = 0.05
# Slow fading makes errors depend on each other once it adds this share to the top level's variance.
_SLOW = 0.02


def antenna_gains(capture: Capture) -> Array:
    """Each antenna's SNR in one symbol of unit power, over the whole capture; 0 if never heard."""
    excess, sent = np.zeros((2, capture.antennas))
    for sounding in capture.soundings:
        excess += _excess(capture, sounding).sum(axis=0) * sounding.present
        sent += capture.constellation.powers[sounding.levels].sum() * sounding.present
    return np.maximum(excess, 0) / np.where(sent > 0, sent, 1)


def _excess(capture: Capture, sounding: Sounding) -> Array:
    noise = capture.noise
    return sounding.energies / np.where(noise > 0, noise, 1) - 1


@dataclass(frozen=True)
class AveragedEnergies:
    """The mean energy of one set of antennas, over the bursts in which that set was present.

    `excess` and `levels` are bursts × symbols, and `excess` is the energy less the noise, e − 1.
    `gain` is the set's mean gain over the whole capture.
    """

    soundings: list[Sounding]
    antennas: int
    gain: float
    excess: Array
    levels: Array
    powers: Array

    @cached_property
    def fast_variance(self) -> float:
        """v, from the spread of like symbols within snapshots. Compression does not move it."""
        snapshot = np.arange(self.levels.size) // SNAPSHOT_SYMBOLS
        cell = np.unique(snapshot * len(self.powers) + self.levels.ravel(), return_inverse=True)[1]
        count, excess = np.bincount(cell), self.excess.ravel().astype(float)
        mean = np.bincount(cell, excess) / count
        squares = np.bincount(cell, (excess - mean[cell]) ** 2)
        beyond_noise = squares - (count - 1) * (1 + 2 * mean) / self.antennas
        signal_squared = ((count - 1) * mean**2 - squares / count).sum()
        return max(float(beyond_noise.sum() / signal_squared), 0.0) if signal_squared > 0 else 0.0

    @cached_property
    def snapshots(self) -> Array:
        """The gain in each snapshot, in order."""
        return _without_error(*self._estimates)

    @cached_property
    def counted(self) -> Array:
        """How many data symbols count in each snapshot."""
        count = self.levels.shape[1] // SNAPSHOT_SYMBOLS
        places = (each.data // SNAPSHOT_SYMBOLS for each in self.soundings)
        return np.concatenate([np.bincount(each, minlength=count) for each in places])

    @cached_property
    def span(self) -> int:
        """For how many symbols the gain stays alike: 1 if it hardly varies from one to the next."""
        estimates, error = self._estimates
        gain, top = estimates.mean(), self.powers[-1]
        varied = estimates.var() - error
        own = (1 + 2 * top * gain) / (self.antennas * top**2) + self.fast_variance * gain**2
        # However little noise there is, a change far below the levels' spacing makes no errors.
        harmless = (_SLOW * gain * (1 - self.powers[-2] / top)) ** 2
        if varied <= max(_SLOW * own, harmless, _SURE * error * np.sqrt(2 / len(estimates))):
            return 1
        spectrum = np.abs(np.fft.rfft(estimates - gain, 2 * len(estimates))) ** 2
        covariance = np.fft.irfft(spectrum)[1 : len(estimates)] / len(estimates)
        # Under block fading the covariance halves at half a block's length.
        return 2 * SNAPSHOT_SYMBOLS * (1 + int(np.argmax(covariance < varied / 2)))

    @cached_property
    def _estimates(self) -> tuple[Array, float]:
        """Each snapshot's gain as measured, and the mean variance of its error."""
        powers = self.powers[self.levels].reshape(-1, SNAPSHOT_SYMBOLS)
        sent = np.maximum(powers.sum(axis=1), _LEAST_GAIN * self.powers[-1])
        gains = self.excess.reshape(powers.shape).sum(axis=1, dtype=float) / sent
        noise = (SNAPSHOT_SYMBOLS + 2 * sent * gains) / self.antennas
        fading = self.fast_variance * gains**2 * (powers**2).sum(axis=1)
        return gains, float(np.mean((noise + fading) / sent**2))


def _without_error(estimates: Array, error: float) -> Array:
    """Draw estimates towards their mean, until their variance is that of the true gains."""
    mean, variance = estimates.mean(), estimates.var()
    kept = np.sqrt(1 - max(error, 0) / variance) if variance > max(error, 0) else 0.0
    return np.maximum(mean + kept * (estimates - mean), 0)


def smaller_arrays(antennas: int) -> list[int]:
    """The sizes to report below the whole array's: all, or in a large one the powers of two."""
    if antennas <= _EVERY_COUNT_UP_TO:
        return list(range(1, antennas))
    return [2**power for power in range((antennas - 1).bit_length())]


def combine(capture: Capture, gains: Array, antennas: int) -> list[AveragedEnergies]:
    """Average the first so many antennas. A radio that comes and goes makes several sets."""
    sets: dict[bytes, list[Sounding]] = {}
    for sounding in capture.soundings:
        if sounding.present[:antennas].any():
            sets.setdefault(sounding.present[:antennas].tobytes(), []).append(sounding)
    combined = []
    for soundings in sets.values():
        used = np.flatnonzero(soundings[0].present[:antennas])
        weights = np.zeros(antennas)
        weights[used] = 1 / (len(used) * capture.noise[used])
        means = [np.einsum("ij,j->i", each.energies[:, :antennas], weights) for each in soundings]
        combined.append(
            AveragedEnergies(
                soundings,
                len(used),
                max(float(gains[used].mean()), _LEAST_GAIN),
                np.array(means) - 1,
                np.array([each.levels for each in soundings]),
                capture.constellation.powers,
            )
        )
    return combined


@dataclass(frozen=True)
class Linearity:
    """Each level's received power, scaled by the lower levels' gain, and the top one's loss.

    The loss and its standard error are in dB, or None if no level lies between off and the top.
    """

    received_powers: Array
    compression_db: float | None
    error_db: float | None

    @property
    def compressed(self) -> bool:
        if self.compression_db is None or self.error_db is None:
            return False
        return self.compression_db > max(0.2, _SURE * self.error_db)


def linearity(sets: list[AveragedEnergies], silent_symbols: float) -> Linearity:
    """Compare the top level's gain with that of the levels at half its power or less."""
    powers = sets[0].powers
    levels = np.concatenate([each.levels.ravel() for each in sets])
    received = np.concatenate([each.excess.ravel() / each.gain for each in sets])
    counts = np.maximum(np.bincount(levels, minlength=len(powers)), 1)
    means = np.bincount(levels, received, len(powers)) / counts
    variances = np.bincount(levels, (received - means[levels]) ** 2, len(powers)) / counts**2
    middle = np.flatnonzero(powers[:-1] > 0)
    lower = middle[powers[middle] <= powers[-1] / 2] if middle.size else middle
    lower = lower if lower.size else middle[:1]
    total = means[lower].sum()
    if total <= 0 or means[-1] <= 0:
        return Linearity(means, None, None)
    gain = total / powers[lower].sum()
    noise_variance = 1 / (silent_symbols * sets[0].gain ** 2)
    relative = (variances[lower].sum() + lower.size**2 * noise_variance) / total**2
    error = np.sqrt(relative + variances[-1] / means[-1] ** 2)
    loss = 10 * np.log10(gain * powers[-1] / means[-1])
    return Linearity(means / gain, float(loss), float(10 / np.log(10) * error))


def channel_snapshots(capture: Capture, fast_variance: float) -> Array:
    """The snapshots of the bursts that every antenna heard, or else of all."""
    whole = [each for each in capture.soundings if (each.present == (capture.noise > 0)).all()]
    bursts = (
        (_excess(capture, each) * each.present, capture.constellation.powers[each.levels])
        for each in whole or capture.soundings
    )
    return snapshots(bursts, fast_variance > _FAST)


def snapshots(bursts: Iterable[tuple[Array, Array]], fast: bool) -> Array:
    """|h| as snapshots × antennas, where |h|² is the SNR of a symbol of unit power.

    Args:
        bursts: Each one's e − 1 as symbols × antennas, and the powers that were sent.
        fast: Whether the gain changes from symbol to symbol. Each symbol at the top level is then
            a snapshot.
    """
    rows, sent, length = [], [], 1 if fast else SNAPSHOT_SYMBOLS
    for excess, power in bursts:
        top = power.max()
        kept = power >= (1 - 1e-5) * top if fast else slice(len(power) // length * length)
        sent.append(np.maximum(power[kept].reshape(-1, length).sum(axis=1), _LEAST_GAIN * top))
        sums = excess[kept].reshape(-1, length, excess.shape[1]).sum(axis=1)
        rows.append(sums / sent[-1][:, None])
    step = -(-sum(map(len, rows)) // _MAX_SAVED_SNAPSHOTS)
    gains, total = np.concatenate(rows)[::step], np.concatenate(sent)[::step, None]
    errors = np.mean((length + 2 * total * gains) / total**2, axis=0)
    columns = [_without_error(gain, error) for gain, error in zip(gains.T, errors, strict=True)]
    return np.sqrt(np.stack(columns, axis=1))
