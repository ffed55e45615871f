# SPDX-License-Identifier: GPL-3.0-or-later
"""Live ends of a link: UHD and SoapySDR devices, and sockets that carry samples."""
