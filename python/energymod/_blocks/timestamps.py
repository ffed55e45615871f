# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of any recent sample, from the tags that a radio puts on a few."""

import logging
import math
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import pmt

_TIME, _RATE = pmt.intern("rx_time"), pmt.intern("rx_rate")
_MAX_JUMPS = 1024
_log = logging.getLogger("gnuradio.energymod")


class _Timestamp(NamedTuple):
    """A sample's time. One float could not hold both today's date and a sample's length."""

    sample: float
    seconds: int
    fraction: float
    rate: float | None


class Timestamps:
    """Follows one stream's rx_time and rx_rate tags. `sample_rate` serves until a tag gives one."""

    def __init__(self, sample_rate: float | None) -> None:
        self._rate = sample_rate
        self._warned = False
        self.reset()

    def __bool__(self) -> bool:
        """Whether any sample has had a time."""
        return bool(self._stamps)

    def reset(self) -> None:
        """Begin a new stream, whose first sample is number 0."""
        self._stamps: deque[_Timestamp] = deque(maxlen=_MAX_JUMPS)
        self._samples = 0

    def add(self, tags: Iterable[Any], offset: int, count: int) -> None:
        """Take the tags of the next `count` samples, which GNU Radio numbers from `offset`."""
        for tag in sorted(tags, key=lambda tag: (tag.offset, pmt.eq(tag.key, _TIME))):
            sample, value = self._samples + tag.offset - offset, tag.value
            if pmt.eq(tag.key, _RATE) and 0 < (rate := _number(value)) < math.inf:
                if rate != self._rate and self._stamps and self._rate is None:
                    self._stamps[-1] = self._stamps[-1]._replace(rate=rate)
                elif rate != self._rate and self._stamps:
                    self._stamps.append(_extrapolated(self._stamps[-1], sample)._replace(rate=rate))
                self._rate = rate
            elif pmt.eq(tag.key, _TIME) and (time := _time(value)):
                self._add_stamp(_Timestamp(sample, *time, self._rate))
        self._samples += count

    def at(self, sample: float) -> Any:
        """The sample's time as UHD gives it, a PMT of whole and fractional seconds, or None."""
        if not self._stamps:
            return None
        stamp = next((s for s in reversed(self._stamps) if s.sample <= sample), self._stamps[0])
        if stamp.rate is None:
            if not self._warned:
                _log.warning("The stream has rx_time but no rx_rate. Give sample_rate for a time.")
            self._warned = True
            return None
        _, seconds, fraction, _ = _extrapolated(stamp, sample)
        if seconds < 0:
            return None
        return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))

    def _add_stamp(self, stamp: _Timestamp) -> None:
        """Keep it unless the last one predicted it: some drivers tag every buffer."""
        if self._stamps and stamp.rate and self._stamps[-1].rate:
            predicted = _extrapolated(self._stamps[-1], stamp.sample)
            error = (stamp.seconds - predicted.seconds) + (stamp.fraction - predicted.fraction)
            if abs(error) * stamp.rate < 0.5:
                return
        self._stamps.append(stamp)


def _extrapolated(stamp: _Timestamp, sample: float) -> _Timestamp:
    assert stamp.rate is not None
    whole, fraction = divmod(stamp.fraction + (sample - stamp.sample) / stamp.rate, 1)
    return _Timestamp(sample, stamp.seconds + int(whole), fraction, stamp.rate)


def _number(value: Any) -> float:
    if pmt.is_uint64(value):
        return float(pmt.to_uint64(value))
    return float(pmt.to_double(value)) if pmt.is_real(value) or pmt.is_integer(value) else math.nan


def _time(value: Any) -> tuple[int, float] | None:
    """Whole and fractional seconds from a tuple or a pair of them, or from one number."""
    if pmt.is_tuple(value) and pmt.length(value) == 2:
        whole, fraction = (_number(pmt.tuple_ref(value, index)) for index in (0, 1))
    elif pmt.is_pair(value):
        whole, fraction = _number(pmt.car(value)), _number(pmt.cdr(value))
    else:
        whole, fraction = _number(value), 0.0
    return (int(whole), fraction + whole % 1) if 0 <= whole + fraction < 2**63 else None
