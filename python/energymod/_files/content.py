"""What a file with no header of ours plainly holds, so that it is never misread as samples.

Each test stays silent when in doubt: it must pass any recording that a radio could have made.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._storage import PathLike

EXCERPT_BYTES = 2**16

_SIGNATURES = {
    rb"\x1f\x8b\x08[\x00-\x1f]": "a gzip file",
    rb"BZh[1-9]1AY&SY": "a bzip2 file",
    rb"\xfd7zXZ\x00": "an xz file",
    rb"\x28\xb5\x2f\xfd|ZIQ_": "a Zstandard file",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|.{257}ustar": "an archive",
    rb"PK\x03\x04|PK\x05\x06": "a zip archive, such as NumPy's .npz",
    rb"MATLAB [57]\.\d": "a MATLAB file",
    rb"\x89HDF\r\n\x1a\n": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x04\x05]\x95.{5}\x00{3}|\x80[\x02\x03]cnumpy": "a Python pickle",
    rb"(RIFF|RIFX|RF64|BW64).{4}WAVE": "a WAV file",
    rb"riff\x2e\x91\xcf\x11": "a Wave64 file",
    rb"fLaC|OggS|ID3[\x02-\x04]\x00|FORM.{4}AIF|caff\x00\x01": "an audio file",
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)|GIF8[79]a": "a picture",
    rb"%PDF-|\xd0\xcf\x11\xe0\xa1\xb1": "a document",
    rb"\xd4\xc3\xb2\xa1\x02\x00|\x0a\x0d\x0d\x0a.{4}\x4d\x3c\x2b\x1a": "a network capture",
    rb"BLUE(EEEI|IEEE)": "a Midas BLUE file",
    rb"\x7fELF[\x01\x02]": "a program",
}
_FEWEST_VALUES = 64
_STRETCH_VALUES = 1024


def excerpts(path: PathLike) -> list[bytes]:
    """Return a regular file's start and a few later stretches, since many begin in silence."""
    with open(path, "rb") as file:
        count = -(-file.seek(0, 2) // EXCERPT_BYTES)
        found = []
        for index in sorted({count * quarter // 4 for quarter in range(4)}):
            file.seek(index * EXCERPT_BYTES)
            found.append(file.read(EXCERPT_BYTES))
    return found


def other_format(head: bytes) -> str | None:
    """Return what a file that starts with `head` is, such as "a gzip file", if it is not raw."""
    for signature, name in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    return "text" if _is_text(head[:4096]) else None


def other_datatype(stretches: Iterable[bytes], part: DTypeLike) -> str | None:
    """Return what the bytes look like, such as "32-bit floats", if plainly not values of `part`.

    `part` is the type of I or of Q, and each stretch starts on a sample.
    """
    part = np.dtype(part)
    raw = b"".join(stretch[: len(stretch) // 16 * 16] for stretch in stretches)
    if len(raw) < _FEWEST_VALUES * part.itemsize:
        return None
    if part.kind == "f":
        if not _are_wild(np.frombuffer(raw, part)):
            return None
        for other in "<f4", "<f8", ">f4":
            if _are_floats(np.frombuffer(raw, other)):
                order = "big-endian " if other[0] == ">" else ""
                return f"{order}{8 * int(other[2])}-bit floats"
        return "integers, or data other than samples"
    if _are_floats(np.frombuffer(raw, "<f4")):
        return "32-bit floats"
    values = np.frombuffer(raw, part)
    if part.itemsize == 1 and _are_byte_pairs(values.view(np.int8)):
        return "16-bit integers"
    if _rest_at_full_scale(values):
        return "signed integers" if part.kind == "u" else "unsigned integers, such as an RTL-SDR's"
    return None


def _is_text(head: bytes) -> bool:
    encoding = "utf-16" if head.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = head.decode(encoding, errors="replace")
    plain = len(re.findall(r"[ -~\t\r\n]", text))
    # Unsigned 8-bit samples with an offset can all be printable, but hold no separators.
    return plain > 0.97 * len(text) and "\x00" not in text and bool(re.search(r"[ ,\n]", text))


def _magnitudes(values: NDArray[Any]) -> NDArray[np.float64]:
    """Those that are not 0 or a plain NaN, which marks a gap. Other NaNs count as infinite."""
    bits = values.view(values.dtype.str.replace("f", "u"))
    gap = np.array([np.nan], values.dtype).view(bits.dtype)
    with np.errstate(invalid="ignore"):
        magnitudes = np.abs(values[(bits << 1 != 0) & (bits << 1 != gap << 1)].astype(float))
    return np.where(np.isnan(magnitudes), np.inf, magnitudes)


def _are_wild(values: NDArray[Any]) -> bool:
    """Other data, read as floats, has exponents at both ends of the range, or all at one end."""
    magnitudes = _magnitudes(values)
    if len(magnitudes) < _FEWEST_VALUES:
        return False
    both_ends = min(np.mean(magnitudes > 1e12), np.mean(magnitudes < 1e-12)) > 0.03
    return bool(both_ends or np.mean((magnitudes < 1e-32) | (magnitudes > 1e32)) > 0.45)


def _are_floats(values: NDArray[Any]) -> bool:
    """Whether nearly all are of a sample's size, and vary in sign and exponent as noise does."""
    magnitudes = _magnitudes(values)
    usual = magnitudes[(magnitudes > 1e-9) & (magnitudes < 1e5)]
    if len(usual) < max(0.99 * len(magnitudes), _FEWEST_VALUES):
        return False
    return bool(np.signbit(values).any() and usual.max() > 8 * usual.min())


def _are_byte_pairs(values: NDArray[np.int8]) -> bool:
    """I and Q have one spread, while a low byte fills its range and a high byte does not."""
    low, high = values[0::2].std(), values[1::2].std()
    return bool(low > 60 and 0 < high < low / 2)


def _rest_at_full_scale(values: NDArray[Any]) -> bool:
    """With the wrong sign convention, quiet stretches lie at the ends of the range."""
    half = 2.0 ** (8 * values.itemsize - 1)
    whole = values[: len(values) // _STRETCH_VALUES * _STRETCH_VALUES]
    levels = np.abs(whole / half - (values.dtype.kind == "u")).reshape(-1, _STRETCH_VALUES)
    return bool(len(levels) and (levels.min(1) > 0.5).any() and (levels.max(1) > 0.5).all())
