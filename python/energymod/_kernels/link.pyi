# SPDX-License-Identifier: GPL-3.0-or-later
from .._arrays import Array

def random_words(seed: int, stream: int, index: int, out: Array, /) -> None: ...
def complex_normals(seed: int, stream: int, index: int, out: Array, /) -> None: ...
def circular_values(seed: int, stream: int, index: int, radii: Array, out: Array, /) -> None: ...
def fast_fading(
    seed: int,
    stream: int,
    index: int,
    samples: Array,
    mean: float,
    scatter_power: float,
    noise_power: float,
    echo_powers: Array | None,
    out: Array,
    /,
) -> None: ...
def fast_fading_energies(
    seed: int,
    stream: int,
    index: int,
    samples: Array,
    mean: float,
    scatter_power: float,
    noise_power: float,
    echo_powers: Array | None,
    antennas: int,
    out: Array,
    /,
) -> None: ...
def block_fading(
    seed: int,
    stream: int,
    index: int,
    samples: Array,
    gains: Array,
    phase: int,
    coherence: int,
    noise_power: float,
    out: Array,
    /,
) -> None: ...
def multipath_fading(
    seed: int,
    stream: int,
    index: int,
    samples: Array,
    gains: Array,
    starts: Array,
    noise_power: float,
    out: Array,
    /,
) -> None: ...
def ofdm_fading(
    seed: int,
    stream: int,
    index: int,
    samples: Array,
    taps: list[Array],
    by_group: Array,
    by_copy: Array,
    phase: int,
    coherence: int,
    noise_power: float,
    out: Array,
    /,
) -> None: ...
def fast_correlated_fading(
    seed: int,
    stream: int,
    index: int,
    starts: Array,
    coefficient: complex,
    samples: Array,
    mean: float,
    scatter_power: float,
    noise_power: float,
    echo_powers: Array | None,
    out: Array,
    /,
) -> None: ...
def mirrored_product(weights: Array, basis: Array, out: Array, /) -> None: ...
def overlap_segment(lines: Array, amplitudes: Array, overlap: Array, out: Array, /) -> None: ...
def interpolate_rows(knots: Array, places: Array, out: Array, /) -> None: ...
def rotate(
    seed: int,
    stream: int,
    index: int,
    step: float,
    starts: Array,
    slopes: Array,
    skipped: int,
    values: Array,
    /,
) -> None: ...
def quantise(values: Array, step: float, bits: int, /) -> None: ...
def innovation_costs(
    values: Array,
    coefficient: float,
    turns: Array,
    means: Array,
    amplitudes: Array,
    feedback: Array,
    weights: Array,
    constants: Array,
    out: Array,
    /,
) -> None: ...
def least_costs(costs: Array, labels: Array, out: Array, /) -> None: ...
def inner_products(values: Array, references: Array, out: Array, /) -> None: ...
def correlate_neighbours(gains: Array, coefficient: complex, /) -> None: ...
def row_energies(values: Array, out: Array, /) -> None: ...
def row_real_means(values: Array, out: Array, /) -> None: ...
def stream_energies(streams: list[Array], out: Array, /) -> None: ...
def slice_energies(energies: Array, thresholds: Array, labels: Array, out: Array, /) -> int: ...
def multiply(left: Array, right: Array, out: Array, /) -> None: ...
def uses_wide_aes() -> bool: ...
def allow_wide_aes(allowed: bool, /) -> None: ...
def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def use_instruction_set(name: str, /) -> None: ...
def use_threads(count: int, /) -> None: ...
