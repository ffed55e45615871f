# SPDX-License-Identifier: GPL-3.0-or-later
from .._arrays import Array

class State: ...

def track(
    powers: Array,
    period: int,
    pilots: int,
    samples: float,
    memory: float,
    state: State,
    phase: int,
    energies: Array,
    levels: Array,
    estimates: Array,
    likelihoods: Array | None,
    /,
) -> None: ...
