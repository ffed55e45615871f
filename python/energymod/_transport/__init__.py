# SPDX-License-Identifier: GPL-3.0-or-later
"""What packets carry: sequence numbers, files and streams. It knows nothing of samples."""
