# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM on a multipath channel, subcarrier by subcarrier, with each symbol on several of them.

With N subcarriers and a spread of S there are N // S groups. Symbol i lies in OFDM symbol
i // groups, on the subcarriers g, g + groups, ... of its group g = i % groups.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _checks
from .._arrays import Array, frozen
from .._kernels import link
from . import streams
from .channel import Channel, checked, checked_antennas
from .correlation import Correlation, modes
from .fading import Gaussian, Rayleigh, Rician
from .gains import TapGains
from .measured import Measured, spread_over, with_gains
from .multipath import channel_taps

MAX_SUBCARRIERS = 65_536
_TILE_VALUES = 2**17


def checked_layout(
    channel: Channel, antennas: int, subcarriers: object, spread: object
) -> tuple[int, int]:
    """The number of subcarriers and the spread, if they suit the channel and each other."""
    count = _checks.integer("subcarriers", subcarriers, 1, MAX_SUBCARRIERS)
    measured = _measured_subcarriers(checked(channel))
    if measured is not None and count != measured.subcarriers:
        raise ValueError(
            f"subcarriers is {count}, but {measured!r} has {measured.subcarriers}. Leave it out."
        )
    copies = _checks.integer(f"With {count} subcarriers, spread", spread, 1, count)
    _checks.integer("antennas × spread", antennas * copies, 1, _checks.MAX_ANTENNAS)
    return count, copies


def _measured_subcarriers(channel: Channel) -> Measured | None:
    fading = channel.fading
    return fading if isinstance(fading, Measured) and fading.subcarriers else None


def _phasors(bins: Array, delays: Array, subcarriers: int) -> Array:
    """The DFT's factors, bins × delays."""
    return np.exp(-2j * np.pi * (np.outer(bins, delays) % subcarriers) / subcarriers)


class WidebandEmulator:
    """y = H·x + noise on each subcarrier that a symbol is spread over, at each antenna.

    H[k] = Σ h_l·exp(−2πj·k·l/N), with the tap gains h_l that `Emulator` draws for the same seed
    when its coherence is as many OFDM symbols. A measurement with subcarriers gives H itself.
    This is what an OFDM receiver sees if the prefix covers the echoes.

    Args:
        channel: The fading, its correlation between antennas, and the SNR on each subcarrier.
        antennas: The number of antennas.
        subcarriers: N.
        spread: The subcarriers that carry each symbol.
        coherence: The OFDM symbols that a draw of the gains, or a snapshot, lasts.
        doppler: The Doppler frequency in cycles an OFDM symbol.
        seed: Fixes the fading and the noise.
        taps: The power delay profile, in any form that `checked_taps` takes.
    """

    memory = 0

    def __init__(
        self,
        channel: Channel,
        antennas: int,
        *,
        subcarriers: int,
        spread: int,
        coherence: int,
        doppler: float,
        seed: int,
        taps: object = None,
    ) -> None:
        gains = self._gains = TapGains(
            channel, antennas, coherence=coherence, doppler=doppler, seed=seed, taps=taps
        )
        self.channel, self.antennas, self.seed, self.taps = (
            channel,
            gains.antennas,
            seed,
            gains.taps,
        )
        self.subcarriers, self.spread = checked_layout(channel, self.antennas, subcarriers, spread)
        _checks.integer("antennas × subcarriers", self.antennas * self.subcarriers, 1, 2**26)
        self.coherence, self.doppler = gains.timing.coherence, gains.timing.doppler
        self.groups, self.width = self.subcarriers // self.spread, self.antennas * self.spread
        measured = _measured_subcarriers(channel)
        self._measured = (
            None if measured is None else spread_over(measured, self.spread, self.antennas).h
        )
        # A subcarrier has the product of a factor for its copy's middle subcarrier, and one for
        # its group's distance from that.
        middle, size = (self.groups - 1) / 2, self.subcarriers
        by_group = _phasors(np.arange(self.groups) - middle, gains.delays, size)
        by_copy = _phasors(np.arange(self.spread) * self.groups + middle, gains.delays, size)
        self._by_group = (by_group * gains.amplitudes).astype(np.complex64)
        self._by_copy = np.ascontiguousarray(by_copy.T, np.complex64)
        self._drawn: tuple[int, list[Array]] = 0, [np.empty(0)]
        self._draws_at_once = max(_TILE_VALUES // (len(gains.delays) * self.antennas), 1)

    @property
    def gives_energies(self) -> bool:
        """Whether `apply` takes an `out` of one float32 a symbol, for the mean of |y|² over it."""
        return self._measured is None

    def apply(self, position: int, samples: Array, out: Array) -> None:
        """Fill `out`, symbols × (antennas × spread), for the symbols from number `position` on.

        `samples` holds one value a symbol, which each of its subcarriers carries.
        """
        per_draw, noise_power = self.groups * self.coherence, self.channel.noise_power
        if self._measured is not None:
            symbols = np.arange(position, position + len(out))
            rows = (symbols // per_draw * self.groups + symbols % self.groups) % len(self._measured)
            noise, weights = self._noise(position), samples.reshape(-1, 1)
            link.multipath_fading(*noise, weights, self._measured, rows, noise_power, out)
            return
        start = 0
        while start < len(out):
            first, elapsed = divmod(position + start, per_draw)
            taps = self._taps_from(first)
            end = min(start + len(taps[0]) * per_draw - elapsed, len(out))
            place = *self._noise(position + start), samples[start:end]
            given = *place, taps, self._by_group, self._by_copy, elapsed, self.coherence
            link.ofdm_fading(*given, noise_power, out[start:end])
            start = end

    def _noise(self, position: int) -> tuple[int, int, int]:
        return self.seed, streams.NOISE, position * self.width % 2**64

    def _taps_from(self, first: int) -> list[Array]:
        """Some draws of each tap. Taps are few beside subcarriers, so they are drawn well ahead."""
        start, drawn = self._drawn
        if not start <= first < start + len(drawn[0]):
            start, drawn = self._drawn = first, self._gains.by_tap(first, self._draws_at_once)
        return [tap[first - start :] for tap in drawn]


@dataclass(frozen=True)
class _AcrossSubcarriers(Correlation):
    """The Kronecker product of the antennas' covariance and that of one symbol's subcarriers."""

    between_antennas: Correlation | None
    antennas: int
    scatter: tuple[float, ...]
    """The taps' scattered powers, which sum to 1."""
    sight_delay: int
    subcarriers: int
    spread: int

    @property
    def _antennas(self) -> int:
        return self.antennas * self.spread

    def _factors(self) -> Array:
        bins = np.arange(self.spread) * (self.subcarriers // self.spread)
        return _phasors(bins, np.arange(len(self.scatter)), self.subcarriers)

    def _between_subcarriers(self) -> Array:
        factors = self._factors()
        return factors * self.scatter @ factors.conj().T

    def _matrix(self, antennas: int) -> Array:
        return self._covariance

    @cached_property
    def _covariance(self) -> Array:
        model = self.between_antennas
        across = np.eye(self.antennas) if model is None else model._matrix(self.antennas)
        return frozen(np.kron(across, self._between_subcarriers()), complex)

    def _line_of_sight(self, antennas: int) -> Array:
        model = self.between_antennas
        across = np.ones(self.antennas) if model is None else model._line_of_sight(self.antennas)
        return np.kron(across, self._factors()[:, self.sight_delay])

    def _decompose(self, antennas: int) -> tuple[Array, Array]:
        model, count = self.between_antennas, self.antennas
        across = (np.ones(count), np.eye(count)) if model is None else modes(model, count)
        along = np.linalg.eigh(self._between_subcarriers())
        return np.kron(across[0], along[0]), np.kron(across[1], along[1])

    def __repr__(self) -> str:
        return f"<{self.antennas} antennas × {self.spread} subcarriers>"


def flat_equivalent(
    channel: Channel, antennas: int, *, subcarriers: int, spread: int, taps: object = None
) -> Channel | None:
    """The flat channel of antennas × spread branches that one symbol sees, antenna-major.

    Its gains have the law of `WidebandEmulator`'s, so flat theory gives the exact error rate. A
    measurement gives a snapshot for each of its own and each group. The result is None where no
    Channel has that law: for fading that is neither Gaussian nor measured, and beyond 4,096
    correlated branches.
    """
    antennas = checked_antennas(checked(channel), antennas)
    subcarriers, spread = checked_layout(channel, antennas, subcarriers, spread)
    fading, profile = channel.fading, channel_taps(channel, taps)
    if isinstance(fading, Measured):
        if not fading.subcarriers:
            fading = _frequency_response(fading, antennas, subcarriers)
        return Channel(spread_over(fading, spread, antennas), channel.snr_db)
    if spread == 1 and profile is None:
        return channel
    if not isinstance(fading, Gaussian):
        return None
    scatter = np.array(profile or [1.0])
    sight_delay = int(np.flatnonzero(scatter)[0])
    direct = scatter[sight_delay] * fading._powers[0]
    scatter[sight_delay] *= fading._powers[1]
    k_db = 10 * math.log10(direct / scatter.sum()) if direct and scatter.any() else math.inf
    flat = fading if profile is None else Rician(k_db) if direct else Rayleigh()
    if spread == 1:
        return Channel(flat, channel.snr_db, correlation=channel._correlation)  # type: ignore[arg-type]
    if antennas * spread > _checks.MAX_CORRELATED_ANTENNAS:
        return None
    shares = tuple((scatter / scatter.sum()).tolist()) if scatter.any() else (1.0,) * len(scatter)
    model = _AcrossSubcarriers(
        channel._correlation, antennas, shares, sight_delay, subcarriers, spread
    )
    return Channel(flat, channel.snr_db, correlation=model)  # type: ignore[arg-type]


def _frequency_response(measured: Measured, antennas: int, subcarriers: int) -> Measured:
    """Of the first antennas of a measurement with taps, or of a flat one."""
    impulses = measured.h.reshape(measured.snapshots, measured.antennas, -1)[:, :antennas]
    factors = _phasors(np.arange(subcarriers), np.arange(impulses.shape[2]), subcarriers)
    return with_gains(measured, impulses @ factors.T)
