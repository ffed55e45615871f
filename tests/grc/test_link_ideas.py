# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC's Link block with users, stages, codebooks and known gains."""

import numpy as np
import pytest
from flowgraph import run

STAGE = "lambda x, link, rng: x * link.parameters['gain']"


@pytest.mark.parametrize(
    ("fields", "sent_width", "received_width"),
    [
        ({"users": "2", "user_gains_db": "[0, -3]", "interference_db": "-20"}, 2, 16),
        ({"receiver": "'coherent'", "antenna_gains_db": "[0, -3] * 8"}, 1, 32),
        ({"receiver": "'codebook'", "codebook": "'ppm:4'", "coherence": "1"}, 1, 16),
        ({"tx_stage": STAGE, "rx_stage": f"[{STAGE}]", "parameters": "{'gain': 0.9}"}, 1, 16),
    ],
)
def test_the_ports_fit_and_the_blocks_run(canvas, fields, sent_width, received_width):
    canvas.add("link", **fields)
    kinds = "link_modulator", "link_channel", "link_detector"
    modulator, channel, detector = (
        canvas.add(kind, **{"seed": "1"} if kind == "link_channel" else {}) for kind in kinds
    )
    assert modulator.sources[0].vlen == channel.sinks[0].vlen == sent_width
    assert channel.sources[0].vlen == detector.sinks[0].vlen == received_width
    graph = canvas.build()
    link, sent = graph.energymod_link_0, np.arange(60, dtype=np.uint8) % 4
    decided = run(sent, *(getattr(graph, f"energymod_{kind}_0") for kind in kinds))
    samples = link.modulate(sent.reshape(-1, 2) if link.users > 1 else sent)
    expected = link.detect(*link.propagate(samples, seed=1, gains=True))
    np.testing.assert_array_equal(decided, expected.ravel())
