# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiment: a known pattern on the air, and what its reception says of the link."""
