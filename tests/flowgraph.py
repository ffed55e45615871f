"""Running blocks between stock sources and sinks, under a time-out."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, gr

SUFFIXES = {"uint8": "b", "float32": "f", "complex64": "c"}


def source(items, tags=(), repeat=False):
    """A stock source; rows of a matrix are vectors. Tags are (offset, key, value)."""
    items = np.asarray(items)
    tags = [gr.python_to_tag((at, pmt.intern(k), pmt.to_pmt(v), pmt.PMT_F)) for at, k, v in tags]
    make = getattr(blocks, f"vector_source_{SUFFIXES[items.dtype.name]}")
    return make(items.ravel().tolist(), repeat, items.shape[1] if items.ndim == 2 else 1, tags)


def sink_for(block):
    dtype, width = block._outputs[0].layout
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
    dtype, width = chain[-1]._outputs[0].layout
    data = np.array(sink.data(), dtype).reshape((-1, width) if width else -1)
    return data, sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())


def run(items, *chain, **options):
    return run_tagged(items, *chain, **options)[0]
