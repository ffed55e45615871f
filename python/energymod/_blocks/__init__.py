# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks: ports, tags and setters over the layers below."""

from .._packages import advice, conda_prefix

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    _venv = "Then use a venv made with /usr/bin/python3 -m venv --system-site-packages. "
    raise ImportError(
        f"Blocks and flowgraphs need GNU Radio 3.10, which this Python cannot import ({error}). "
        f"{advice('GNU Radio')} {'' if conda_prefix() else _venv}Design, analysis and sweeps work "
        "without it; energymod doctor checks the rest."
    ) from None
