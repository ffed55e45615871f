# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's parameters as plain cells of a table. What is too large for one is named by a hash."""

from typing import Any

import numpy as np

from .. import _channel
from .._channel import Fading, Measured, Nakagami, OneRing, Rayleigh, Rician, correlation
from .._channel.digests import digest, fading_digest
from .._channel.multipath import named_profile
from .._codes import CodeChoice
from .._codes.base import is_code
from .._constellation import Constellation
from .._schemes.table import name_of
from .description import ConfiguredLink, given_parameters, plan_of
from .parameters import PARAMETERS

_MOST_ITEMS_SHOWN = 16


def cells(link: ConfiguredLink) -> dict[str, Any]:
    """Every parameter, with its default filled in; None where it does not apply."""
    given = given_parameters(link)
    shown = {name: getattr(link, name) for name in PARAMETERS if name != "constellation"}
    shown |= {"constellation": given.get("constellation"), "receiver": plan_of(link).name}
    shown["correlation"] = _channel.correlation_model(link.channel)
    if "design_correlation" in given:
        shown["design_correlation"] = _channel.correlation_model(link.design_channel) or 0.0
    if any(name in given for name in ("design_fading", "design_k_db", "design_m")):
        model = shown["design_fading"] = link.design_channel.fading
        shown["design_k_db"] = model.k_db if type(model) is Rician else None
        shown["design_m"] = model.m if type(model) is Nakagami else None
    if isinstance(name := given.get("codebook"), str):
        shown["codebook"] = name.strip().lower()
    if isinstance(link.fading, Measured):
        shown["taps"] = None
    elif link.taps and (profile := named_profile(given.get("taps"))):
        shown["taps"] = "{}:{:.9g}".format(*profile)
    if link.adc_bits is None:
        shown["adc_headroom_db"] = None
    for name, declared in PARAMETERS.items():
        if declared.cell and shown[name] is not None:
            shown[name] = declared.cell(shown[name])
    return {
        name: cell_of(shown[name], "taps" if name == "taps" else "gains") for name in PARAMETERS
    }


def cell_of(value: object, items: str = "taps") -> Any:
    if type(value) in (Rayleigh, Rician, Nakagami):
        return type(value).__name__.lower()
    if isinstance(value, Fading):
        return fading_digest(value)
    if is_code(value):
        own = CodeChoice.parse(value).own
        assert own is not None
        return f"{own.name}({own.data_bits}, {own.coded_bits})"
    if isinstance(value, Constellation):
        numbers = value.powers, value.thresholds, np.array(value.noise_power)
        return f"{value.levels}-levels:{digest(*numbers)}"
    if isinstance(value, np.ndarray) and value.ndim == 2:  # Rounding must not tell codebooks apart.
        return f"{len(value)}x{value.shape[1]}-words:{digest(value.round(9) + 0.0)}"
    if isinstance(value, correlation.Covariance):
        return f"covariance:{digest(value.matrix.astype(complex))}"
    if isinstance(value, OneRing):
        return f"one-ring:{value.angle_deg:.9g}:{value.spread_deg:.9g}:{value.spacing:.9g}"
    if isinstance(value, correlation.Exponential):
        number = complex(value.coefficient)
        return f"{number:.9g}" if number.imag else number.real
    if isinstance(value, tuple) and len(value) > _MOST_ITEMS_SHOWN:
        return f"{len(value)}-{items}:{digest(np.array(value))}"
    if isinstance(value, tuple):  # With no commas, which a spreadsheet could take for decimals.
        return " ".join(f"{power:.9g}" for power in value)
    return name_of(value) if callable(value) else value


def own_label(value: object) -> str | None:
    """What the user has called an object that a hash stands for, if anything."""
    if isinstance(value, Constellation):
        return value.method
    is_own = isinstance(value, Fading) and type(value) not in (Rayleigh, Rician, Nakagami, Measured)
    return type(value).__name__ if is_own else None
