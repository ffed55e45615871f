# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of complex samples, read and written in pieces."""
