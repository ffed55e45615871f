# SPDX-License-Identifier: GPL-3.0-or-later
"""From a frame's symbols, at any scale, to soft bits and bytes.

The levels are learnt from the frame itself. The demapper is the simulator's.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._dsp import soft
from ..._kernels import modem as kernels
from ..format import frame
from ..format.format import Format
from ..format.head import VERSION_3_SYMBOLS, head_bits, parse_head
from ..format.header import Header
from ..format.preamble import PREAMBLE, PREAMBLE_SYMBOLS

# Of the head's mean energy: no more than a filter's tail.
_SILENT = 1e-2
# A gamma law whose mean is so many deviations is as good as Gaussian.
_GAUSSIAN_DEVIATIONS = 100
# The deviation of a faded symbol's energy, over its mean, on up to about eight antennas.
_FADING = 0.35
# Energy proves a symbol on, while its absence may be a fade. An impulse must not prove too much.
_ON_OVER_OFF = 4


def read_header(amplitudes: Array, expected: Format) -> Header | int | None:
    """Decode a frame's first amplitudes, as `parse_head` does their soft bits."""
    soft_bits = np.empty(len(amplitudes) - PREAMBLE_SYMBOLS, np.float32)
    open_eye = kernels.header_soft_bits(amplitudes, PREAMBLE, soft_bits)
    if not open_eye:
        return None
    found = parse_head(soft_bits, expected)
    if isinstance(found, Header) or found in VERSION_3_SYMBOLS:
        return found
    energies = np.square(amplitudes)
    off, _, on, on_variance = kernels.on_off_moments(energies, PREAMBLE)
    if not on_variance**0.5 > _FADING * on > _FADING * 2 * off:
        return found
    # In a fade a symbol that is on looks off, so a threshold halfway up is far too high.
    means = np.array([off + 1e-3 * on, on])
    ratios = soft.gamma_ratios(energies[PREAMBLE_SYMBOLS:], means, means**2).ravel()
    most = np.log(means[1] / means[0])
    return parse_head(ratios.clip(max=_ON_OVER_OFF * most).astype(np.float32), expected) or found


def read_energies(energies: Array, header: Header) -> bytes | None:
    """Return the payload in the float32 energies of a packet's frame, if its CRC holds."""
    soft_bits = energy_soft_bits(energies, header)
    payload = frame.parse_payload(header, soft_bits)
    if payload is None and header.format.fec:
        # Where a stream ends, symbols that never came have no energy. They are unknown, not off.
        known, length = len(head_bits(header)), frame.frame_symbols(header)
        silent = int(np.argmax(energies[length - 1 :: -1] > _SILENT * energies[:known].mean()))
        if 0 < silent < (length - known) // 2:
            soft_bits[-silent * header.format.bits_per_symbol :] = 0
            payload = frame.parse_payload(header, soft_bits)
    return payload


def energy_soft_bits(energies: Array, header: Header) -> Array:
    """Return the payload's soft bits, from the float32 energies of a packet's frame."""
    count, powers = frame.payload_symbols(header), header.format.powers
    payload, moments = np.empty(count, np.float32), np.empty((2, len(powers)))
    trust = np.empty(-(-count // kernels.TRUST_SYMBOLS), np.float32)
    doubtful = kernels.fit_levels(energies, head_bits(header), powers, payload, moments, trust)
    ratios = soft.gamma_ratios(payload, moments[0], moments[1])
    if doubtful:
        ratios *= trust.repeat(kernels.TRUST_SYMBOLS)[:count, None]
    return ratios.ravel()


def read_amplitudes(amplitudes: Array, header: Header) -> bytes | None:
    """Return the payload in a frame's float32 in-phase amplitudes, whose noise is Gaussian."""
    bits, steps = head_bits(header), np.sqrt(header.format.powers)
    payload = amplitudes[len(bits) : frame.frame_symbols(header)]
    off, off_variance, on, on_variance = kernels.on_off_moments(amplitudes, bits)
    if not (span := on - off) > 0:
        return None
    deviation = ((on_variance + off_variance) / 2) ** 0.5 / span + 1e-2
    means = (steps - steps[0]) / (steps[-1] - steps[0])
    # An impulse counts for no more than a strong symbol.
    values = ((payload - off) / span).clip(-2 * deviation, 1 + 2 * deviation)
    shift = _GAUSSIAN_DEVIATIONS * deviation
    ratios = soft.gamma_ratios(values + shift, means + shift, np.full(len(means), deviation**2))
    return frame.parse_payload(header, ratios.ravel())
