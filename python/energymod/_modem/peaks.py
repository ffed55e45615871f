# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a peak lies between the values of a spectrum or a correlation."""


def vertex(before: float, peak: float, after: float) -> tuple[float, float]:
    """Return the place, from -0.5 to 0.5, and the height of a parabola through three values."""
    curvature = 2 * peak - before - after
    place = min(max((after - before) / (2 * curvature), -0.5), 0.5) if curvature > 0 else 0.0
    return float(place), float(peak + place * (after - before) / 4)
