# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures. They draw on Matplotlib's Figure alone, so they need no display."""
