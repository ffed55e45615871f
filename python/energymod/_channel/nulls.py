# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the subcarriers and the leading taps of a measurement that hold no channel."""

import logging

import numpy as np

from .._arrays import Array

_log = logging.getLogger("gnuradio.energymod")

# Levels are mean powers over snapshots and antennas, relative to the band's upper quartile.
_EMPTY_DB = -35  # null wherever it lies; the notches of measured channels reach about -30 dB
_WEAK_DB = -20  # null in a guard band or beside DC
_GUARD_STEP_DB = 15  # a guard band begins at once, where a notch falls gradually
_DC_STEP_DB = 6  # the DC bin holds the receiver's own offset, which may be of any size
_FLOOR_DB = 3  # a receiver's noise is flat to within this
_FEWEST_USED = 12  # fewer strong bins are pilots or spurs
_FEWEST_SNAPSHOTS = 10  # over which a bin must hold still to count as constant
_FEWEST_WRAPPED = 16  # fewer taps are a list of paths, and no inverse FFT
_RUNS_SHOWN = 12


def drop_null_subcarriers(h: Array, name: str, values: str | None) -> Array:
    """Snapshots × antennas × subcarriers, without the bins that hold zeros, constants or noise."""
    null = _constant(h)
    power = np.where(null, 0, _mean_power(h, values))
    if not power.any():
        return h
    level = 10 * np.log10(np.maximum(power / np.quantile(power[power > 0], 0.75), 1e-30))
    null |= _noise_floor(level, power > 0)
    level -= np.quantile(level[~null & (power > 0)], 0.75)
    # A whole FFT has its guard band at the ends and DC in the middle, or the other way round.
    middle = len(level) // 2
    null |= (level < _EMPTY_DB) | _guard_and_dc(level, 0, middle) | _guard_and_dc(level, middle, 0)
    if not null.any():
        return h
    _log.warning(
        "%s: dropped %d null subcarriers of %d (counting from 0: %s).",
        name,
        null.sum(),
        len(null),
        runs_text(np.flatnonzero(null)),
    )
    return h[:, :, ~null]


def drop_leading_delay(h: Array, name: str, values: str | None) -> Array:
    """Snapshots × antennas × taps from the first path on, which is where a receiver would lock."""
    power = _mean_power(h, values)
    strong = power >= 10 ** (_WEAK_DB / 10) * power.max()
    first = int(np.argmax(strong))
    if first:
        _log.warning(
            "%s: dropped the first %d of %d taps, which only delay the signal: each is over %d dB "
            "below the strongest.",
            name,
            first,
            len(power),
            -_WEAK_DB,
        )
    if power.max() > 2 * power[first]:
        _log.warning(
            "%s: the strongest tap lags the first by %d, and receivers time their symbols by the "
            "first. Use OFDM or symbols much longer than that, or cut off the earlier taps.",
            name,
            np.argmax(power) - first,
        )
    if strong[0] and strong[-1] and len(power) >= _FEWEST_WRAPPED and strong.mean() < 0.5:
        _log.warning(
            "%s: its last tap is strong, and is taken as an echo %d samples late. If an inverse "
            "FFT wrapped the earliest taps round to the end, roll them back to the start.",
            name,
            len(power) - 1,
        )
    return h[:, :, first:]


def _mean_power(h: Array, values: str | None) -> Array:
    """Of each bin or tap, on an arbitrary scale. Gaps do not count."""
    finite = np.isfinite(h)
    sizes = np.where(finite, np.abs(h), 0).astype(float)
    sizes /= sizes.max() or 1
    energy = (sizes if values == "power" else np.square(sizes)).sum(axis=(0, 1))
    return np.asarray(energy / np.maximum(finite.sum(axis=(0, 1)), 1))


def _constant(h: Array) -> Array:
    """Wi-Fi firmware leaves fixed words in unused bins, and tools fill them with one value."""
    constant = ~((h != h[np.isfinite(h).mean(axis=(1, 2)).argmax()]) & np.isfinite(h)).any((0, 1))
    # Where most bins hold still at many values, it is the channel that is static.
    is_filling = constant.mean() < 0.5 or len(np.unique(h[0][:, constant])) <= 2
    return np.asarray(
        constant & (is_filling and len(h) >= _FEWEST_SNAPSHOTS and not constant.all())
    )


def _noise_floor(level: Array, filled: Array) -> Array:
    """The bins beside frames that are narrower than the band: many, flat, and abruptly lower."""
    ranked = np.sort(level[filled])
    weak = ranked[ranked < ranked[-min(_FEWEST_USED, len(ranked))] - _GUARD_STEP_DB]
    if len(weak) <= len(level) / 4:
        return np.zeros_like(filled)
    floor = np.median(weak)
    flat = np.mean(weak < floor + _FLOOR_DB) > 0.8
    above = ranked[ranked >= floor + _FLOOR_DB]
    abrupt = np.mean(above < floor + 3 * _FLOOR_DB) < 0.15
    return np.asarray((level < floor + 2 * _FLOOR_DB) & (flat and abrupt))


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


def runs_text(indices: Array) -> str:
    """Ascending indices as "0 to 3, 32"."""
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    shown = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return ", ".join(shown[:_RUNS_SHOWN]) + (" and more" if len(runs) > _RUNS_SHOWN else "")
