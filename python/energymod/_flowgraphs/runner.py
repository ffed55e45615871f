"""Running blocks to their end, so that Ctrl-C and a block's fault both reach the caller."""

from collections.abc import Callable, Sequence

from gnuradio import gr

from .._blocks.base import Block


def run_chain(chain: Sequence[Block], poll: Callable[[], object]) -> None:
    """Connect the blocks in order and run until the last one stops, calling `poll` meanwhile."""
    graph = gr.top_block()
    graph.connect(*chain)
    for block in chain:
        block._logs_faults = False
    graph.start()
    try:
        # GNU Radio's own wait would swallow KeyboardInterrupt.
        while not chain[-1]._stopped.wait(0.1):
            poll()
    finally:
        graph.stop()
        graph.wait()
    for block in chain:
        if block.error is not None:
            raise block.error
