"""SigMF metadata: what a dataset holds, where its samples lie, and what a collection lists."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sigmf import SigMFFile
from sigmf.sigmffile import dtype_info

from .. import _checks
from .._arrays import Array
from .._modem.waveform import MAX_SAMPLES_PER_SYMBOL
from .._version import __version__
from .folder import Directory, Folder

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
NATIVE_DATATYPE = "cf32_le"

_SYMBOL_KEY = "energymod:samples_per_symbol"
_DATATYPE = re.compile(r"([cr])([iu]8(_[lb]e)?|(f32|f64|[iu]16|[iu]32)_[lb]e)")
_MAX_STREAMS = 8192
_ENDLESS = 2**62


@dataclass(frozen=True)
class Dataset:
    """A file of interleaved channels, whose samples lie in the byte ranges `extents`."""

    folder: Folder
    name: str
    datatype: str
    channels: int
    extents: tuple[range, ...]
    sample_rate: float | None = None
    samples_per_symbol: int | None = None

    def read(self, count: int) -> Iterator[Array]:
        """Yield time x channels arrays of `count` samples, and a shorter last one."""
        step = _step(self.datatype, self.channels)
        pending = b""
        with self.folder.open(self.name) as file:
            for extent in self.extents:
                if extent.start:
                    file.seek(extent.start)
                left = len(extent)
                while block := file.read(min(left, count * step - len(pending))):
                    left -= len(block)
                    pending += block
                    if len(pending) == count * step:
                        yield self._convert(pending)
                        pending = b""
        # A recorder that was stopped leaves part of a sample at the end.
        if whole := len(pending) - len(pending) % step:
            yield self._convert(pending[:whole])

    def _convert(self, raw: bytes) -> Array:
        if self.datatype == NATIVE_DATATYPE:
            return np.frombuffer(raw, "<c8").reshape(-1, self.channels)
        piece = SigMFFile(
            global_info={"core:datatype": self.datatype, "core:num_channels": self.channels}
        )
        piece.set_data_file(data_buffer=io.BytesIO(raw), skip_checksum=True)
        # This call scales integers to a full scale of 1; slicing does not in older releases.
        with np.errstate(over="ignore", invalid="ignore"):
            return piece.read_samples().reshape(-1, self.channels)


def raw_dataset(folder: Directory, name: str, datatype: str) -> Dataset:
    """Describe a file of one channel with no metadata."""
    folder.size(name)
    return Dataset(folder, name, _complex_datatype(datatype), 1, (range(_ENDLESS),))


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
        end = _ENDLESS if size is None else size - _whole(fields, "core:trailing_bytes", 0, size)
        offset = _whole(fields, "core:offset", 0, _ENDLESS)
        extents = _extents(document.get("captures"), offset, _step(datatype, channels), end)
        rate = fields.get("core:sample_rate")
        symbol = _whole(fields, _SYMBOL_KEY, 0, MAX_SAMPLES_PER_SYMBOL)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Cannot use {folder.describe(name)}: {error}") from None
    rate = rate if isinstance(rate, int | float) else None
    return Dataset(folder, data_name, datatype, channels, extents, rate, symbol or None)


def read_collection(folder: Folder, name: str) -> list[Dataset]:
    """Describe each recording that the collection `name` lists."""
    streams = _read_section(folder, name, "collection")[1].get("core:streams")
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


def metadata(*, samples_per_symbol: int, sample_rate: float, frequency: float | None) -> bytes:
    """Return the metadata of one channel of our packets."""
    recording = SigMFFile(
        global_info={
            "core:datatype": NATIVE_DATATYPE,
            "core:sample_rate": sample_rate,
            "core:description": "Energy-modulated packets",
            "core:recorder": f"gr-energymod {__version__}",
            "core:extensions": [{"name": "energymod", "version": "1.0.0", "optional": True}],
            _SYMBOL_KEY: samples_per_symbol,
        }
    )
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    return f"{recording.dumps()}\n".encode()


def _read_section(folder: Folder, name: str, section: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a JSON document and its object `section`."""
    document = folder.read_json(name)
    if not isinstance(document, dict) or not isinstance(document.get(section), dict):
        raise ValueError(f'{folder.describe(name)} is not SigMF: it has no "{section}" object.')
    return document, document[section]


def _complex_datatype(value: object) -> str:
    match = _DATATYPE.fullmatch(str(value).strip().lower())
    if match is None:
        raise ValueError(
            f"the datatype is {value!r:.40}, not one of SigMF's, such as cf32_le, ci16_le or cu8."
        )
    if match[1] == "r":
        raise ValueError(
            f"its samples are real-valued ({value}), and the receiver needs complex IQ samples. "
            "Record as cf32_le or ci16_le, for example."
        )
    return match[0]


def _step(datatype: str, channels: int) -> int:
    """Return the bytes of one sample on every channel."""
    return int(dtype_info(datatype)["sample_size"]) * channels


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
            sample = max(_whole(capture, "core:sample_start", 0, _ENDLESS) - offset, 0)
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
