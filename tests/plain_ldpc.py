# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code from its definition in TS 38.212, and the kernel's decoder in plain NumPy."""

import numpy as np
from gnuradio.energymod._codes.ldpc import _graph_table

SETS = [[a << j for j in range(8) if a << j <= 384] for a in (2, 3, 5, 7, 9, 11, 13, 15)]
UNIT, CERTAIN, KNEE = 32, 1023, 56


class PlainLdpc:
    """One code block. `rows[r]` is edges × checks, and holds the codeword bit of each."""

    def __init__(self, k, n):
        small = k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25
        used = (10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6) if small else 22
        z, index = min((z, i) for i, sizes in enumerate(SETS) for z in sizes if used * z >= k)
        self.k, self.z, self.graph, self.columns = k, z, 1 + small, 10 if small else 22
        table = _graph_table()[_graph_table()[:, 0] == self.graph]
        bits = table[:, 2:3] * z + (np.arange(z) + table[:, 3 + index, None]) % z
        self.rows = [bits[table[:, 1] == row] for row in range(table[-1, 1] + 1)]
        self.size = (self.columns + len(self.rows)) * z
        self.sent = np.resize(np.r_[2 * z : k, self.columns * z : self.size], n)

    def satisfies_checks(self, data, coded):
        """Whether every check whose bits were all sent or are data holds, and there is one."""
        word = np.full(self.size, np.nan)
        word[: self.columns * self.z] = 0
        word[self.sent] = coded
        systematic = np.array_equal(word[2 * self.z : self.k], data[2 * self.z :])
        word[: self.k] = data
        sums = np.concatenate([word[row].sum(axis=0) for row in self.rows]) % 2
        repeats = np.array_equal(word[self.sent], coded)
        return systematic and repeats and (sums == 0).any() and not (sums == 1).any()

    def decode(self, llrs, scale, iterations):
        """The data after exactly so many iterations. No bit may be sent twice."""
        beliefs = np.zeros(self.size, int)
        beliefs[self.k : self.columns * self.z] = CERTAIN
        beliefs[self.sent] = np.rint(np.clip(llrs * np.float32(-UNIT * scale), -CERTAIN, CERTAIN))
        layers = []
        for r, row in enumerate(self.rows):
            own = np.full(self.z, CERTAIN) if r < 4 else beliefs[row[-1]]
            column = row[:, 0] // self.z
            is_filler = (column * self.z >= self.k) & (column < self.columns)
            layers.append((own, row[~is_filler & (column < self.columns + 4)]))
        messages = [np.zeros_like(bits) for _, bits in layers]
        for _ in range(iterations):
            for (own, bits), message in reversed([*zip(layers, messages, strict=True)]):
                told = beliefs[bits] - message
                signs = np.where(told < 0, -1, 1)
                signs *= signs.prod(axis=0) * np.where(own < 0, -1, 1)
                for e in range(len(bits)):
                    others = box_sum([own, *told[:e]])
                    if e + 1 < len(bits):
                        others = box_sum([others, box_sum(told[:e:-1])])
                    message[e] = signs[e] * others
                beliefs[bits] = told + message
        return beliefs[: self.k] < 0


def box_sum(beliefs):
    total, *rest = np.abs(beliefs)
    for other in rest:
        low, high = np.minimum(total, other), np.maximum(total, other)
        total = (low + np.minimum(low, np.maximum(high - KNEE, 0)) + 1) // 2
    return total


def calibration(llrs, information):
    """The highest start of the ramp, in steps of 1/8 octave, at which the LLRs claim enough."""
    logs = np.abs(llrs).view(np.int32) >> 16
    starts = np.arange(logs.max() // 16 * 16, logs.max() - 2000, -16, dtype=np.int32)
    claimed = np.clip(logs - starts[:, None], 0, 345).sum(axis=1)
    start = starts[claimed >= int(345 * (information * len(llrs)))][:1]
    return np.float32(0.8) / (start << 16).view(np.float32)[0]
