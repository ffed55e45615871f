# SPDX-License-Identifier: GPL-3.0-or-later
"""Filters the radios' next samples on other cores, while the caller decodes the last."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..._cores import cores
from ..._kernels import downconverter as kernels
from .baseband import Baseband
from .downconverter import Steps, finish

# Filtering so many radios takes about as long as decoding long packets from them.
_RADIOS_A_THREAD = 4


@contextmanager
def meanwhile(steps: Sequence[Steps], helped: bool) -> Iterator[dict[int, list[Baseband]]]:
    """Run each radio's steps, whose results are there when the `with` block has ended.

    If `helped`, other threads make the first calls of the filter, which are usually the only ones.
    """
    jobs = {radio: job for radio, each in enumerate(steps) if (job := next(each, None))}
    threads = min(-(-len(jobs) // _RADIOS_A_THREAD), cores() - 1) if helped else 0
    helpers = kernels.Helpers(list(jobs.values()), threads)
    results: dict[int, list[Baseband]] = {}
    try:
        yield results
    finally:
        # The samples are only lent, so all must be done with them whatever has happened.
        helpers.finish()
        results |= {radio: finish(steps[radio]) for radio in jobs}
