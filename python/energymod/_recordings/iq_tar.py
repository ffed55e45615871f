# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's iq-tar: an archive of raw samples and the XML that describes them."""

from __future__ import annotations

import html
import os
import re

from .. import _checks, _storage
from . import datatypes
from .dataset import Dataset, described_dataset, naming
from .folder import Archive
from .layout import Hints, Layout, stated_count, stated_frequencies, stated_rate

# The fields come first. A preview of the samples may follow.
_HEAD_BYTES = 2**20


def read_dataset(archive: Archive, hints: Hints) -> Dataset | None:
    """Describe the archive's samples, or return None if it is no iq-tar."""
    names = archive.names(".xml")
    if len(names) != 1:
        return None
    with archive.open(names[0]) as file:
        text = _storage.decode(file.read(_HEAD_BYTES))
    if "<RS_IQ_TAR_FileFormat" not in text:
        return None

    def field(tag: str) -> str:
        found = re.search(rf"<{tag}(?: [^<>]*)?>([^<]*)<", text)
        return html.unescape(found[1]).strip() if found else ""

    with naming(archive.describe(names[0])):
        if field("Format") != "complex":
            raise ValueError(f"its format is {field('Format')!r:.40}. Save complex samples.")
        layout = Layout(
            hints.overruling or datatypes.parse(field("DataType")),
            stated_count("NumberOfChannels", field("NumberOfChannels"), 1, _checks.MAX_ANTENNAS),
            sample_rate=stated_rate(field("Clock")),
            frequencies=stated_frequencies(field("CenterFrequency")),
        )
    name = os.path.join(os.path.dirname(names[0]), field("DataFilename"))
    return described_dataset(archive, name, layout, hints)
