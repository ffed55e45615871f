"""Tell a table's data from its index and label columns, and pair real with imaginary parts."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._channel.axes import join_parts
from .catalogue import FileArray

_INDEX_NAME = re.compile(
    r"(?:t|n|no|nr|id|idx|index|row|seq|time(?:stamp)?|date|snapshot|sample|frame|packet|"
    r"freq(?:uency)?|subcarrier|antenna|unnamed: 0)(?:[ _(/-]*(?:[munkg]?(?:s|hz)|id|index|no)?\)?)"
)
_ANTENNA_NAME = re.compile(r"(?<![a-z])(?:ant(?:enna)?|rx|ch(?:an(?:nel)?)?|element)[ _#-]*\d")
_REAL_NAME = re.compile(r"(?<![a-z])(?:real|re|i)(?![a-z])")
_IMAGINARY_NAME = re.compile(r"(?<![a-z])(?:imaginary|imag|im|q)(?![a-z])")
_UNUSABLE_UNIT = re.compile(r"(?<![a-z])(?:db[mi]?|dbfs|phase|angle)(?![a-z])")
_SHORTEST_RAMP, _SHORTEST_RISE = 8, 100


@dataclass
class Table:
    """Cells as numbers, NaN where there was a gap or a label."""

    data: NDArray[Any]
    names: list[str]
    first_row: list[str] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def interpret_columns(table: Table) -> FileArray:
    data, remarks = table.data, table.remarks
    if data.shape[0] == data.shape[1] and np.array_equal(data, data.conj().T):
        return FileArray(data, remarks)  # a covariance, though its first row may be 1, 2, 3
    if _has_numbered_header(table):
        data = data[1:]
        remarks.append("the first row numbers the columns, so it is read as a header.")
    # camelCase is split, so that "h1Re" and "gainDb" show their words.
    names = [re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower() for name in table.names]
    numbered = 2 * sum(bool(_ANTENNA_NAME.search(name)) for name in names) > len(names)
    kept: list[int] = []
    for column, name in enumerate(names):
        values = data[:, column]
        title = f"column {column + 1}" + (f" ({table.names[column]!r})" if name else "")
        if column in table.labels:
            remarks.append(
                f"ignored {title}, which holds text such as {table.labels[column][:40]!r}."
            )
        elif len(names) > 1 and (_INDEX_NAME.fullmatch(name) or (not kept and _is_ramp(values))):
            remarks.append(f"ignored {title}, an index or a time.")
        elif numbered and not _ANTENNA_NAME.search(name):
            remarks.append(f"ignored {title}, which is not named as the antennas are.")
        elif _UNUSABLE_UNIT.search(name):
            raise ValueError(f"has decibels or phases in {title}. Save linear or complex values.")
        else:
            kept.append(column)
    while kept and not names[kept[-1]] and np.isnan(data[:, kept[-1]]).all():
        kept.pop()  # from a delimiter at the end of each line
    while kept and not names[kept[0]] and np.isnan(data[:, kept[0]]).all():
        kept.pop(0)
    if not kept or not len(data):
        raise ValueError("holds no table of numbers.")
    names = [names[column] for column in kept]
    by_antenna = all(_ANTENNA_NAME.search(name) for name in names)
    return FileArray(
        _pair_parts(data[:, kept], names), remarks, antenna_axis=1 if by_antenna else None
    )


def _has_numbered_header(table: Table) -> bool:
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
