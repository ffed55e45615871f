"""Power delay profiles, and the delay line that they act on."""

import math
import re
from collections.abc import Iterable

import numpy as np

from .. import _checks
from .._arrays import Array
from .channel import Channel
from .measured import Measured

MAX_TAPS = 1024
# An exponential profile ends where the taps left out would hold this share of the power.
_TAIL_POWER = 1e-4
_MAX_RMS_SAMPLES = 100
_FORMS = 'mean powers at delays of 0, 1, 2... samples, such as "0.9,0.1", or "exponential:2.5"'


def checked_taps(value: object) -> tuple[float, ...] | None:
    """The mean powers at delays of 0, 1, 2... samples, scaled to sum to 1; None for flat fading.

    `value` is None, a sequence of powers, the same as text ("0.9,0.1"), or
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
    kind, colon, spread = text.strip().lower().partition(":")
    if not colon and kind in ("", "none"):
        return None
    refusal = ValueError(f"taps must be {_FORMS}, not {text!r:.60}.")
    if colon and kind.strip() != "exponential":
        raise refusal
    parts = [spread] if colon else re.split(r"\s*,\s*|\s+", kind.strip("[(, )]"))
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        raise refusal from None
    if not colon:
        return numbers
    name = "The rms delay spread in samples"
    return _exponential(_checks.number(name, numbers[0], 0, _MAX_RMS_SAMPLES))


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
