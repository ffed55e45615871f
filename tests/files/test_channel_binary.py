# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy, MATLAB, HDF5 and raw files: what they hold, and what broken or hostile ones cannot do."""

import io
import os
import pickle
import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.energymod._files.arrays import read_array

H = np.random.default_rng(0).normal(size=(7, 6)).view(complex)


def save_73(path, **variables):
    """Write a file laid out as MATLAB's save -v7.3 does."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            stored = np.ascontiguousarray(value.T)
            if np.iscomplexobj(stored):
                stored = stored.view([("real", "f8"), ("imag", "f8")])
            dataset = file.create_dataset(name, data=stored, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("char" if value.dtype == "u2" else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_hdf5(path, **variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


SAVERS = {
    "h.npz": np.savez,
    "compressed.npz": np.savez_compressed,
    "v6.mat": lambda path, **variables: scipy.io.savemat(path, variables),
    "v7.mat": lambda path, **variables: scipy.io.savemat(path, variables, do_compression=True),
    "v73.mat": save_73,
    "h.h5": save_hdf5,
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    "data",
    [H, H.real, np.asfortranarray(H), np.arange(24, dtype="i2").reshape(2, 3, 4)],
    ids=range(4),
)
def test_round_trip(tmp_path, name, data):
    SAVERS[name](tmp_path / name, h=data)
    np.testing.assert_array_equal(read_array(tmp_path / name).data, data)


@pytest.mark.parametrize("name", SAVERS)
def test_choice_of_variable(tmp_path, name, caplog):
    path = tmp_path / name
    SAVERS[name](path, rate=np.array([[5.0]]), time=np.arange(7.0)[None], h=H)
    np.testing.assert_array_equal(read_array(path).data, H)
    assert "read 'h' (7 x 3)" in caplog.text
    SAVERS[name](path, up=H, down=2 * H)
    np.testing.assert_array_equal(read_array(path, variable="Down").data, 2 * H)
    with pytest.raises(ValueError, match=r"'up' \(7 x 3\).*--variable"):
        read_array(path)
    with pytest.raises(ValueError, match=r"no array 'x'.*'down'"):
        read_array(path, variable="x")


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_structs_beside_text_and_cells(tmp_path, compressed):
    content = {
        "note": "indoors",
        "cells": np.array([H, "x"], dtype=object),
        "mask": np.ones((7, 3), bool),
        "run": {"site": "lab", "empty": [], "data": {"h": H.astype("c8")}},
    }
    scipy.io.savemat(tmp_path / "h.mat", content, do_compression=compressed)
    for variable in (None, "run.data.h"):
        np.testing.assert_array_equal(
            read_array(tmp_path / "h.mat", variable=variable).data, H.astype("c8")
        )


def test_matlab_73_structs_and_text(tmp_path):
    save_73(tmp_path / "h.mat", **{"run/h": H, "note": np.ones((2, 9), "u2"), "#refs#/a": H})
    np.testing.assert_array_equal(read_array(tmp_path / "h.mat").data, H)


@pytest.mark.parametrize(
    "pattern", ["test3dmatrix_[67]*", "testcomplex_[67]*", "testmatrix_[67]*", "testhdf5_7.4*"]
)
def test_files_that_matlab_wrote(pattern):
    """SciPy ships some for its own tests, big-endian ones among them."""
    paths = sorted((Path(scipy.io.__file__).parent / "matlab/tests/data").glob(pattern))
    if not paths:
        pytest.skip("this SciPy is installed without its test data")
    for path in paths:
        twin = path.with_name(path.name.replace("testhdf5", "testdouble"))
        (expected,) = (value for name, value in scipy.io.loadmat(twin).items() if name[0] != "_")
        np.testing.assert_array_equal(read_array(path).data, expected)


def test_hdf5_in_many_small_chunks(tmp_path):
    data = np.arange(15_000.0).reshape(3, -1)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("h", data=data, chunks=(1, 3))
    np.testing.assert_array_equal(read_array(tmp_path / "h.h5").data, data)


def test_content_decides_the_format(tmp_path):
    with (tmp_path / "h.csv").open("wb") as file:
        np.save(file, H.astype(">c16"))
    np.testing.assert_array_equal(read_array(tmp_path / "h.csv").data, H)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")])
    np.save(tmp_path / "h.npy", trap)
    np.savez(tmp_path / "h.npz", h=trap)
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(trap))
    for name in ("h.npy", "h.npz", "pickle.npy"):
        with pytest.raises(ValueError, match="pickle"):
            read_array(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_hdf5_does_not_reach_into_other_files(tmp_path):
    save_hdf5(tmp_path / "other.h5", h=H)
    save_hdf5(tmp_path / "link.h5", h=h5py.ExternalLink(str(tmp_path / "other.h5"), "h"))
    with h5py.File(tmp_path / "external.h5", "w") as file:
        file.create_dataset("h", (4, 4), "u1", external=[(str(tmp_path / "other.h5"), 0, 16)])
    with pytest.raises(ValueError, match="no numeric array"):
        read_array(tmp_path / "link.h5")
    with pytest.raises(ValueError, match="other files"):
        read_array(tmp_path / "external.h5")


def huge_npy():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**3)}
    )
    return header.getvalue()


def write_zip(path, content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("h.npy", content)


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body


def write_mat(path, shape, claimed_bytes, zeros):
    body = element(6, struct.pack("<II", 6, 0)) + element(5, struct.pack("<ii", *shape))
    body += element(1, b"abcdefgh") + struct.pack("<II", 9, claimed_bytes) + bytes(zeros)
    path.write_bytes(
        b"MATLAB".ljust(124) + b"\x00\x01IM" + element(15, zlib.compress(element(14, body), 1))
    )


def write_hdf5(path, shape, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("h", shape, "f8", compression="gzip", **options)


BOMBS = {
    "npy": (lambda path: path.write_bytes(huge_npy()), "the limit is"),
    "npz": (lambda path: write_zip(path, huge_npy()), "the limit is"),
    "npz header": (
        lambda path: write_zip(path, b"\x93NUMPY\x02\x00\xff\xff\xff\x7f" + bytes(2**23)),
        "damaged",
    ),
    "npz bzip2": (lambda path: write_zip(path, bytes(100), zipfile.ZIP_BZIP2), "savez_compressed"),
    "mat": (lambda path: write_mat(path, (10**6, 10**3), 2**31, 0), "the limit is"),
    "mat that lies": (lambda path: write_mat(path, (2, 2), 2**31, 2**23), "damaged"),
    "hdf5": (lambda path: write_hdf5(path, (10**6, 10**4)), "the limit is"),
    "hdf5 chunk": (
        lambda path: write_hdf5(path, (2, 2), maxshape=(None, None), chunks=(20_000, 20_000)),
        "chunks",
    ),
    "hdf5 chunks": (lambda path: write_hdf5(path, (4000, 4000), chunks=(1, 1)), "chunks"),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_bombs_are_refused_before_allocating(tmp_path, kind):
    write, message = BOMBS[kind]
    write(tmp_path / "bomb")
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            read_array(tmp_path / "bomb")
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["h.npz", "compressed.npz", "v7.mat"])
def test_damage_gives_an_array_or_a_message(tmp_path, name):
    path = tmp_path / name
    SAVERS[name](path, h=H, **({"run": {"gain": 1.0}} if "mat" in name else {}))
    content = path.read_bytes()
    rng = np.random.default_rng(2)
    refusals = []
    for _ in range(4 if "mat" in name else 150):
        damaged = bytearray(content)
        damaged[rng.integers(len(content))] = rng.integers(256)
        path.write_bytes(damaged[: rng.integers(len(content)) if rng.random() < 0.2 else None])
        try:
            read_array(path)
        except ValueError as error:
            refusals.append(str(error))
    assert refusals
    assert all(name in message for message in refusals)


def test_a_tag_that_crashes_the_mat_reader_gives_a_message(tmp_path):
    path = tmp_path / "h.mat"
    scipy.io.savemat(path, {"h": H.real})
    tag = struct.pack("<II", 9, H.real.nbytes)
    path.write_bytes(path.read_bytes().replace(tag, struct.pack("<II", 0, H.real.nbytes)))
    with pytest.raises(ValueError, match="damaged"):
        read_array(path)


def test_what_scipy_cannot_decode_does_not_hide_an_array(tmp_path):
    """Octave counts the bytes of a text as its length, and MATLAB's objects have no shape."""
    path = tmp_path / "h.mat"
    scipy.io.savemat(path, {"run": {"site": "Koeln-Sued", "h": H}})
    opaque = element(6, struct.pack("<II", 17, 0)) + 3 * element(1, b"datetime")
    content = path.read_bytes().replace(b"Koeln-Sued", "Köln-Süd".encode())
    path.write_bytes(content + element(14, opaque + element(14, b"")))
    np.testing.assert_array_equal(read_array(path).data, H)


def test_a_pipe_is_refused_and_not_waited_on(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="pipe"):
        read_array(tmp_path / "pipe")
