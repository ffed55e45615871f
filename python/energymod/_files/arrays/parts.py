# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the names under which a file keeps the real and imaginary parts of one array."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

# The short words count only at either end of a name, or between marks such as _ and a dot.
_WORDS = (
    ("real", "imaginary"),
    ("real", "imag"),
    ("real", "img"),
    *((rf"(?<![a-z]){a}|{a}(?![a-z])", b) for a, b in (("re", "im"), ("r", "i"), ("i", "q"))),
)
_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


def is_complex_record(dtype: np.dtype[Any]) -> bool:
    """Whether items are records of a real and an imaginary part."""
    names = dtype.names or ()
    paired = tuple(name.lower() for name in names) in _FIELDS
    return paired and all(dtype[name].kind in "iuf" for name in names)


def paired_names(names: Iterable[str]) -> list[tuple[str, str]]:
    """Return pairs such as ("h_real", "h_imag"), ("Hr", "Hi") or ("I", "Q")."""
    spelled = {name.lower(): name for name in names}
    pairs: dict[str, str] = {}
    for real, imaginary in _WORDS:
        for name in spelled:
            for word in re.finditer(real, name):
                other = name[: word.start()] + imaginary + name[word.end() :]
                if other in spelled and name not in pairs.values():
                    pairs.setdefault(name, other)
    return [(spelled[real], spelled[imaginary]) for real, imaginary in pairs.items()]
