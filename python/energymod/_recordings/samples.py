# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of a recording, whole in memory, from anything that `rx` reads or from array files."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._arrays import Array
from .._files.arrays.catalogue import MAX_VALUES
from .._files.snapshots import drop_gaps, read_snapshots
from .._sources.source import POLL_SECONDS
from . import datatypes, headers, names
from .folder import Archive, Compressed
from .headers import file_meta, npy
from .joined import part_names
from .layout import Hints
from .recording import Recording, is_sigmf_or_archive


def load_samples(
    paths: Sequence[str],
    *,
    span: range | None,
    antennas: int | None,
    antenna_axis: int | None,
    variable: str | None,
    hints: Hints,
) -> tuple[Array, list[Path]]:
    """Samples x antennas, and the files they came from. Several files lie side by side."""
    name = ", ".join(paths)
    alone = len(paths) == 1
    hints = replace(hints, channels=antennas if alone else 1)
    streamed = [path for path in paths if _is_recording(os.path.expanduser(path), hints)]
    if len(streamed) == len(paths):
        recording = Recording([*map(os.path.expanduser, paths)], hints)
        while not recording.settle(POLL_SECONDS):
            pass
        if antennas is not None and not 1 <= antennas <= recording.antennas:
            raise ValueError(
                f"{name} holds {recording.antennas} antennas, not {antennas}. Leave out --antennas."
            )
        with closing(recording.read(pad=False)) as pieces:
            return drop_gaps(_read_span(pieces, name, span)[:, :antennas], name), recording.files
    if not alone and antennas not in (None, len(paths)):
        raise ValueError(
            f"{len(paths)} files are {len(paths)} antennas, not {antennas}. Leave out --antennas."
        )
    each = hints.channels
    parts, files = [], [*map(Path, paths)]
    for path in paths:
        if path in streamed:
            part, read = load_samples(
                [path], span=None, antennas=1, antenna_axis=None, variable=None, hints=hints
            )
            files += read
        else:
            part = read_snapshots(path, antennas=each, antenna_axis=antenna_axis, variable=variable)
        parts.append(part[:, :each])
    length = min(map(len, parts))
    _check_span(span, length, name)
    wanted = span or range(length)
    return drop_gaps(np.hstack([part[wanted.start : wanted.stop] for part in parts]), name), files


def _is_recording(path: str, hints: Hints) -> bool:
    """Whether the file is a recorder's. Arrays and bare complex64 are read as channel files are."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix == ".zip" and os.path.isfile(path):
        return not Archive(Path(path)).names(".npy")
    if (
        is_sigmf_or_archive(path, hints)
        or ".sigmf" in Path(path).name.lower()
        or len(part_names(path)) > 1
    ):
        return True
    if not os.path.isfile(path):
        return os.path.exists(path)
    with open(path, "rb") as file:
        head = file.read(headers.SIGNATURE_BYTES)
    if npy.matches(head) or suffix == ".npy":
        return False
    if hints.datatype or headers.matches(head) or suffix in headers.SUFFIXES:
        return True
    if os.path.isfile(path + file_meta.DETACHED_SUFFIX) or Compressed.matches(head):
        return True
    try:
        stated = datatypes.of_suffix(path)
    except ValueError:  # The reader of recordings says what is unclear.
        return True
    return stated not in (None, datatypes.COMPLEX64) or (
        suffix == ".raw" and not names.parse(path).guessed
    )


def _read_span(stream: Iterable[Array], name: str, span: range | None) -> Array:
    first, stop = (0, None) if span is None else (span.start, span.stop)
    pieces, position = [], 0
    for piece in stream:
        if position + len(piece) > first:
            pieces.append(piece[max(first - position, 0) : stop and stop - position])
        position += len(piece)
        if stop is not None and position >= stop:
            break
        if (position - first) * piece.shape[1] > MAX_VALUES:
            raise ValueError(
                f"{name} holds over {MAX_VALUES:,} values. Choose a part with --noise-samples or "
                "--signal-samples."
            )
    _check_span(span, position, name)
    return np.concatenate(pieces)


def _check_span(span: range | None, length: int, name: str) -> None:
    if not length:
        raise ValueError(f"{name} holds no samples.")
    if span is not None and span.stop > length:
        raise ValueError(
            f"{name} holds samples 0 to {length - 1}, so {span.start}:{span.stop - 1} runs past "
            "its end."
        )
