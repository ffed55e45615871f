# SPDX-License-Identifier: GPL-3.0-or-later
"""Tell from the bytes that samples are not of the type that a name or a header claims.

Each test stays silent when in doubt: it must pass any recording that a radio could have made,
whether it is strong, weak, clipped, real-valued or mostly silent.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

EXCERPT_BYTES = 2**18

# I and Q of any width fill this many bytes a whole number of times.
_ALIGNMENT_BYTES = 48
# Integers are judged a stretch at a time, since bursts and the noise between them differ.
_STRETCH_BYTES = 64 * _ALIGNMENT_BYTES
_KEPT_STRETCHES = 20
_MAX_SILENT_BYTES = 2**26
_FEWEST_VALUES = 64
# A made-up signal of a few levels can look like anything.
_FEWEST_SIZES = 16
# However they were scaled, samples from a converter of 8 bits take no more values than this.
_BYTE_VALUES = 256
_FLOATS = {"<f4": "cf32", "<f8": "cf64", ">f4": "cf32_be", ">f8": "cf64_be"}


class Suspicion(NamedTuple):
    """What bytes look like, such as "32-bit floats", and the datatype that would read them."""

    description: str
    datatype: str | None = None


def excerpt(blocks: Iterable[bytes]) -> bytes:
    """Return the first bytes of a file's samples, past the zeros with which many begin."""
    kept, passed = bytearray(), 0
    for block in blocks:
        kept += block
        silent = len(kept) - len(kept.lstrip(b"\0"))
        # One stretch of silence stays: it shows where the type has its zero.
        dropped = max(silent // _STRETCH_BYTES - 1, 0) * _STRETCH_BYTES
        del kept[:dropped]
        passed += dropped
        if len(kept) >= EXCERPT_BYTES or passed > _MAX_SILENT_BYTES:
            break
    return bytes(kept[:EXCERPT_BYTES])


def other_datatype(raw: bytes, kind: str, width: int, big_endian: bool) -> Suspicion | None:
    """Return what `raw` looks like, if it is plainly not I and Q of this kind: "f", "i" or "u"."""
    raw = raw[: len(raw) // _ALIGNMENT_BYTES * _ALIGNMENT_BYTES]
    if len(raw) < _FEWEST_VALUES * width:
        return None
    order = ">" if big_endian else "<"
    whole, raw = raw, _thinned(raw)
    if kind == "f":
        return _check_floats(raw, f"{order}f{width}")
    if floats := _float_type(raw):
        return floats
    if width == 3:
        return _wider_integers(raw, width)
    values = np.frombuffer(raw, f"{order}{kind}{width}")
    if not big_endian and (wider := _wider_integers(raw, width)):
        return wider
    if width > 1 and _are_byte_swapped(values):
        name, suffix = ("little", "le") if big_endian else ("big", "be")
        return Suspicion(f"{name}-endian {8 * width}-bit integers", f"c{kind}{8 * width}_{suffix}")
    if width > 1 and (narrower := _narrower_integers(values)):
        return narrower
    if _have_wrong_signedness(np.frombuffer(whole, values.dtype)):
        bits = f"{8 * width}{'_be' * big_endian}"
        if kind == "u":
            return Suspicion("signed integers", f"ci{bits}")
        return Suspicion("unsigned integers", f"cu{bits}")
    return None


def _thinned(raw: bytes) -> bytes:
    """The first stretch and some evenly spaced ones, which tell as much in less time."""
    step = _STRETCH_BYTES * max(len(raw) // (_KEPT_STRETCHES * _STRETCH_BYTES), 1)
    return b"".join(raw[start : start + _STRETCH_BYTES] for start in range(0, len(raw), step))


def _check_floats(raw: bytes, claimed: str) -> Suspicion | None:
    values = np.frombuffer(raw, claimed)
    if _have_implausible_exponents(values):
        return _float_type(raw) or Suspicion("integers, or data other than samples")
    # The upper half of a double is a float of ordinary size, so only the lower half can tell.
    lower = np.frombuffer(raw, claimed[0] + "f4")[claimed[0] == ">" :: 2]
    if values.itemsize == 8 and _are_floats(lower):
        return _float_type(raw)
    if values.itemsize == 4 and not lower.view(np.uint32).any():
        return _float_type(raw, [claimed[0] + "f8"])
    magnitudes = _magnitudes(values)
    first, rest = magnitudes[:_FEWEST_VALUES], magnitudes[_FEWEST_VALUES:]
    if len(rest) > len(first) and first[first < np.inf].max(initial=0) > 1e9 * max(rest.max(), 1):
        return Suspicion("a binary header before its samples")
    return None


def _float_type(raw: bytes, types: Iterable[str] = tuple(_FLOATS)) -> Suspicion | None:
    for each in types:
        # Integers that keep to one size, as QPSK's do, look like floats wherever one starts.
        half = int(each[2]) // 2
        shifted = raw[half:-half]
        if _are_floats(np.frombuffer(raw, each)) and not _are_floats(np.frombuffer(shifted, each)):
            order = "big-endian " if each[0] == ">" else ""
            return Suspicion(f"{order}{8 * int(each[2])}-bit floats", _FLOATS[each])
    return None


def _magnitudes(values: NDArray[Any]) -> NDArray[np.float64]:
    """Those that are not 0 or a plain NaN, which marks a gap. Other NaNs count as infinite."""
    bits = values.view(values.dtype.str.replace("f", "u"))
    gap = np.array([np.nan], values.dtype).view(bits.dtype)
    with np.errstate(invalid="ignore"):
        magnitudes = np.abs(values[(bits << 1 != 0) & (bits << 1 != gap << 1)].astype(float))
    return np.where(np.isnan(magnitudes), np.inf, magnitudes)


def _have_implausible_exponents(values: NDArray[Any]) -> bool:
    """Other data, read as floats, has exponents at both ends of the range, or all at one end."""
    magnitudes = _magnitudes(values)
    if len(magnitudes) < _FEWEST_VALUES:
        return False
    both_ends = min(np.mean(magnitudes > 1e12), np.mean(magnitudes < 1e-12)) > 0.03
    return bool(both_ends or np.mean((magnitudes < 1e-32) | (magnitudes > 1e32)) > 0.45)


def _are_floats(values: NDArray[Any]) -> bool:
    """Whether nearly all are of a sample's size, and are whole counts or cross zero like noise."""
    magnitudes = _magnitudes(values)
    usual = magnitudes[(magnitudes > 1e-9) & (magnitudes < 1e5)]
    if len(usual) < 0.99 * len(magnitudes) or len(np.unique(usual)) < _FEWEST_SIZES:
        return False
    exponents = np.frexp(usual)[1]
    below = np.unique(exponents[exponents < np.median(exponents)])
    return bool(np.signbit(values).any() and (len(below) > 3 or not (usual % 1).any()))


def _levels(values: NDArray[Any]) -> NDArray[np.float64]:
    """Integers on a full scale of 1."""
    return values / 2.0 ** (8 * values.itemsize - 1) - (values.dtype.kind == "u")


def _wider_integers(raw: bytes, width: int) -> Suspicion | None:
    """Look for the low and high parts that little-endian integers of another size have."""
    for size, part, datatype in (2, "i1", "ci16"), (3, "i1", None), (4, "<i2", "ci32"):
        items = np.frombuffer(raw, part).reshape(-1, size // np.dtype(part).itemsize)
        # Items fall on 24-bit samples in three ways, and one alone may show the pattern by chance.
        phases = [items[start::3] for start in range(3)] if width == 3 else [items]
        if width % size and all(map(_mostly_low_and_high, phases)):
            return Suspicion(f"{8 * size}-bit integers", datatype)
    return None


def _mostly_low_and_high(items: NDArray[Any]) -> bool:
    items = items[items.any(axis=1)]
    stretches = np.array_split(items, min(max(len(items) // 1024, 1), 16))
    passed = [len(each) > 256 and _are_low_and_high(each[:, 0], each[:, -1]) for each in stretches]
    return 2 * sum(passed) > len(passed)


def _are_low_and_high(low: NDArray[Any], high: NDArray[Any]) -> bool:
    """I and Q have one spread. A low part fills its range evenly, or else the high is its sign."""
    if not 0 < high.std() < low.std() * 0.6 or len(np.unique(low)) < _FEWEST_SIZES:
        return False
    shares = np.histogram(_levels(low), 8, (-1, 1))[0] * 8 / len(low)
    is_sign = high == -(low < 0).astype(int)
    signs_follow = min(np.mean(is_sign & (low < 0)), np.mean(is_sign & (low > 0))) > 0.1
    return bool(
        np.abs(shares - 1).max() < 0.45
        or (is_sign.mean() > 0.8 and high.std() < 2 and signs_follow)
    )


def _are_byte_swapped(values: NDArray[Any]) -> bool:
    """Swapped samples fill the whole range, or else are small ones whose sign lies in the low byte.

    Distinct values are counted once, so that silence and clipping weigh nothing.
    """
    distinct = np.unique(values)
    swapped = _levels(distinct.byteswap())
    if len(distinct) > _BYTE_VALUES:
        if not 0.2 < np.mean(swapped < 0) < 0.8:
            return False
        # Values that fill the range evenly have a mean size of 0.5.
        return bool(np.abs(_levels(distinct)).mean() > 0.42 and np.abs(swapped).mean() < 0.38)
    swapped *= 2.0 ** (8 * values.itemsize - 1)
    return bool(np.mean(np.abs(swapped) < 128) > 0.8 and swapped.min() < -1 and swapped.max() > 1)


def _narrower_integers(values: NDArray[Any]) -> Suspicion | None:
    """If each value is really an I and a Q, its halves have one spread and are independent."""
    distinct = np.unique(values).astype(values.dtype)
    if len(distinct) < _FEWEST_VALUES:
        return None
    bits = 4 * values.itemsize
    for kind, name in ("i", "integers"), ("u", "unsigned integers"):
        halves = distinct.view(f"{values.dtype.str[0]}{kind}{bits // 8}")
        first, second = _levels(halves).reshape(-1, 2).T
        counts = len(np.unique(first)), len(np.unique(second))
        unbroken = sum(counts) > 0.7 * (np.ptp(first) + np.ptp(second)) * 2 ** (bits - 1)
        if min(counts) < 6 or not (unbroken or (len(distinct) > _BYTE_VALUES and min(counts) > 16)):
            continue
        spreads = sorted([first.std(), second.std()])
        # Parts that fill their range evenly would have a spread of 0.58.
        if (
            0 < spreads[1] < min(2 * spreads[0], 0.45)
            and abs(np.corrcoef(first, second)[0, 1]) < 0.3
        ):
            return Suspicion(f"{bits}-bit {name}", f"c{kind}{bits}")
    return None


def _have_wrong_signedness(values: NDArray[Any]) -> bool:
    """With the wrong sign convention, quiet stretches lie at the ends of the range."""
    count = _STRETCH_BYTES // 3
    stretches = values[: len(values) // count * count].reshape(-1, count)
    levels = np.abs(_levels(stretches))
    if not len(levels) or (levels.max(axis=1) <= 0.5).any() or values.min() == values.max():
        return False
    at_ends = (stretches == values.min()) | (stretches == values.max())
    return any(map(_is_wrapped_noise, stretches, levels, at_ends))


def _is_wrapped_noise(values: NDArray[Any], levels: NDArray[Any], at_end: NDArray[Any]) -> bool:
    """A saturated signal lies at the ends too, but stays at one, or passes through the middle."""
    if levels.min() <= 0.5 or levels.max() < 0.99:
        return False
    if values.min() == values.max():
        return True
    beside = levels[~at_end]
    upper = _levels(values) > 0
    jumps = np.mean(upper[2:] != upper[:-2]) > 0.1
    return bool(len(beside) > 8 and beside.mean() > 0.88 and (jumps or at_end.mean() < 0.4))
