"""NumPy's .npy and .npz, and the .npz that SciPy writes for a sparse matrix."""

import io
import math
import zipfile
from functools import partial
from typing import Any

import numpy as np

from pl_gev._files.faults import SAVE_AGAIN, FileFault, reporting_damage
from pl_gev._files.limits import check_bytes, check_shape
from pl_gev._files.variables import Variable

_NUMERIC_KINDS = "biufc"


def read_npy(data: bytes, name: str = "") -> Variable:
    """The array of a .npy file, with only its header read so far."""
    shape, dtype, _ = _header(data)
    return Variable(name, shape if dtype.kind in _NUMERIC_KINDS else None, partial(_load, data))


def read_npz(data: bytes) -> list[Variable]:
    """The arrays of a .npz file."""
    members = _unzip(data)
    if {"format", "shape", "data"} <= members.keys():
        return [_sparse_variable(data, members)]
    return [read_npy(member, name) for name, member in members.items()]


def _header(data: bytes) -> tuple[tuple[int, ...], np.dtype, int]:
    """Shape, type, and the number of bytes that follow the header."""
    stream = io.BytesIO(data)
    with reporting_damage(".npy header"):
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    return shape, dtype, len(data) - stream.tell()


def _check_length(data: bytes) -> None:
    shape, dtype, stored = _header(data)
    claimed = math.prod(shape) * dtype.itemsize
    if claimed != stored:
        raise FileFault(
            f"the header promises {claimed} bytes of numbers, but {stored} follow it",
            SAVE_AGAIN if stored < claimed else "Save one array to each .npy file.",
        )


def _load(data: bytes) -> np.ndarray:
    _check_length(data)
    with reporting_damage(".npy file"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def _unzip(data: bytes) -> dict[str, bytes]:
    with reporting_damage("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        # NumPy writes no other method, and zipfile cannot bound what the others unpack to.
        methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not all(
            each.filename.endswith(".npy") and each.compress_type in methods for each in entries
        ):
            raise FileFault(
                "this is a spreadsheet or other zip archive, not one written by numpy.savez",
                "Save the sheet as CSV, or unpack the archive and name the matrix file inside.",
            )
        check_bytes(sum(each.file_size for each in entries))
        members = {}
        for entry in entries:
            with archive.open(entry) as stream:
                members[entry.filename.removesuffix(".npy")] = stream.read(entry.file_size)
        return members


def _sparse_variable(data: bytes, members: dict[str, bytes]) -> Variable:
    for member in members.values():
        _check_length(member)
    with reporting_damage("sparse .npz file"):
        shape = tuple(int(size) for size in _load(members["shape"])[:3])
    check_shape(shape)
    numeric = _header(members["data"])[1].kind in _NUMERIC_KINDS
    return Variable("", shape if numeric else None, partial(_load_sparse, data))


def _load_sparse(data: bytes) -> Any:
    from scipy.sparse import load_npz  # Slow to import, and few files need it.

    with reporting_damage("sparse .npz file"):
        return load_npz(io.BytesIO(data))
