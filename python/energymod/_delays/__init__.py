# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines up recordings of any signal whose power varies, with the receiver's aligner.

    samples ─► bands ─► envelope ─► search ─► ambiguity ─► following ─► output

The aligner compares a block at a time, and of repeats it takes the nearest. So the whole recordings
are compared first, to choose its band and rate, and to tell it which repeat is the right one.
"""
