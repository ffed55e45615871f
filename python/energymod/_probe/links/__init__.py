# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 of the probe: what any link's modulator sends, at one or more transmit powers."""
