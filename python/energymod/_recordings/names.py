# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate and centre frequency that recorders write into a file's name."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

_NUMBER = r"\d{1,12}(?:[.,p]\d{1,9})?(?:e\+?\d\d?)?"
_URH_NUMBER = r"\d{1,4}(?:[_.,]\d{1,9})?[kmg]?"
_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9}

_SATDUMP = r"\d\d-\d\d(?:-\d+)?_(?P<rate>\d{1,12})sps_(?P<frequency>\d{1,12})hz"
_RECORDERS = (
    r"gqrx_\d{8}_\d{6}_(?P<frequency>\d{1,12})_(?P<rate>\d{1,12})_fc\.raw$",
    rf"(?<![\d.])(?P<frequency>{_NUMBER}m)_(?P<rate>{_NUMBER}k)\.\w+$",  # rtl_433
    _SATDUMP,
    rf"\d{{8}}_\d{{6}}-(?P<frequency>{_URH_NUMBER})hz-(?P<rate>{_URH_NUMBER})sps",  # URH
    r"sigdigger_(?:\d{8}_\d{6}z_)?(?P<rate>\d{1,12})_(?P<frequency>\d{1,12})_float32",
    rf"-f(?P<frequency>{_NUMBER})-s(?P<rate>{_NUMBER})-t\d{{14}}",  # osmocom_fft
    r"\d{8}t\d{6}z_(?P<frequency>\d{1,12})_(?P<rate>)",  # kiwirecorder, whose WAV has the rate
)
# What people write themselves. A smaller number of "sps" counts the samples in a symbol.
_START, _END = r"(?<![\d.])(?<!\d[,pe])", r"(?![a-z\d])"
_RATE = rf"{_START}({_NUMBER}[kmg]?)[-_ ]?(?:sa?ps|sa?[-_]s){_END}"
_LABELLED_RATE = (
    rf"(?<![a-z])(?:fs|sr|samp(?:le)?[-_]?rate)[-_= ]?({_NUMBER}[kmg]?)(?:hz|sps)?{_END}"
)
_FREQUENCY = rf"{_START}({_NUMBER}[kmg]?)hz{_END}|{_START}({_NUMBER}m){_END}"
_SHORT_RATE = rf"(?<![a-z\d.])({_NUMBER}k|\dm\d+){_END}"
_LOWEST_RATE = 1000
# A bare 250k may count anything, unless a frequency stands beside it or it names a dongle's file.
_DONGLE_RATES = (225e3, 3.2e6)


@dataclass(frozen=True)
class Named:
    """What a name says, in Hz. It is `guessed` unless the name has a known recorder's form."""

    sample_rate: float | None = None
    frequency: float | None = None
    guessed: bool = False


def parse(path: str) -> Named:
    name = os.path.basename(path).lower()
    for pattern in _RECORDERS:
        if found := re.search(pattern, name):
            return Named(_hertz(found["rate"]) or None, _hertz(found["frequency"]))
    rates = {_hertz(text) for form in (_RATE, _LABELLED_RATE) for text in re.findall(form, name)}
    rates = {rate for rate in rates if rate >= _LOWEST_RATE}
    name = re.sub(_LABELLED_RATE, "", name)
    # A bandwidth may be named too, and is the smaller.
    frequency = max((_hertz(a or b) for a, b in re.findall(_FREQUENCY, name)), default=None)
    if not rates and (frequency or name.endswith(".cu8")):
        low, high = _DONGLE_RATES
        short = map(_hertz, re.findall(_SHORT_RATE, name))
        rates = {rate for rate in short if low <= rate <= high}
    return Named(rates.pop() if len(rates) == 1 else None, frequency, guessed=True)


def is_satdumps(path: str) -> bool:
    """Whether SatDump named the file. Its .s8, .s16 and .u8 hold pairs of I and Q."""
    return bool(re.search(_SATDUMP, os.path.basename(path).lower()))


def _hertz(text: str) -> float:
    """Read 2.4m, 2,4m, 2p4m, 2_4m and 2m4 alike."""
    text = re.sub(r"^(\d+)m(\d+)$", r"\1.\2m", text)
    number = re.sub("[,p_]", ".", text.rstrip("kmg")) or "0"
    return round(float(number) * _PREFIXES.get(text[-1:], 1), 6)
