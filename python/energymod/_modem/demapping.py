"""From a frame's symbol energies, at any scale, to soft bits.

The work is done on amplitudes, the roots of the energies, whose spread is nearly Gaussian and
nearly the same at every level but off. Levels are learnt from the frame itself, so that echoes and
a compressing amplifier move them without harm.
"""

from __future__ import annotations

import numpy as np

from .._arrays import Array
from .._constellation import label_bits
from . import frame
from .coding import SoftBits
from .combining import Floats
from .frame import HEAD_SYMBOLS, PREAMBLE, PREAMBLE_SYMBOLS, Header

_GAIN_BLOCK = 512
_PRIOR_SYMBOLS = 16
_MIN_SPREAD = 1e-3
_MIN_GAIN = 1e-3
# Whitened data never moves the mean amplitude of a block by this factor, so the gain has jumped.
_JUMP = 1.7


def read_header(energies: Floats) -> Header | None:
    """Return the header in a frame's first energies, or None if there is no valid one."""
    amplitudes = np.sqrt(energies[:HEAD_SYMBOLS])
    preamble = amplitudes[:PREAMBLE_SYMBOLS]
    off, on = preamble[PREAMBLE == 0].mean(), preamble[PREAMBLE == 1].mean()
    if not on > off:
        return None
    soft = np.clip((amplitudes[PREAMBLE_SYMBOLS:] - off) / (on - off) - 0.5, -1, 1)
    return frame.parse_header(soft.astype(np.float32))


def soft_bits(energies: Floats, header: Header) -> SoftBits:
    """Return the payload's soft bits, from the energies of a frame that has this header."""
    known = frame.head_bits(header)
    amplitudes = np.sqrt(energies[: HEAD_SYMBOLS + header.payload_symbols])
    amplitudes /= amplitudes[:HEAD_SYMBOLS].mean(where=known == 1)
    off, on = amplitudes[:HEAD_SYMBOLS][known == 0], amplitudes[:HEAD_SYMBOLS][known == 1]
    points = frame.constellation(header.levels)
    floor = min(off.mean(), 1.0) ** 2
    centres = np.sqrt(floor + (1 - floor) * points.powers / points.powers[-1])
    spreads = np.maximum([off.std()] + [on.std()] * (header.levels - 1), _MIN_SPREAD)
    if not header.fec:
        # Uncoded errors lie some four deviations out, where off has a longer tail than a Gaussian:
        # by a quarter for Rayleigh amplitudes, and by less the more energies were averaged.
        spreads[0] *= 1 + 0.5 * min(spreads[0] / max(centres[0], _MIN_SPREAD), 0.5)

    payload = amplitudes[HEAD_SYMBOLS:]
    payload /= _gain(payload, centres)
    if header.levels > 2:
        centres = _recentre(payload, _recentre(payload, centres))
    # The bound makes an impulse of interference count for no more than a strong symbol.
    payload = np.minimum(payload, centres[-1] + spreads[-1])
    costs = 0.5 * ((payload - centres[:, None]) / spreads[:, None]) ** 2 + np.log(spreads[:, None])

    soft = np.empty((len(payload), header.bits_per_symbol), np.float32)
    for position, ones in enumerate(label_bits(header.levels).T):
        soft[:, position] = costs[ones == 0].min(axis=0) - costs[ones == 1].min(axis=0)
    return soft.ravel()


def _nearest(amplitudes: Floats, centres: Floats) -> Array:
    boundaries = (centres[1:] + centres[:-1]) / 2
    return (amplitudes > boundaries[:, None]).sum(axis=0, dtype=np.uint8)


def _gain(amplitudes: Floats, centres: Floats) -> Floats:
    """Return the amplitude gain at each symbol, relative to the header's, following decisions."""
    gains, gain = np.empty(len(amplitudes)), 1.0
    expected_sum = _GAIN_BLOCK * float(centres.mean())
    for start in range(0, len(amplitudes), _GAIN_BLOCK):
        block = amplitudes[start : start + _GAIN_BLOCK]
        if len(amplitudes) >= _GAIN_BLOCK:
            # After a jump the decisions are wrong, and would hold the gain where it was.
            blind = float(amplitudes[: start + _GAIN_BLOCK][-_GAIN_BLOCK:].sum()) / expected_sum
            if not gain / _JUMP < blind < gain * _JUMP:
                gain = blind
        decided = centres[_nearest(block, gain * centres)]
        matched = float(block @ decided) + _PRIOR_SYMBOLS * gain
        gain = matched / (float(decided @ decided) + _PRIOR_SYMBOLS)
        gain = max(gain, _MIN_GAIN)
        gains[start : start + _GAIN_BLOCK] = gain
    return gains


def _recentre(amplitudes: Floats, centres: Floats) -> Floats:
    """Move each level to the mean of the symbols nearest to it."""
    nearest = _nearest(amplitudes, centres)
    sums = np.bincount(nearest, amplitudes, len(centres)) + _PRIOR_SYMBOLS * centres
    return sums / (np.bincount(nearest, minlength=len(centres)) + _PRIOR_SYMBOLS)
