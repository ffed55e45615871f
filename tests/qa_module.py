# SPDX-License-Identifier: GPL-3.0-or-later
"""A few seconds of tests for a fresh build, which need no test framework to be installed.

`ctest` and the conda recipe run this file. `scripts/test` runs the full suite.
"""

import math
import os
import unittest

import gnuradio
import numpy as np
import pmt
from gnuradio import blocks, gr

# A copy that is installed beside GNU Radio would come before the one on PYTHONPATH.
if staged := os.environ.get("ENERGYMOD_STAGED"):
    gnuradio.__path__.insert(0, os.path.join(staged, "gnuradio"))

from gnuradio import energymod as em


class Module(unittest.TestCase):
    def test_the_exact_rate_of_on_off_keying(self):
        """One antenna's energy is exponential, with a mean of 0.1 or of 2.1."""
        keying = em.Constellation([0, 2], [0.3], noise_power=0.1)
        ser = em.analysis.ser(keying, em.Channel(em.Rayleigh(), snr_db=10), antennas=1)
        self.assertAlmostEqual(ser, (math.exp(-0.3 / 0.1) + 1 - math.exp(-0.3 / 2.1)) / 2, 8)

    def test_a_flowgraph_has_the_exact_rate(self):
        link, count = em.Link(levels=4, antennas=16, snr_db=10), 100_000
        sent = np.random.default_rng(1).integers(4, size=count).tolist()
        graph, source, counter = gr.top_block(), blocks.vector_source_b(sent), em.error_counter(4)
        channel, detector = em.link_channel(link, seed=1), em.link_detector(link)
        graph.connect(source, em.link_modulator(link), channel, detector, (counter, 1))
        graph.connect(source, (counter, 0))
        graph.run()
        self.assertEqual(counter.summary()["symbols"], count)
        self.assertLess(abs(counter.ser() - link.exact_ser), 5 * math.sqrt(link.exact_ser / count))

    def test_a_packet_crosses_a_noisy_channel(self):
        burst = np.pad(em.Modem().modulate([b"Hello"]), 5000)
        heard = burst + np.random.default_rng(1).normal(0, 0.1, 2 * len(burst)).view(complex)
        graph, receiver, store = gr.top_block(), em.packet_rx(1), blocks.message_debug()
        graph.connect(blocks.vector_source_c(heard.tolist()), receiver)
        graph.msg_connect(receiver, "out", store, "store")
        graph.run()
        self.assertEqual(bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))), b"Hello")


if __name__ == "__main__":
    unittest.main()
