# SPDX-License-Identifier: GPL-3.0-or-later
from .._arrays import Array

FLOOR_BINS: int
INTERPOLATOR_REACH: int
PART_TICKS: int

def split_channels(samples: Array, out: Array, /) -> None: ...
def channel_filter(
    samples: list[Array], tuning: tuple[Array, float, float, float, float, float], out: Array, /
) -> None: ...
def interpolate(baseband: list[Array], first: float, step: float, out: Array, /) -> None: ...
def cancel_tones(baseband: Array, notches: Array, /) -> None: ...

class Job:
    clipped: bool | None
    def __init__(
        self,
        samples: list[Array],
        tuning: tuple[Array, float, float, float, float, float],
        notches: Array | None,
        detectors: Array,
        limit: float,
        baseband: Array,
        envelope: Array,
        clipped: Array,
        shares: Array,
        /,
    ) -> None: ...

class Helpers:
    def __init__(self, jobs: list[Job], threads: int, /) -> None: ...
    def finish(self) -> None: ...

def mean_spectrum(
    samples: list[Array],
    first: int,
    hop: int,
    count: int,
    gain: float,
    out: Array,
    floors: Array,
    /,
) -> None: ...
def find_peaks(spectrum: Array, threshold: float, out: Array, /) -> list[tuple[int, float]]: ...
def score_humps(
    spectrum: Array, medians: Array, most: float, matched: Array, flank: Array, out: Array, /
) -> float: ...
