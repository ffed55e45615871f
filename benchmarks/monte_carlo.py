"""A sweep point against vectorised NumPy and against Sionna."""

import json
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import energymod as em
from harness import (
    ANTENNAS,
    CHANNEL,
    CONSTELLATION,
    CORES,
    LEVELS,
    RATIO_COLUMNS,
    checked_rate,
    race,
    table,
    timed,
    tuned,
)

HERE = Path(__file__).resolve().parent
SIONNA_PYTHON = HERE.parent / ".venv-sionna" / "bin" / "python"


def ours(symbols: int = 20_000_000) -> float:
    """The whole call: starting the workers, the design and the exact rates are in the time."""
    link = {"levels": LEVELS, "antennas": ANTENNAS, "snr_db": CHANNEL.snr_db}
    results, seconds = timed(lambda: em.sweep.run(**link, symbols=symbols, errors=np.inf, seed=1))
    return checked_rate(symbols, results["symbol_errors"][0], seconds)


def numpy_errors(seed: int, batch: int, batches: int, single_draw: bool) -> int:
    """In float32, with NumPy's fastest generator, and in place."""
    rng, errors = np.random.Generator(np.random.SFC64(seed)), 0
    noise = CHANNEL.noise_power
    scales = np.sqrt((CONSTELLATION.powers + single_draw * noise) / 2).astype(np.float32)
    y, v = np.empty((2, batch, 2 * ANTENNAS), np.float32)
    for _ in range(batches):
        sent = rng.integers(0, LEVELS, batch)
        rng.standard_normal(dtype=np.float32, out=y)
        y *= scales[sent, None]
        if not single_draw:
            rng.standard_normal(dtype=np.float32, out=v)
            v *= np.float32(np.sqrt(noise / 2))
            y += v
        energies = np.einsum("ij,ij->i", y, y) / ANTENNAS
        errors += np.count_nonzero(np.searchsorted(CONSTELLATION.thresholds, energies) != sent)
    return errors


def numpy_rate(batch: int, single_draw: bool, symbols: int = 2**19) -> float:
    """On every core: NumPy's generators release the GIL."""
    batches = symbols // batch // CORES
    work = partial(numpy_errors, batch=batch, batches=batches, single_draw=single_draw)
    with ThreadPoolExecutor(CORES) as pool:
        errors, seconds = timed(lambda: sum(pool.map(work, range(CORES))))
    return checked_rate(batch * batches * CORES, errors, seconds)


def sionna_rate(process: subprocess.Popen[str], batch: int, symbols: int = 2**18) -> float:
    request = {
        "powers": CONSTELLATION.powers.tolist(),
        "thresholds": CONSTELLATION.thresholds.tolist(),
        "noise_power": CHANNEL.noise_power,
        "antennas": ANTENNAS,
        "batch": batch,
        "batches": symbols // batch,
    }
    print(json.dumps(request), file=process.stdin, flush=True)
    return checked_rate(symbols, *json.loads(process.stdout.readline()))


def report() -> None:
    def numpy_peer(single_draw: bool) -> Callable[[], float]:
        return tuned(partial(numpy_rate, single_draw=single_draw), (256, 1024, 8192))

    rows = [race("NumPy, y = hx + noise", ours, numpy_peer(False), 20)]
    if SIONNA_PYTHON.exists():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([SIONNA_PYTHON, HERE / "peer_sionna.py"], **pipes) as process:
            peer = tuned(partial(sionna_rate, process), (512, 2048, 8192, 32768))
            rows.append(race("Sionna's FlatFadingChannel", ours, peer, 20))
    else:
        rows.append(["Sionna: not run; use scripts/benchmark --sionna", "", "", "", ""])
    rows.append(race("NumPy, rewritten with our single draw", ours, numpy_peer(True), None))
    table(["a sweep point, against", *RATIO_COLUMNS], rows)
