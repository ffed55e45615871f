# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a command sends its samples: a recording, a pipe, a radio or a socket."""

import argparse
from collections.abc import Iterable, Sequence

from .. import _storage
from .._arrays import Array
from .._recordings import datatypes, sigmf_metadata, writing
from . import _radio_flags, _values


def add_arguments(parser: argparse.ArgumentParser) -> argparse.Action:
    """Add the positional `destination`, which is returned, and the flags that describe it."""
    destination = parser.add_argument(
        "destination",
        metavar="OUT",
        help="NAME.sigmf-meta, a raw file such as NAME.cf32 or NAME.cs8, /dev/stdout, "
        + _radio_flags.PLACES,
    )
    parser.add_argument(
        "--datatype",
        metavar="NAME",
        help="of a file or pipe, such as cs8, cu8 or cs16 (default: by its suffix, or cf32)",
    )
    _radio_flags.add_radio_flags(parser)
    return destination


def send(
    args: argparse.Namespace,
    pieces: Iterable[Array],
    *,
    samples_per_symbol: int,
    description: str = "Energy-modulated packets",
    inputs: Sequence[_storage.PathLike | None] = (),
) -> None:
    """Send one channel of samples. `description` is for SigMF; no file of `inputs` is replaced."""
    place = args.destination
    if _radio_flags.is_live(place):
        _values.refuse(args, ("datatype",), "is for files and pipes")
        _radio_flags.send(args, place, pieces)
        return
    _values.refuse(args, _radio_flags.RADIO_ONLY, "is for a radio")
    _radio_flags.check_path(place, "/dev/stdout")
    paths = writing.files_written(place)
    for path in paths:
        _storage.refuse_overwrite(path, inputs)
    args.claim(*paths)
    asked = None if args.datatype is None else datatypes.parse(args.datatype)
    datatype = writing.datatype_for(place, asked)
    metadata = sigmf_metadata.metadata(
        datatype,
        description=description,
        samples_per_symbol=samples_per_symbol,
        sample_rate=_radio_flags.sample_rate(args),
        frequency=_radio_flags.frequency(args),
    )
    writing.write(place, pieces, datatype, metadata)
