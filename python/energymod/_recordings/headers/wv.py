# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's .wv: tags in braces, of which WAVEFORM holds 16-bit samples."""

from __future__ import annotations

import re

from ..datatypes import Datatype
from ..layout import Hints, Layout, ShortHeaderError, extents, stated_rate

# The length counts the # before the samples. WWAVEFORM is the encrypted form.
_WAVEFORM = re.compile(rb"\{(W?)WAVEFORM-(\d{1,18}): ?#")
_CLOCK = re.compile(rb"\{CLOCK: ?([^}]*)\}")


def matches(head: bytes) -> bool:
    return bool(re.match(rb"\{TYPE: ?SMU-WV", head))


def layout(head: bytes, hints: Hints) -> Layout:
    waveform = _WAVEFORM.search(head)
    if waveform is None:
        raise ShortHeaderError
    if waveform[1]:
        raise ValueError("it is an encrypted Rohde & Schwarz waveform, which only they can play.")
    clock, start = _CLOCK.search(head, 0, waveform.start()), waveform.end()
    payload = extents(range(start, start + int(waveform[2]) - 1))
    return Layout(Datatype("i", 2), 1, payload, stated_rate(clock and clock[1]))
