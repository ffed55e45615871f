# SPDX-License-Identifier: GPL-3.0-or-later
"""The energy of a symbol that is overlaid by echoes of the symbols before it.

Sample j of a symbol receives Σ_l h_l·x[j − l]. The taps h_l fade independently and hold still over
the symbol, and only the first has a line of sight. A window is the list of amplitudes that reach a
symbol: its own, then that of the one before, and so on.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _channel, _checks
from .._arrays import Array
from .._channel import Channel, Measured
from . import NoExactRateError, inversion
from .energy import EnergyLaw, energy_pairs
from .quantised import QuantisedLaw
from .quantiser import Quantiser

# Windows, times the terms that each takes, that an exact rate may sum.
_MOST_TERMS, _MOST_MEASURED_TERMS = 2**16, 2**21


def sample_lags(taps: int, samples_per_symbol: int) -> tuple[Array, Array]:
    """How many symbols back each sample hears through each tap, and the samples' shares.

    The samples that hear only their own symbol are alike, and make one row.
    """
    rows = min(taps, samples_per_symbol)
    shares = np.append(np.ones(rows - 1), samples_per_symbol - rows + 1) / samples_per_symbol
    return -((np.arange(rows)[:, None] - np.arange(taps)) // samples_per_symbol), shares


def level_patterns(levels: int, length: int) -> Array:
    """Every run of so many levels, one a row. Row i holds the digits of i, the lowest first."""
    return np.arange(levels**length)[:, None] // levels ** np.arange(length) % levels


def measured_forms(h: Array, lags: Array, shares: Array) -> Array:
    """For each snapshot, the matrix Γ with which a window a has the noiseless energy aᵀΓa."""
    forms = np.zeros((len(h), lags.max() + 1, lags.max() + 1))
    for row, share in zip(lags, shares, strict=True):
        gains = h.astype(complex) @ (row[:, None] == np.arange(lags.max() + 1))
        forms += share / h.shape[1] * (gains.conj().transpose(0, 2, 1) @ gains).real
    return forms


class EchoLaw:
    """The energy's law at any transmit power, when earlier symbols take any of `levels` alike."""

    def __init__(
        self,
        levels: Array,
        channel: Channel,
        antennas: int,
        samples_per_symbol: int,
        taps: tuple[float, ...],
        quantiser: Quantiser | None,
    ) -> None:
        self._channel, self._taps, self._quantiser = channel, np.array(taps), quantiser
        self._antennas = _channel.checked_antennas(channel, antennas, _checks.MAX_ANALYSIS_ANTENNAS)
        self._length = _checks.samples_per_symbol(samples_per_symbol)
        self._lags, self._shares = sample_lags(len(taps), self._length)
        fading = channel.fading
        measured = isinstance(fading, Measured)
        if not (measured or _channel.gaussian_powers(channel)):
            raise NoExactRateError(
                "With taps, the error rate is exact in Rayleigh, Rician and measured channels, not "
                f"in {channel!r}. Simulate this link."
            )
        if quantiser and (measured or self._length > 1):
            raise NoExactRateError(
                "With both taps and a quantiser, the error rate is exact only in Rayleigh and "
                "Rician fading at one sample a symbol. Simulate this link."
            )
        heard = np.setdiff1d(self._lags[:, self._taps > 0], [0])
        if isinstance(fading, Measured):
            terms, most = fading.snapshots, _MOST_MEASURED_TERMS
        else:
            modes = 1 if channel.correlation is None else self._antennas
            terms, most = modes * self._shares.size, _MOST_TERMS
        if levels.size ** (heard.size + 1) * terms > most:
            raise NoExactRateError(
                f"The echoes of {heard.size} earlier symbols of {levels.size} levels make too many "
                f"patterns to sum exactly on {channel!r}. Simulate this link."
            )
        self._windows = np.zeros((levels.size**heard.size, self._lags.max() + 1))
        self._windows[:, heard] = np.sqrt(levels)[level_patterns(levels.size, heard.size)]

    def log_tails(self, powers: ArrayLike, energies: ArrayLike) -> tuple[Array, Array]:
        """ln P(energy ≤ x) and ln P(energy > x), broadcast over powers and energies x."""
        from scipy.special import logsumexp

        shape, power, energy = energy_pairs(powers, energies)
        logs, fading = np.empty((2, power.size)), self._channel.fading
        for own in np.unique(power):
            windows, x = self._windows.copy(), energy[power == own]
            windows[:, 0] = math.sqrt(own)
            if isinstance(fading, Measured):
                logs[:, power == own] = self._measured(fading, windows, x)
            else:
                each = np.reshape(self._gaussian(windows, x), (2, len(windows), x.size))
                logs[:, power == own] = logsumexp(each, axis=1) - math.log(len(windows))
        return logs[0].reshape(shape), logs[1].reshape(shape)

    def _measured(self, fading: Measured, windows: Array, x: Array) -> tuple[Array, Array]:
        forms = measured_forms(fading.h[:, : self._antennas], self._lags, self._shares)
        gains = np.maximum(np.einsum("wu,suv,wv->sw", windows, forms, windows), 0).ravel()
        return EnergyLaw(self._channel, self._antennas, self._length, gains).log_tails(1, x)

    def _gaussian(self, windows: Array, x: Array) -> tuple[Array, Array]:
        """Both tails for each window and each x, the latter moving fastest."""
        channel, antennas, first = self._channel, self._antennas, np.flatnonzero(self._taps)[0]
        # Window × sample × tap: the amplitudes with which each tap's gain enters the energy.
        mixing = windows[:, self._lags] * np.sqrt(self._shares[:, None] * self._taps)
        line_of_sight = mixing[:, :, first].copy()
        if self._quantiser:
            law = QuantisedLaw(channel, antennas, 1, self._quantiser)
            echoes = np.sum(mixing[:, :, first + 1 :] ** 2, axis=2)
            return law.log_sum_tails(line_of_sight**2, law.sums_up_to(x), echoes)
        direct, scatter = _channel.gaussian_powers(channel) or (0, 1)
        mixing[:, :, first] *= math.sqrt(scatter)
        scales, directions = np.linalg.eigh(mixing @ mixing.transpose(0, 2, 1))
        shares = np.einsum("wj,wjk->wk", line_of_sight, directions) ** 2
        if channel.correlation is None:
            modes: Array
            modes, mean_powers, copies = np.ones(1), np.array([direct]), antennas
        else:
            modes = _channel.gaussian_model(scattered_part(channel), antennas).variances
            mean_powers, copies = np.abs(_channel.gaussian_model(channel, antennas).means) ** 2, 1
        variances = np.outer(np.maximum(scales, 0), modes).reshape(len(windows), -1) / antennas
        means = np.outer(shares, mean_powers).reshape(len(windows), -1) / antennas
        samples = antennas * self._length
        noise = channel.noise_power / samples

        def of_rows(rows: Array) -> inversion.Modes:
            signal = variances[rows // x.size], copies * means[rows // x.size]
            return inversion.energy_modes(*signal, np.full(means.shape[1], copies), noise, samples)

        mean = copies * np.sum(variances + means, axis=1) + channel.noise_power
        limit = 1 / (noise + variances.max(axis=1))
        family = inversion.Family.of_modes(
            of_rows, mean.repeat(x.size), limit.repeat(x.size), means.shape[1]
        )
        return inversion.log_tails(family, np.tile(x, len(windows)))


def scattered_part(channel: Channel) -> Channel:
    """Rayleigh fading with the channel's correlation, as an echo of a Rician channel has."""
    correlation = _channel.correlation_model(channel)
    return Channel(_channel.Rayleigh(), channel.snr_db, correlation=correlation)  # type: ignore[arg-type]
