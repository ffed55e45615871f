# SPDX-License-Identifier: GPL-3.0-or-later
"""The SER of a link's receiver on a fitted channel: from theory, or else from the simulator."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._arrays import Array
from ..._link import Link
from ..._link.description import plan_of
from . import pattern
from .channel import FittedChannel
from .setup import Setup

# A simulation stops at so many errors, which leave about 3% of chance, once it has had bursts
# enough to meet slow fades. It never runs for more than so many times the symbols measured.
_ENOUGH_ERRORS, _FEWEST_BURSTS, _LONGER = 1500, 16, 10


def decide(link: Link, sent: Array, received: Array) -> Array:
    """Return the receiver's decisions on one burst, which has a mean gain of 1.

    The simulator's line of sight has a phase of 0, and receivers may count on that. So each antenna
    is first turned by its mean phase in the burst, which changes nothing for any other receiver.
    """
    phases = np.angle(np.einsum("t,ta->a", sent.conj(), received))
    return link.detect(received * np.exp(-1j * phases).astype(np.complex64))


def predict(
    setup: Setup, link: Link, model: FittedChannel, burst: int, symbols: int
) -> dict[str, Any]:
    """Return the keys of a report, for `symbols` that `link` received in bursts of `burst`."""
    if (exact := _exact(setup, link, model)) is not None:
        return {"predicted_ser": exact, "predicted_by": "theory", "simulated_symbols": 0}
    # The receiver stays as it was on the air: it is not told of the fitted channel.
    air = Link(antennas=link.antennas, snr_db=model.snr_db, taps=link.taps, **model.fading)
    errors = bursts = 0
    while bursts < _FEWEST_BURSTS or (
        errors < _ENOUGH_ERRORS and bursts * burst < _LONGER * symbols
    ):
        data = pattern.symbols_at(bursts, burst, link.levels)
        sent = setup.link.modulate(data)
        errors += np.count_nonzero(decide(link, sent, air.propagate(sent, seed=bursts)) != data)
        bursts += 1
    return {
        "predicted_ser": float(errors / (bursts * burst)),
        "predicted_by": "simulation",
        "simulated_symbols": bursts * burst,
    }


def _exact(setup: Setup, link: Link, model: FittedChannel) -> float | None:
    plan = plan_of(link)
    # The model's gains move within a symbol of several values, and theory's do not.
    if plan.ofdm or link.samples_per_symbol > 1:
        return None
    pilots = {n: getattr(link, n) for n in ("pilots", "pilot_spacing") if n in plan.scheme.options}
    channel = model.fading | pilots | {"coherence": 1}
    try:
        return setup.receiving(link.antennas, model.snr_db, **channel).exact_ser
    except ValueError:  # A user's scheme may refuse to be told of such a channel.
        return None
