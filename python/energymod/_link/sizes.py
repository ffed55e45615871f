# SPDX-License-Identifier: GPL-3.0-or-later
"""The sizes that follow from other parameters, such as a codebook's levels."""

from typing import Any

from .._channel import Measured
from .declaration import Values


def implied(values: Values) -> dict[str, Any]:
    """Those that these checked values fix. Raises if one of them was given as something else."""
    fixed: list[tuple[str, int, str]] = []
    if given := values.get("constellation"):
        levels = getattr(given, "user_powers", given.powers).shape[-1]
        fixed.append(("levels", levels, f"The constellation has {levels} levels"))
    if gains := values.get("antenna_gains_db"):
        fixed.append(("antennas", len(gains), f"antenna_gains_db has {len(gains)} gains"))
    fixed += _of_codebook(values)
    for name, size, cause in fixed:
        if values.get(name, size) != size:
            raise ValueError(f"{cause}, not {values[name]}. Leave {name} out.")
    return {name: size for name, size, _ in fixed}


def overruled(values: Values) -> dict[str, str]:
    """The given sizes that a codebook has other values for, with what each is then for."""
    differing = (name for name, size, _ in _of_codebook(values) if values.get(name, size) != size)
    return dict.fromkeys(differing, "a link with no codebook")


def _of_codebook(values: Values) -> list[tuple[str, int, str]]:
    if (codebook := values.get("codebook")) is None:
        return []
    words, length = codebook.shape
    levels = "levels", words, f"The codebook has {words} words"
    if not has_subcarriers(values):
        return [levels, ("samples_per_symbol", length, f"A word has {length} samples")]
    spread = "spread", length, f"The codebook's words have {length} subcarriers"
    return [levels, spread, ("samples_per_symbol", 1, "A word lasts 1 OFDM symbol")]


def has_subcarriers(values: Values) -> bool:
    fading = values.get("fading")
    return "subcarriers" in values or bool(isinstance(fading, Measured) and fading.subcarriers)
