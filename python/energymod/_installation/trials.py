# SPDX-License-Identifier: GPL-3.0-or-later
"""Short runs of the installed product, which `queries` makes in a process of their own."""

import json
import math
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

_SHORT_RUN = 500_000
_LONGER = 20


def link() -> dict[str, Any]:
    """A flowgraph's error rate against theory, and how its memory grows with its length."""
    from .._blocks.simulation import simulate
    from .._kernels.link import instruction_set
    from .._link import Link

    tried = Link(levels=4, antennas=8, snr_db=10)
    exact = tried.exact_ser or math.nan
    peaks = []
    for symbols in (_SHORT_RUN, _LONGER * _SHORT_RUN):
        ser = simulate(tried, 0, symbols)[0].uncoded.summary()["ser"]
        peaks.append(_peak_mib())
    return {
        "ser": ser,
        "exact": exact,
        "agrees": bool(abs(ser - exact) < 5 * math.sqrt(exact / symbols)),
        "simd": instruction_set(),
        "longer": _LONGER,
        "growth_mib": peaks[1] - peaks[0],
    }


def _peak_mib() -> float:
    """NaN where there is no /proc. getrusage will not do: it starts from the parent's peak."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text() if status.exists() else "")
    return int(peak[1]) / 1024 if peak else math.nan


def recordings() -> dict[str, Any]:
    """The datatypes in which a two-channel SigMF recording does not read back as it was written."""
    from .._recordings.datatypes import parse
    from .._recordings.recording import Recording
    from .._recordings.sigmf_metadata import metadata

    parts = np.arange(-16, 16) / 32
    stored = {
        "cf32_le": parts.astype("<f4"),
        "ci16_le": (parts * 2**15).astype("<i2"),
        "ci8": (parts * 2**7).astype("i1"),
        "cu8": (parts * 2**7 + 2**7).astype("u1"),
    }
    misread = []
    with tempfile.TemporaryDirectory() as folder:
        meta = Path(folder, "trial.sigmf-meta")
        for datatype, data in stored.items():
            fields: dict[str, Any] = {
                "samples_per_symbol": 8,
                "sample_rate": 1e6,
                "frequency": None,
            }
            document = json.loads(metadata(parse(datatype), description="trial", **fields))
            document["global"]["core:num_channels"] = 2
            meta.write_text(json.dumps(document))
            data.tofile(meta.with_suffix(".sigmf-data"))
            samples = np.concatenate(list(Recording([str(meta)]).read()))
            if not np.allclose(samples, parts.view(complex).reshape(-1, 2), atol=0.01):
                misread.append(datatype)
    return {"misread": misread}
