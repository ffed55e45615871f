# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link as streams. They run the scheme, and hold it to its contract."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._dsp.energies import Grouper, Integrator, row_energies
from .._dsp.faults import require_finite, require_symbols
from .._dsp.soft import LARGEST_RATIO
from .._schemes.base import Scheme
from .._schemes.dpsk import Dpsk
from .._schemes.table import is_built_in
from . import power
from .blame import SchemeError, blamed, describe
from .plan import Plan


def _instances(plan: Plan, count: int) -> list[Scheme]:
    link, _ = plan.narrowband._scheme_view  # A design that fails is not the receiver's fault.
    with blamed(plan.name):
        return [plan.scheme(link) for _ in range(count)]


class Transmitter:
    """Byte symbols to samples. With OFDM, symbols wait until they fill an OFDM symbol.

    With several users, symbols, values and samples have a column for each.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._schemes = plan, _instances(plan, plan.groups)
        self._rows, self._sent = Grouper(plan.groups), 0
        require_unit_power(plan)

    def start_at(self, phases: Array) -> None:
        """Take up DPSK's streams where earlier symbols have left their phases."""
        for scheme, phase in zip(self._schemes, phases, strict=True):
            assert isinstance(scheme, Dpsk)
            scheme.phase = int(phase)

    def push(self, symbols: Array) -> Array:
        return samples_of(self._plan, self.values(symbols))

    def values(self, symbols: Array) -> Array:
        """What each stream sends in turn: without OFDM, the samples themselves."""
        plan = self._plan
        require_symbols(symbols.ravel(), plan.link.levels)
        symbols = self._rows.push(symbols)
        if not symbols.size:
            return np.empty((0, *plan.user_axis, *plan.word_axis), np.complex64)
        due = plan.values_for(self._sent + len(symbols)) - plan.values_for(self._sent)
        self._sent += len(symbols)
        each = [
            _modulate(plan, scheme, symbols[group :: plan.groups].copy(), due)
            for group, scheme in enumerate(self._schemes)
        ]
        return each[0] if plan.groups == 1 else np.stack(each, 1).reshape(-1, *each[0].shape[1:])

    def filling(self) -> Array:
        """The symbols that complete the last OFDM symbol."""
        return np.zeros((-self._rows.waiting % self._plan.groups, *self._plan.user_axis), np.uint8)


def samples_of(plan: Plan, values: Array) -> Array:
    if plan.ofdm and plan.user_axis:
        return np.stack([plan.ofdm.modulate(user) for user in values.T], axis=1)
    return plan.ofdm.modulate(values) if plan.ofdm else values


def _modulate(plan: Plan, scheme: Scheme, symbols: Array, due: int) -> Array:
    name, length = plan.name, plan.link.samples_per_symbol
    with blamed(name):
        result = np.asarray(scheme.modulate(symbols))
    count, last = due // length, plan.user_axis or plan.word_axis
    shapes = [(*shape, *last) for shape in ((due,), (count,), (count, length))]
    if result.shape not in shapes or result.dtype.kind not in "biufc":
        shaped = f", or {due} with {length} for each" if length > 1 else ""
        columns = f", in each of {last[0]} columns" if last else ""
        raise SchemeError(
            f"The modulator of {name} returned {describe(result)} for {len(symbols)} symbols. It "
            f"must return {count} complex values, one for each symbol and pilot{shaped}{columns}. "
            f"The link's samples_per_symbol is {length}."
        )
    values = np.ascontiguousarray(result, np.complex64).reshape(-1, *last)
    if not np.isfinite(values.view(np.float32)).all():
        raise SchemeError(f"The modulator of {name} returned NaN or infinity.")
    return values if len(values) == due else values.repeat(length, axis=0)


def require_unit_power(plan: Plan) -> None:
    """Raise if a user's scheme does not send the power that the SNR is for."""
    if is_built_in(plan.scheme):
        return
    try:
        with blamed(plan.name):
            scheme = plan.scheme(plan.narrowband)
        symbols = power.trial_symbols(plan)
        values = _modulate(plan, scheme, symbols, plan.values_for(len(symbols) * plan.groups))
    except SchemeError:
        return  # The stream will report it, with the user's own symbols.
    power.require_unit_mean(plan, values)


class Receiver:
    """Samples × antennas to byte symbols, or with `soft` to symbols × bits ratios."""

    def __init__(self, plan: Plan, *, soft: bool = False) -> None:
        if soft and not plan.has_llrs:
            raise ValueError(
                f"The receiver {plan.name} gives no log-likelihood ratios. Use its decisions, or "
                "define llrs beside detect in a subclass of Scheme."
            )
        self._plan, self._groups, self._soft = plan, plan.heard_groups, soft
        self._schemes = _instances(plan, self._groups)
        link, self._takes = plan.link, plan.scheme.takes
        self._ofdm_symbols = Grouper(plan.stride)
        self._keeps_samples = self._takes.startswith("samples")
        self._symbols = (Grouper if self._keeps_samples else Integrator)(link.samples_per_symbol)
        _, gain = plan.narrowband._scheme_view
        self._scale = np.float32(1 / gain if self._takes == "energies" else gain**-0.5)
        shape = (0, plan.symbol_bits) if soft else (0, *plan.user_axis)
        self._nothing = np.empty(shape, np.float32 if soft else np.uint8)
        self._heard = 0
        self._returned = [0] * self._groups
        self._queued = [self._nothing] * self._groups

    def push(self, samples: Array) -> Array:
        """Raises BadItemError, with nothing changed, at a sample that is not finite."""
        energies = row_energies(samples)
        require_finite(energies)
        if self._takes == "energies" and not self._plan.ofdm:
            return self.decide(self.integrate(energies))
        return self.decide(self.reduce(self.branches(samples)))

    def branches(self, samples: Array) -> Array:
        """A row for each value that was sent, and a column for each antenna and its subcarriers.

        A word's row has each subcarrier and its antennas instead.
        """
        if (ofdm := self._plan.ofdm) is None:
            return samples
        used = ofdm.demodulate(self._ofdm_symbols.push(samples))
        used = used if self._plan.word_axis else used.swapaxes(2, 3)
        return np.ascontiguousarray(used).reshape(-1, ofdm.spread * samples.shape[1])

    def reduce(self, branches: Array) -> Array:
        """What the scheme takes, in whole symbols, as time × streams (× antennas)."""
        if self._takes == "energies":
            return self.integrate(row_energies(branches))
        return self._symbols.push(branches.reshape(-1, self._groups, branches.shape[1]))

    def integrate(self, energies: Array) -> Array:
        """What `reduce` gives for branches with these energies, if the scheme takes energies."""
        return self._symbols.push(energies.reshape(-1, self._groups))

    def decide(self, reduced: Array) -> Array:
        if not len(reduced):
            return self._nothing
        per_symbol = self._plan.link.samples_per_symbol if self._keeps_samples else 1
        self._heard += len(reduced) // per_symbol
        reduced = reduced if self._scale == 1 else reduced * self._scale
        with blamed(self._plan.name):
            results = [
                (scheme.llrs if self._soft else scheme.detect)(self._lend(reduced[:, at]))
                for at, scheme in enumerate(self._schemes)
            ]
        return self._merge(results, complete=not self._plan.lags)

    def _lend(self, received: Array) -> Array:
        """The array may be the caller's or a shared buffer, so a scheme must not change it."""
        if self._plan.word_axis:  # A row for each subcarrier, as for each sample in time.
            received = received.reshape(-1, self._plan.columns)
        if self._plan.knows_gains:
            received = received.reshape(len(received), 2, -1)
        if self._takes != "means" and not is_built_in(self._plan.scheme):
            return received.copy()
        view = np.ascontiguousarray(received).view()  # A copy would slow the receivers of samples.
        view.flags.writeable = False
        return view

    def flush(self) -> Array:
        """End the stream, and return the decisions that were held back."""
        with blamed(self._plan.name):
            results = [scheme.flush() for scheme in self._schemes]
        return self._merge(results, complete=True)

    def _merge(self, results: list[Any], complete: bool) -> Array:
        each = [self._checked(result, group, complete) for group, result in enumerate(results)]
        if len(each) == 1:
            return each[0]
        each = [np.concatenate(pair) for pair in zip(self._queued, each, strict=True)]
        ready = min(map(len, each))
        self._queued = [items[ready:] for items in each]
        merged = np.stack([items[:ready] for items in each], axis=1)
        return merged.reshape(-1, *self._nothing.shape[1:])

    def _checked(self, returned: Any, group: int, complete: bool) -> Array:
        name, levels, rest = self._plan.name, self._plan.link.levels, self._nothing.shape[1:]
        due = self._plan.layout.data_before(self._heard) - self._returned[group]
        with blamed(name):
            result = np.asarray(returned)
        result = result if result.size else self._nothing
        if result.ndim == 0 or result.shape[1:] != rest or not due * complete <= len(result) <= due:
            item = "a row of ratios, one a bit," if self._soft else "one byte symbol"
            item += " a user" if rest and not self._soft else ""
            raise SchemeError(
                f"The receiver {name} returned {describe(result)} where {(due, *rest)} was due. "
                f"It must return {item} for each data symbol."
            )
        self._returned[group] += len(result)
        if result.dtype.kind not in "biuf" or (result.dtype.kind == "f" and np.isnan(result).any()):
            raise SchemeError(f"The receiver {name} returned NaN, or values that are not real.")
        if self._soft:
            return np.clip(result, -LARGEST_RATIO, LARGEST_RATIO).astype(np.float32)
        if result.size and (result.min() < 0 or result.max() >= levels or _has_fractions(result)):
            raise SchemeError(
                f"The receiver {name} returned values from {result.min():g} to {result.max():g}. "
                f"Symbols are the whole numbers 0 to {levels - 1}, as in link.constellation.labels."
            )
        return result.astype(np.uint8, copy=False)


def _has_fractions(values: Array) -> bool:
    return values.dtype.kind == "f" and bool((values % 1).any())
