"""The flowgraph's rate with other channels, receivers and instruction sets."""

from collections.abc import Iterator
from typing import Any

import packet_rx
from gnuradio import energymod as em
from gnuradio.energymod._kernels import link as kernels
from gnuradio.energymod._link.flowgraph import simulate
from harness import ANTENNAS, LEVELS, median, millions, require, table

VARIANTS: dict[str, dict[str, Any]] = {
    "Rayleigh": {},
    "Rician": {"k_db": 0},
    "Nakagami, m = 2": {"m": 2},
    "block fading, coherence 256": {"coherence": 256},
    "exponential correlation": {"correlation": 0.9},
    "one-ring correlation": {"correlation": em.OneRing(20, 10)},
    "Doppler": {"doppler": 0.001},
    "ML receiver, Rician": {"k_db": 0, "receiver": "ml"},
    "ML receiver, exponential correlation": {"correlation": 0.9, "receiver": "ml"},
    "tracking receiver, coherence 256": {"coherence": 256, "receiver": "tracking"},
    "PAM receiver, coherence 256": {"coherence": 256, "receiver": "pam"},
}


def rate(samples: float = 2e8, **parameters: Any) -> float:
    link = em.Link(**{"levels": LEVELS, "antennas": ANTENNAS, **parameters})
    symbols = int(samples / link.antennas)
    return median(lambda: symbols * link.antennas / simulate(link, 1, symbols)[1])


def rows() -> Iterator[list[str]]:
    base = rate()

    def row(name: str, measured: float) -> list[str]:
        return [name, millions(measured), f"{measured / base:.2f}"]

    for name, parameters in VARIANTS.items():
        yield row(name, rate(**parameters) if parameters else base)
    for name in kernels.instruction_sets()[1:]:
        kernels.use_instruction_set(name)
        yield row(f"Rayleigh on {name} alone", rate(2e8 if name.startswith("AVX") else 1e7))
    kernels.use_instruction_set(kernels.instruction_sets()[0])


def report() -> None:
    table([f"`simulate`, {ANTENNAS} antennas", "M/s", "against Rayleigh"], rows())
    each = median(packet_rx.measure)
    require(each >= packet_rx.TARGET, f"packet_rx took {millions(each)} MS/s on each channel")
    table(
        ["receiver", "MS/s a channel", "target"], [["`packet_rx`, 4 channels", millions(each), 10]]
    )
