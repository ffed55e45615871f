# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel's buffers have the size that was asked for, which changes no result."""

import time

import numpy as np
import pytest
from flowgraph import run_tagged
from gnuradio import blocks, gr
from gnuradio import energymod as em
from modem.air import wait_for
from support import RAYLEIGH, normals

X = normals(np.random.default_rng(0), 20_000)


def test_a_small_buffer_keeps_the_samples_and_tags():
    tags = [(offset, "mark", offset) for offset in range(0, len(X), 997)]
    small, large = (
        run_tagged(X, em.simo_channel(RAYLEIGH, 32, seed=1, buffer_bytes=size), tags=tags)
        for size in (2**16, 2**24)
    )
    np.testing.assert_array_equal(small[0], large[0])
    assert small[1] == tags


class Stuck(gr.sync_block):
    """A sink that takes nothing."""

    def __init__(self, antennas):
        super().__init__("stuck", [(np.complex64, antennas)], [])

    def work(self, inputs, outputs):
        time.sleep(0.001)
        return 0


@pytest.mark.parametrize(
    "make",
    [
        lambda antennas, **size: em.simo_channel(RAYLEIGH, antennas, seed=1, **size),
        lambda antennas, **size: em.link_channel(em.Link(antennas=antennas), seed=1, **size),
    ],
)
@pytest.mark.parametrize("antennas", [4, 512])
@pytest.mark.parametrize("size", [{}, {"buffer_bytes": 2**24}])
def test_buffer_bytes_is_the_size_that_gnu_radio_allocates(make, antennas, size):
    items = size.get("buffer_bytes", 2**22) // (8 * antennas)
    graph, first, stuck = gr.top_block(), blocks.null_source(8), Stuck(antennas)
    block = make(antennas, **size)
    graph.connect(first, block, stuck)
    graph.start()
    try:
        wait_for(lambda: block.nitems_written(0) >= items - 1)
        time.sleep(0.05)
    finally:
        graph.stop()
        graph.wait()
    assert block.nitems_written(0) < items
    # A live link's delay is what waits on both sides of the channel.
    assert first.nitems_written(0) <= items + max(items, 8192)
