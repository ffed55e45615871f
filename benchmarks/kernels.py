"""Each kernel against the processor's limit, on one core."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio.energymod._arrays import aligned_empty
from gnuradio.energymod._channel.fading import _nakagami_radii
from gnuradio.energymod._kernels import link
from harness import ANTENNAS, median, millions, table, timed

ROOT = Path(__file__).resolve().parents[1]
VOLK = "volk_dot_product", "volk_conjugate_dot_product", "volk_squares_then_sum"
IN_CACHE = 2**15  # Samples: 256 KiB.
# Vector operations a sample, counted in lib/random-inl.h: 20 for the words (with AVX3_DL),
# 20 for the logarithm, 18 for root and phase, 2 to interleave; then 2 to scale or 8 to fade.
# Nakagami's table of radii takes 22 in place of the root.
NORMAL_OPERATIONS = 60


def build(folder: str) -> ctypes.CDLL:
    """The C++ peers, and the loops that measure the processor's limits."""
    library = f"{folder}/peers.so"
    sources = [ROOT / "benchmarks/peers.cc", ROOT / "build/venv/libkernels.a"]
    flags = ["-O3", "-march=native", "-shared", "-fPIC", f"-I{ROOT}/include", "-o", library]
    subprocess.run(["g++", *flags, *sources, "-lvolk", "-lhwy"], check=True)
    peers = ctypes.CDLL(library)
    for name in (*VOLK, "volk_squares_alone", "ours", "read_bandwidth", "peak_lane_operations"):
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


def limit_rows(peers: ctypes.CDLL) -> Iterator[list[str]]:
    def rate(call: Callable[[], object], size: int) -> float:
        return median(lambda: size * 200 / timed(lambda: [call() for _ in range(200)])[1], 7)

    cached, peak = samples(4 * IN_CACHE), median(peers.peak_lane_operations, 7)
    y, x = cached.reshape(-1, ANTENNAS), np.ones(cached.size // ANTENNAS, np.complex64)
    h, matrix = y[:16].copy(), np.ones((128, 128), np.float32)
    radii = _nakagami_radii(2.0)
    left, product = np.ones((2, 1024, 128), np.float32)
    read, ours = (
        median(partial(detector, peers, name, cached, ANTENNAS), 7)
        for name in ("read_bandwidth", "ours")
    )
    yield ["energy", millions(ours), "reading the cache", millions(read), f"{ours / read:.0%}"]
    for name, call, size, operations in (
        ("normals", lambda: link.complex_normals(1, 0, 0, cached), y.size, NORMAL_OPERATIONS),
        (
            "fast fading",
            lambda: link.fast_fading(1, 0, 0, x, 0, 1, 1, None, y),
            y.size,
            NORMAL_OPERATIONS + 2,
        ),
        (
            "block fading",
            lambda: link.block_fading(1, 0, 0, x, h, 0, 64, 1, y),
            y.size,
            NORMAL_OPERATIONS + 8,
        ),
        (
            "Nakagami gains",
            lambda: link.circular_values(1, 0, 0, radii, cached),
            y.size,
            NORMAL_OPERATIONS + 21,
        ),
        ("correlation, 64 antennas", lambda: link.multiply(left, matrix, product), 1024 * 64, 256),
    ):
        ours, most = rate(call, size), peak / operations
        yield [
            name,
            millions(ours),
            f"{operations} operations a sample",
            millions(most),
            f"{ours / most:.0%}",
        ]


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        table(["kernel", "M/s", "bound by", "limit, M/s", "reached"], limit_rows(build(folder)))
