# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for gr-uhd's blocks, after gr-uhd 3.10.5 and UHD 4.3: a B210, and an X310 with UBXs.

They use the air as soapy_driver.cc does. UHD clips what is out of range and reports no error.
"""

import json
import math
import time
import weakref
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from gnuradio import gr, uhd

PROFILES = {
    "b200": {"frequency": (50e6, 6e9), "rx_gain": (0, 76, 1), "tx_gain": (0, 89.75, 0.25)},
    "x300": {"frequency": (10e6, 6e9), "rx_gain": (0, 37.5, 0.5), "tx_gain": (0, 31.5, 0.5)},
}
FRONT_ENDS = weakref.WeakValueDictionary()


@dataclass
class FrontEnd:
    port: str
    gain: float = 0
    lo: float = 0
    mixer: float = 0


class Usrp(gr.sync_block):
    """Its arguments are type=, air=, boards=, and those for inputs with nothing on them:
    cable=none for the 10 MHz, and no_pps=N for the PPS of motherboard N.

    As UHD does, it gives all who name one radio the same one.
    """

    def __init__(self, arguments, stream, transmit):
        self._args = dict(item.split("=") for item in arguments.split(",") if item)
        self._b210, count = self._args["type"] == "b200", len(stream.channels)
        if count > 2:
            raise IndexError("multi_usrp: RX channel 2 out of range for configured RX frontends")
        ports = [np.complex64] * count
        super().__init__("usrp", ports if transmit else [], [] if transmit else ports)
        profile = PROFILES[self._args["type"]]
        self._frequencies = profile["frequency"]
        self._gains = profile["tx_gain" if transmit else "rx_gain"]
        self._ports = ["TX/RX"] if transmit else ["TX/RX", "RX2"]
        radio = Path.cwd(), self._args["type"], self._args["air"], transmit
        self._channels = [
            FRONT_ENDS.setdefault((*radio, index), FrontEnd(self._ports[-1]))
            for index in range(count)
        ]
        self._time_source, self._unset_board = "internal", None
        self._tick_rate = 16e6 if self._b210 else 200e6
        self._ticks, self._set_at = 0.0, time.monotonic()
        self._rate, self._reference, self._start_time = 1e6, "internal", None

    def get_num_mboards(self):
        return int(self._args.get("boards", 1))

    def set_clock_source(self, source, board):
        if source not in ("internal", "external"):
            raise KeyError(f"update_clock_source: unknown source: {source}")
        self._reference = source

    def set_time_source(self, source, board):
        self._time_source = source

    def get_time_source(self, board):
        return self._time_source

    def get_clock_source(self, board):
        return self._reference

    def get_mboard_sensor_names(self, board):
        return ["ref_locked"]

    def get_mboard_sensor(self, name, board):
        return SimpleNamespace(to_bool=lambda: self._args.get("cable") != "none")

    def get_time_now(self, board=0):
        if board == self._unset_board:
            return uhd.time_spec(1234.0)
        return uhd.time_spec(self._ticks / self._tick_rate + time.monotonic() - self._set_at)

    def set_time_now(self, time_spec, board=0):
        self._ticks, self._set_at = time_spec.get_real_secs() * self._tick_rate, time.monotonic()

    def set_time_unknown_pps(self, time_spec):
        self._unset_board = int(self._args.get("no_pps", -1))
        if self._unset_board == 0:
            self._unset_board = None
            raise RuntimeError("RuntimeError: Board 0 may not be getting a PPS signal!\n")
        self.set_time_now(time_spec + uhd.time_spec(0.9))

    def set_start_time(self, time_spec):
        self._start_time = time_spec.get_real_secs()

    def _choose_tick_rate(self, channels):
        """A B210 does this for each rate and each streamer, and keeps its count of ticks."""
        limit = 61.44e6 / channels
        if self._rate > limit:
            raise ValueError("Requested sampling rate exceeds maximum tick rate")
        self.set_time_now(self.get_time_now())
        self._tick_rate = self._rate * 2 ** int(math.log2(limit / self._rate))

    def set_samp_rate(self, rate):
        self._rate = rate if self._b210 else self._tick_rate / round(self._tick_rate / rate)
        if self._b210:
            self._choose_tick_rate(1)

    def get_samp_rate(self):
        return self._rate

    def get_freq_range(self, channel):
        return uhd.freq_range(*self._frequencies, 0)

    def set_center_freq(self, request, channel):
        lo = float(np.clip(request.rf_freq, *self._frequencies))
        mixer = math.remainder(
            np.clip(request.target_freq, *self._frequencies) - lo, self._tick_rate
        )
        vars(self._channels[channel]).update(lo=lo, mixer=mixer)

    def get_center_freq(self, channel):
        return self._channels[channel].lo + self._channels[channel].mixer

    def get_gain_range(self, channel):
        return uhd.gain_range(*self._gains)

    def set_gain(self, gain, channel):
        self._channels[channel].gain = self.get_gain_range(channel).clip(gain, True)

    def get_gain(self, channel):
        return self._channels[channel].gain

    def set_antenna(self, port, channel):
        if port not in self._ports:
            raise RuntimeError(f"ValueError: Invalid antenna selection: {port}")
        self._channels[channel].port = port

    def get_antenna(self, channel):
        return self._channels[channel].port

    def _open_stream(self):
        if self._b210:
            self._choose_tick_rate(len(self._channels))
        first = self._channels[0]
        assert all(channel == first for channel in self._channels)
        state = {"rate": self._rate, "lo": first.lo, "gain_db": first.gain, "port": first.port}
        state |= {"clock_source": self._reference, "time_source": self._time_source}
        Path(self._args["air"] + ".json").write_text(json.dumps(state))
        self._started_at, self._count = time.monotonic(), 0

    def _mixed(self, samples, sign):
        cycles = (
            sign * self._channels[0].mixer / self._rate * (self._count + np.arange(len(samples)))
        )
        self._count += len(samples)
        time.sleep(max(self._started_at + self._count / self._rate - time.monotonic(), 0))
        return (samples * np.exp(2j * np.pi * cycles)).astype(np.complex64)


class Source(Usrp):
    def __init__(self, arguments, stream):
        super().__init__(arguments, stream, transmit=False)
        self._agc = [self._b210] * len(self._channels)

    def set_rx_agc(self, enable, channel):
        if not self._b210:
            raise RuntimeError("NotImplementedError: set_rx_agc() is not supported on this radio!")
        self._agc[channel] = enable

    def start(self):
        self._open_stream()
        self._air = np.fromfile(self._args["air"], np.complex64)
        # Without a start time, gr-uhd takes one that is 0.1 s after this moment.
        start_time = math.inf if self._start_time is None else self._start_time
        self._late = start_time < self.get_time_now().get_real_secs()
        return True

    def work(self, inputs, outputs):
        if self._late:
            time.sleep(0.1)
            return 0
        count = min(len(outputs[0]), 16384)
        sent = self._air[self._count : self._count + count]
        samples = self._mixed(np.pad(sent, (0, count - len(sent))), -1)
        for channel, output in enumerate(outputs):
            noise = np.random.default_rng([channel, self._count]).normal(0, 0.03, 2 * count)
            heard = samples + noise.view(complex)
            output[:count] = heard / abs(heard) if self._agc[channel] else heard
        return count


class Sink(Usrp):
    def __init__(self, arguments, stream, length_tag_key):
        super().__init__(arguments, stream, transmit=True)

    def start(self):
        self._open_stream()
        self._sent = [np.zeros(0, np.complex64)]
        return True

    def work(self, inputs, outputs):
        self._sent.append(self._mixed(inputs[0][:16384], 1))
        return len(self._sent[-1])

    def stop(self):
        np.concatenate(self._sent).tofile(self._args["air"])
        return True
