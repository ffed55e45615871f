# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading the arrays that users bring: measured channels and covariances."""
