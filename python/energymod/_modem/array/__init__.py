"""The receiver of radios that share nothing: no clock, no carrier and no start.

    samples ─► Reducer (one a radio) ─► Reduced ─► Aligner ─► BurstFinder ─► Outbox ─► Burst

`ArrayReceiver` is the whole chain. A `Reducer` can also run elsewhere, and send it bytes.
"""

from .radio import Radio, RadioStatus
from .receiver import ArrayReceiver
from .reduced import Reduced
from .reducer import Reducer

__all__ = ["ArrayReceiver", "Radio", "RadioStatus", "Reduced", "Reducer"]
