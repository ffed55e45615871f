# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a stream into segments that do not depend on the chunks in which it comes."""

import math

import numpy as np

from .._arrays import Array


class Segments:
    """Segments of `length` rows, none of which crosses from one draw of `draw` rows to the next.

    Where a draw or the stream ends sooner, the last segment starts early and repeats some rows.
    Both methods return batches: segments x rows x columns, and how many first rows are repeats.
    A batch of several segments has at most `most_rows` rows.
    """

    def __init__(self, length: int, draw: int | None, most_rows: int) -> None:
        self._length, self._draw = min(length, draw or length), draw or math.inf
        self._batch = max(most_rows // self._length, 1)
        self._waiting: list[Array] = []
        self._count = self._place = 0  # The rows that wait, and the first one's place in its draw.
        self._previous: Array = np.empty(0)

    def push(self, rows: Array) -> list[tuple[Array, int]]:
        self._count += len(rows)
        if self._count < self._due:
            self._waiting.append(rows.copy())
            return []
        rows, batches = np.concatenate([*self._waiting, rows]), []
        while len(rows) >= self._due:
            room = len(rows) if self._draw == self._length else self._draw - self._place
            whole = min(int(min(len(rows), room)) // self._length, self._batch)
            own, rows = np.split(rows, [whole * self._length or self._due])
            batches.append(self._cut(own))
        self._waiting, self._count = [rows], len(rows)
        return batches

    def flush(self) -> list[tuple[Array, int]]:
        waiting, count, self._waiting, self._count = self._waiting, self._count, [], 0
        return [self._cut(np.concatenate(waiting))] if count else []

    @property
    def _due(self) -> int:
        return int(min(self._length, self._draw - self._place))

    def _cut(self, rows: Array) -> tuple[Array, int]:
        new = len(rows)
        if new < self._length and self._place:
            rows = np.concatenate([self._previous[new:], rows])
        self._previous, self._place = rows[-self._length :], int((self._place + new) % self._draw)
        return rows.reshape(-1, len(self._previous), rows.shape[1]), len(rows) - new
