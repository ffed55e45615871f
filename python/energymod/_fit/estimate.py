# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimate a channel's statistics from snapshots of it, or from recordings."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import decibels
from .advice import Diagnostics, judge
from .intervals import Estimate, block_count, jackknife
from .moments import NO_NOISE, BlockMoments, Moments, channel_statistics
from .result import Fit
from .structure import MAX_COVARIANCE_ANTENNAS, TimeCorrelation, channel_covariance

_ROUNDING = 1e-6  # an α₁ below this is the rounding error of single precision
_NOT_DEBIASED = ("alpha1", "snr")  # their bias is slight, and users check them by hand
_SIGNED = ("power_correlation", "squared_correlation")


def estimate(
    signal: NDArray[Any],
    noise: NDArray[Any] | None,
    *,
    power: float,
    confidence: float,
    notes: list[str],
) -> Fit:
    """Fit snapshots x antennas of about unit power. Real `signal` holds magnitudes."""
    antennas = signal.shape[1]
    time_correlation = TimeCorrelation.of(signal)
    blocks = BlockMoments(signal, block_count(time_correlation.independent_snapshots))
    noise_blocks = None
    if noise is not None:
        noise_blocks = BlockMoments(
            noise, block_count(TimeCorrelation.of(noise).independent_snapshots)
        )
    floor = NO_NOISE if noise_blocks is None else noise_blocks.whole
    found = _intervals(blocks, noise_blocks, floor, confidence)
    snr = found["snr"]
    if noise is not None and not (found["signal_power"].low > 0 and snr.low > 0):
        raise ValueError(
            "The signal does not stand clear of the noise in these recordings. "
            "Record for longer, or transmit more power."
        )

    gain = np.maximum(blocks.whole.power - floor.power, 0)
    antenna_alpha1, array_alpha1 = (
        found["antenna_alpha1"].clipped(0),
        found["array_alpha1"].clipped(0),
    )
    fades = antenna_alpha1.low > _ROUNDING and (
        noise is None or _is_well_above_zero(found["antenna_alpha1"])
    )
    array_fades = fades and array_alpha1.low > _ROUNDING
    gain_variance = array_alpha1.value / antennas * gain.sum() ** 2
    has_phase, has_pairs = np.iscomplexobj(signal), fades and np.count_nonzero(gain) > 1
    covariance, modes = None, None
    if has_phase and antennas <= MAX_COVARIANCE_ANTENNAS:
        covariance, modes = channel_covariance(signal, noise)
    diagnostics = Diagnostics(
        antennas=antennas,
        effective_antennas=found["inverse_effective_antennas"].transformed(_inverse)
        if fades
        else None,
        antenna_alpha1=antenna_alpha1,
        imbalance=found["imbalance"],
        independent_snapshots=time_correlation.independent_snapshots,
        slow_fading_share=time_correlation.slow_fading_share(gain_variance) if array_fades else 0.0,
        modes=modes,
        from_recordings=noise is not None,
    )
    correlation = _defined(found["squared_correlation"]) if has_pairs and has_phase else None
    return Fit(
        snapshots=len(signal),
        independent_snapshots=time_correlation.independent_snapshots,
        antennas=antennas,
        confidence=confidence,
        noise_power=None if noise is None else snr.transformed(lambda ratio: power / ratio),
        alpha1=found["alpha1"].clipped(0),
        array_alpha1=array_alpha1,
        m=antenna_alpha1.transformed(_inverse),
        k_db=antenna_alpha1.transformed(_k_db),
        correlation=None if correlation is None else correlation.clipped(0).transformed(math.sqrt),
        power_correlation=_defined(found["power_correlation"]) if has_pairs else None,
        effective_antennas=diagnostics.effective_antennas,
        power_spread_db=decibels(gain.max()) - decibels(gain.min()),
        coherence=time_correlation.coherence(gain_variance) if array_fades else None,
        covariance=covariance,
        independent=diagnostics.independent,
        receiver="energy",
        notes=(*judge(diagnostics), *notes),
    )


def _intervals(
    signal: BlockMoments, noise: BlockMoments | None, floor: Moments, confidence: float
) -> dict[str, Estimate]:
    groups = [[channel_statistics(part, floor) for part in signal.replicates()]]
    if noise is not None:
        groups.append([channel_statistics(signal.whole, part) for part in noise.replicates()])
    return {
        name: jackknife(
            whole,
            [[replicate[name] for replicate in group] for group in groups],
            confidence,
            # What is left when noise is taken away errs evenly, and may be zero.
            relative=name == "snr" or (noise is None and name not in _SIGNED),
            debias=name not in _NOT_DEBIASED,
        )
        for name, whole in channel_statistics(signal.whole, floor).items()
    }


def _is_well_above_zero(estimate: Estimate) -> bool:
    """Whether a quantity is far enough from zero to divide by."""
    return estimate.low > estimate.value / 2


def _defined(coefficient: Estimate) -> Estimate | None:
    return coefficient.clipped(-1, 1) if math.isfinite(coefficient.value) else None


def _inverse(value: float) -> float:
    return 1 / value if value > 0 else math.inf


def _k_db(alpha1: float) -> float:
    """Invert α₁ = (1 + 2K) / (1 + K)²."""
    steady = max(0.0, 1 - alpha1)
    return decibels((steady + math.sqrt(steady)) * _inverse(alpha1))
