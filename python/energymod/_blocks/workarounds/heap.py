# SPDX-License-Identifier: GPL-3.0-or-later
"""Zeroed memory for a C++ object whose constructor leaves a member uninitialised.

Fault: gr-soapy's sink never initialises `d_burst_remaining`, and no call resets it. On memory that
was used before, the sink drops the first tagged bursts or never sends one.
Report: none found.
Versions: 3.10.5 to 3.10.12, and the main branch of August 2026.
"""

import contextlib
import ctypes
from collections.abc import Iterator

_M_PERTURB = -6
# The sizes that a block may have and that glibc serves from a thread's cache, which it never fills.
_CACHED_SIZES = range(520, 1033, 16)


@contextlib.contextmanager
def zeroed_allocations() -> Iterator[None]:
    """Have glibc zero this thread's next block. With another C library this does nothing."""
    libc = ctypes.CDLL(None)
    if not hasattr(libc, "mallopt"):
        yield
        return
    libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    # New memory is filled with the complement of this byte.
    libc.mallopt(_M_PERTURB, 0xFF)
    try:
        # Twice, since the first allocation may fill the cache with other memory.
        for size in [*_CACHED_SIZES] * 2:
            memory = libc.malloc(size)
            ctypes.memset(memory, 0, size)
            libc.free(memory)
        yield
    finally:
        libc.mallopt(_M_PERTURB, 0)
