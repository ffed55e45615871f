# SPDX-License-Identifier: GPL-3.0-or-later
"""The bound on the coherent rivals: QAM with the gains known, at no cost in pilots."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Array
from .._dsp.coherent import CombinedSymbols
from .._dsp.energies import row_energies
from .._dsp.products import inner_products
from .._theory.pam import qam_error_rates
from .link_view import LinkView
from .qam import Qam


class Coherent(Qam):
    """Maximum-ratio combining over the antennas and a symbol's samples."""

    options = ()
    takes = "samples_and_gains"

    @classmethod
    def prepare(cls, link: LinkView) -> Mapping[str, Any]:
        if link.levels & (link.levels - 1):
            raise ValueError(
                f"QAM has a power of two of points, not {link.levels}. Give one as levels "
                "(--levels)."
            )
        return {}

    @classmethod
    def exact(cls, link: LinkView) -> tuple[float, float] | None:
        # Turning an antenna's phase changes nothing for a receiver that knows of it.
        if link.impairments - {"phase_noise_deg", "frequency_spread"}:
            return None
        array = link.antennas, None, link.samples_per_symbol
        return qam_error_rates(link.levels, link.channel, *array)

    def variances(self, combined: CombinedSymbols) -> Array:
        return self.link.design_channel.noise_power / combined.norms

    def _combine(self, received: Array) -> CombinedSymbols:
        width = self.link.samples_per_symbol * self.link.antennas
        samples, gains = (np.ascontiguousarray(received[:, i]).reshape(-1, width) for i in (0, 1))
        norms = np.maximum(row_energies(gains) * width, 1e-30, dtype=float)
        return CombinedSymbols(inner_products(samples[:, None], gains)[:, 0] / norms, norms)
