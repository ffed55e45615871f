# SPDX-License-Identifier: GPL-3.0-or-later
"""The bands of a recording that may hold the signal, and the magnitude in each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from .._arrays import Array
from .._sources.source import piece_samples

_BINS = 1024
_FRAME = 8 * _BINS  # Of the fast convolution, whose filters have `_BINS` taps.
_HUMPS = 3  # The signal, and two others that are stronger.
_FLOOR_QUANTILE = 0.2
_RIPPLE = 1.25  # A receiver's own passband varies by less than this ratio of powers.
_LINE, _LINE_BINS = 4.0, 17  # A line is so many times the median of so many bins around it.
_SKIRT_BINS = 4
# A strong signal's skirts reach far above the floor, and would join it to its neighbours.
_DEPTH = 1e-3


class Band(NamedTuple):
    """A filter's gain in each bin, from the lowest frequency up, and its width in Hz."""

    gains: Array
    width_hz: float


class RadioSignal:
    """One radio's samples, which `read` yields anew each time, as time x channels.

    Attributes:
        samples: How many each channel has.
        real: Whether they have no Q.
        spectrum: Their mean power in each bin, from the lowest frequency up.
        bands: The whole band; that above the noise, less its lines; and the strongest humps.
    """

    def __init__(self, read: Callable[[], Iterable[Array]], channels: int, rate: float) -> None:
        self.read, self.channels, self.sample_rate = read, channels, rate
        self.samples, self.real, self._peak = 0, True, 0.0
        total, count = np.zeros(_BINS), 0
        window = signal.windows.blackmanharris(_BINS, sym=False).astype(np.float32)
        for frames in _frames(self._counted(), channels, _BINS, _BINS, 0):
            total += (abs(fft.fft(frames * window)).astype(float) ** 2).sum(axis=(0, 1))
            count += frames.shape[1]
        self.spectrum = fft.fftshift(total)
        self.bands = [Band(e, rate * e.mean()) for e in _masks(self.spectrum, count, self.real)]

    @property
    def seconds(self) -> float:
        return self.samples / self.sample_rate

    def magnitudes(self, bands: Sequence[Band], rate: float) -> Iterator[Array]:
        """Yield bands x ticks of the magnitude over all channels. Tick n is at n / `rate`."""
        step, done, first = self.sample_rate / rate, 0, 0
        held: Array = np.zeros((len(bands), 0), np.float32)
        for powers in self._powers(bands):
            held = np.concatenate([held, powers[:, : self.samples - first - held.shape[1]]], axis=1)
            end = first + held.shape[1]
            ticks = max(math.floor((end - 0.5) / step + 0.5), done)
            # Each tick is the mean of the samples that it covers, parts of them included.
            edges = np.maximum((np.arange(done, ticks + 1) - 0.5) * step + 0.5, 0) - first
            if ticks > done:
                yield np.sqrt(held[:, : ticks - done] if step == 1 else _means(held, edges))
            cut = int(edges[-1])
            held, first, done = held[:, cut:], first + cut, ticks

    def _counted(self) -> Iterator[Array]:
        for piece in self.read():
            self.samples += len(piece)
            self.real = self.real and not piece.imag.any()
            yield piece

    def _powers(self, bands: Sequence[Band]) -> Iterator[Array]:
        """Yield bands x samples, by overlap-save filters with no delay."""
        # Single precision must hold the squares, whatever the recording's units.
        scale = np.float32(1 / math.sqrt(self.spectrum.mean() / max(self.samples, 1) or 1))
        responses = [None if band.gains.all() else _response(band.gains) for band in bands]
        kept = slice(_BINS // 2, -_BINS // 2)
        for frames in _frames(self.read(), self.channels, _FRAME, _FRAME - _BINS, _BINS // 2):
            scaled = frames * scale
            spectra = fft.fft(scaled) if any(each is not None for each in responses) else scaled
            filtered = (scaled if e is None else fft.ifft(spectra * e) for e in responses)
            yield np.array([(abs(each[..., kept]) ** 2).sum(axis=0).ravel() for each in filtered])


def _frames(
    pieces: Iterable[Array], channels: int, length: int, hop: int, lead: int
) -> Iterator[Array]:
    """Yield channels x frames x `length`, from `lead` samples before the first to past the last."""
    held: list[Array] = [np.zeros((lead, channels), np.complex64)]
    count = lead

    def whole() -> Array:
        nonlocal held, count
        samples = np.nan_to_num(np.concatenate(held), copy=False, posinf=0, neginf=0)
        frames = np.lib.stride_tricks.sliding_window_view(samples.T, length, axis=1)[:, ::hop]
        held = [samples[hop * frames.shape[1] :]]
        count = len(held[0])
        return frames

    for piece in pieces:
        held.append(piece)
        count += len(piece)
        if count >= max(length, piece_samples(channels)):
            yield whole()
    held.append(np.zeros((length, channels), np.complex64))
    yield whole()


def _means(values: Array, edges: Array) -> Array:
    """Return each row's means between edges, where value n lasts from n to n + 1."""
    sums = np.cumsum(values, axis=1, dtype=float)
    index = np.minimum(edges.astype(np.intp), values.shape[1] - 1)
    integrals = sums.take(index, axis=1) - values.take(index, axis=1) * (index + 1 - edges)
    return np.maximum(np.diff(integrals) / np.diff(edges), 0).astype(np.float32)


def _response(gains: Array) -> Array:
    taps = fft.fftshift(fft.ifft(fft.ifftshift(gains))) * signal.windows.hann(_BINS, sym=False)
    return fft.fft(np.roll(np.pad(taps, (0, _FRAME - _BINS)), -_BINS // 2)).astype(np.complex64)


def _masks(spectrum: Array, frames: int, real: bool) -> list[Array]:
    """Return the bins of each band, none much like another. Real samples have only the upper."""
    whole = np.arange(_BINS) > _BINS // 2 if real else np.ones(_BINS, bool)
    width = max(3, min(256 // frames, 65) | 1)
    smooth = ndimage.uniform_filter1d(spectrum, width, mode="wrap")
    floor = np.quantile(smooth[whole], _FLOOR_QUANTILE)
    excess = whole * np.maximum(smooth - floor * (_RIPPLE + 5 / math.sqrt(frames * width)), 0)
    median = ndimage.median_filter(spectrum, _LINE_BINS, mode="wrap")
    lines = ndimage.binary_dilation(spectrum > _LINE * (1 + 2 / frames) * median, iterations=2)
    occupied = _widened(excess * ~lines > 0)
    masks = [whole, (occupied if occupied.sum() > _LINE_BINS else whole) & ~lines]
    while excess.any() and len(masks) < 2 + _HUMPS:
        labels, count = ndimage.label(_widened(excess > _DEPTH * excess.max()))
        powers = ndimage.sum_labels(excess, labels, np.arange(1, count + 1))
        masks.append(labels == 1 + powers.argmax())
        excess = excess * ~masks[-1]
    distinct: list[Array] = []
    for mask in (each & whole for each in masks):
        power = spectrum @ mask
        if mask.any() and not any(
            (mask ^ each).sum() < 0.2 * mask.sum() and spectrum @ (mask ^ each) <= 0.1 * power
            for each in distinct
        ):
            distinct.append(mask)
    return distinct


def _widened(mask: Array) -> Array:
    widened: Array = ndimage.maximum_filter1d(mask, 2 * _SKIRT_BINS + 1, mode="wrap")
    return widened
