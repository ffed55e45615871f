"""Find the subcarriers of a measurement on which nothing was sent."""

import logging

import numpy as np

from .._arrays import Array

_log = logging.getLogger("gnuradio.energymod")

# Levels are mean powers over snapshots and antennas, relative to the band's upper quartile.
_EMPTY_DB = -35  # null wherever it lies; the notches of measured channels reach about -30 dB
_WEAK_DB = -20  # null in a guard band or beside DC
_GUARD_STEP_DB = 15  # a guard band begins at once, where a notch falls gradually
_DC_STEP_DB = 6  # the DC bin holds the receiver's own offset, which may be of any size
_RUNS_SHOWN = 12


def drop_null_subcarriers(h: Array, name: str) -> Array:
    """Snapshots × antennas × subcarriers, without the guard bands, DC and other empty bins."""
    finite = np.isfinite(h)
    magnitudes = np.where(finite, np.abs(h), 0).astype(float)
    if not magnitudes.any():
        return h
    energy = np.square(magnitudes / magnitudes.max()).sum(axis=(0, 1))
    power = energy / np.maximum(finite.sum(axis=(0, 1)), 1)
    level = 10 * np.log10(np.maximum(power / np.quantile(power[power > 0], 0.75), 1e-30))
    # A whole FFT has its guard band at the ends and DC in the middle, or the other way round.
    middle = len(level) // 2
    null = (level < _EMPTY_DB) | _guard_and_dc(level, 0, middle) | _guard_and_dc(level, middle, 0)
    if not null.any():
        return h
    _log.warning(
        "%s: dropped %d null subcarriers of %d (counting from 0: %s).",
        name,
        null.sum(),
        len(null),
        _runs_text(np.flatnonzero(null)),
    )
    return h[:, :, ~null]


def _guard_and_dc(level: Array, nyquist: int, dc: int) -> Array:
    """The null bins if there is a guard band around the bin `nyquist`, and else none."""
    guard = _weak_run(level, nyquist)
    beside = ~guard & (np.roll(guard, 1) | np.roll(guard, -1))
    if guard.sum() < 2 or level[beside].mean() - np.median(level[guard]) < _GUARD_STEP_DB:
        return np.zeros_like(guard)
    below, above = (dc - 1) % len(level), (dc + 1) % len(level)
    null = guard | _weak_run(level, below) | _weak_run(level, dc) | _weak_run(level, above)
    steps = level[dc] - level[[below, above]]
    null[dc] |= steps.min() > _DC_STEP_DB or steps.max() < -_DC_STEP_DB
    return null


def _weak_run(level: Array, start: int) -> Array:
    """The unbroken run of weak bins through `start`, around the ends of the band if need be."""
    weak = np.roll(level < _WEAK_DB, -start)
    onward, back = np.logical_and.accumulate(weak), np.logical_and.accumulate(weak[::-1])[::-1]
    return np.roll(onward | (back & weak[0]), start)


def _runs_text(indices: Array) -> str:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    shown = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return ", ".join(shown[:_RUNS_SHOWN]) + (" and more" if len(runs) > _RUNS_SHOWN else "")
