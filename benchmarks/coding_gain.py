# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which 1% of 1,500-byte frames are lost, beside the information limit."""

import argparse
import math
import sys
from typing import Any

import numpy as np
from gnuradio import energymod as em
from gnuradio.energymod._codes import CodeChoice
from gnuradio.energymod._plots.figure import new_figure, save_figure
from harness import table
from scipy import optimize

DATA_BITS, TARGET = 12_000, 0.01
STEADY = {"k_db": math.inf, "antennas": 16}
LINKS: dict[str, dict[str, Any]] = {
    "steady, 2 levels": STEADY | {"levels": 2},
    "steady, 4 equal steps": STEADY | {"levels": 4, "method": "ask"},
    "steady, 8 equal steps": STEADY | {"levels": 8, "method": "ask"},
    "Rayleigh, 8 designed levels": {"antennas": 16, "levels": 8},
    "Rayleigh, 8 equal steps": {"antennas": 16, "levels": 8, "method": "ask"},
    "Rayleigh, 8 designed levels, 4 antennas": {"antennas": 4, "levels": 8},
}
CODES = {"ldpc": "LDPC", "convolutional": "convolutional"}
# Each point lies this much further from the limit than the last, up to the highest SNR.
GROWTH, HIGHEST_DB = 1.08, 40


def limit_db(given: dict[str, Any]) -> float:
    """Where the mean energy carries half of a symbol's bits."""

    def excess(snr_db: float) -> float:
        link = em.Link(snr_db=snr_db, **given)
        bits = em.analysis.mutual_information(link.constellation, link.channel, link.antennas)
        return bits - math.log2(link.levels) / 2

    return optimize.brentq(excess, -10, 30, xtol=0.01)


def waterfall(given: dict[str, Any], name: str, limit: float, frames: int) -> np.ndarray:
    """SNRs and frame error rates, from where some frames arrive to the first below the target."""
    code, points, gap = CodeChoice.parse(name).for_bits(DATA_BITS), [], 0.3
    while limit + gap < HIGHEST_DB and (not points or points[-1][1] >= TARGET):
        link = em.Link(snr_db=limit + gap, code=code, **given)
        for count in 5, frames // 20, frames // 4, frames:
            rates = link.simulate(count * code.coded_bits / math.log2(link.levels) // 1 + 1, seed=1)
            if rates.fer == 1 or rates.frame_errors >= 20:
                break
        points = [*(points if rates.fer < 1 else []), (link.snr_db, rates.fer)]
        gap *= GROWTH
    return np.transpose(points)


def crossing(snrs: np.ndarray, rates: np.ndarray, frames: int) -> str:
    if rates[-1] >= TARGET:
        return f"over {HIGHEST_DB}"
    logs = np.log(np.maximum(rates[-2:], 0.5 / frames))
    return f"{np.interp(-math.log(TARGET), -logs, snrs[-2:]):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1000, help="for each point (default 1000)")
    parser.add_argument("--plot", metavar="FILE")
    args, rows, figure = parser.parse_args(), [], new_figure(7.5, 4.4)
    grid = figure.subplots(2, 3, sharey=True)
    for axes, (title, given) in zip(grid.flat, LINKS.items(), strict=True):
        limit = limit_db(given)
        axes.axvline(limit, color="black", linestyle="--", label="information limit")
        rows.append([title, f"{limit:.1f}"])
        for name, label in CODES.items():
            snrs, rates = waterfall(given, name, limit, args.frames)
            axes.semilogy(snrs[rates > 0], rates[rates > 0], ".-", label=label)
            rows[-1].append(crossing(snrs, rates, args.frames))
        print(*rows[-1], sep=", ", file=sys.stderr)
        axes.set_title(title.replace(", 4 antennas", ",\n4 antennas"), fontsize="medium")
        axes.set_ylim(TARGET / 5, 1.2)
        axes.grid(alpha=0.3)
    figure.supxlabel("SNR (dB)", fontsize="medium")
    figure.supylabel("frame error rate", fontsize="medium")
    lines = grid[0, 0].get_legend_handles_labels()
    figure.get_layout_engine().set(rect=(0, 0, 1, 0.92))
    figure.legend(*lines, loc="upper center", ncol=3, frameon=False)
    table(["link", "limit", "LDPC", "convolutional"], rows)
    if args.plot:
        save_figure(figure, args.plot)


if __name__ == "__main__":
    main()
