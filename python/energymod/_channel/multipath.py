# SPDX-License-Identifier: GPL-3.0-or-later
"""Power delay profiles, and the delay line that they act on."""

import math
import re
from collections.abc import Iterable

import numpy as np

from .. import _checks
from .._arrays import Array
from . import tdl
from .channel import Channel
from .measured import Measured

MAX_TAPS = 1024
# An exponential profile ends where the taps left out would hold this share of the power.
_TAIL_POWER = 1e-4
_MAX_RMS_SAMPLES = 100
_FORMS = (
    'mean powers at delays of 0, 1, 2... samples, such as "0.9,0.1", or a profile and its rms '
    'delay spread in samples: "exponential:2.5", or "tdl-a:2.5" to "tdl-e:2.5"'
)


def checked_taps(value: object) -> tuple[float, ...] | None:
    """The mean powers at delays of 0, 1, 2... samples, scaled to sum to 1; None for flat fading.

    `value` is None, a sequence of powers, the same as text ("0.9,0.1"), or a profile such as
    "exponential:RMS_SAMPLES". Zeros at the end are dropped, and one tap alone is flat fading.
    Checking a result again returns it unchanged.

    >>> checked_taps("3, 0, 1")
    (0.75, 0.0, 0.25)
    """
    if isinstance(value, str):
        value = _from_text(value)
    if value is None:
        return None
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, Iterable) or isinstance(value, bytes | dict | set):
        raise TypeError(f"taps must be {_FORMS}, not {value!r:.60}.")
    name = "A tap's mean power (linear, not dB)"
    powers = [_checks.number(name, power, 0, 1e30) for power in value]
    if not any(powers):
        raise ValueError(f"taps is {powers!r:.60}, which carries no power. Give {_FORMS}.")
    while not powers[-1]:
        powers.pop()
    _checks.integer("The number of taps", len(powers), 1, MAX_TAPS)
    total = math.fsum(powers)
    scale = 1 if abs(total - 1) < 1e-14 else total
    return tuple(power / scale for power in powers) if len(powers) > 1 else None


def _from_text(text: str) -> list[float] | None:
    if profile := named_profile(text):
        kind, rms = profile
        return _exponential(rms) if kind == "exponential" else tdl.powers(kind, rms)
    if text.strip().lower() in ("", "none"):
        return None
    return [_number(part, text) for part in re.split(r"\s*,\s*|\s+", text.strip().strip("[(, )]"))]


def _number(part: str, text: str) -> float:
    try:
        return float(part)
    except ValueError:
        raise ValueError(f"taps must be {_FORMS}, not {text!r:.60}.") from None


def named_profile(taps: object) -> tuple[str, float] | None:
    """The name and the rms delay spread of taps such as "tdl-a:2.5"."""
    if not isinstance(taps, str) or ":" not in taps:
        return None
    name, _, spread = taps.partition(":")
    try:
        kind = _checks.choice("", name, ("exponential", *tdl.PATHS))
    except ValueError:
        raise ValueError(f"taps must be {_FORMS}, not {taps!r:.60}.") from None
    most = _MAX_RMS_SAMPLES if kind == "exponential" else (MAX_TAPS - 1) // tdl.longest_delay(kind)
    return kind, _checks.number("The rms delay spread in samples", _number(spread, taps), 0, most)


def line_of_sight_db(taps: object) -> float | None:
    """The K factor of the first tap, for a profile that has a line of sight of its own."""
    profile = named_profile(taps)
    return tdl.k_db(*profile) if profile else None


def _exponential(rms: float) -> list[float]:
    """Powers ratio^delay, whose rms delay spread is √ratio / (1 − ratio) before the cut."""
    ratio = (2 * rms / (1 + math.sqrt(1 + 4 * rms * rms))) ** 2
    count = math.ceil(math.log(_TAIL_POWER) / math.log(ratio)) if ratio else 1
    return [ratio**delay for delay in range(count)]


def channel_taps(channel: Channel, taps: object) -> tuple[float, ...] | None:
    """The profile in force: `taps`, checked, or the mean powers of a measurement's own taps."""
    profile, fading = checked_taps(taps), channel.fading
    if not isinstance(fading, Measured):
        return profile
    if profile is not None:
        raise ValueError(
            f"taps would add drawn echoes to {fading!r}, which is replayed as it was measured. "
            "Leave taps out; tap_axis (--tap-axis) names a measurement's own taps."
        )
    if (fading.taps or 1) == 1:
        return None
    powers = np.mean(np.abs(fading.h) ** 2, axis=(0, 1), dtype=float)
    return tuple((powers / powers.sum()).tolist())


class DelayLine:
    """The last `memory` samples of a stream. A call that does not continue it finds silence."""

    def __init__(self, memory: int) -> None:
        self._past: Array = np.zeros(memory, np.complex64)
        self._position = 0

    def extend(self, position: int, samples: Array) -> Array:
        """The `memory` samples before `position`, followed by `samples`."""
        if not self._past.size:
            return samples
        past = self._past if position == self._position else np.zeros_like(self._past)
        joined = np.concatenate([past, samples])
        self._past, self._position = joined[len(samples) :].copy(), position + len(samples)
        return joined

    def continue_from(self, previous: "DelayLine") -> None:
        """Take over the samples that `previous` holds, as far as both lines reach."""
        self._past = np.concatenate([self._past, previous._past])[previous._past.size :]
        self._position = previous._position
