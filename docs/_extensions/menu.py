# SPDX-License-Identifier: GPL-3.0-or-later
"""Give the site its menu from the index page's links, so that the page stays plain Markdown."""

import re
from typing import Any


def _add_menus(app: Any, name: str, source: list[str]) -> None:
    if name != "index":
        return
    for title, section in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", source[0], re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\(([\w./-]+)\.md\)", section))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


def setup(app: Any) -> dict[str, bool]:
    app.connect("source-read", _add_menus)
    return {"parallel_read_safe": True}
