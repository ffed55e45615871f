# SPDX-License-Identifier: GPL-3.0-or-later
"""Signal processing that several schemes share. No result depends on the chunking."""
