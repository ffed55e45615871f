"""The statistics of a link, as one immutable value."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array
from . import correlation as correlations
from .correlation import Covariance, Exponential, OneRing
from .fading import Fading, Gaussian
from .law import GainLaw, empirical_law, gaussian_law
from .measured import Measured


@dataclass(frozen=True)
class GaussianModel:
    """h as independent complex Gaussians in the basis `directions` (None for the antennas' own)."""

    variances: Array
    means: Array
    directions: Array | None


class Channel:
    """y = h·x + noise at each antenna, with E|h|² = 1 and noise power σ² = 10^(−SNR/10).

    Args:
        fading: Rayleigh(), Rician(k_db), Nakagami(m), Measured(h) or your own Fading.
        snr_db: per antenna and sample, for a mean transmit power of 1.
        correlation: between antennas, for Rayleigh and Rician fading: an exponential
            coefficient, a OneRing, or a covariance matrix, which is scaled to a mean diagonal of 1.

    >>> Channel(Rayleigh(), snr_db=10).noise_power
    0.1
    """

    def __init__(
        self, fading: Fading, snr_db: float, *, correlation: OneRing | ArrayLike | None = None
    ) -> None:
        if not isinstance(fading, Fading):
            raise TypeError(f"fading must be a model, such as Rayleigh(), not {fading!r:.60}.")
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
        return self._fading

    @property
    def snr_db(self) -> float:
        return self._snr_db

    @property
    def noise_power(self) -> float:
        """σ², per complex sample and antenna."""
        return 10 ** (-self._snr_db / 10)

    @property
    def correlation(self) -> OneRing | ArrayLike | None:
        """The coefficient, OneRing or scaled matrix; None for independent antennas."""
        if isinstance(self._correlation, Exponential):
            return self._correlation.coefficient
        if isinstance(self._correlation, Covariance):
            return self._correlation.matrix
        return self._correlation if isinstance(self._correlation, OneRing) else None

    def _at_snr(self, snr_db: float) -> "Channel":
        return Channel(self._fading, snr_db, correlation=self._correlation)  # type: ignore[arg-type]

    def _antenna_range(self, limit: int = _checks.MAX_ANALYSIS_ANTENNAS) -> tuple[int, int]:
        """The fewest and the most antennas that this channel can have."""
        if isinstance(self._correlation, Covariance):
            return len(self._correlation.matrix), len(self._correlation.matrix)
        if isinstance(self._fading, Measured):
            return 1, self._fading.antennas
        return 1, limit if self._correlation is None else _checks.MAX_CORRELATED_ANTENNAS

    def _checked_antennas(self, antennas: object, limit: int = _checks.MAX_ANTENNAS) -> int:
        count = _checks.antennas(antennas, limit)
        fewest, most = self._antenna_range(limit)
        if not fewest <= count <= most:
            allowed = f"exactly {most}" if fewest == most else f"at most {most}"
            raise ValueError(f"antennas is {count}, but {self!r} has {allowed}. Use {most}.")
        return count

    def _gain_law(self, antennas: int) -> GainLaw:
        """The law of ‖h‖²/n."""
        if isinstance(self._fading, Measured):
            return empirical_law(self._fading._gains(antennas), antennas)
        if self._correlation is None:
            return self._fading._law
        model = self._gaussian_model(antennas)
        return gaussian_law(model.variances, np.abs(model.means) ** 2)

    def _gaussian_model(self, antennas: int) -> GaussianModel:
        """The Gaussian with this channel's mean and covariance."""
        fading = self._fading
        if isinstance(fading, Measured) and fading._has_phase:
            _checks.antennas(antennas, _checks.MAX_CORRELATED_ANTENNAS)
            # A measurement's common phase is arbitrary, so its mean counts as scatter.
            h = fading.h[:, :antennas].astype(complex)
            variances, directions = np.linalg.eigh(h.T @ h.conj() / len(h))
            return GaussianModel(np.maximum(variances, 0), np.zeros(antennas), directions)
        direct, scatter = fading._powers if isinstance(fading, Gaussian) else (0.0, 1.0)
        if self._correlation is None:
            ones = np.ones(antennas)
            return GaussianModel(scatter * ones, math.sqrt(direct) * ones, None)
        variances, directions = correlations.modes(self._correlation, antennas)
        mean = math.sqrt(direct) * self._correlation._line_of_sight(antennas)
        return GaussianModel(scatter * variances, directions.conj().T @ mean, directions)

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


def checked(channel: object) -> Channel:
    return _checks.instance("channel", channel, Channel, "Channel(Rayleigh(), snr_db=10)")


def require_gaussian(channel: Channel) -> None:
    """Raise unless the maximum-likelihood detector has a Gaussian model of the channel."""
    fading = checked(channel).fading
    if isinstance(fading, Measured) and not fading._has_phase:
        raise ValueError(
            "The ml receiver needs the covariance of complex gains, and this measurement has no "
            "phase. Use the tracking or the energy receiver."
        )
    if not isinstance(fading, Gaussian | Measured):
        raise ValueError(
            f"The ml receiver is for Rayleigh, Rician and measured channels, not {fading!r}. "
            "Use the energy receiver."
        )
