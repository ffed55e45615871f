# SPDX-License-Identifier: GPL-3.0-or-later
"""How a sweep is laid out, run, stored and drawn. `sweep` is its public face."""
