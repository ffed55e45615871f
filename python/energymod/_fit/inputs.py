"""The two ways into a fit: channel snapshots, or a pair of recordings."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._channel import Measured
from .estimate import estimate
from .moments import BlockMoments, power_of
from .result import Fit

MIN_SNAPSHOTS = 20
_CHANCE = 5  # standard errors within which a departure from clean noise is put down to chance
_MATERIAL = 0.2


def fit_channel(
    h: Measured | ArrayLike, *, values: str | None = None, confidence: float = 0.95
) -> Fit:
    """Fit channel snapshots, in order of time.

    Args:
        h: What `load_channel` returns, or an array of snapshots x antennas.
        values: "power" or "magnitude", for a real array.
        confidence: The chance that each interval holds the true value.
    """

    confidence = _confidence(confidence)
    if isinstance(h, Measured) and values is not None:
        raise ValueError("values has no use with a Measured, which holds gains. Leave it out.")
    measured = h if isinstance(h, Measured) else Measured(h, values=values)
    _check_length("The channel", measured.h)
    gains = measured.h if measured.h.imag.any() else np.abs(measured.h)
    return estimate(gains, None, power=1.0, confidence=confidence, notes=[])


def fit_recordings(
    *, noise: ArrayLike, signal: ArrayLike, power: float = 1.0, confidence: float = 0.95
) -> Fit:
    """Fit two complex recordings of samples x antennas, made with the same receiver gains.

    Args:
        noise: With the transmitter off.
        signal: With the transmitter sending a constant envelope, such as a tone.
        power: What it sent, relative to the mean power of the link to be designed.
        confidence: The chance that each interval holds the true value.
    """
    power = _checks.number("power", power, 1e-6, 1e6)
    confidence = _confidence(confidence)
    quiet, loud = _recording("noise", noise), _recording("signal", signal)
    if quiet.shape[1] != loud.shape[1]:
        raise ValueError(
            f"The noise recording has {quiet.shape[1]} antennas and the signal recording "
            f"{loud.shape[1]}. Record both with the same array."
        )
    scale = float(max(np.abs(loud).max(), np.abs(quiet).max())) or 1.0
    quiet, loud = quiet / scale, loud / scale
    notes = []
    offset = _dc_offset(quiet)
    if offset.any():
        quiet -= offset
        loud -= offset
        notes.append("The noise recording has a DC offset, which was taken out of both recordings.")
    noise_power, total_power = power_of(quiet).mean(), power_of(loud).mean()
    if noise_power == 0:
        raise ValueError(
            "The noise recording is constant. Record the receiver with the transmitter off."
        )
    if total_power <= noise_power:
        raise ValueError(
            f"The signal recording has {total_power / noise_power:.3g} times the power of the "
            "noise recording, so it shows no signal. Are the two swapped?"
        )
    return estimate(
        loud, quiet, power=power, confidence=confidence, notes=notes + _noise_doubts(quiet)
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
    stands_out = np.abs(mean) ** 2 > _CHANCE**2 / 2 * noise.var(axis=0) / len(noise)
    return np.asarray(np.where(stands_out, mean, 0))


def _noise_doubts(noise: NDArray[np.complex128]) -> list[str]:
    """Compare the spread of the noise's total power with that of independent Gaussian noise."""
    moments = BlockMoments(noise, 1).whole
    excess = moments.total_variance / np.square(moments.power).sum() - 1
    error = math.sqrt((2 + 6 / noise.shape[1]) / len(noise))
    if excess < max(_MATERIAL, _CHANCE * error):
        return []
    return [
        f"The noise's power varies {1 + excess:.1f} times as much as that of independent Gaussian "
        "noise. It may hold interference or part of the signal, which no design here allows for."
    ]
