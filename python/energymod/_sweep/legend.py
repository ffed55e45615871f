# SPDX-License-Identifier: GPL-3.0-or-later
"""A plot's title and legend, placed so that they hide no curve at any width."""

import textwrap
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from .._plots.figure import drawable

DOTS = (0, (1, 2))
_HOLLOW = {"linestyle": "none", "marker": "o", "markerfacecolor": "none"}
EXACT, SIMULATED = "line: exact", "point: simulated, 95% interval"
MEASURED = "filled: measured, 95% interval"
JOINED, BOUND = "dots: only join the points", "triangle: no errors, upper bound"
_MARKS: dict[str, dict[str, Any]] = {
    EXACT: {},
    SIMULATED: _HOLLOW,
    MEASURED: {"linestyle": "none", "marker": "o"},
    JOINED: {"linestyle": DOTS},
    BOUND: {"linestyle": "none", "marker": "v"},
}
_MOST_LABELS = 24
# A journal's column is 3.3 to 3.5 inches wide, and its figures have type of 7 or 8 points.
_NARROW_INCHES, _TEXT_POINTS, _LEGEND_POINTS = 4.5, 8, 7
# The tick labels and the axis label, which a legend below must clear.
_AXIS_INCHES = 0.42


def _inches(axes: Any) -> float:
    """The width that the axes have for themselves and their labels."""
    place = axes.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else axes.get_position().width
    return float(share * axes.figure.bbox.width / axes.figure.dpi)


def _characters(axes: Any, points: float) -> int:
    """About how many fit across the axes, beside the y axis."""
    return max(int((_inches(axes) - 0.6) * 72 / (0.55 * points)), 12)


def annotate(axes: Any, title: str, marks: set[str]) -> None:
    """The legend has the curves, and after them what each kind of mark means."""
    handles, labels = axes.get_legend_handles_labels()
    if earlier := axes.get_legend():
        marks = marks | {text.get_text() for text in earlier.get_texts()}
    count = f"{_MOST_LABELS} of {len(labels)} curves" if len(labels) > _MOST_LABELS else None
    meanings = [text for text in _MARKS if text in marks]
    keys = [Line2D([], [], color="0.35", markersize=4.5, **_MARKS[text]) for text in meanings]
    handles, labels = handles[:_MOST_LABELS] + keys, labels[:_MOST_LABELS] + meanings
    # The legend, or long tick labels, would be cut off.
    if len(axes.figure.axes) == 1 and axes.figure.get_layout_engine() is None:
        axes.figure.set_layout_engine("tight")
    if _inches(axes) >= _NARROW_INCHES:
        axes.set_title(drawable(textwrap.fill(title, 70)), fontsize="medium")
        is_long = len(labels) - len(meanings) > 3
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if is_long else {}
        axes.legend(handles, labels, title=count, fontsize="small", **beside)
        return
    width = _characters(axes, _LEGEND_POINTS)
    axes.set_title(drawable(textwrap.fill(title, width)), fontsize=_LEGEND_POINTS)
    axes.tick_params(which="both", labelsize=_LEGEND_POINTS)
    for axis in axes.xaxis, axes.yaxis:
        axis.label.set_fontsize(_TEXT_POINTS)
    _legend_below(axes, handles, labels, count)


def _legend_below(axes: Any, handles: list[Any], labels: list[str], count: str | None) -> None:
    """In two columns where they fit. Panels that no layout engine can move keep it inside."""
    width = _characters(axes, _LEGEND_POINTS)
    labels = [text if "$" in text else textwrap.fill(text, width) for text in labels]
    style: dict[str, Any] = {"fontsize": _LEGEND_POINTS, "title_fontsize": _LEGEND_POINTS}
    style |= {"title": count, "labelspacing": 0.25, "columnspacing": 0.8, "handletextpad": 0.4}
    if axes.figure.get_layout_engine() is None:
        axes.legend(handles, labels, **style)
        return
    below = axes.transAxes + ScaledTranslation(0, -_AXIS_INCHES, axes.figure.dpi_scale_trans)
    style |= {"loc": "upper right", "bbox_to_anchor": (1, 0), "bbox_transform": below}
    style |= {"frameon": False, "borderaxespad": 0, "borderpad": 0}
    legend = axes.legend(handles, labels, ncols=2, **style)
    if legend.get_window_extent().width > (_inches(axes) - 0.3) * axes.figure.dpi:
        axes.legend(handles, labels, **style)


def legend_inches(axes: Any) -> float:
    """The height that a figure needs for a legend below its axes."""
    is_below = _inches(axes) < _NARROW_INCHES
    return float(is_below * axes.get_legend().get_window_extent().height / axes.figure.dpi)
