# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem joined to its sources and its transport, as the commands run it."""
