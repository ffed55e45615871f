# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes: each is a modulator and its receiver, in one file."""
