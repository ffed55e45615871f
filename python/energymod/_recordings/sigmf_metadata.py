# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata: what a dataset holds, where its samples lie, and what a collection lists."""

from __future__ import annotations

import logging
import os
import re
from typing import Any

from .. import _checks
from .._modem.format.waveform import MAX_SAMPLES_PER_SYMBOL
from .._version import __version__
from . import datatypes
from .dataset import Dataset, described_dataset, naming
from .datatypes import Datatype
from .folder import Archive, Folder, read_json
from .layout import Hints, Layout, extents, stated_count, stated_frequencies, stated_rate
from .streams import ENDLESS

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"

_log = logging.getLogger("gnuradio.energymod")

# docs/energymod.sigmf-ext.md defines it.
_EXTENSION = {"name": "energymod", "version": "1.0.0", "optional": True}
_SYMBOL_KEY = "energymod:samples_per_symbol"
_DATATYPE = re.compile(r"([cr])(?:f32|f64|[iu]8|[iu]16|[iu]32)(_[lb]e)?")
_MAX_STREAMS = 8192


def read_dataset(folder: Folder, name: str, hints: Hints) -> Dataset:
    """Describe the dataset of the metadata file `name`.

    Its SHA-512 is not checked: packets have CRCs, and a damaged recording should give what it can.
    """
    document, fields = _read_section(folder, name, "global")
    # MATLAB writes a list of one object as the object.
    listed = document.get("captures")
    captures = [
        each
        for each in (listed if isinstance(listed, list) else [listed])
        if isinstance(each, dict)
    ]
    with naming(folder.describe(name)):
        stated = str(fields.get("core:datatype")).strip().lower()
        datatype = hints.overruling or _datatype(stated, folder.describe(name), hints.real)
        channels = _whole(fields, "core:num_channels", 1, _checks.MAX_ANTENNAS)
        if stated.startswith("r") and not datatype.real and channels % 2 == 0:
            channels //= 2  # The user says that these real channels are I and Q.
        data_name = _data_name(folder, name, fields)
        size = folder.size(data_name)
        end = ENDLESS if size is None else size - _whole(fields, "core:trailing_bytes", 0, size)
        offset = _whole(fields, "core:offset", 0, ENDLESS)
        layout = Layout(
            datatype,
            channels,
            extents(*_extents(captures, offset, datatype.sample_bytes * channels, end)),
            stated_rate(fields.get("core:sample_rate")),
            _whole(fields, _SYMBOL_KEY, 0, MAX_SAMPLES_PER_SYMBOL) or None,
            frequencies=stated_frequencies(*(each.get("core:frequency") for each in captures)),
        )
    _warn_of_extensions(fields, folder.describe(name))
    return described_dataset(folder, data_name, layout, hints)


def read_collection(folder: Folder, name: str, hints: Hints) -> list[Dataset]:
    """Describe each recording that the collection `name` lists."""
    fields = _read_section(folder, name, "collection")[1]
    _warn_of_extensions(fields, folder.describe(name))
    streams = fields.get("core:streams")
    if not isinstance(streams, list) or not streams:
        raise ValueError(f"{folder.describe(name)} lists no recordings under core:streams.")
    _checks.integer(f"The recordings in {folder.describe(name)}", len(streams), 1, _MAX_STREAMS)
    datasets = []
    for stream in streams:
        # SigMF 1.0 lists [name, hash] pairs, and later versions objects.
        stem = stream.get("name") if isinstance(stream, dict) else stream
        stem = str(stem[0] if isinstance(stem, list) and stem else stem).removesuffix(META)
        datasets.append(read_dataset(folder, _locate(folder, name, stem), hints))
    return datasets


def metadata(
    datatype: Datatype,
    *,
    description: str,
    samples_per_symbol: int | None,
    sample_rate: float,
    frequency: float | None,
    channels: int = 1,
) -> bytes:
    """Return the metadata of a recording. One of our bursts has `samples_per_symbol`."""
    from sigmf import SigMFFile  # It is slow to import, and reading does not need it.

    ours = {"core:extensions": [_EXTENSION], _SYMBOL_KEY: samples_per_symbol}
    recording = SigMFFile(
        global_info={
            "core:datatype": str(datatype),
            "core:num_channels": channels,
            "core:sample_rate": sample_rate,
            "core:description": description,
            "core:recorder": f"gr-energymod {__version__}",
        }
        | (ours if samples_per_symbol else {})
    )
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    return f"{recording.dumps()}\n".encode()


def _read_section(folder: Folder, name: str, section: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a JSON document and its object `section`."""
    document = read_json(folder, name)
    if not isinstance(document, dict) or not isinstance(document.get(section), dict):
        raise ValueError(f'{folder.describe(name)} is not SigMF: it has no "{section}" object.')
    return document, document[section]


def _warn_of_extensions(fields: dict[str, Any], name: str) -> None:
    """A required extension may change what the samples mean. Packets have CRCs, so we try."""
    listed = fields.get("core:extensions")
    # Before SigMF 1.0 it was an object, which gave each name its version or the word "optional".
    if isinstance(listed, dict) and "name" not in listed:
        listed = [{"name": key, "optional": value == "optional"} for key, value in listed.items()]
    for extension in listed if isinstance(listed, list) else [listed]:
        if not isinstance(extension, dict) or extension.get("optional") not in (False, "false"):
            continue
        called, version = extension.get("name"), str(extension.get("version", ""))
        if called != _EXTENSION["name"] or not re.match(r"v?1\b|$", version):
            _log.warning(
                "%s requires the SigMF extension %.60r, which this release does not know. Its "
                "samples are read without it, and may be misread.",
                name,
                f"{called} {version}".strip(),
            )


def _datatype(stated: str, name: str, real: bool) -> Datatype:
    match = _DATATYPE.fullmatch(stated)
    if match is None:
        raise ValueError(
            f"the datatype is {stated!r:.40}, not one of SigMF's, such as cf32_le, ci16_le or cu8. "
            "Give the right one with --datatype."
        )
    datatype = datatypes.parse(stated, real=real)
    if datatype.width > 1 and not match[2]:
        _log.warning("%s gives %s no byte order, so it is read as %s.", name, stated, datatype)
    return datatype


def _data_name(folder: Folder, name: str, fields: dict[str, Any]) -> str:
    """Some writers say metadata_only of samples that are in a file of another kind."""
    other = fields.get("core:dataset") and _beside(name, fields["core:dataset"])
    if fields.get("core:metadata_only") is True and not (other and folder.holds(other)):
        raise ValueError("it is marked core:metadata_only, so it has no samples.")
    return str(other or os.path.splitext(name)[0] + DATA)


def _whole(fields: dict[str, Any], key: str, low: int, high: int) -> int:
    return stated_count(key, fields.get(key), low, high)


def _extents(captures: list[dict[str, Any]], offset: int, step: int, end: int) -> list[range]:
    """Return the byte ranges that are left between the captures' headers."""
    ranges, start, skipped = [], 0, 0
    for capture in captures:
        sample = max(_whole(capture, "core:sample_start", 0, ENDLESS) - offset, 0)
        if header := _whole(capture, "core:header_bytes", 0, end):
            stop = min(max(skipped + sample * step, start), end)
            ranges.append(range(start, stop))
            start, skipped = stop + header, skipped + header
    return [*ranges, range(start, end)]


def _beside(name: str, other: object) -> str:
    return os.path.join(os.path.dirname(name), str(other))


def _locate(folder: Folder, collection: str, stem: str) -> str:
    """Return a listed recording's metadata, which an archive may keep in a folder of its own."""
    beside = _beside(collection, stem + META)
    if not isinstance(folder, Archive):
        return beside
    names = folder.names(META)
    alike = [name for name in names if os.path.basename(name) == os.path.basename(beside)]
    return alike[0] if len(alike) == 1 else beside
