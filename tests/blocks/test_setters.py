# SPDX-License-Identifier: GPL-3.0-or-later
"""After any setter, a block is the one that would have been built with that value."""

import inspect

import numpy as np
import pytest
from flowgraph import finish, run, sink_for, source
from gnuradio import blocks, gr
from gnuradio import energymod as em
from support import RAYLEIGH, Lagging, normals

RNG = np.random.default_rng(0)
SYMBOLS, SAMPLES = RNG.integers(0, 4, 600, np.uint8), normals(RNG, 600)
ENERGIES = RNG.gamma(2, 0.5, 600).astype(np.float32)
VECTORS = normals(RNG, 600, 3) * RNG.uniform(0, 2, (600, 1)).astype(np.float32)
C, LINK = em.design.exact(4, RAYLEIGH), em.Link(levels=4, antennas=3)
# What each block is built with, and what it is fed.
BLOCKS = {
    "power_modulator": ({"constellation": C}, SYMBOLS),
    "tracking_modulator": ({"constellation": C, "pilot_spacing": 16}, SYMBOLS),
    "pam_modulator": ({"levels": 4, "pilot_spacing": 16}, SYMBOLS),
    "simo_channel": ({"channel": RAYLEIGH, "antennas": 3, "seed": 1}, SAMPLES),
    "front_end": ({"channel": RAYLEIGH, "antennas": 3, "adc_bits": 6, "seed": 1}, VECTORS),
    "ml_detector": ({"constellation": C, "channel": RAYLEIGH, "antennas": 3}, VECTORS),
    "pam_detector": (
        {"levels": 4, "channel": RAYLEIGH, "antennas": 3, "pilot_spacing": 8},
        VECTORS,
    ),
    "threshold_slicer": ({"constellation": C}, ENERGIES),
    "soft_slicer": ({"constellation": C, "channel": RAYLEIGH, "antennas": 3}, ENERGIES),
    "tracking_slicer": (
        {"constellation": C, "antennas": 3, "pilot_spacing": 200, "soft": True},
        ENERGIES,
    ),
    "link_modulator": ({"link": LINK}, SYMBOLS),
    "link_channel": ({"link": LINK, "seed": 1}, SAMPLES),
    "link_detector": ({"link": LINK}, VECTORS),
}
# These have no stream to compare. Their setters are tested beside their other behaviour.
ELSEWHERE = {"error_counter", "energy_display", "radio_source", "radio_sink"}
ELSEWHERE |= {"link_encoder", "link_decoder"}
NEW = {
    "constellation": em.design.min_distance(4, RAYLEIGH),
    "channel": em.Channel(em.Rician(3), 0),
    "link": LINK.replace(snr_db=0),
    "amplitude": 0.5,
    "scale": 0.25,
    "memory": 4,
    "coherence": 5,
    "doppler": 0.01,
    "taps": [0.5, 0.5],
    "phase_noise_deg": 20,
    "frequency_spread": 0.1,
    "gain_spread_db": 3,
    "adc_bits": 2,
    "adc_headroom_db": 3,
}


def setters(name):
    ours = [kind for kind in getattr(em, name).__mro__ if "energymod" in kind.__module__]
    return sorted({key[4:] for kind in ours for key in vars(kind) if key.startswith("set_")})


def test_no_setter_is_left_out():
    classes = [name for name in em.__all__ if inspect.isclass(getattr(em, name))]
    assert {name for name in classes if setters(name)} - ELSEWHERE == BLOCKS.keys()


@pytest.mark.parametrize(("name", "key"), [(name, key) for name in BLOCKS for key in setters(name)])
def test_a_setter_gives_the_block_of_that_argument_and_refuses_nonsense(name, key):
    (arguments, items), kind = BLOCKS[name], getattr(em, name)
    block = kind(**arguments)
    getattr(block, f"set_{key}")(NEW[key])
    with pytest.raises((TypeError, ValueError)):
        getattr(block, f"set_{key}")("nonsense")
    changed = run(items, block)
    assert not np.array_equal(changed, run(items, kind(**arguments)))
    np.testing.assert_allclose(changed, run(items, kind(**arguments | {key: NEW[key]})), 1e-4, 1e-4)


class Switch(gr.sync_block):
    """Passes `count` bytes, waits until `is_ready`, calls `action`, and goes on."""

    def __init__(self, count, is_ready, action):
        super().__init__("switch", [np.uint8], [np.uint8])
        self.left, self.is_ready, self.action = count, is_ready, action

    def work(self, inputs, outputs):
        if self.left == 0:
            if not self.is_ready():
                return 0
            self.action()
            self.left = 10**9
        count = min(self.left, len(outputs[0]))
        outputs[0][:count], self.left = inputs[0][:count], self.left - count
        return count


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"receiver": "dpsk", "coherence": 8}, {"receiver": "qam"}),
        ({"receiver": "tracking", "coherence": 32}, {"method": "ask"}),
        ({"receiver": Lagging, "antennas": 2000}, {"receiver": "energy"}),
    ],
)
def test_a_new_link_takes_over_in_mid_stream_with_no_symbol_lost(before, after):
    link = em.Link(**{"levels": 4, "antennas": 64, "snr_db": 30} | before)
    other, chain = link.replace(**after), link.blocks(seed=1)
    sent, pilots = SYMBOLS[:200], link.pilots * -(-45 // ((link.pilot_spacing or 1) - link.pilots))
    switch = Switch(
        45,
        lambda: chain[-1]._core.nitems_read(0) == 45 + pilots,
        lambda: [block.set_link(other) for block in chain],
    )
    graph, sink, air = gr.top_block(), sink_for(chain[-1]), blocks.vector_sink_c()
    graph.connect(source(sent), switch, *chain, sink)
    graph.connect(chain[0], air)
    finish(graph)
    assert sink.data() == sent.tolist()
    np.testing.assert_allclose(air.data()[:45], link.modulate(sent)[:45])
    np.testing.assert_allclose(air.data()[-100:], other.modulate(sent)[-100:])


def test_a_link_that_would_change_the_streams_is_refused():
    for block in LINK.blocks(seed=1):
        with pytest.raises(ValueError, match="another antennas"):
            block.set_link(LINK.replace(antennas=4))
    with pytest.raises(ValueError, match="another levels"):
        em.link_detector(LINK, soft=True).set_link(LINK.replace(levels=8))
