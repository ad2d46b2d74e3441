"""NumPy's .npy and .npz, and the .npz that SciPy writes for a sparse matrix."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import numpy as np

from pl_gev._files.faults import (
    MAX_VARIABLES,
    SAVE_AGAIN,
    FileFault,
    check_bytes,
    check_items,
    check_shape,
    reporting_damage,
)
from pl_gev._files.variables import Variable

_NUMERIC_KINDS = "biufc"


def read_npy(data: bytes) -> Variable:
    """The array of a .npy file, with only its header read so far."""
    return _variable("", partial(io.BytesIO, data), len(data))


def read_npz(data: bytes) -> list[Variable]:
    """The arrays of a .npz file, none of them unpacked so far."""
    with reporting_damage("zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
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
    check_items(len(entries), MAX_VARIABLES, "variables")
    variables = [
        _variable(each.filename.removesuffix(".npy"), partial(archive.open, each), each.file_size)
        for each in entries
    ]
    members = {each.name: each for each in variables}
    if not {"format", "shape", "data"} <= members.keys():
        return variables
    check_bytes(sum(each.file_size for each in entries))
    with reporting_damage("sparse .npz file"):
        shape = tuple(int(size) for size in members["shape"].load()[:3])
    check_shape(shape)
    numeric = members["data"].shape is not None
    return [Variable("", shape if numeric else None, partial(_load_sparse, data, variables))]


def _variable(name: str, opened: Callable[[], IO[bytes]], size: int) -> Variable:
    with reporting_damage(".npy header"), opened() as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        stored = size - stream.tell()

    def load() -> np.ndarray:
        claimed = math.prod(shape) * dtype.itemsize
        if claimed != stored:
            raise FileFault(
                f"the header promises {claimed} bytes of numbers, but {stored} follow it",
                SAVE_AGAIN if stored < claimed else "Save one array to each .npy file.",
            )
        with reporting_damage(".npy file"), opened() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    return Variable(name, shape if dtype.kind in _NUMERIC_KINDS else None, load)


def _load_sparse(data: bytes, members: list[Variable]) -> Any:
    from scipy.sparse import load_npz  # Slow to import, and few files need it.

    for member in members:
        member.load()  # SciPy would allocate whatever a header claims.
    with reporting_damage("sparse .npz file"):
        return load_npz(io.BytesIO(data))
