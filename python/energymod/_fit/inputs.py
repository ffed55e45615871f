# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ways into a fit: channel snapshots, or a pair of recordings."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._channel import Measured
from .._channel.measured import powers, spread_over
from .advice import advise
from .denoise import denoised_gains
from .estimate import estimate
from .moments import BlockMoments, power_of
from .replay import Replay
from .result import Fit

MIN_SNAPSHOTS = 20
_STANDARD_ERRORS = (
    5  # standard errors within which a departure from clean noise is put down to chance
)
_MIN_EXCESS_VARIANCE = 0.2


def fit_channel(
    h: Measured | ArrayLike,
    *,
    values: str | None = None,
    confidence: float = 0.95,
    levels: int = 4,
    snr_db: float = 10,
    coherence: int = 1,
    spread: int | None = None,
    symbols: int | None = None,
) -> Fit:
    """Estimate a channel's statistics from its snapshots, and find the best receiver for it.

    Each scheme that applies is designed on the first half of the snapshots, and scored by
    replaying the second half. That takes a few seconds.

    Args:
        h: A `Measured`, as `load_channel` returns, or an array of snapshots × antennas. The
            snapshots must be in order of time.
        values: "power" or "magnitude", for a real array.
        confidence: The chance that each statistic's interval holds the true value.
        levels: The size of the alphabet in the replay.
        snr_db: The SNR per antenna in the replay.
        coherence: The symbols that each snapshot lasts in the replay.
        spread: For a measurement with subcarriers, how many carry each symbol (default 1). The
            statistics then count each antenna on each of those as one antenna.
        symbols: About how many to send through each scheme. The default is 200,000, or fewer for
            a large array. With 0 nothing is replayed, and `receiver` is "energy".

    Returns:
        The statistics, the scores and the advice.

    >>> h = np.random.default_rng(1).normal(size=(2000, 32)).view(complex)
    >>> fit = fit_channel(h, symbols=0)
    >>> fit.independent, round(fit.effective_antennas.value)
    (True, 16)
    """
    confidence = _confidence(confidence)
    replay = Replay(levels=levels, snr_db=snr_db, coherence=coherence, symbols=symbols)
    if isinstance(h, Measured) and values is not None:
        raise ValueError("values has no use with a Measured, which holds gains. Leave it out.")
    flat = measured = h if isinstance(h, Measured) else Measured(h, values=values)
    _check_length("The channel", measured.h)
    notes = []
    if measured.subcarriers or spread is not None:
        flat = spread_over(measured, 1 if spread is None else spread)
        notes.append(
            f"Each symbol lies on {flat.antennas // measured.antennas} of the "
            f"{measured.subcarriers} subcarriers. The statistics count those as antennas, and the "
            "rest of the band as further snapshots. A larger --spread trades rate for diversity."
        )
    groups = flat.snapshots // measured.snapshots
    if measured.taps:
        gains = np.sqrt(powers(measured))
        notes.append("The statistics are those of each antenna's power, summed over its taps.")
    else:  # one group of subcarriers after another, each in order of time
        gains = flat.h.reshape(-1, groups, flat.antennas).swapaxes(0, 1).reshape(flat.h.shape)
        gains = gains if gains.imag.any() else np.abs(gains)
    fit = estimate(gains, None, power=1.0, confidence=confidence, notes=notes)
    return fit if replay.symbols == 0 else advise(fit, replay, flat, groups)


def fit_recordings(
    *,
    noise: ArrayLike,
    signal: ArrayLike,
    power: float = 1.0,
    confidence: float = 0.95,
    levels: int = 4,
    snr_db: float | None = None,
    coherence: int = 1,
    symbols: int | None = None,
) -> Fit:
    """Do as `fit_channel` does from two recordings, which also give the noise power.

    Both are complex samples × antennas, made with the same receiver gains. Each sample of the
    signal is one snapshot, and its noise is taken out before the replay.

    Args:
        noise: The recording with the transmitter off.
        signal: The recording with the transmitter sending a constant envelope, such as a tone.
        power: What it sent, relative to the mean power of the link to be designed.
        confidence: The chance that each statistic's interval holds the true value.
        levels: The size of the alphabet in the replay.
        snr_db: The SNR per antenna in the replay. The default is the one that was measured.
        coherence: The symbols that each recorded sample lasts in the replay.
        symbols: About how many to send through each scheme. The default is 200,000, or fewer for
            a large array. With 0 nothing is replayed, and `receiver` is "energy".

    Returns:
        The statistics, the scores and the advice.

    >>> noise = np.random.default_rng(1).normal(size=(2, 2000, 8)).view(complex) / np.sqrt(20)
    >>> round(fit_recordings(noise=noise[0], signal=1 + noise[1], symbols=0).snr_db.value)
    10
    """
    replay = Replay(levels=levels, snr_db=snr_db or 0, coherence=coherence, symbols=symbols)
    power = _checks.number("power", power, 1e-6, 1e6)
    confidence = _confidence(confidence)
    noise_samples, signal_samples = _recording("noise", noise), _recording("signal", signal)
    if noise_samples.shape[1] != signal_samples.shape[1]:
        raise ValueError(
            f"The noise recording has {noise_samples.shape[1]} antennas and the signal recording "
            f"{signal_samples.shape[1]}. Record both with the same array."
        )
    scale = float(max(np.abs(signal_samples).max(), np.abs(noise_samples).max())) or 1.0
    noise_samples, signal_samples = noise_samples / scale, signal_samples / scale
    notes = []
    offset = _dc_offset(noise_samples)
    if offset.any():
        noise_samples -= offset
        signal_samples -= offset
        notes.append("The noise recording has a DC offset, which was taken out of both recordings.")
    noise_power, total_power = power_of(noise_samples).mean(), power_of(signal_samples).mean()
    if noise_power == 0:
        raise ValueError(
            "The noise recording is constant. Record the receiver with the transmitter off."
        )
    if total_power <= noise_power:
        raise ValueError(
            f"The signal recording has {total_power / noise_power:.3g} times the power of the "
            "noise recording, so it shows no signal. Are the two swapped?"
        )
    notes += _noise_warnings(noise_samples)
    fit = estimate(signal_samples, noise_samples, power=power, confidence=confidence, notes=notes)
    if replay.symbols == 0:
        return fit
    if snr_db is None and fit.snr_db is not None:
        limit = _checks.MAX_SNR_DB
        replay = replace(replay, snr_db=min(max(fit.snr_db.value, -limit), limit))
    return advise(
        fit,
        replay,
        Measured(denoised_gains(signal_samples, noise_samples, fit.covariance), antenna_axis=1),
    )


def _confidence(value: float) -> float:
    return _checks.number("confidence", value, 0.5, 0.999999)


def _recording(name: str, samples: ArrayLike) -> NDArray[np.complex128]:
    array = np.asarray(samples)
    if array.dtype.kind != "c":
        raise ValueError(
            f"The {name} recording must hold complex samples, not {array.dtype}. "
            "Fit magnitudes or powers as channel snapshots."
        )
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not 1 <= array.shape[1] <= _checks.MAX_ANTENNAS:
        raise ValueError(
            f"The {name} recording has shape {array.shape}. "
            f"Give samples x antennas, with 1 to {_checks.MAX_ANTENNAS} antennas."
        )
    _check_length(f"The {name} recording", array)
    if not np.isfinite(array).all():
        raise ValueError(f"The {name} recording holds NaN or infinity. Drop those samples.")
    return array.astype(complex, copy=False)


def _check_length(subject: str, array: NDArray[Any]) -> None:
    if len(array) < MIN_SNAPSHOTS:
        raise ValueError(
            f"{subject} has {len(array)} snapshots of {array.shape[1]} antennas, and a fit needs "
            f"{MIN_SNAPSHOTS}. Measure for longer, or check which axis is the antennas'."
        )


def _dc_offset(noise: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Each antenna's mean, where it is too large to be the mean of the noise itself."""
    mean = noise.mean(axis=0)
    stands_out = np.abs(mean) ** 2 > _STANDARD_ERRORS**2 / 2 * noise.var(axis=0) / len(noise)
    return np.asarray(np.where(stands_out, mean, 0))


def _noise_warnings(noise: NDArray[np.complex128]) -> list[str]:
    """Compare the spread of the noise's total power with that of independent Gaussian noise."""
    moments = BlockMoments(noise, 1).whole
    excess = moments.total_variance / np.square(moments.power).sum() - 1
    error = math.sqrt((2 + 6 / noise.shape[1]) / len(noise))
    if excess < max(_MIN_EXCESS_VARIANCE, _STANDARD_ERRORS * error):
        return []
    return [
        f"The noise's power varies {1 + excess:.1f} times as much as that of independent Gaussian "
        "noise. It may hold interference or part of the signal, which no design here allows for."
    ]
