# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kernel against the processor's limit, on one core."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import energymod as em
from gnuradio.energymod._arrays import aligned_empty
from gnuradio.energymod._channel.fading import _nakagami_radii
from gnuradio.energymod._kernels import link
from harness import ANTENNAS, millions, table, timed

ROOT = Path(__file__).resolve().parents[1]
VOLK = "volk_dot_product", "volk_conjugate_dot_product", "volk_squares_then_sum"
PEAKS = "peak_operations", "peak_multiply_adds"
IN_CACHE = 2**15  # Samples: 256 KiB.
# Vector operations for each vector of samples, counted in lib/random-inl.h: 7 for the uniform
# value, 14 for its logarithm, 3 for the root, 17 for the phase and 2 to interleave. Then 2 to scale
# or 6 to fade. Nakagami's table of radii takes 22 in place of the root.
ARITHMETIC = 43
# A sum of powers needs only the uniform value, and 4 for its share of a product and a logarithm.
PRODUCT = 7 + 4
# Two samples take an exclusive or and five AES rounds. VAES does a vector of such blocks at once.
BLOCK_OPERATIONS = 6
# The 12 rows of the (832, 1664) code update 69 edges, lifted 88 times. An edge takes 8 operations
# and 2.3 box-plus sums of 5, on 16-bit lanes, of which two count as one of a float's.
LDPC_EDGES, LDPC_OPERATIONS = 69 * 88, 10


def normal_operations() -> int:
    """Each AES instruction takes a vector unit for a cycle, however narrow it is."""
    narrow = 2 if link.uses_wide_aes() else 4
    blocks = {"AVX3_DL": 2, "AVX3": 8, "AVX2": narrow}.get(link.instruction_set(), 2)
    return ARITHMETIC + blocks * BLOCK_OPERATIONS


def build(folder: str) -> ctypes.CDLL:
    """The C++ peers, and the loops that measure the processor's limits."""
    library = f"{folder}/peers.so"
    sources = [ROOT / "benchmarks/peers.cc", ROOT / "build/venv/libkernels.a"]
    flags = ["-O3", "-march=native", "-shared", "-fPIC", f"-I{ROOT}/include", "-o", library]
    flags += ["-mno-avx512f"] * (link.instruction_set() == "AVX2")
    subprocess.run(["g++", *flags, *sources, "-lvolk", "-lhwy"], check=True)
    peers = ctypes.CDLL(library)
    for name in (*VOLK, "volk_squares_alone", "ours", "read_bandwidth", *PEAKS):
        getattr(peers, name).restype = ctypes.c_double
    return peers


def detector(peers: ctypes.CDLL, name: str, y: np.ndarray, width: int) -> float:
    rows = y.size // width
    out = aligned_empty((y.size if name == "volk_squares_alone" else rows,), np.float32)
    out[:] = 0
    sizes = ctypes.c_size_t(rows), ctypes.c_size_t(width)
    rate = getattr(peers, name)(
        ctypes.c_void_p(y.ctypes.data), *sizes, ctypes.c_void_p(out.ctypes.data)
    )
    if name != "read_bandwidth" and not np.isclose(out[rows - 1] / 2, [1, width]).any():
        raise RuntimeError(f"{name} gave {out[rows - 1]}")
    return rate


def samples(count: int) -> np.ndarray:
    y = aligned_empty((count,), np.complex64)
    y[:] = 1 + 1j
    return y


def hopeless_frames() -> tuple[Callable[[], object], int]:
    """Decoding that takes every iteration, and the edges of the lifted graph that it updates."""
    code, llrs = em.Ldpc(832, 1664), np.random.default_rng(0).standard_normal((4, 1664), "f")
    return partial(code.decode, llrs), len(llrs) * code.iterations * LDPC_EDGES


def limit_rows(peers: ctypes.CDLL) -> Iterator[list[str]]:
    def best(ours: Callable[[], float], limit: Callable[[], float]) -> list[float]:
        """They take turns. Other work on the core can only slow them, so the fastest counts."""
        return [max(side) for side in zip(*((ours(), limit()) for _ in range(9)), strict=True)]

    def rate(call: Callable[[], object], size: int) -> float:
        return size * 50 / timed(lambda: [call() for _ in range(50)])[1]

    cached = samples(4 * IN_CACHE)
    y, x = cached.reshape(-1, ANTENNAS), np.ones(cached.size // ANTENNAS, np.complex64)
    h, matrix = y[:16].copy(), np.ones((128, 128), np.float32)
    radii = _nakagami_radii(2.0)
    left, product = np.ones((2, 1024, 128), np.float32)
    ours, read = best(
        *(partial(detector, peers, name, cached, ANTENNAS) for name in ("ours", "read_bandwidth"))
    )
    yield ["energy", millions(ours), "reading the cache", millions(read), f"{ours / read:.0%}"]
    normal, sent, energies = normal_operations(), x[:128], np.empty(128, np.float32)
    summed = np.empty(len(x), np.float32)
    band = [h] * 8, *np.ones((2, 8, 8), np.complex64)
    lines, overlap = samples(257 * ANTENNAS).reshape(257, -1), np.zeros_like(y)
    decode, edges = hopeless_frames()
    # OFDM on 8 taps: 16 multiply-adds, 4 for the taps' products with the copies, 4 to finish them,
    # 2 for the energy. A knot is in two segments: 6 to delay, 36 to transform and 2 for the window.
    for name, call, size, operations in (
        ("normals", partial(link.complex_normals, 1, 0, 0, cached), y.size, normal),
        (
            "fast fading",
            partial(link.fast_fading, 1, 0, 0, x, 0, 1, 1, None, y),
            y.size,
            normal + 2,
        ),
        (
            "Rayleigh energies",
            partial(link.fast_fading_energies, 1, 0, 0, x, 0, 1, 1, None, ANTENNAS, summed),
            y.size,
            normal - ARITHMETIC + PRODUCT,
        ),
        (
            "block fading",
            partial(link.block_fading, 1, 0, 0, x, h, 0, 64, 1, y),
            y.size,
            normal + 6,
        ),
        (
            "Nakagami gains",
            partial(link.circular_values, 1, 0, 0, radii, cached),
            y.size,
            normal + 19,
        ),
        (
            "OFDM, 8 taps",
            partial(link.ofdm_fading, 1, 0, 0, sent, *band, 0, 1, 1, energies),
            y.size,
            normal + 6 + 26,
        ),
        (
            "Doppler's knots",
            partial(link.overlap_segment, lines, np.ones(257, "f"), overlap, y),
            y.size,
            88,
        ),
        ("LDPC, an edge's update", decode, edges, LDPC_OPERATIONS),
        ("correlation, 64 antennas", partial(link.multiply, left, matrix, product), 1024 * 64, 256),
    ):
        products = call.func is link.multiply
        ours, peak = best(partial(rate, call, size), getattr(peers, PEAKS[products]))
        most = peak / operations
        yield [
            name,
            millions(ours),
            f"{operations} {'multiply-adds' if products else 'operations'} a sample",
            millions(most),
            f"{ours / most:.0%}",
        ]


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        table(["kernel", "M/s", "bound by", "limit, M/s", "reached"], limit_rows(build(folder)))
