# SPDX-License-Identifier: GPL-3.0-or-later
"""What goes on the air: the header, the frame and the waveform. It knows nothing of radios."""
