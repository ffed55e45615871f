# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to choose levels and thresholds. `design` is their public face."""
