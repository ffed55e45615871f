# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder and a coded sweep, against Sionna's. Rates are data bits a second."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import energymod as em
from harness import (
    RATIO_COLUMNS,
    Setting,
    millions,
    race,
    require,
    settings,
    sionna,
    table,
    timed,
    tuned,
)

CODE = em.Ldpc(832, 1664)
SIZES = {"data_bits": CODE.data_bits, "coded_bits": CODE.coded_bits}
VARIANCE = 10 ** (-1.5 / 10)  # Of the noise on ±1, at rate 1/2 and an Eb/N0 of 1.5 dB.
LINK = {"levels": 4, "antennas": 16, "snr_db": 1.5, "code": CODE}
Run = Callable[..., list[float]]
"""Returns the frames, those that were lost, and the seconds."""


def noisy_frames(count: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (count, CODE.data_bits), np.uint8)
    received = 2.0 * CODE.encode(bits) - 1 + rng.normal(0, VARIANCE**0.5, (count, CODE.coded_bits))
    return bits, (2 / VARIANCE * received).astype(np.float32)


def decode(bits: np.ndarray, llrs: np.ndarray, alone: bool = False) -> list[float]:
    decoded, seconds = timed(lambda: [*map(CODE.decode, llrs)] if alone else CODE.decode(llrs))
    return [len(bits), np.any(decoded != bits, axis=1).sum(), seconds]


def sweep(frames: int = 40_000) -> list[float]:
    symbols = frames * CODE.coded_bits // 2
    (row,), seconds = timed(lambda: em.sweep.run(**LINK, symbols=symbols, errors=math.inf, seed=1))
    return [row["frames"], row["frame_errors"], seconds]


def their_frames(ask: Callable[..., Any], work: dict[str, Any], setting: Setting) -> list[float]:
    return ask(**work, **SIZES, batch=setting[0], threads=setting[1], frames=128)


class Side:
    """Turns runs into rates, and keeps their frame error rate."""

    def __init__(self, run: Run) -> None:
        self._run, self._counts = run, np.zeros(2)

    def __call__(self, *setting: Setting) -> float:
        frames, lost, seconds = self._run(*setting)
        self._counts += frames, lost
        return frames * CODE.data_bits / seconds

    @property
    def fer(self) -> float:
        return self._counts[1] / self._counts[0]


def rows(ask: Callable[..., Any] | None) -> Iterator[list[str]]:
    link, frames = em.Link(**LINK), noisy_frames(4000)
    decoder = {"job": "decoder", "variance": VARIANCE}
    coded = {
        "job": "coded",
        "powers": link.constellation.powers.tolist(),
        "labels": link.constellation.labels.tolist(),
        "noise_power": link.channel.noise_power,
        "antennas": link.antennas,
    }
    for name, run, work, target in (
        ("decoder, one core", partial(decode, *frames), decoder, 500),
        ("decoder, a frame a call", partial(decode, *frames, alone=True), None, None),
        ("coded sweep", sweep, coded, 100),
    ):
        ours = Side(run)
        if ask is None or work is None:
            yield [name, millions(max(ours(), ours())), "", "", "", f"{ours.fer:.2%}", ""]
            continue
        peer = Side(partial(their_frames, ask, work))
        choices = [each for each in settings(16, 128) if work is coded or each[1] == 1]
        cells = race(name, ours, tuned(peer, choices), target)
        require(ours.fer <= peer.fer, f"{name}: we lose {ours.fer:.2%}, and Sionna {peer.fer:.2%}")
        yield [*cells, f"{ours.fer:.2%}", f"{peer.fer:.2%}"]


def report() -> None:
    with sionna() as ask:
        table(["LDPC data bits, against Sionna", *RATIO_COLUMNS, "our FER", "its FER"], rows(ask))
