# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines up radios that share no clock or start, by their envelopes. It knows nothing of the frame.

Time is counted in ticks, the envelope's steps, and compared in blocks of `BLOCK_TICKS`. A radio's
own tick is the timeline's plus its offset.
"""

from .aligner import Aligner
from .clock import Clock, Span
from .correlation import BLOCK_TICKS
from .lock import LockState
from .track import Track

__all__ = ["BLOCK_TICKS", "Aligner", "Clock", "LockState", "Span", "Track"]
