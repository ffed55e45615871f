"""The error rates behind docs/choosing.md. Give it the 16-antenna gains file to include that."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr
from gnuradio import energymod as em
from harness import table

CHOICES: dict[str, dict[str, Any]] = {
    "energy, `exact`": {"method": "exact"},
    "energy, `finite`": {"method": "finite"},
    "ml, `exact`": {"receiver": "ml", "method": "exact"},
    "ml, `finite`": {"receiver": "ml", "method": "finite"},
    "tracking": {"receiver": "tracking"},
    "tracking, memory 8": {"receiver": "tracking", "memory": 8},
    "pam, 1 pilot": {"receiver": "pam", "pilots": 1},
}
CHANNELS: dict[str, dict[str, Any]] = {
    "Rayleigh, new each symbol": {"antennas": 16},
    "Rician K = 0 dB, new each symbol": {"antennas": 16, "k_db": 0},
    "Rayleigh, 16 samples a symbol at 0 dB": {
        "antennas": 16,
        "samples_per_symbol": 16,
        "snr_db": 0,
    },
    "correlation 0.9, 64 antennas, new each symbol": {"antennas": 64, "correlation": 0.9},
    "Rayleigh, coherence 16": {"antennas": 16, "coherence": 16},
    "Rayleigh, coherence 256": {"antennas": 16, "coherence": 256},
    "Doppler 0.001, pilots every 256": {"antennas": 16, "pilot_spacing": 256, "doppler": 0.001},
    "Doppler 0.01, pilots every 256": {"antennas": 16, "pilot_spacing": 256, "doppler": 0.01},
}
FRAME_BITS, FRAMES, TARGET_BER = 2048, 1000, 1e-4


def error_rate(**link: Any) -> str:
    if link.get("receiver", "ml") == "ml":
        link.pop("pilot_spacing", None)
    try:
        row = em.sweep.run(levels=4, errors=2000, symbols=2e7, seed=1, **link)
    except ValueError:  # No room for pilots, or no phase for the ml receiver.
        return "n/a"
    if row["exact_ser"][0] is not None and np.isfinite(row["exact_ser"][0]):
        return f"{row['exact_ser'][0]:.1e}"
    return f"{row['ser'][0]:.1e}"


def coded_ber(snr_db: float, scale: float | None, tracking: bool) -> float:
    """GNU Radio's rate 1/2, K = 7 code on 4 levels and 16 antennas. No scale: hard decisions."""
    channel = em.Channel(em.Rayleigh(), snr_db)
    bits = np.random.default_rng(0).integers(0, 2, FRAME_BITS * FRAMES, np.uint8)
    code = FRAME_BITS, 7, 2, [109, 79]
    encoder = fec.extended_encoder(fec.cc_encoder_make(*code, mode=fec.CC_TAILBITING), None, "11")
    decoder = fec.extended_decoder(
        fec.cc_decoder.make(*code, mode=fec.CC_TAILBITING), None, None, "11"
    )
    if tracking:
        c = em.design.finite(4, channel, 16, receiver="tracking")
        modulator = em.tracking_modulator(c, pilot_spacing=256)
        slicer = em.tracking_slicer(
            c, 16, pilot_spacing=256, soft=scale is not None, scale=scale or 1
        )
    else:
        c = em.design.finite(4, channel, 16)
        modulator = em.power_modulator(c)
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
        modulator,
        em.simo_channel(channel, 16, coherence=256 if tracking else 1, seed=1),
        em.energy_detector(16),
        slicer,
        *([] if scale else to_floats),
        decoder,
        sink,
    )
    graph.run()
    return max(np.sum(np.array(sink.data()) != bits), 0.5) / bits.size


def needed_snr_db(scale: float | None, tracking: bool) -> float:
    """Where the BER crosses the target, between steps of half a decibel."""
    snr_db, before = 0.0, 0.5
    while (ber := coded_ber(snr_db, scale, tracking)) > TARGET_BER:
        snr_db, before = snr_db + 0.5, ber
    return snr_db - 0.5 * np.log(TARGET_BER / ber) / np.log(before / ber)


def soft_rows() -> Iterator[list[str]]:
    for name, tracking in (
        ("fixed, fading new each symbol", False),
        ("tracking, coherence 256", True),
    ):
        yield [name, *(f"{needed_snr_db(scale, tracking):.1f}" for scale in (None, 1.0, 0.25))]


if __name__ == "__main__":
    for path in sys.argv[1:]:
        measured = em.load_channel(path, values="power")
        CHANNELS["measured, coherence 256"] = {"fading": measured, "coherence": 256}
        CHANNELS["measured, a snapshot a symbol, pilots every 256"] = {
            "fading": measured,
            "pilot_spacing": 256,
        }
    table(
        ["channel", *CHOICES],
        (
            [name, *(error_rate(**link, **c) for c in CHOICES.values())]
            for name, link in CHANNELS.items()
        ),
    )
    table([f"dB for BER {TARGET_BER:g}", "hard", "soft, scale 1", "soft, scale 0.25"], soft_rows())
