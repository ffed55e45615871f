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
    if (codebook := values.get("codebook")) is not None:
        words, length = codebook.shape
        fixed.append(("levels", words, f"The codebook has {words} words"))
        if has_subcarriers(values):
            fixed.append(("spread", length, f"The codebook's words have {length} subcarriers"))
            fixed.append(("samples_per_symbol", 1, "A word lasts 1 OFDM symbol"))
        else:
            fixed.append(("samples_per_symbol", length, f"A word has {length} samples"))
    for name, size, cause in fixed:
        if values.get(name, size) != size:
            raise ValueError(f"{cause}, not {values[name]}. Leave {name} out.")
    return {name: size for name, size, _ in fixed}


def has_subcarriers(values: Values) -> bool:
    fading = values.get("fading")
    return "subcarriers" in values or bool(isinstance(fading, Measured) and fading.subcarriers)
