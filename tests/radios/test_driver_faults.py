# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault of GNU Radio's that needs a driver to show, without its workaround."""

import contextlib
import ctypes

import numpy as np
import pytest
from flowgraph import finish, source
from gnuradio import energymod as em
from gnuradio import gr
from gnuradio.energymod._blocks.workarounds.native_log import NativeLog
from gnuradio.energymod._radios import radio, soapy
from radios.bench import FREQUENCY, PLACES, RATE, TUNING

M_PERTURB = -6


@pytest.mark.parametrize("zeroed", [True, False])
def test_a_soapy_sink_on_used_memory_loses_its_first_burst(drivers, monkeypatch, zeroed):
    if not zeroed:
        monkeypatch.setattr(soapy, "zeroed_allocations", contextlib.nullcontext)
    libc = ctypes.CDLL(None)
    libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    # glibc fills new memory with the complement of this byte, except from the thread's cache.
    libc.mallopt(M_PERTURB, 0xFE)
    sizes = [size for size in range(24, 1033, 16) for _ in range(8)]
    for memory in [ctypes.memset(libc.malloc(size), 1, size) for size in sizes]:
        libc.free(memory)
    try:
        sink = em.radio_sink(PLACES["pluto"], RATE, FREQUENCY, 20)
    finally:
        libc.mallopt(M_PERTURB, 0)
    graph, bursts = gr.top_block(), np.repeat(np.arange(1, 61, dtype=np.complex64) / 64, 1000)
    tags = [(start, "packet_len", 1000) for start in range(0, len(bursts), 1000)]
    graph.connect(source(bursts, tags), sink)
    finish(graph)
    assert (bursts[0] in np.fromfile("air", np.complex64)) == zeroed


def test_a_drivers_exception_reaches_python_only_through_the_log(drivers, energymod, monkeypatch):
    monkeypatch.setattr(radio, "STALL_SECONDS", 0.5)
    monkeypatch.setattr(NativeLog, "thrown_by", lambda self, identifier: None)
    last_line = energymod(f"rx {PLACES['pluto']},fault=throw got {TUNING}").err.splitlines()[-1]
    assert "gave no samples" in last_line
    assert "LIBUSB" not in last_line
