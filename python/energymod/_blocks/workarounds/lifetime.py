# SPDX-License-Identifier: GPL-3.0-or-later
"""Who keeps a Python block alive, and who stops its flowgraph.

Fault: GNU Radio keeps no reference to a Python block, and crashes if one is collected while in use.
It also stops a dropped flowgraph with the interpreter's lock held, which the threads of Python
blocks need in order to end.
Report: https://github.com/gnuradio/gnuradio/issues/8137 for the first; none found for the second.
Versions: all of 3.10.

So a flowgraph holds our blocks while they are connected, a block that has left one is held until
its thread ends, and a dropped flowgraph is stopped here first.
"""

import contextlib
import sys
import threading
import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr

_running_unconnected: dict[int, Any] = {}


def keep_alive(block: Any) -> None:
    """Make the flowgraph whose `connect` is on the stack hold `block`, and its parent hold it."""
    if (graph := _connecting_graph(block)) is None:
        return
    if "_energymod_connections" not in vars(graph):
        _watch(graph)
    graph._energymod_connections.blocks[block.unique_id()] = block


def connected_beside(block: Any) -> list[Any]:
    """Return our blocks in the flowgraph whose `connect` is on the stack."""
    graph = _connecting_graph(block)
    connections = None if graph is None else vars(graph).get("_energymod_connections")
    return [] if connections is None else list(connections.blocks.values())


def _connecting_graph(block: Any) -> Any:
    """Look above this function, its caller here, and the block's `to_basic_block`."""
    frame = sys._getframe(3)
    for _ in range(3):
        graph = frame.f_locals.get("self")
        if isinstance(graph, gr.hier_block2 | gr.top_block) and graph is not block:
            return graph
        frame = frame.f_back or frame
    return None


def leave_to_caller(graph: gr.top_block) -> None:
    """Do not stop this connected flowgraph at exit: its caller does, and a driver may be stuck."""
    if finalizer := vars(graph).get("_energymod_finalizer"):
        finalizer.detach()


def thread_ended(block: Any) -> None:
    """Let go of a block that was held only because it was running."""
    _running_unconnected.pop(id(block), None)


class _Connections:
    """Our blocks in one flowgraph, by their unique ids, and the edges that they are on."""

    def __init__(self) -> None:
        self.blocks: dict[int, Any] = {}
        self._edges: set[tuple[int | str, ...]] = set()
        # Module globals may be gone by the time that the interpreter's exit collects this object.
        self._running = _running_unconnected

    def connect(self, call: Callable[..., None], *endpoints: Any) -> None:
        call(*endpoints)
        self._edges.add(_edge(endpoints))
        if (senders := self._senders(endpoints)) is not None:
            senders[endpoints[3]] = gr.cast_to_block_sptr(endpoints[0]), endpoints[1]

    def disconnect(self, call: Callable[..., None], *endpoints: Any) -> None:
        call(*endpoints)
        (self._senders(endpoints) or {}).pop(endpoints[-1], None)
        self._edges.discard(edge := _edge(endpoints))
        for key in self.blocks.keys() & edge:
            if not any(key in other for other in self._edges):
                self._release(key)

    def disconnect_all(self, call: Callable[[], None]) -> None:
        call()
        self._edges.clear()
        self.__del__()

    def __del__(self) -> None:
        for key in list(self.blocks):
            self._release(key)

    def _senders(self, endpoints: tuple[Any, ...]) -> dict[int, tuple[Any, int]] | None:
        """Those of the block that a stream goes into, if it wants to know them."""
        if len(endpoints) < 4 or not isinstance(endpoints[3], int):
            return None
        return getattr(self.blocks.get(endpoints[2].unique_id()), "_senders", None)

    def _release(self, key: int) -> None:
        # In this order, since its thread may end at any moment.
        block = self.blocks.pop(key)
        vars(block).get("_senders", {}).clear()
        self._running[id(block)] = block
        if vars(block).get("_thread") is None:
            self._running.pop(id(block), None)


def _edge(endpoints: tuple[Any, ...]) -> tuple[int | str, ...]:
    """Blocks alternate with their ports, which are numbers, strings or PMT symbols."""
    return tuple(str(end) if index % 2 else end.unique_id() for index, end in enumerate(endpoints))


def _watch(graph: Any) -> None:
    """Follow the graph's edges. Nothing here refers to it, so its buffers go as soon as it does."""
    owner, native, connections = weakref.ref(graph), graph._impl, _Connections()

    def to_basic_block() -> Any:
        keep_alive(owner())
        return native.to_basic_block()

    def follow(name: str, method: Callable[..., None]) -> None:
        call = getattr(native, name)
        setattr(graph, name, lambda *endpoints: method(call, *endpoints))

    graph._energymod_connections, graph.to_basic_block = connections, to_basic_block
    for kind in ("primitive_", "primitive_msg_"):
        follow(f"{kind}connect", connections.connect)
        follow(f"{kind}disconnect", connections.disconnect)
    follow("disconnect_all", connections.disconnect_all)
    if isinstance(graph, gr.top_block):
        # This runs when the graph is collected, before its attributes are, or else at exit.
        graph._energymod_finalizer = weakref.finalize(graph, _abandon, native)


def _abandon(native: Any) -> None:
    if threading.current_thread() is threading.main_thread():
        _stop(native)
    else:
        # The collector may run in one of this graph's own threads, which cannot wait for itself.
        threading.Thread(target=_stop, args=[native], daemon=False).start()


def _stop(native: Any) -> None:
    gr.top_block_stop_unlocked(native)
    # A locked graph would never finish waiting. Once stopped, unlocking does not restart it.
    with contextlib.suppress(RuntimeError):
        while True:
            gr.top_block_unlock_unlocked(native)
    gr.top_block_wait_unlocked(native)
