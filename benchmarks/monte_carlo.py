# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep point against vectorised NumPy and against Sionna."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from gnuradio import energymod as em
from harness import (
    ANTENNAS,
    CHANNEL,
    CONSTELLATION,
    CORES,
    LEVELS,
    RATIO_COLUMNS,
    ROUNDS,
    Setting,
    checked_rate,
    race,
    ratio_row,
    settings,
    sionna,
    table,
    timed,
    tuned,
)

OFDM = {"subcarriers": 64, "spread": 8, "taps": [0.3, 0.2, 0.15, 0.1, 0.1, 0.05, 0.05, 0.05]}


def ours(symbols: int = 8_000_000) -> float:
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


def numpy_rate(batch: int, single_draw: bool, symbols: int = 2**15) -> float:
    """On every core: NumPy's generators release the GIL."""
    batches = symbols // batch // CORES
    work = partial(numpy_errors, batch=batch, batches=batches, single_draw=single_draw)
    with ThreadPoolExecutor(CORES) as pool:
        errors, seconds = timed(lambda: sum(pool.map(work, range(CORES))))
    return checked_rate(batch * batches * CORES, errors, seconds)


def sionna_errors(
    ask: Callable[..., Any], link: Any, setting: Setting, symbols: int
) -> list[float]:
    batch, threads = setting
    band = {key: getattr(link, key) for key in OFDM if link.subcarriers}
    return ask(
        job="uncoded",
        powers=link.constellation.powers.tolist(),
        thresholds=link.constellation.thresholds.tolist(),
        noise_power=link.channel.noise_power,
        antennas=ANTENNAS,
        batch=batch,
        threads=threads,
        batches=symbols // batch,
        **band,
    )


def sionna_rate(ask: Callable[..., Any], setting: Setting, symbols: int = 2**14) -> float:
    link = em.Link(levels=LEVELS, antennas=ANTENNAS)
    return checked_rate(symbols, *sionna_errors(ask, link, setting, symbols))


def ofdm_rate(link: Any, symbols: int, errors: float, seconds: float) -> float:
    """Values of a subcarrier at an antenna, a second. An OFDM symbol's errors may come together."""
    expected, groups = symbols * link.exact_ser, link.subcarriers // link.spread
    if abs(errors - expected) > 5 * math.sqrt(groups * expected):
        raise RuntimeError(f"{errors} errors in {symbols} symbols, where {expected:.0f} are due")
    return symbols * link.spread * ANTENNAS / seconds


def ofdm_row(ask: Callable[..., Any]) -> list[str]:
    # So many branches make errors rare, and the lower SNR keeps enough of them to check.
    given = {"levels": LEVELS, "antennas": ANTENNAS, "snr_db": 0, **OFDM}
    link = em.Link(**given)

    def our_ofdm(symbols: int = 1_000_000) -> float:
        run = partial(em.sweep.run, **given, symbols=symbols, errors=np.inf, seed=1)
        results, seconds = timed(run)
        return ofdm_rate(link, symbols, results["symbol_errors"][0], seconds)

    def their_ofdm(setting: Setting, symbols: int = 2048) -> float:
        return ofdm_rate(link, symbols, *sionna_errors(ask, link, setting, symbols))

    return race("Sionna's OFDMChannel", our_ofdm, tuned(their_ofdm, settings(32, 128, 512)), 20)


def flat_rows(peers: dict[str, tuple[Callable[[], float], float | None]]) -> list[list[str]]:
    """Each round runs the sweep once, and then every peer."""
    rounds = [[ours(), *(peer() for peer, _ in peers.values())] for _ in range(ROUNDS)]
    return [
        ratio_row(name, [(each[0], each[place]) for each in rounds], target)
        for place, (name, (_, target)) in enumerate(peers.items(), 1)
    ]


def report() -> None:
    def numpy_peer(single_draw: bool) -> Callable[[], float]:
        return tuned(partial(numpy_rate, single_draw=single_draw), (256, 1024, 4096))

    peers = {
        "NumPy, y = hx + noise": (numpy_peer(False), 20),
        "NumPy, with our single draw": (numpy_peer(True), None),
    }
    with sionna() as ask:
        if ask:
            flat = tuned(partial(sionna_rate, ask), settings(512, 2048, 8192))
            peers["Sionna's FlatFadingChannel"] = flat, 45
        rows = flat_rows(peers) + ([ofdm_row(ask)] if ask else [])
    table(["a sweep point, against", *RATIO_COLUMNS], rows)
