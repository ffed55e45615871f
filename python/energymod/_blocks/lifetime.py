"""GNU Radio keeps no reference to a Python block, and crashes if one is collected."""

import sys
import weakref
from typing import Any

from gnuradio import gr


def keep_alive(block: Any) -> None:
    """Make the flowgraph whose `connect` is on the stack hold `block`, and its parent hold it."""
    frame = sys._getframe(2)
    for _ in range(3):
        graph = frame.f_locals.get("self")
        if isinstance(graph, gr.hier_block2 | gr.top_block) and graph is not block:
            break
        frame = frame.f_back or frame
    else:
        return
    if "_energymod_blocks" not in vars(graph):
        # No cycle, so that a flowgraph's buffers go as soon as it does.
        owner, plain = weakref.ref(graph), graph._impl.to_basic_block

        def to_basic_block() -> Any:
            keep_alive(owner())
            return plain()

        graph._energymod_blocks, graph.to_basic_block = {}, to_basic_block
    graph._energymod_blocks[id(block)] = block
