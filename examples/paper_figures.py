#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Make a paper's three figures at a journal's column width. A second run resumes the first."""

import argparse
from pathlib import Path

import numpy as np
from gnuradio import energymod as em
from matplotlib.figure import Figure


def unlike_links(axes, **run):
    """Two bits a symbol in four ways, at equal Eb/N0, on radios whose phases drift apart."""
    links = {
        "energy levels": em.Link(levels=4, method="finite"),
        "pulse position": em.Link(codebook="ppm:4"),
        "DPSK": em.Link(receiver="dpsk", levels=4, coherence=16),
        "QAM with pilots": em.Link(receiver="qam", levels=4, coherence=16),
    }
    antennas = [2, 4, 8, 16, 32, 64]
    results = em.sweep.run(links=links, antennas=antennas, ebn0_db=3, phase_noise_deg=10, **run)
    for need in results.required(1e-2):
        print("For an SER of 1%, {curve} needs {low} to {high} antennas.".format(**need))
    return results, "ser"


def rate_and_capacity(axes, **run):
    """What a code can carry over the paper's levels, and what no levels can pass."""
    snrs_db = np.arange(-10, 21, 5)
    limits = [em.analysis.capacity(em.Channel(em.Rayleigh(), snr), 16).bits for snr in snrs_db]
    axes.plot(snrs_db, limits, color="black", label="capacity")
    results = em.sweep.run(levels=[2, 4, 8], antennas=16, snr_db=snrs_db, information=True, **run)
    return results, "information_bits"


def users_and_turns(axes, **run):
    """Both carry two bits a symbol, at the same total power."""
    links = {
        "two on-off users at once": em.Link(users=2, levels=2),
        "four levels, taking turns": em.Link(levels=4),
    }
    antennas = [8, 16, 32, 48, 64]
    return em.sweep.run(links=links, antennas=antennas, snr_db=10, method="finite", **run), "ser"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    parser.add_argument("--symbols", type=float, default=1e6, help="the budget of each point")
    parser.add_argument("--grey", action="store_true", help="use no colour")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for study in unlike_links, rate_and_capacity, users_and_turns:
        axes, path = Figure().subplots(), args.folder / study.__name__
        results, rate = study(axes, symbols=args.symbols, seed=1, output=path.with_suffix(".csv"))
        results.plot(axes, rate=rate, width=3.5, grey=args.grey)
        axes.figure.savefig(path.with_suffix(".pdf"))
        print(f"Wrote {path}.pdf and {path}.csv.")


if __name__ == "__main__":
    main()
