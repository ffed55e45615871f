# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of a link, as one immutable value."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _overrides
from .._arrays import Array
from . import correlation as correlations
from .correlation import Correlation, Exponential, OneRing
from .fading import Fading, Gaussian
from .law import GainLaw, empirical_law, gaussian_law
from .measured import Measured, array_gains, has_phase


@dataclass(frozen=True)
class GaussianModel:
    """h as independent complex Gaussians in the basis `directions` (None for the antennas' own)."""

    variances: Array
    means: Array
    directions: Array | None


class Channel:
    """The statistics of a channel from one antenna to many: its fading, correlation and SNR.

    Each antenna receives y = h·x + noise, with E|h|² = 1 and the noise power σ² = 10^(−SNR/10).
    A Channel never changes, and designs, theory and blocks all take the same one.

    Args:
        fading: The law of h: Rayleigh(), Rician(k_db), Nakagami(m), Measured(h) or your own Fading.
        snr_db: The SNR in dB, for each antenna and sample, at a mean transmit power of 1.
        correlation: The correlation between antennas, for Rayleigh and Rician fading. It is the
            coefficient ρ of R[a, b] = ρ^(a − b), a OneRing, or a covariance matrix of antennas ×
            antennas, which is scaled to a mean diagonal of 1. None makes the antennas independent.

    >>> Channel(Rayleigh(), snr_db=10).noise_power
    0.1
    """

    def __init__(
        self, fading: Fading, snr_db: float, *, correlation: OneRing | ArrayLike | None = None
    ) -> None:
        if not isinstance(fading, Fading):
            raise TypeError(f"fading must be a model, such as Rayleigh(), not {fading!r:.60}.")
        _refuse_overrides(type(fading))
        fading._check()
        self._fading = fading
        self._snr_db = _checks.number("snr_db", snr_db, -_checks.MAX_SNR_DB, _checks.MAX_SNR_DB)
        self._correlation = correlations.from_argument(correlation)
        if self._correlation is not None and not isinstance(fading, Gaussian):
            raise ValueError(
                f"A covariance does not determine correlated {type(fading).__name__} fading. Use "
                "Rayleigh or Rician, or leave correlation out: measured gains bring their own."
            )

    @property
    def fading(self) -> Fading:
        """The model of each antenna's gain."""
        return self._fading

    @property
    def snr_db(self) -> float:
        """The SNR in dB, for each antenna and sample."""
        return self._snr_db

    @property
    def noise_power(self) -> float:
        """The noise power σ², for each complex sample and antenna."""
        return 10 ** (-self._snr_db / 10)

    @property
    def correlation(self) -> OneRing | ArrayLike | None:
        """The coefficient, OneRing or scaled matrix; None for independent antennas."""
        if isinstance(self._correlation, Exponential):
            return self._correlation.coefficient
        if self._correlation is None or isinstance(self._correlation, OneRing):
            return self._correlation
        return self._correlation._matrix(self._correlation._antennas or 0)

    def _key(self) -> tuple[object, ...]:
        return self._fading, self._snr_db, self._correlation

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Channel) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash((type(self._fading), self._snr_db, self._correlation))

    def __str__(self) -> str:
        """Short, because GRC shows it on the block."""
        return f"{type(self._fading).__name__}, {self._snr_db:.4g} dB"

    def __repr__(self) -> str:
        shown = (
            self.correlation if isinstance(self._correlation, Exponential) else self._correlation
        )
        extra = "" if shown is None else f", correlation={shown!r}"
        return f"Channel({self._fading!r}, snr_db={self._snr_db:g}{extra})"


def _refuse_overrides(model: type[Fading]) -> None:
    """A built-in model is drawn and analysed by its own kernels and closed forms."""
    base = _overrides.built_in_base(model)
    if base not in (model, Fading):
        changed = _overrides.overridden(model, base) & {"sample", "log_mgf", "fourth_moment"}
        _overrides.refuse(model, changed, "Subclass Fading instead.")


def checked(channel: object) -> Channel:
    return _checks.instance("channel", channel, Channel, "Channel(Rayleigh(), snr_db=10)")


def require_gaussian(channel: Channel) -> None:
    """Raise unless the maximum-likelihood detector has a Gaussian model of the channel."""
    fading = checked(channel).fading
    if isinstance(fading, Measured) and not has_phase(fading):
        raise ValueError(
            "The ml receiver needs the covariance of complex gains, and this measurement has no "
            "phase. Use the tracking or the energy receiver."
        )
    if not isinstance(fading, Gaussian | Measured):
        raise ValueError(
            f"The ml receiver is for Rayleigh, Rician and measured channels, not {fading!r}. "
            "Use the energy receiver."
        )


def at_snr(channel: Channel, snr_db: float) -> Channel:
    return Channel(channel.fading, snr_db, correlation=channel._correlation)  # type: ignore[arg-type]


def antenna_range(channel: Channel, limit: int = _checks.MAX_ANALYSIS_ANTENNAS) -> tuple[int, int]:
    """The fewest and the most antennas that the channel can have."""
    if channel._correlation is not None and (size := channel._correlation._antennas):
        return size, size
    if isinstance(channel.fading, Measured):
        return 1, channel.fading.antennas
    return 1, limit if channel._correlation is None else _checks.MAX_CORRELATED_ANTENNAS


def checked_antennas(channel: Channel, antennas: object, limit: int = _checks.MAX_ANTENNAS) -> int:
    count = _checks.antennas(antennas, limit)
    fewest, most = antenna_range(channel, limit)
    if not fewest <= count <= most:
        allowed = f"exactly {most}" if fewest == most else f"at most {most}"
        raise ValueError(f"antennas is {count}, but {channel!r} has {allowed}. Use {most}.")
    return count


def gain_law(channel: Channel, antennas: int) -> GainLaw:
    """The law of ‖h‖²/n."""
    if isinstance(channel.fading, Measured):
        return empirical_law(array_gains(channel.fading, antennas), antennas)
    if channel._correlation is None:
        return channel.fading._law
    model = gaussian_model(channel, antennas)
    return gaussian_law(model.variances, np.abs(model.means) ** 2)


def gaussian_model(channel: Channel, antennas: int) -> GaussianModel:
    """The Gaussian with the channel's mean and covariance."""
    fading = channel.fading
    if isinstance(fading, Measured) and has_phase(fading):
        _checks.antennas(antennas, _checks.MAX_CORRELATED_ANTENNAS)
        # A measurement's common phase is arbitrary, so its mean counts as scatter.
        h = np.moveaxis(fading.h[:, :antennas], 1, 0).reshape(antennas, -1).astype(complex)
        count = fading.snapshots * (fading.subcarriers or 1)
        variances, directions = np.linalg.eigh(h @ h.conj().T / count)
        return GaussianModel(np.maximum(variances, 0), np.zeros(antennas), directions)
    direct, scatter = fading._powers if isinstance(fading, Gaussian) else (0.0, 1.0)
    if channel._correlation is None:
        ones = np.ones(antennas)
        return GaussianModel(scatter * ones, math.sqrt(direct) * ones, None)
    variances, directions = correlations.modes(channel._correlation, antennas)
    mean = math.sqrt(direct) * channel._correlation._line_of_sight(antennas)
    return GaussianModel(scatter * variances, (mean.conj() @ directions).conj(), directions)


def correlation_model(channel: Channel) -> Correlation | None:
    """The model behind `channel.correlation`, which another Channel takes at no cost."""
    return channel._correlation


def rate_function(channel: Channel) -> Callable[[float, float, float], float]:
    """(power, noise power, energy) ↦ the large-deviation rate of independent antennas."""
    return channel.fading._rate


def alpha1_range(channel: Channel, uncertainty_db: float) -> tuple[float, float]:
    """The range of α₁ when the fading's shape is known to within ± so many dB."""
    return channel.fading._alpha1_range(uncertainty_db)


def gaussian_powers(channel: Channel) -> tuple[float, float] | None:
    """The powers of the line of sight and of the scatter, if the fading is Rayleigh or Rician."""
    return channel.fading._powers if isinstance(channel.fading, Gaussian) else None


def measured_gains(channel: Channel, antennas: int) -> Array | None:
    """‖h‖²/n of each snapshot, if the channel is a measured one."""
    return array_gains(channel.fading, antennas) if isinstance(channel.fading, Measured) else None
