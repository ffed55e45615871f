# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet modem on NumPy arrays: frames, waveform, synchronisation and decoding."""
