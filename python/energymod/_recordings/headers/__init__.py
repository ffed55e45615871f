"""Files that describe their own samples. Each module has `matches(head)` and `layout(head, hints)`.

`head` is the file's first bytes. Messages continue "Cannot use FILE:".
"""

from __future__ import annotations

from ..layout import Hints, Layout
from . import file_meta, npy, sdriq, wav

# Enough for every `matches` to decide.
SIGNATURE_BYTES = 160
SUFFIXES = {".wav": "WAV", ".rf64": "WAV", ".npy": "NumPy", ".sdriq": "SDRangel"}

_FORMATS = (wav, npy, file_meta, sdriq)


def matches(head: bytes) -> bool:
    return any(each.matches(head) for each in _FORMATS)


def layout(head: bytes, hints: Hints) -> Layout | None:
    """Return what the header says, or None if the file starts with no header known here."""
    return next((each.layout(head, hints) for each in _FORMATS if each.matches(head)), None)
