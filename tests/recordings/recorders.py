# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as recorders write them, made without the package's own writers."""

import contextlib
import io
import json
import os
import struct
import threading
import zlib
from pathlib import Path

import numpy as np
from gnuradio.energymod._recordings.layout import Hints
from gnuradio.energymod._recordings.recording import Recording
from modem import air


def send(energymod, size=100, flags=""):
    """Return a file's content and the samples that carry it."""
    Path("sent").write_bytes(content := air.payloads(size)[0])
    assert energymod(f"tx sent air.cf32 {flags}").status == 0
    return content, np.fromfile("air.cf32", np.complex64)


def pack(samples, part):
    """Interleaved I and Q of a NumPy type, or of "<i3", with a full scale of 1."""
    parts = np.ascontiguousarray(samples, complex).view(float).ravel()
    if part[1] == "f":
        return parts.astype(part).tobytes()
    half = 2 ** (8 * int(part[2]) - 1)
    whole = np.rint(parts * half).clip(-half, half - 1) + half * (part[1] == "u")
    if part == "<i3":
        return whole.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()
    return whole.astype(part).tobytes()


def chunk(name, body, size=None, order="<"):
    stated = len(body) if size is None else size
    return name + struct.pack(f"{order}I", stated) + body + bytes(len(body) % 2)


def wav(samples, part="<i2", *, rate=2e6, size=None, before=b"", after=b"", kind="RIFF"):
    """`size` is what the header claims of the samples. `kind` may be "RF64" or "extensible"."""
    order, width, channels = part[0], int(part[2]), 2 * samples.shape[1]
    code, step, data = 3 if part[1] == "f" else 1, width * channels, pack(samples, part)
    fields = channels, int(rate), int(rate) * step % 2**32, step, 8 * width
    layout = struct.pack(f"{order}HHIIHH", 0xFFFE if kind == "extensible" else code, *fields)
    if kind == "extensible":
        guid = struct.pack("<I", code) + bytes.fromhex("00001000800000aa00389b71")
        layout += struct.pack("<HHI", 22, 8 * width, 0) + guid
    body = chunk(b"fmt ", layout, order=order) + before
    if kind == "RF64":
        body, size = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 0, 0)) + body, 2**32 - 1
    body = b"WAVE" + body + chunk(b"data", data, size, order) + after
    return chunk(b"RF64" if kind == "RF64" else b"RIFX" if order == ">" else b"RIFF", body, size)


def sdriq(samples, bits=16, frequency=433_000_000):
    head = struct.pack("<IQQII", 3_000_000, frequency, 1_700_000_000, bits, 0)
    body = pack(samples, "<i2") if bits == 16 else pack(samples / 256, "<i4")
    return head + struct.pack("<I", zlib.crc32(head)) + body


def wv(samples):
    body = pack(samples, "<i2")
    tags = b"{TYPE: SMU-WV,0}{COMMENT:a test}{CLOCK:3e6}{EMPTYTAG-4:#   }"
    return tags + b"{WAVEFORM-%d:#%s}" % (len(body) + 1, body)


def sigmf(stem, raw, datatype, captures=(), **fields):
    fields = {f"core:{key}": value for key, value in fields.items()} | {"core:datatype": datatype}
    Path(f"{stem}.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    Path(f"{stem}.sigmf-data").write_bytes(raw)


def saved(save, *arguments):
    save(file := io.BytesIO(), *arguments)
    return file.getvalue()


def assert_reads(path, expected, part="<f4", rate=None, **hints):
    recording = Recording([path], Hints(**hints))
    read = np.concatenate(list(recording.read()))
    assert (read.shape, read.dtype, recording.sample_rate) == (expected.shape, np.complex64, rate)
    step = 0 if part[1] == "f" else 2.0 ** (1 - 8 * int(part[2]))
    np.testing.assert_allclose(read, expected, atol=0.71 * step + 1e-7, rtol=0)


@contextlib.contextmanager
def pipe(name, blocks, *, pause=0.0, stay=False):
    """A named pipe that a thread writes, pausing before each block. It may then `stay` open."""
    os.mkfifo(name)
    done = threading.Event()

    def write():
        with contextlib.suppress(BrokenPipeError), open(name, "wb") as file:
            for block in blocks:
                if done.wait(pause):
                    return
                file.write(block)
                file.flush()
            done.wait(None if stay else 0)

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    try:
        yield
    finally:
        done.set()
        os.close(os.open(name, os.O_RDONLY | os.O_NONBLOCK))
        writer.join(30)
        os.unlink(name)
