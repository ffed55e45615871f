# SPDX-License-Identifier: GPL-3.0-or-later
"""Registering the blocks with GNU Radio Companion, and checking an installation."""
