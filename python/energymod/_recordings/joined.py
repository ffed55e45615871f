# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture that its recorder split into consecutive files, named as `part1.wav+part2.wav`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from .._arrays import Array
from .dataset import Dataset
from .sigmf_metadata import META


def part_names(path: str) -> list[str]:
    """Return the files that `path` joins with +, or `path` alone. A name may hold a + itself."""
    if _exists(path) or path.endswith("+"):
        return [path]
    names, pending = [], ""
    for piece in path.split("+"):
        pending += piece
        if _exists(pending):
            names.append(pending)
            pending = ""
        else:
            pending += "+"
    # What is left over names no file, which opening it will say.
    return [*names, pending[:-1]] if pending else names


def _exists(path: str) -> bool:
    return os.path.exists(path) or os.path.exists(path + META)


class Joined(Dataset):
    """Datasets that follow one another in time."""

    def __init__(self, parts: Sequence[Dataset]) -> None:
        first = parts[0]
        super().__init__(first.folder, first.name, first.layout, raw=first.raw)
        for part in parts[1:]:
            if difference := first.layout.difference(part.layout):
                raise ValueError(
                    f"{first.name} and {part.name} differ in {difference}, so they are not parts "
                    "of one capture. Give them one at a time."
                )
        self._parts = parts
        self.size = sum(part.size or 0 for part in parts)
        self.identity = "+".join(part.identity for part in parts)

    def _pieces(self) -> Iterator[Array]:
        for part in self._parts:
            yield from part.read()


def check_joinable(part: Dataset, *, last: bool) -> None:
    """Raise unless other files can stand beside `part`."""
    if part.size is None:
        raise ValueError(f"{part.name} is a pipe, and + joins files. Join pipes with cat.")
    if part.raw and not (last or part.packed) and part.size % part.layout.sample_bytes:
        raise ValueError(
            f"{part.name} ends within a sample. If split cut it there, join the parts with cat; "
            "if its recorder was stopped, give them one at a time."
        )
