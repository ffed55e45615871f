# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for the manual. scripts/docs builds it, with no network."""

import sys
from pathlib import Path

from gnuradio import energymod

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project, release = "gr-energymod", energymod.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxarg.ext",
    "generated_reference",
    "menu",
    "static_math",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_show_copyright = html_show_sourcelink = False
