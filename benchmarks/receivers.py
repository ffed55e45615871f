# SPDX-License-Identifier: GPL-3.0-or-later
"""The error rates behind docs/choosing.md. Give it the folder of public measurements for theirs."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr
from gnuradio import energymod as em
from harness import table
from scipy import stats

CHOICES: dict[str, dict[str, Any]] = {
    "paper": {"method": "exact"},
    "`energy`": {"method": "finite"},
    "`ml`": {"receiver": "ml", "method": "finite"},
    "`tracking`": {"receiver": "tracking"},
    "`dpsk`": {"receiver": "dpsk"},
    "`qam`": {"receiver": "qam"},
}
CHANNELS: dict[str, dict[str, Any]] = {
    "Rayleigh, new each symbol": {},
    "Rician, K = 0 dB, new each symbol": {"k_db": 0},
    "64 antennas, correlation 0.9, new each symbol": {"antennas": 64, "correlation": 0.9},
    "Rayleigh, coherence 256": {"coherence": 256},
    "Doppler 0.01": {"doppler": 0.01},
    "Doppler 0.3": {"doppler": 0.3},
}
BANDS = ("wifi-4-antennas", 11), ("wifi-3-antennas", 5), ("wifi-3-antennas", 10)
FRAME_BITS, FRAMES, TARGET_BER = 2048, 1000, 1e-4


def error_rate(**given: Any) -> str:
    """Pilots get the best of several spacings, where the coherence does not set one."""
    has_pilots = given.get("receiver") in ("tracking", "qam")
    spacings = [16, 64, 256] if has_pilots and "coherence" not in given else None
    try:
        point = {"levels": 4, "antennas": 16, "pilot_spacing": spacings} | given
        rows = em.sweep.run(errors=1000, symbols=5e6, seed=1, **point)
    except ValueError:  # The measurement has no phase for the ml receiver.
        return "n/a"
    best = min(row["ser"] if row["exact_ser"] is None else row["exact_ser"] for row in rows)
    return f"{best:.1e}" if best else "no errors"


def known_gain_ser(
    gains: np.ndarray, branches: int, powers: np.ndarray, noise: float = 0.1
) -> float:
    """The noncentral χ² law alone, with the best thresholds for each snapshot's gain."""
    gains = np.quantile(gains, (np.arange(4000) + 0.5) / 4000) if gains.size > 20_000 else gains
    centres = 2 * branches * np.outer(gains, powers) / noise + 1e-9
    low, high = (centres[:, part] + 2 * branches for part in (slice(-1), slice(1, None)))
    below, above = (stats.ncx2(2 * branches, each) for each in (centres[:, :-1], centres[:, 1:]))
    for _ in range(16):
        middle = (low + high) / 2
        is_low = below.pdf(middle) > above.pdf(middle)
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return float(np.mean(np.sum(below.sf(low) + above.cdf(low), axis=1)) / len(powers))


def band_rows(folder: Path) -> Iterator[list[object]]:
    for name, spread in BANDS:
        band = em.load_channel(folder / name / "h.npy", antenna_axis=1, subcarrier_axis=2)
        given = {"levels": 4, "fading": band, "spread": spread, "coherence": 256}
        link, groups = em.Link(receiver="tracking", **given), band.subcarriers // spread
        powers = np.abs(band.h[:, :, : groups * spread]) ** 2
        spreading = powers.reshape(len(powers), -1, groups).mean(axis=1).ravel()
        known = (
            known_gain_ser(gains, band.antennas * spread, link.constellation.powers)
            for gains in (spreading, powers.mean(axis=1).ravel())
        )
        tracked = em.sweep.run(receiver="tracking", errors=np.inf, symbols=3e7, seed=1, **given)
        rates = *known, tracked["ser"][0]
        yield [f"`{name}`", spread, *(f"{ser:.1e}" for ser in rates), f"{link.bits_per_sample:.3f}"]


def coded_ber(snr_db: float, scale: float | None) -> float:
    """GNU Radio's rate 1/2, K = 7 code on 4 levels and 16 antennas. No scale: hard decisions."""
    channel = em.Channel(em.Rayleigh(), snr_db)
    bits = np.random.default_rng(0).integers(0, 2, FRAME_BITS * FRAMES, np.uint8)
    code = FRAME_BITS, 7, 2, [109, 79]
    encoder = fec.extended_encoder(fec.cc_encoder_make(*code, mode=fec.CC_TAILBITING), None, "11")
    decoder = fec.extended_decoder(
        fec.cc_decoder.make(*code, mode=fec.CC_TAILBITING), None, None, "11"
    )
    c = em.design.finite(4, channel, 16)
    slicer = em.soft_slicer(c, channel, 16, scale=scale) if scale else em.threshold_slicer(c)
    to_floats = [
        blocks.repack_bits_bb(2, 1, "", False, gr.GR_MSB_FIRST),
        blocks.char_to_float(1, 0.5),
        blocks.add_const_ff(-1),
    ]
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_b(bits.tolist()),
        encoder,
        blocks.repack_bits_bb(1, 2, "", False, gr.GR_MSB_FIRST),
        em.power_modulator(c),
        em.simo_channel(channel, 16, seed=1),
        em.energy_detector(16),
        slicer,
        *([] if scale else to_floats),
        decoder,
        sink,
    )
    graph.run()
    return max(np.sum(np.array(sink.data()) != bits), 0.5) / bits.size


def needed_snr_db(scale: float | None) -> float:
    """Where the BER crosses the target, between steps of half a decibel."""
    snr_db, before = 0.0, 0.5
    while (ber := coded_ber(snr_db, scale)) > TARGET_BER:
        snr_db, before = snr_db + 0.5, ber
    return snr_db - 0.5 * np.log(TARGET_BER / ber) / np.log(before / ber)


if __name__ == "__main__":
    for folder in map(Path, sys.argv[1:]):
        (path,) = folder.glob("gains-16-antennas/*.npy")
        measured = em.load_channel(path, values="power")
        CHANNELS["measured gains, coherence 256"] = {"fading": measured, "coherence": 256}
        heading = "gain known", "the same on one subcarrier", "`tracking`", "bits a sample"
        table(["measurement", "spread", *heading], band_rows(folder))
    table(
        ["channel", *CHOICES],
        (
            [name, *(error_rate(**link, **c) for c in CHOICES.values())]
            for name, link in CHANNELS.items()
        ),
    )
    needed = [f"{needed_snr_db(scale):.1f}" for scale in (None, 0.25)]
    table([f"dB for BER {TARGET_BER:g}", "hard", "soft, scale 0.25"], [["energy", *needed]])
