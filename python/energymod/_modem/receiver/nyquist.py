# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a burst that has the Nyquist pulse: one complex value a symbol, on each antenna.

Each radio's carrier offset is found from the head, the channel filter is exchanged for the pulse's
matched filter, and the symbols are timed to a fiftieth of one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..._kernels import downconverter as kernels
from ..downconverter import filter as channel_filter
from ..format.waveform import nyquist_spectrum
from ..peaks import vertex
from ..units import TICKS_PER_SYMBOL, Tick
from .antennas import Antennas, Input

_MARGIN_TICKS = 32  # The matched filter's reach, and the most that timing moves.
_SEGMENT_SYMBOLS = 256  # The worst clock slips by a twentieth of a symbol in so many.
# Deviations of the timing in symbols, and of the clock's rate, before they are measured: those of
# the transmitter against the timeline, and of a radio against that.
_TRANSMITTER_PRIOR, _RADIO_PRIOR = (0.15, 1.2e-4), (0.1, 6e-5)
_MOST_OFFSET = 0.2  # Cycles a symbol. The channel filter would cut the band of one further off.


class _Filtered(NamedTuple):
    """One radio's burst through the matched filter.

    Attributes:
        first: The tick of `values` at which the first symbol is predicted.
        step: The ticks of `values` in one of the transmitter's.
        offset: The carrier's, in cycles a symbol.
        lateness: For each segment, a phasor whose angle is -2π times the symbols' lateness.
    """

    values: Array
    first: Tick
    step: float
    offset: float
    lateness: Array


def read(antennas: Antennas, start: Tick, clock_error: float, head: Array, count: int) -> Array:
    """Return antennas x `count` symbols from a tick of the timeline. `head` has the known ones.

    A radio that has no phase, or is left out of a part of the burst, gives zeros.
    """
    out = np.zeros((antennas.count, count), np.complex64)
    filtered = [(each, _filter(each, start, clock_error, head, count)) for each in antennas.inputs]
    present = [(source, each) for source, each in filtered if each is not None]
    if not present:
        return out
    times = (np.arange(len(present[0][1].lateness)) + 0.5) * _SEGMENT_SYMBOLS
    late, rate = _fit(np.sum([each.lateness for _, each in present], axis=0), _TRANSMITTER_PRIOR)
    common = np.exp(2j * np.pi * (late + rate * times))
    for source, each in present:
        own_late, own_rate = _fit(each.lateness * common, _RADIO_PRIOR)
        ticks = np.empty((len(each.values), TICKS_PER_SYMBOL * count), np.complex64)
        first = each.first + TICKS_PER_SYMBOL * (late + own_late)
        kernels.interpolate([each.values], first, each.step + rate + own_rate, ticks)
        turning = np.exp(-2j * np.pi * each.offset * np.arange(count))
        values = ticks[:, ::TICKS_PER_SYMBOL] * turning
        out[source.rows] = values.conj() if source.stream.iq_swapped else values
    return out


def _filter(
    source: Input, start: Tick, clock_error: float, head: Array, count: int
) -> _Filtered | None:
    ticks = range(math.floor(start), math.floor(start) + TICKS_PER_SYMBOL * count)
    spans = list(source.clock.spans(ticks.start, ticks.stop))
    if not source.stream.has_phase or [span.ticks for span in spans] != [ticks]:
        return None
    own, step = spans[0].own_tick + start % 1, spans[0].step + clock_error
    origin = math.floor(own) - _MARGIN_TICKS
    wanted = round(1.001 * len(ticks)) + 2 * _MARGIN_TICKS
    length = 4 * int(fft.next_fast_len(-(-max(wanted, len(ticks) + 2 * _SEGMENT_SYMBOLS) // 4)))
    baseband = source.stream.read(origin, origin + length)
    nearest = np.rint(own - origin + TICKS_PER_SYMBOL * step * np.arange(len(head))).astype(int)
    heads = baseband[:, nearest].astype(complex)
    # Each channel counts by its SNR and not by its scale.
    noise = np.mean(abs(heads[:, head == 0]) ** 2, axis=1, keepdims=True)
    if not noise.any():
        return None
    sizes = np.sqrt(np.where(noise > 0, noise, np.inf))
    offset = _carrier_offset(heads / sizes, head)
    frequencies = fft.fftfreq(length, 1 / TICKS_PER_SYMBOL)
    matched = nyquist_spectrum(frequencies - offset)
    spectrum = fft.fft(baseband)
    spectrum *= (matched / np.maximum(channel_filter.response(frequencies), 0.01)).astype("f")
    lateness = _lateness(spectrum / sizes.astype("f"), offset, own - origin, step, count)
    return _Filtered(fft.ifft(spectrum, overwrite_x=True), own - origin, step, offset, lateness)


def _carrier_offset(heads: Array, bits: Array) -> float:
    """Return it in cycles a symbol, from channels x symbols of a head in units of the noise.

    A steady carrier is the peak of the periodogram (Rife and Boorstyn, IEEE Transactions on
    Information Theory, 1974). A fading one has only the turn from one symbol to the next.
    """
    on = heads * bits
    signal = float(np.vdot(on, on).real) - np.count_nonzero(on)
    length = int(fft.next_fast_len(4 * len(bits)))
    power = np.sum(abs(fft.fft(on, length)) ** 2, axis=0)
    peak = int(power.argmax())
    if power[peak] > 0.3 * bits.sum() * signal:
        cycles = (peak + vertex(*power.take([peak - 1, peak, peak + 1], mode="wrap"))[0]) / length
        offset = cycles - round(cycles)
    else:
        turn = np.vdot(on[:, :-1], on[:, 1:])
        # Half of the symbols that are on follow one that is.
        offset = float(np.angle(turn)) / (2 * np.pi) if abs(turn) > 0.3 * signal else 0.0
    return offset if abs(offset) < _MOST_OFFSET else 0.0


def _lateness(spectrum: Array, offset: float, first: Tick, step: float, count: int) -> Array:
    """Return a phasor for each segment, from the beat between the two edges of the band.

    That is the square-law estimator, with the prefilter that frees it of the data's own jitter
    (Franks and Bubrouski, IEEE Transactions on Communications, 1974).
    """
    length = spectrum.shape[1]
    per_cycle = length // TICKS_PER_SYMBOL
    bins = round((0.25 + offset) * per_cycle) + np.arange(length // 4)
    upper = (nyquist_spectrum(bins / per_cycle - offset) ** 2).astype("f")
    beat = np.einsum(
        "ct,ct->t",
        fft.ifft(spectrum[:, bins] * (1 - upper)),
        fft.ifft(spectrum[:, bins - per_cycle] * upper).conj(),
    )
    # The beat has a value every two symbols.
    segments, size, start = -(-count // _SEGMENT_SYMBOLS), _SEGMENT_SYMBOLS // 2, round(first / 4)
    own = np.zeros(segments * size, complex)
    own[: count // 2] = beat[start : start + count // 2]
    times = (np.arange(segments) + 0.5) * _SEGMENT_SYMBOLS
    predicted = first / TICKS_PER_SYMBOL + (step - 1) * times
    phasors: Array = own.reshape(segments, size).sum(axis=1) * np.exp(2j * np.pi * predicted)
    return phasors


def _fit(phasors: Array, prior: tuple[float, float]) -> tuple[float, float]:
    """Return the likeliest lateness of the first symbol, and how fast it grows."""
    count, (lateness_deviation, rate_deviation) = len(phasors), prior
    length = 128 * count
    rates = fft.fftfreq(length, _SEGMENT_SYMBOLS)
    middle = count / 2 * _SEGMENT_SYMBOLS
    centring = np.exp(-2j * np.pi * rates * (middle - _SEGMENT_SYMBOLS / 2))
    sums = fft.ifft(phasors, length, norm="forward") * centring
    # Only a phasor's error across its direction misleads, since its size varies with the data.
    size = float(abs(sums).max()) / count
    across = (phasors[1:] * phasors[:-1].conj()).imag / (
        abs(phasors[1:]) + abs(phasors[:-1]) + 1e-300
    )
    variance = 2 * float(np.mean(across**2)) if count > 1 else size**2
    scores = sums * (size / (variance + 1e-4 * size**2 + 1e-300))
    scores += (2 * np.pi * lateness_deviation) ** -2
    best = int(np.argmax(abs(scores) - (rates / rate_deviation) ** 2 / 2))
    rate = float(rates[best])
    return -float(np.angle(scores[best])) / (2 * np.pi) - rate * middle, rate
