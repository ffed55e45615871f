# SPDX-License-Identifier: GPL-3.0-or-later
"""Ways round faults and gaps in GNU Radio, one to a file.

Each file names the fault, its upstream report and the versions that have it. Tests show
each fault without its workaround, so one that fails on a new GNU Radio says what can go.
"""
