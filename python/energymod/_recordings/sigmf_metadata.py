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
from .dataset import Dataset
from .datatypes import Datatype
from .folder import Directory, Folder, read_json
from .layout import Layout, extents, stated_rate
from .streams import ENDLESS

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"

_log = logging.getLogger("gnuradio.energymod")

# docs/energymod.sigmf-ext.md defines it.
_EXTENSION = {"name": "energymod", "version": "1.0.0", "optional": True}
_SYMBOL_KEY = "energymod:samples_per_symbol"
_DATATYPE = re.compile(r"([cr])([iu]8(_[lb]e)?|(f32|f64|[iu]16|[iu]32)_[lb]e)")
_MAX_STREAMS = 8192


def read_dataset(folder: Folder, name: str) -> Dataset:
    """Describe the dataset of the metadata file `name`.

    Its SHA-512 is not checked: packets have CRCs, and a damaged recording should give what it can.
    """
    document, fields = _read_section(folder, name, "global")
    try:
        datatype = _complex_datatype(fields.get("core:datatype"))
        channels = _whole(fields, "core:num_channels", 1, _checks.MAX_ANTENNAS)
        data_name = os.path.splitext(name)[0] + DATA
        if fields.get("core:dataset"):
            data_name = _beside(name, fields["core:dataset"])
        if fields.get("core:metadata_only") is True:
            raise ValueError("it is marked core:metadata_only, so it has no samples.")
        size = folder.size(data_name)
        end = ENDLESS if size is None else size - _whole(fields, "core:trailing_bytes", 0, size)
        offset = _whole(fields, "core:offset", 0, ENDLESS)
        ranges = _extents(document.get("captures"), offset, 2 * datatype.width * channels, end)
        symbol = _whole(fields, _SYMBOL_KEY, 0, MAX_SAMPLES_PER_SYMBOL)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Cannot use {folder.describe(name)}: {error}") from None
    _warn_of_extensions(fields, folder.describe(name))
    rate = stated_rate(fields.get("core:sample_rate"))
    layout = Layout(datatype, channels, extents(*ranges), rate, symbol or None)
    return Dataset(folder, data_name, layout)


def read_collection(folder: Folder, name: str) -> list[Dataset]:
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
        datasets.append(read_dataset(folder, _locate(folder, name, stem)))
    return datasets


def metadata(
    datatype: Datatype,
    *,
    description: str,
    samples_per_symbol: int,
    sample_rate: float,
    frequency: float | None,
) -> bytes:
    """Return the metadata of one channel of our bursts."""
    from sigmf import SigMFFile  # It is slow to import, and reading does not need it.

    recording = SigMFFile(
        global_info={
            "core:datatype": str(datatype),
            "core:sample_rate": sample_rate,
            "core:description": description,
            "core:recorder": f"gr-energymod {__version__}",
            "core:extensions": [_EXTENSION],
            _SYMBOL_KEY: samples_per_symbol,
        }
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


def _complex_datatype(value: object) -> Datatype:
    match = _DATATYPE.fullmatch(str(value).strip().lower())
    if match is None:
        raise ValueError(
            f"the datatype is {value!r:.40}, not one of SigMF's, such as cf32_le, ci16_le or cu8."
        )
    if match[1] == "r":
        raise datatypes.real_valued(value)
    return datatypes.parse(match[0])


def _whole(fields: dict[str, Any], key: str, low: int, high: int) -> int:
    """Return a whole number, quoted or not, whose default is `low`."""
    value = low if fields.get(key) is None else fields[key]
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    return _checks.integer(key, value, low, high)


def _extents(captures: object, offset: int, step: int, end: int) -> tuple[range, ...]:
    """Return the byte ranges that are left between the captures' headers."""
    extents, start, skipped = [], 0, 0
    # MATLAB writes a list of one object as the object.
    for capture in captures if isinstance(captures, list) else [captures]:
        if isinstance(capture, dict) and (header := _whole(capture, "core:header_bytes", 0, end)):
            sample = max(_whole(capture, "core:sample_start", 0, ENDLESS) - offset, 0)
            stop = min(max(skipped + sample * step, start), end)
            extents.append(range(start, stop))
            start, skipped = stop + header, skipped + header
    return (*extents, range(start, end))


def _beside(name: str, other: object) -> str:
    return os.path.join(os.path.dirname(name), str(other))


def _locate(folder: Folder, collection: str, stem: str) -> str:
    """Return a listed recording's metadata, which an archive may keep in a folder of its own."""
    beside = _beside(collection, stem + META)
    if isinstance(folder, Directory):
        return beside
    names = folder.names(META)
    alike = [name for name in names if os.path.basename(name) == os.path.basename(beside)]
    return alike[0] if len(alike) == 1 else beside
