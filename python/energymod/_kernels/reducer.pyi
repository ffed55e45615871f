from .._arrays import Array

FLOOR_BINS: int
SHARE_PART: int

def split_channels(samples: Array, out: Array, /) -> None: ...
def channel_filter(
    samples: list[Array], tuning: tuple[Array, float, float, float, float, float], out: Array, /
) -> None: ...
def cancel_tones(baseband: Array, notches: Array, /) -> None: ...

class Reduction:
    clipped: bool | None
    def __init__(
        self,
        samples: list[Array],
        tuning: tuple[Array, float, float, float, float, float],
        notches: Array | None,
        loops: Array,
        limit: float,
        magnitudes: Array,
        envelope: Array,
        clipped: Array,
        shares: Array,
        /,
    ) -> None: ...

def run(reductions: list[Reduction], /) -> None: ...
def mean_spectrum(
    samples: list[Array], first: int, hop: int, count: int, gain: float, out: Array, /
) -> None: ...
def find_peaks(spectrum: Array, threshold: float, out: Array, /) -> list[tuple[int, float]]: ...
