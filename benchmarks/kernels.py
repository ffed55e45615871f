"""The detector against VOLK and memory, and each kernel against the processor's limit. One core."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio.energymod._arrays import aligned_empty
from gnuradio.energymod._kernels import link
from harness import ANTENNAS, RATIO_COLUMNS, median, millions, race, table, timed, tuned

ROOT = Path(__file__).resolve().parents[1]
WIDTHS = 4, 7, 16, 64, 100, 128, 1024, 4096
VOLK = "volk_dot_product", "volk_conjugate_dot_product", "volk_squares_alone"
IN_CACHE, OUT_OF_CACHE = 2**15, 2**28  # Samples: 256 KiB and 2 GiB.
# Vector operations a sample, counted in lib/random-inl.h: 66 in Philox, 20 for the logarithm,
# 18 for root and phase, 2 to interleave; then 2 to scale or 8 to fade.
NORMAL_OPERATIONS = 106


def build(folder: str) -> ctypes.CDLL:
    """The peers, with VOLK profiled on this machine so that it picks its best code."""
    os.environ["VOLK_CONFIGPATH"] = folder
    for kernel in (
        "32f_x2_dot_prod_32f",
        "32fc_x2_conjugate_dot_prod_32fc",
        "32fc_magnitude_squared",
    ):
        profile = ["volk_profile", "-u", "-v", "4096", "-i", "5000", "-R", kernel, "-p", folder]
        subprocess.run(profile, check=True, capture_output=True)
    library = f"{folder}/peers.so"
    sources = [ROOT / "benchmarks/peers.cc", ROOT / "build/venv/libkernels.a"]
    flags = ["-O3", "-march=native", "-shared", "-fPIC", f"-I{ROOT}/include", "-o", library]
    subprocess.run(["g++", *flags, *sources, "-lvolk", "-lhwy"], check=True)
    peers = ctypes.CDLL(library)
    for name in (*VOLK, "ours", "read_bandwidth", "peak_lane_operations"):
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


def detector_rows(
    peers: ctypes.CDLL, y: np.ndarray, names: tuple[str, ...], target: float
) -> Iterator[list[str]]:
    for width in WIDTHS:
        run = partial(detector, peers, y=y, width=width)
        yield race(f"{width:,} antennas", partial(run, "ours"), tuned(run, names), target)


def limit_rows(peers: ctypes.CDLL) -> Iterator[list[str]]:
    def rate(call: Callable[[], object], size: int) -> float:
        return median(lambda: size * 200 / timed(lambda: [call() for _ in range(200)])[1], 7)

    cached, peak = samples(4 * IN_CACHE), median(peers.peak_lane_operations, 7)
    y, x = cached.reshape(-1, ANTENNAS), np.ones(cached.size // ANTENNAS, np.complex64)
    h, matrix = y[:16].copy(), np.ones((128, 128), np.float32)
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
            lambda: link.fast_fading(1, 0, 0, x, 0, 1, 1, y),
            y.size,
            NORMAL_OPERATIONS + 2,
        ),
        (
            "block fading",
            lambda: link.block_fading(1, 0, 0, x, h, 0, 64, 1, y),
            y.size,
            NORMAL_OPERATIONS + 8,
        ),
        ("Nakagami gains", lambda: link.nakagami_gains(1, 0, 0, 2, cached), y.size, 360),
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
        peers = build(folder)
        rows = detector_rows(peers, samples(IN_CACHE), VOLK, 1)
        table(["detector in cache, against VOLK's best", *RATIO_COLUMNS], rows)
        rows = detector_rows(peers, samples(OUT_OF_CACHE), ("read_bandwidth",), 0.8)
        table(["detector on 2 GiB, against reading it", *RATIO_COLUMNS], rows)
        table(["kernel", "M/s", "bound by", "limit, M/s", "reached"], limit_rows(peers))
