from .._arrays import Array

def split_channels(samples: Array, out: Array, /) -> None: ...
def share_clipped(samples: Array, limit: float, out: Array, /) -> bool: ...
def channel_filter(
    samples: Array,
    bank: Array,
    first: float,
    step: float,
    frequency: float,
    phase: float,
    gain: float,
    out: Array,
    /,
) -> None: ...
def cancel_tones(baseband: Array, notches: Array, /) -> None: ...
def detect(
    baseband: Array, loops: Array, magnitudes: Array, envelope: Array | None, /
) -> float: ...
