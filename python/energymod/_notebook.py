# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables and pictures for a notebook, which asks an object for its `_repr_html_`."""

import html
from collections.abc import Iterable, Sequence

import numpy as np

from ._arrays import Array

MOST_ROWS = 60


def table(rows: Sequence[Iterable[object]], caption: str = "") -> str:
    """The first row is the header."""

    def line(cells: Iterable[object], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line(row, "td") for row in rows[1 : MOST_ROWS + 1])
    more = f"The first {MOST_ROWS} of {len(rows) - 1:,} rows." * (len(rows) > MOST_ROWS + 1)
    whole = f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
    return paragraph(caption) + whole + paragraph(more)


def paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>" if text else ""


def levels_picture(energies: Array, thresholds: Array) -> str:
    """Dots for the mean energies and dashes for the thresholds, on a scale of decibels."""
    means, limits = (10 * np.log10(np.maximum(each, 1e-12)) for each in (energies, thresholds))
    ends = min(means[0], limits[0]), max(means[-1], limits[-1])
    dots, dashes = (np.interp(each, ends, (40, 440)) for each in (means, limits))
    radius = min(4, 150 / len(dots))
    marks = [
        '<path d="M30 20H450" stroke="currentColor"/>',
        *(f'<circle cx="{x:.1f}" cy="20" r="{radius:.1f}"/>' for x in dots),
        *(f'<path d="M{x:.1f} 6v28" stroke="grey" stroke-dasharray="3 2"/>' for x in dashes),
        f'<text x="40" y="50">{ends[0]:z.1f} dB</text>',
        f'<text x="440" y="50">{ends[1]:z.1f} dB</text>',
        '<text x="240" y="50">mean received energies, and thresholds</text>',
    ]
    style = 'fill="currentColor" font-size="12" text-anchor="middle"'
    return f'<svg width="480" height="58" {style}>{"".join(marks)}</svg>'
