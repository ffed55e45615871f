# SPDX-License-Identifier: GPL-3.0-or-later
"""Tell a table's data from its index and label columns, and pair real with imaginary parts."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._channel.axes import Axes, join_parts
from .catalogue import FileArray

# The units of what is logged beside gains, and those that gains themselves may have.
_OTHER_UNIT = (
    r"[munμµ]?s(?:ec(?:ond)?s?)?|min|[kmg]?hz|[ckm]?m|met(?:er|re)s?|ft|m/s|km/h|(?:°|deg) ?[cf]"
)
_UNIT = (
    rf"{_OTHER_UNIT}|(?:[munpμµ]?[vw]|volts?|watts?)(?:\^?2|/[vw]|rms)?|db[a-z]*|deg(?:rees?)?|rad|"
    r"°|%|a\.? ?u\.?|lin(?:ear)?|counts?|lsb|none|n/a|-*"
)
_SUFFIX = rf"[ _(/-]*(?:{_UNIT}|id|index|no)?\)?"
_INDEX_NAME = re.compile(
    r"(?:t|n|no|nr|id|idx|index|row|seq|time(?:stamp)?|date|snapshot|sample|frame|packet|"
    rf"freq(?:uency)?|subcarrier|antenna|unnamed: 0){_SUFFIX}"
)
_CONDITION_NAME = re.compile(
    r"(?:(?:[tr]x|ue|gps|pos(?:ition)?)[ _]?)?(?:dist(?:ance)?|range|pos(?:ition)?(?:[ _]?[xyz])?|"
    r"lat(?:itude)?|lon(?:g|gitude)?|alt(?:itude)?|height|speed|velocity|heading|azimuth|"
    rf"elevation|temp(?:erature)?|humidity|snr|rssi|agc|noise(?:[ _]?(?:floor|power))?){_SUFFIX}|"
    rf"\D+[ _(]+(?:{_OTHER_UNIT})\)|[dxyz][ _]+(?:{_OTHER_UNIT})"
)
_ANTENNA_NAME = re.compile(r"(?<![a-z])(?:ant(?:enna)?|rx|ch(?:an(?:nel)?)?|element)[ _#-]*\d")
_REAL_NAME = re.compile(r"(?<![a-z])(?:real|re|i)(?![a-z])")
_IMAGINARY_NAME = re.compile(r"(?<![a-z])(?:imaginary|imag|im|q)(?![a-z])")
_DECIBEL_UNIT = re.compile(r"(?<![a-z])(?:db[mi]?|dbfs)(?![a-z])")
_NO_GAIN_UNIT = re.compile(rf"{_DECIBEL_UNIT.pattern}|(?<![a-z])(?:phase|angle)(?![a-z])")
_CSIKIT_NAME = re.compile(r"sub (\d+) rxtx (\d+)/(\d+)")
_SHORTEST_RAMP, _SHORTEST_RISE = 8, 100
_MEAN_RATIO, _SPREAD_RATIO = 10, 2  # the factors within which an antenna resembles the others


@dataclass
class TextTable:
    """Cells as numbers, NaN where there was a gap or a label."""

    data: NDArray[Any]
    names: list[str]
    units: list[str]
    first_row: list[str] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    decibel_sign: str | None = None


def are_units(cells: list[str]) -> bool:
    """Whether a row of a header gives units or types: unlike names, those are known or repeat."""
    words = [_plain_unit(cell) for cell in cells]
    if any(_IMAGINARY_NAME.search(word) for word in words):
        return False
    repeat = len(set(filter(None, words))) < len(list(filter(None, words)))
    return repeat or all(re.fullmatch(_UNIT, word) for word in words)


def _plain_unit(unit: str) -> str:
    return unit.lower().strip("() ")


def interpret_columns(table: TextTable) -> FileArray:
    data, remarks = table.data, table.remarks
    if data.shape[0] == data.shape[1] and np.array_equal(data, data.conj().T):
        return FileArray(data, remarks)  # a covariance, though its first row may be 1, 2, 3
    if _has_numbered_header(table):
        data = data[1:]
        remarks.append("the first row numbers the columns, so it is read as a header.")
    # camelCase is split, so that "h1Re" and "gainDb" show their words.
    names = [re.sub(r"(?<=[a-z])(?=[A-Z][a-z])(?!Bm)", " ", name).lower() for name in table.names]
    units = [_plain_unit(unit) for unit in table.units]
    if array := _from_csikit(data, names, remarks):
        return array
    reasons = {}
    for column, name in enumerate(names):
        if column in table.labels:
            reasons[column] = f"which holds text such as {table.labels[column][:40]!r}"
        elif len(names) > 1 and (
            _INDEX_NAME.fullmatch(name) or (len(reasons) == column and _is_ramp(data[:, column]))
        ):
            reasons[column] = "an index or a time"
    reasons |= _other_quantities(data, names, units, set(range(len(names))) - set(reasons))
    kept = [column for column in range(len(names)) if column not in reasons]
    in_decibels = []
    for column, name in enumerate(names):
        title = f"column {column + 1}" + (f" ({table.names[column]!r})" if name else "")
        if column in reasons:
            remarks.append(f"ignored {title}, {reasons[column]}.")
        elif _DECIBEL_UNIT.search(f"{name} {units[column]}"):
            in_decibels.append(title)
        elif _NO_GAIN_UNIT.search(f"{name} {units[column]}"):
            raise ValueError(f"has phases in {title}. Save complex values, or magnitudes alone.")
    while kept and not names[kept[-1]] and np.isnan(data[:, kept[-1]]).all():
        kept.pop()  # from a delimiter at the end of each line
    while kept and not names[kept[0]] and np.isnan(data[:, kept[0]]).all():
        kept.pop(0)
    if not kept or not len(data):
        raise ValueError("holds no table of numbers.")
    names = [names[column] for column in kept]
    by_antenna = all(_ANTENNA_NAME.search(name) for name in names)
    axes = Axes(antenna_axis=1 if by_antenna else None)
    array = FileArray(_pair_parts(data[:, kept], names), remarks, axes)
    array.decibel_sign = table.decibel_sign
    if in_decibels:
        if len(in_decibels) < len(kept):
            raise ValueError(f"has decibels in {in_decibels[0]}, but not in all. Use one unit.")
        array.decibel_sign, array.in_decibels = f"has decibels in {in_decibels[0]}", True
    return array


def _from_csikit(data: NDArray[Any], names: list[str], remarks: list[str]) -> FileArray | None:
    """CSIKit heads its columns "Sub 0 RXTX 0/0": subcarrier, antenna and transmitter."""
    matches = {column: _CSIKIT_NAME.fullmatch(name) for column, name in enumerate(names)}
    columns = {
        tuple(map(int, match.groups())): column for column, match in matches.items() if match
    }
    sizes = [len(set(axis)) for axis in zip(*columns, strict=True)]
    if len(columns) != math.prod(sizes):
        return None
    h = data[:, [columns[index] for index in sorted(columns)]].reshape(-1, *sizes)
    array = FileArray(h, remarks, Axes(subcarrier_axis=1, antenna_axis=2))
    remarks.append("read as CSIKit's packets x subcarriers x antennas x transmitters.")
    array.decibel_sign = "CSIKit writes its amplitudes in decibels"
    return array


def _other_quantities(
    data: NDArray[Any], names: list[str], units: list[str], columns: set[int]
) -> dict[int, str]:
    """Which of these columns are plainly not antennas, and why."""
    named = {column for column in columns if _ANTENNA_NAME.search(names[column])}
    if 2 * len(named) > len(names):
        return dict.fromkeys(columns - named, "which is not named as the antennas are")
    others = {
        column
        for column in columns
        if _CONDITION_NAME.fullmatch(names[column]) or re.fullmatch(_OTHER_UNIT, units[column])
    }
    reasons = dict.fromkeys(others if others < columns else (), "which is no gain")
    stems = {column: re.sub(r"[\d._ ]", "", names[column]) for column in columns - others}
    counts = Counter(stems.values())
    series = [column for column, stem in stems.items() if stem and counts[stem] > 1]
    for column in set(stems) - set(series) if 2 * len(series) > len(stems) else ():
        name = names[column]
        unnumbered = name and not re.search(r"\d", name)
        if unnumbered and (_NO_GAIN_UNIT.search(name) or _is_outlier(data, column, series)):
            reasons[column] = "which is unlike the antennas in name and in values"
    return reasons


def _is_outlier(data: NDArray[Any], column: int, series: list[int]) -> bool:
    """Whether a column's mean, or its spread about that, lies far outside those of a series."""
    sizes = np.ma.masked_invalid(np.abs(data[:, [column, *series]]))
    means = sizes.mean(axis=0)
    return any(
        not each[1:].min() / factor <= each[0] <= each[1:].max() * factor
        for each, factor in ((means, _MEAN_RATIO), (sizes.std(axis=0) / means, _SPREAD_RATIO))
    )


def _has_numbered_header(table: TextTable) -> bool:
    """Whether the first row is 0, 1, 2... or 1, 2, 3..., as pandas writes for unnamed columns."""
    cells = [cell for cell in table.first_row if cell]
    if any(table.names) or len(cells) < 2:
        return False
    if cells[0] not in ("0", "1") and 0 in table.labels:
        cells = cells[1:]
    return any(cells == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def _is_ramp(values: NDArray[Any]) -> bool:
    """Whether values count the rows, or rise evenly or for long, as no channel does."""
    if len(values) < 3 or not np.isfinite(values).all() or values.imag.any():
        return False
    steps = np.diff(values.real)
    if values[0] in (0, 1) and (steps == 1).all():
        return True
    step = np.median(steps)
    even = len(values) >= _SHORTEST_RAMP and np.allclose(steps, step, 0.02, 0)
    return bool(step > 0 and (even or (len(values) >= _SHORTEST_RISE and steps.min() >= 0)))


def _pair_parts(data: NDArray[Any], names: list[str]) -> NDArray[Any]:
    real = [column for column, name in enumerate(names) if _REAL_NAME.search(name)]
    imaginary = [column for column, name in enumerate(names) if _IMAGINARY_NAME.search(name)]
    if not imaginary or not real or np.iscomplexobj(data):
        return data
    real.sort(key=lambda column: _REAL_NAME.sub("", names[column]))
    imaginary.sort(key=lambda column: _IMAGINARY_NAME.sub("", names[column]))
    if len(real) != len(imaginary) or sorted(real + imaginary) != list(range(len(names))):
        raise ValueError(
            f"names {len(real)} real and {len(imaginary)} imaginary parts among {len(names)} "
            "columns. Give each antenna one of each, and remove the other columns."
        )
    real, imaginary = map(list, zip(*sorted(zip(real, imaginary, strict=True)), strict=True))
    return join_parts(data[:, real], data[:, imaginary])
