# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of the experiment, as blocks."""

import logging
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._arrays import Array
from .._constellation import Constellation
from .._modem.format import waveform
from .._modem.format.header import Kind
from .._modem.receiver.burst import Burst
from .._probe import pattern
from .._probe.capture import Capture
from .._probe.report import Report
from .base import DONE, LENGTH_TAG_KEY
from .packet_base import BurstSource
from .pdus import make_pdu
from .ports import BUFFER_BYTES
from .receiver import BurstSink

_TIMES = ("sample_offset", "rx_time")
_log = logging.getLogger("gnuradio.energymod")


class probe_tx(BurstSource):
    """Probe transmitter: sends a known pattern in any constellation, as `energymod probe` does.

    Bursts follow each other with no gap, and are tagged with their length, tx_sob and tx_eob.
    `probe_rx` or `energymod measure` counts the errors in them.

    Args:
        constellation: The levels to send. The top one is sent at `peak`.
        symbols: How many data symbols to send before the stream ends. None sends without end.
        pilot_period: How often the tracking receiver gets pilots, in symbols.
        samples_per_symbol: A multiple of 4, the same at both ends. A level lasts 3 times as long.
        peak: The largest amplitude, below the full scale of 1.
        pad_to: For a radio that sends only full buffers, their length in samples. The last burst
            is then filled with zeros to the end of a buffer. 0 adds none.
        buffer_bytes: The size of the buffer after this block.
        length_tag_key: The name of the length tag.

    >>> probe_tx(design.exact(4, Channel(Rayleigh(), snr_db=10)), symbols=1e5).name()
    'probe_tx'
    """

    def __init__(
        self,
        constellation: Constellation,
        *,
        symbols: int | None = None,
        pilot_period: int = pattern.DEFAULT_PILOT_PERIOD,
        samples_per_symbol: int = waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        peak: float = waveform.DEFAULT_PEAK,
        pad_to: int = 0,
        buffer_bytes: int = BUFFER_BYTES,
        length_tag_key: str = LENGTH_TAG_KEY,
    ) -> None:
        self._probe = (
            constellation,
            pattern.HeldDescription.of(constellation, symbols, pilot_period),
            waveform.BurstModulator(samples_per_symbol=samples_per_symbol, peak=peak),
        )
        super().__init__("probe_tx", pad_to, buffer_bytes, length_tag_key)
        self._upcoming: Array | None = None

    def _reset(self) -> None:
        super()._reset()
        self._bursts = pattern.bursts(*self._probe)
        self._upcoming = next(self._bursts)

    def _next_burst(self, offset: int) -> tuple[Array, bool] | None:
        burst, self._upcoming = self._upcoming, next(self._bursts, None)
        return None if burst is None else (burst, self._upcoming is not None)

    def _step(self, inputs: list[Array], outputs: list[Array]) -> tuple[int, int]:
        return 0, super()._step(inputs, outputs)[1] or DONE


class probe_rx(BurstSink):
    """Probe receiver: measures a probe's error rates and channel, as `energymod measure` does.

    It reports whenever it has gathered `symbols` symbols, and when the probe or the stream ends,
    and then starts afresh. A report goes to the port "out" as a PDU: the metadata is that of
    `report`, and the floats are the symbols' energies, to compare with the thresholds.

    Args:
        constellation: The transmitter's levels, with the thresholds to judge.
        antennas: The input's vector length, or with `streams` the number of inputs.
        symbols: The least number of symbols in a report. Whole bursts of about 1,900 are taken.
        samples_per_symbol: The transmitter's.
        streams: Whether to take one stream an antenna, in place of one vector. Streams may come
            from radios that share no clock, and that start apart, stall or end.
        sample_rate: The transmitter's, in samples a second. It turns samples into times where
            there is no rx_rate tag, and defaults to the first of `input_rates`.
        input_rates: Each input's nominal sample rate, if they are not all `sample_rate`.
        full_scale: Where the converters clip. Only the report of clipping depends on it.
        buffer_bytes: The least size of each input's buffer. More than 8 inputs share 8 times that.

    >>> probe_rx(design.exact(4, Channel(Rayleigh(), snr_db=10)), 8).report()
    {}
    """

    def __init__(
        self,
        constellation: Constellation,
        antennas: int,
        *,
        symbols: int = 100_000,
        samples_per_symbol: int = waveform.DEFAULT_SAMPLES_PER_SYMBOL,
        streams: bool = False,
        sample_rate: float | None = None,
        input_rates: Sequence[float] | None = None,
        full_scale: float = 1.0,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        antennas = _checks.antennas(antennas)
        radios = [1] * antennas if _checks.flag("streams", streams) else []
        self._capture = Capture(constellation, antennas, radios)
        self._symbols = _checks.integer("symbols", symbols, 1, pattern.MAX_SYMBOLS)
        self._report: dict[str, Any] = {}
        self._began: dict[str, Any] = {}
        self._warned = False
        super().__init__(
            "probe_rx",
            antennas,
            samples_per_symbol=samples_per_symbol,
            streams=streams,
            sample_rate=sample_rate,
            input_rates=input_rates,
            full_scale=full_scale,
            buffer_bytes=buffer_bytes,
        )

    def report(self) -> dict[str, Any]:
        """Return the latest report, which is empty before the first.

        It has the keys of `energymod measure --json`, except `by_antennas`, `radios`, `probes` and
        `replay`. It also has its time: `unix_time` is when it was made, by this computer's clock,
        and `sample_offset` is where its first burst began. If the input has rx_time tags, `rx_time`
        is that burst's, in whole and fractional seconds.
        """
        return dict(self._report)

    def ser(self) -> float:
        """Return the energy receiver's symbol error rate in the latest report, or NaN."""
        return float(self._report.get("ser", math.nan))

    def _emit(self, burst: Burst) -> None:
        if self._capture.begins_another(burst):
            self._end_stream()
        capture = self._capture
        if not capture.symbols:
            self._began = {k: v for k, v in burst.metadata.items() if k in _TIMES}
        capture.add(burst)
        of_a_link = burst.header is not None and burst.header.kind is Kind.PROBE
        if (capture.foreign or of_a_link) and not self._warned:
            self._warned = True
            _log.warning(
                "probe_rx ignores a probe in another constellation, or of a version other than 1. "
                "energymod measure says which it is."
            )
        if capture.symbols >= self._symbols or capture.finished or capture.full:
            self._end_stream()

    def _end_stream(self) -> None:
        capture = self._capture
        if capture.symbols:
            self._capture = Capture(capture.constellation, capture.antennas, capture.radios)
            report = Report(capture)
            fields = report.summary() | self._began | {"unix_time": time.time()}
            tagged = {"rx_time": pmt.to_python(fields["rx_time"])} if "rx_time" in fields else {}
            self._report = fields | tagged
            energies = report.decisions.received + np.float32(capture.constellation.noise_power)
            # Moved from a higher noise power to the design's, a few would be negative.
            floor = np.float32(capture.constellation.thresholds[0] / 100)
            self._send(make_pdu(fields, np.maximum(energies, floor)))
