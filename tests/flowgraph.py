# SPDX-License-Identifier: GPL-3.0-or-later
"""Running blocks between stock sources and sinks, under a time-out."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import energymod as em

SUFFIXES = {"uint8": "b", "float32": "f", "complex64": "c"}


def source(items, tags=(), repeat=False):
    """A stock source; rows of a matrix are vectors. Tags are (offset, key, value)."""
    items = np.asarray(items)
    tags = [gr.python_to_tag((at, pmt.intern(k), pmt.to_pmt(v), pmt.PMT_F)) for at, k, v in tags]
    make = getattr(blocks, f"vector_source_{SUFFIXES[items.dtype.name]}")
    return make(items.ravel().tolist(), repeat, items.shape[1] if items.ndim == 2 else 1, tags)


def output_layout(block):
    return getattr(block, "_core", block)._outputs[0].layout


def sink_for(block):
    dtype, width = output_layout(block)
    return getattr(blocks, f"vector_sink_{SUFFIXES[dtype.name]}")(max(width, 1))


def finish(graph, max_items=10_000_000, seconds=60):
    timed_out = threading.Event()
    timer = threading.Timer(seconds, lambda: (timed_out.set(), graph.stop()))
    timer.start()
    graph.run(max_items)
    timer.cancel()
    timer.join()
    assert not timed_out.is_set(), "the flowgraph hung"


def run_tagged(items, *chain, tags=(), max_items=10_000_000):
    """The chain's output and its tags. A list of arrays feeds one input each."""
    graph, sink = gr.top_block(), sink_for(chain[-1])
    for port, stream in enumerate(items if isinstance(items, list) else [items]):
        graph.connect(source(stream, tags), (chain[0], port))
    graph.connect(*chain, sink)
    finish(graph, max_items)
    dtype, width = output_layout(chain[-1])
    data = np.array(sink.data(), dtype).reshape((-1, width) if width else -1)
    return data, sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())


def run(items, *chain, **options):
    return run_tagged(items, *chain, **options)[0]


def separate_blocks(link, seed):
    """A link of the energy, ml, tracking or pam receiver, wired from each one's own blocks."""
    used, antennas, assumed = link.constellation, link.antennas, link.design_channel
    timing = {"samples_per_symbol": link.samples_per_symbol}
    pilots = timing | {"pilot_spacing": link.pilot_spacing or link.coherence, "pilots": link.pilots}
    fading = {"coherence": link.coherence, "doppler": link.doppler, "seed": seed}
    channel = em.simo_channel(link.channel, antennas, **fading)
    if link.receiver == "pam":
        detector = em.pam_detector(link.levels, assumed, antennas, **pilots)
        return [em.pam_modulator(link.levels, **pilots), channel, detector]
    if link.receiver == "ml":
        detector = em.ml_detector(used, assumed, antennas, **timing)
        return [em.power_modulator(used, **timing), channel, detector]
    middle = channel, em.energy_detector(antennas, **timing)
    if link.receiver == "tracking":
        slicer = em.tracking_slicer(
            used, antennas, memory=link.memory, tag_estimates=False, **pilots
        )
        return [em.tracking_modulator(used, **pilots), *middle, slicer]
    return [em.power_modulator(used, **timing), *middle, em.threshold_slicer(used)]
