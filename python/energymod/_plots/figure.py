# SPDX-License-Identifier: GPL-3.0-or-later
"""Making and saving a figure."""

from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from .. import _storage

FORMATS = ("png", "svg", "pdf")
# Publishers refuse Matplotlib's default, Type 3. Type 42 embeds the TrueType font itself.
_TRUE_TYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}


def new_figure(width: float = 7.5, height: float = 4.2) -> Figure:
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def prepared_axes(axes: Any) -> Any:
    """The user's axes, or the current ones. The user will save them, so the fonts are set now."""
    matplotlib.rcParams.update(_TRUE_TYPE)
    if axes is None:
        from matplotlib import pyplot

        return pyplot.gca()
    return axes


def drawable(label: str) -> str:
    """A user's label, with plain dollar signs if Matplotlib cannot typeset what they hold."""
    # A legend leaves out a label that starts with an underscore.
    label = f" {label}" if label.startswith("_") else label
    if "$" not in label or matplotlib.rcParams["text.usetex"]:
        return label
    try:
        for line in label.split("\n"):
            MathTextParser("path").parse(line)
    except (ValueError, RecursionError):
        return label.replace(r"\$", "$").replace("$", r"\$")
    return label


def picture_format(path: _storage.PathLike) -> str:
    """The format that the file's ending asks for."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in FORMATS:
        raise ValueError(
            f"Cannot tell which kind of picture {path} is. End it in .png, .svg or .pdf."
        )
    return ending


def save_figure(figure: Figure, path: _storage.PathLike) -> None:
    kind = picture_format(path)
    with _storage.atomic_write(path) as file, matplotlib.rc_context(_TRUE_TYPE):
        figure.savefig(file, format=kind)
