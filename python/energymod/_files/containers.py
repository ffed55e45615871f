# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognise files that are not raw samples, so that they are refused by name.

Each test stays silent when in doubt: it must pass any recording that a radio could have made.
"""

from __future__ import annotations

import re
import struct

_UNPACK = "Unpack it first."
_CONVERT = "Convert it to WAV or RF64."
_EXPORT = "Export it as .mat, WAV or raw samples."

# How each begins, what it is, and the way out if it has one of its own.
_SIGNATURES = (
    (rb"\x1f\x8b\x08[\x00-\x1f]", "a gzip file", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "a bzip2 file", _UNPACK),
    (rb"\xfd7zXZ\x00|\x5d\x00\x00..\xff{8}", "an xz or LZMA file", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _UNPACK),
    (rb"\x04\x22\x4d\x18|LZIP\x01|\x89LZO", "an LZ4, lzip or LZO file", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|.{257}ustar", "an archive (7z, RAR or tar)", _UNPACK),
    (rb"PK\x03\x04|PK\x05\x06", "a zip archive, such as NumPy's .npz", ""),
    (rb"MATLAB [57]\.\d", "a MATLAB file", ""),
    (rb"\x89HDF\r\n\x1a\n", "an HDF5 file", ""),
    (rb"\x93NUMPY", "a NumPy file", ""),
    (rb"\x80[\x04\x05]\x95.{5}\x00{3}|\x80[\x02\x03]cnumpy", "a Python pickle", ""),
    (rb"PAR1\x15|ARROW1|SQLite format", "a Parquet, Arrow or SQLite table", ""),
    (rb"(RIFF|RIFX|RF64|BW64).{4}WAVE", "a WAV file", ""),
    (rb"riff\x2e\x91\xcf\x11", "a Wave64 file", _CONVERT),
    (rb"fLaC[\x00\x80]|OggS\x00|ID3[\x02-\x04]\x00|wvpk.{5}\x04", "compressed audio", _CONVERT),
    (rb"FORM.{4}AIF|caff\x00\x01|\.snd\x00\x00", "an AIFF, CAF or AU audio file", _CONVERT),
    (rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)|GIF8[79]a", "a picture", ""),
    (rb"%PDF-|\xd0\xcf\x11\xe0\xa1\xb1", "a document", ""),
    (rb"\x7fELF[\x01\x02]", "a program", ""),
    (
        rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1\x02\x00|\xa1\xb2(\xc3\xd4|\x3c\x4d)\x00\x02"
        rb"|\x0a\x0d\x0d\x0a.{4}(\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)",
        "a network capture (pcap)",
        "Extract its values first, as CSIKit and csiread do for a Wi-Fi card's.",
    ),
    (rb"BLUE(EEEI|IEEE)", "a Midas BLUE file", "Convert it with sigmf_convert."),
    (rb"ZIQ_|ZIQ2", "a SatDump ZIQ file", "Convert it to cs16 or cf32 in SatDump."),
    (rb"\{TYPE: ?[A-Z]", "a Rohde & Schwarz waveform or header file", _EXPORT),
    (
        rb"RSASIQHT|Tektronix RSA|<DataFile offset|..:WFM#00|:WFMPRE:|:WFMOUTPRE:",
        "a Tektronix instrument's file",
        _EXPORT,
    ),
    (rb"(AG|RG)[01]\d.{5}\x00{3}", "a Keysight or Rigol oscilloscope's file", _EXPORT),
    (rb"B\x00\x00\x0a\x00\x00", "a Keysight SDF file", _EXPORT),
    (rb".{0,11}WAVEDESC", "a LeCroy oscilloscope's file", _EXPORT),
    (rb"DSFH.\x00{3}", "an Aaronia RTSA file", _EXPORT),
    (rb"TDSm.\x00{3}", "a National Instruments TDMS file", _EXPORT),
    (rb"VRLP", "a stream of VITA 49 packets", _EXPORT),
    (
        rb"#(4\d{4}|5\d{5}|6\d{6}|7\d{7}|8\d{8}|9\d{9})",
        "an instrument's answer with its IEEE 488.2 block header",
        "Save the block's content alone.",
    ),
)
# Samples of 8 bits can all be printable, so a header must also have the words or the form of one.
_PRINTABLE_RUN = re.compile(rb"[ -~\t\r\n]{12,}")
_WIDE_TEXT = re.compile(rb"(?:\xff\xfe)?((?:[ -~\t\r\n]\x00){12,})")  # UTF-16
_HEADER_WORD = re.compile(
    rb"(sample|freq|version|format|header|center|centre|clock|bandwidth|channel|record|capture|"
    rb"waveform|device|serial|signal|rate|date|time|type)\w{0,12}\"? ?[ =:,>\r\n]",
    re.IGNORECASE,
)
# A line of a header lacks the rarest marks, which samples hit as often as any letter.
_IN_LINE = rb"[\t -\[\]_a-z]"
_HEADER_FORM = re.compile(
    rb"(?=%b*[A-Za-z]{3})%b{15,}\r?\n" % (_IN_LINE, _IN_LINE)  # a line
    + rb"|(%b*[A-Za-z]{2}%b{2,}\r?\n){2}" % (_IN_LINE, _IN_LINE)  # two short ones
    + rb"|\{\s*\"\w+\"\s*:|<\?xml"
    rb"|([A-Za-z_]{2,}[=:] ?[\w.+-]+[;, ] ?){2}"
)
# A few short lines, or a maker's name padded with zeros. Samples that began so would do it again.
_SHORT_HEADER = re.compile(
    rb"(?=[ -~\r\n]*[A-Za-z]{2})((?:[\w #%.,:;=/()\[\]+-]|\r?\n){9,}\r?\n)"
    rb"|([A-Z][A-Za-z][\w .-]{4,})\0{16}"
)
_HEADER_SEARCH_BYTES = 4096
_VITA_PACKETS = 4


def other_format(head: bytes) -> tuple[str, str] | None:
    """Return what a file that starts with `head` is, if it is not raw samples.

    Returns:
        A name such as "a gzip file", and a sentence with the way out, which may be empty.
    """
    for signature, name, advice in _SIGNATURES:
        if re.match(signature, head, re.DOTALL):
            return name, advice
    if _is_text(head[:4096]):
        return "text", ""
    if words := _text_header(head[:_HEADER_SEARCH_BYTES]):
        return (
            f"a container with a text header ({words[:40].decode()!r})",
            "Cut the header off with tail -c, or export the samples alone.",
        )
    if _is_vita_49(head, ">") or _is_vita_49(head, "<"):
        return "a stream of VITA 49 packets", _EXPORT
    return None


def _is_text(head: bytes) -> bool:
    encoding = "utf-16" if head.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = head.decode(encoding, errors="replace")
    plain = len(re.findall(r"[ -~\t\r\n]", text))
    if plain <= 0.97 * len(text) or "\x00" in text or not re.search(r"\w", text):
        return False
    # A carrier in 8-bit samples can be printable too, but it has no lines, words or numbers.
    numbers = re.fullmatch(r"[-+.,;\dEe \t]+", text) and re.search(r"\d[ ,]", text)
    return bool(numbers or re.search(r"[\r\n]|[a-z]{2} [a-z]+ [a-z]{2}", text))


def _text_header(head: bytes) -> bytes | None:
    """Return the first text of a header, which may follow a few binary fields."""
    wide = _WIDE_TEXT.match(head)
    for run in _PRINTABLE_RUN.finditer(wide[1][::2] if wide else head):
        words = _HEADER_WORD.findall(run[0])
        spelled = any(word.islower() or word.isupper() or word.istitle() for word in words)
        if spelled or (run.start() <= 8 and _HEADER_FORM.match(run[0])):
            return run[0]
    if short := _SHORT_HEADER.match(head):
        body = head[short.end() :]
        if len(body) > len(head) / 2 and (b"\n" not in body or not _PRINTABLE_RUN.search(body)):
            return short[1] or short[2]
    return None


def _is_vita_49(head: bytes, order: str) -> bool:
    """Each packet begins with its type, a count modulo 16 and its length, and has no signature."""
    position, steps = 0, 0
    counts: dict[tuple[int, int, int], int] = {}
    while position + 8 <= len(head) and steps < _VITA_PACKETS:
        word, stream = struct.unpack_from(f"{order}II", head, position)
        kind, count, words = word >> 28, word >> 16 & 15, word & 0xFFFF
        if kind > 5 or words < 4:
            return False
        if kind < 4:  # signal data, where odd kinds name their stream; the others give context
            source = word >> 20, words, stream * (kind % 2)
            if source in counts and (count - counts[source]) % 16 != 1:
                return False
            steps += source in counts
            counts[source] = count
        position += 4 * words
    return steps == _VITA_PACKETS
