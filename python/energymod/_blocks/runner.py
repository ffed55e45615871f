# SPDX-License-Identifier: GPL-3.0-or-later
"""Running blocks to their end, so that Ctrl-C and a block's fault both reach the caller."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from gnuradio import gr

from .base import Block


@contextmanager
def running(graph: gr.top_block, blocks: Sequence[Block]) -> Iterator[None]:
    """Run the graph while the `with` block does, then raise the first fault of these blocks."""
    for block in blocks:
        block._logs_faults = False
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()
    for block in blocks:
        if block.error is not None:
            raise block.error
