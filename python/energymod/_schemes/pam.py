"""The coherent rival: Gray PAM with pilots, MMSE channel estimates and maximum-ratio combining."""

import numpy as np

from .. import _channel, _constellation
from .._arrays import Array, real_form
from .._channel import Channel
from .._dsp.modulator import Modulator
from .._dsp.pilots import Frame
from .._theory.pam import pam_amplitudes
from .ml import product


def pam_modulator(levels: int, samples_per_symbol: int, frame: Frame) -> Modulator:
    return Modulator(pam_amplitudes(levels), samples_per_symbol, frame, np.ones(frame.pilots))


class PamEstimator:
    """The linear MMSE estimate of h from the sum of a frame's unit pilots."""

    def __init__(
        self, channel: Channel, antennas: int, samples_per_symbol: int, pilots: int
    ) -> None:
        model = _channel.gaussian_model(
            _channel.checked(channel), _channel.checked_antennas(channel, antennas)
        )
        trust = model.variances / (
            pilots * model.variances + channel.noise_power / samples_per_symbol
        )
        prior, basis = model.means * (1 - pilots * trust), model.directions
        self._prior = (prior if basis is None else basis @ prior).astype(np.complex64)
        self._trust = np.float32(trust[0])
        self._filter = None if basis is None else real_form((basis * trust @ basis.conj().T).T)

    def __call__(self, sums: Array) -> Array:
        """Interleaved float32 estimates, one row a frame."""
        floats = sums.astype(np.complex64).view(np.float32)
        estimates = floats * self._trust if self._filter is None else product(floats, self._filter)
        estimates += self._prior.view(np.float32)
        return estimates


class PamDetector:
    """Rounds Re(ĥᴴy)/‖ĥ‖² to the nearest amplitude. With no pilots, ĥ is the channel's mean."""

    def __init__(self, levels: int, frame: Frame, estimator: PamEstimator) -> None:
        self.estimator, self._frame = estimator, frame
        amplitudes = pam_amplitudes(levels)
        self._edges = (amplitudes[:-1] + amplitudes[1:]) / 2
        self._labels = _constellation.labels(levels)
        self.reset()

    def reset(self) -> None:
        self._phase = 0
        self._pilot_sum: Array | float = 0.0

    def push(self, samples: Array) -> Array:
        """The data symbols among finite rows of symbols × antennas."""
        period = self._frame.period
        head = min(-self._phase % period, len(samples))
        whole = (len(samples) - head) // period
        first, body, last = np.split(samples, [head, head + whole * period])
        pieces = (
            first[None],
            body.reshape(whole, period if whole else 0, samples.shape[1]),
            last[None],
        )
        return np.concatenate([np.empty(0, np.uint8), *(self._decide(p) for p in pieces if p.size)])

    def _decide(self, frames: Array) -> Array:
        """Frames × symbols × antennas, each frame starting at the current phase."""
        pilots, data = np.split(frames, [max(self._frame.pilots - self._phase, 0)], axis=1)
        if self._frame.pilots == 1 and self._phase == 0:
            sums = pilots[:, 0]
        else:
            sums = pilots.sum(axis=1, dtype=complex) + (self._pilot_sum if self._phase else 0)
        self._pilot_sum = sums[-1].astype(complex)
        self._phase = (self._phase + frames.shape[1]) % self._frame.period
        estimates = self.estimator(sums)
        combined = np.einsum("fsa,fa->fs", data.view(np.float32), estimates)
        norms = np.maximum(np.einsum("fa,fa->f", estimates, estimates), 1e-30, dtype=float)
        return self._labels[np.searchsorted(self._edges, (combined / norms[:, None]).ravel())]
