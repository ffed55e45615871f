"""A stretch of a recording, whole in memory, from array files or from SigMF."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from .._arrays import Array
from .._files.arrays.catalogue import MAX_VALUES
from .._files.snapshots import drop_gaps, read_snapshots


def load_samples(
    paths: Sequence[str],
    *,
    span: range | None,
    antennas: int | None,
    antenna_axis: int | None,
    variable: str | None,
) -> tuple[Array, list[Path]]:
    """Samples x antennas, and the files they came from. Several files lie side by side."""
    name = ", ".join(paths)
    if all(".sigmf" in Path(path).name.lower() for path in paths):
        from .recording import Recording  # other files are read without the sigmf package

        recording = Recording(paths)
        if antennas is not None and not 1 <= antennas <= recording.antennas:
            raise ValueError(
                f"{name} holds {recording.antennas} antennas, not {antennas}. Leave out --antennas."
            )
        return drop_gaps(_gather(recording.read(), name, span)[:, :antennas], name), recording.files
    if len(paths) > 1 and antennas not in (None, len(paths)):
        raise ValueError(
            f"{len(paths)} files are {len(paths)} antennas, not {antennas}. Leave out --antennas."
        )
    each = antennas if len(paths) == 1 else 1
    parts = [
        read_snapshots(path, antennas=each, antenna_axis=antenna_axis, variable=variable)[:, :each]
        for path in paths
    ]
    length = min(map(len, parts))
    _check_span(span, length, name)
    wanted = span or range(length)
    samples = np.hstack([part[wanted.start : wanted.stop] for part in parts])
    return drop_gaps(samples, name), [*map(Path, paths)]


def _gather(stream: Iterable[Array], name: str, span: range | None) -> Array:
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
