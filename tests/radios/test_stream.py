# SPDX-License-Identifier: GPL-3.0-or-later
"""tx --stream on the stand-ins for radios."""

import os
import threading
import time

import numpy as np
import pytest
from modem import air
from radios import bench


def aired_bytes():
    return os.path.getsize("air") if os.path.exists("air") else 0


@pytest.mark.usefixtures("drivers")
@pytest.mark.parametrize("name", ["hackrf", "pluto", "lime"])
def test_a_line_goes_on_the_air_while_the_stream_stays_open(energymod, name):
    (reader, writer), usual, early = os.pipe(), os.dup(0), []

    def type_a_line():
        with open(writer, "wb", buffering=0) as keyboard:
            air.wait_for(aired_bytes)
            time.sleep(0.5)
            start = aired_bytes() // 8 * 8
            keyboard.write(b"typed")
            air.wait_for(lambda: np.fromfile("air", np.complex64, offset=start).any())
            early.append(True)

    (typist := threading.Thread(target=type_a_line)).start()
    os.dup2(reader, 0)
    try:
        outcome = energymod(f"tx --stream {bench.PLACES[name]} {bench.TUNING}")
    finally:
        os.dup2(usual, 0)
        os.close(usual), os.close(reader)
    typist.join()
    assert (outcome.status, early) == (0, [True]), outcome.err
    assert air.receive(bench.taken_off_air()).payloads[:2] == [b"typed", b""]
