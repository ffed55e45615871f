# SPDX-License-Identifier: GPL-3.0-or-later
"""The mean power that a user's scheme sends. The SNR and Eb/N0 are true only if that is 1."""

import logging
import math
from functools import cache

import numpy as np

from .._arrays import Array
from .blame import SchemeError
from .plan import Plan

# Points that were rounded to three digits stay within this, which is 0.04 dB.
_TOLERANCE = 0.01
# A modulator with memory has a random power. Its spread between runs gives the standard error.
_RUNS, _STANDARD_ERRORS = 16, 7
_RUN_VALUES = 512


def trial_symbols(plan: Plan) -> Array:
    """Runs that have every symbol equally often, so that fixed points are measured exactly."""
    link = plan.link
    repeats = -(-_RUN_VALUES // (link.levels * link.samples_per_symbol))
    runs = np.tile(np.arange(link.levels, dtype=np.uint8), (_RUNS, repeats))
    runs = np.random.default_rng(0).permuted(np.dstack([runs] * link.users), axis=1)
    return runs.reshape(-1, *plan.user_axis)


def require_unit_mean(plan: Plan, values: Array) -> None:
    """Take what a new stream has sent for `trial_symbols`."""
    layout, given = plan.layout, plan.narrowband.constellation
    symbols = values.reshape(len(values) // plan.link.samples_per_symbol, -1)
    powers = plan.link.users * np.mean(np.abs(symbols).astype(float) ** 2, axis=1)
    is_pilot = np.arange(len(powers)) % layout.period < layout.pilots
    pilots = powers[is_pilot].mean() if layout.pilots else 0.0
    data = powers[~is_pilot].reshape(_RUNS, -1).mean(axis=1)
    power = plan.overhead * pilots + (1 - plan.overhead) * data.mean()
    allowed = _TOLERANCE + _STANDARD_ERRORS * data.std() / math.sqrt(_RUNS)
    # `check_given_levels` has warned of the power of levels that the link was given.
    is_given = given and plan.link.users == 1 and not plan.link.method
    is_given = is_given and abs(power / given.powers.mean() - 1) <= allowed
    if abs(power - 1) > allowed and not is_given:
        parts = f" ({data.mean():.4g} in data, {pilots:.4g} in pilots)" if layout.pilots else ""
        cure = f"Divide all that it sends by {math.sqrt(power):.5g}." if power else "Send some."
        raise SchemeError(
            f"The modulator of {plan.name} sends a mean power of {power:.4g}{parts}, but the SNR "
            f"and Eb/N0 are for a mean power of 1. {cure}"
        )


def check_given_levels(powers: Array) -> None:
    """A constellation is used as given, so a wrong power is only pointed out."""
    if abs(powers.mean() - 1) > _TOLERANCE:
        _warn_of_power(float(powers.mean()))


@cache  # Once, though a sweep makes the link many times.
def _warn_of_power(power: float) -> None:
    logging.getLogger("gnuradio.energymod").warning(
        f"The constellation has a mean power of {power:.4g}, so the true SNR and Eb/N0 are "
        f"{10 * math.log10(power):+.2f} dB from those reported. Divide its powers by {power:.4g}."
    )
