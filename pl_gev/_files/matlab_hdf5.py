"""MATLAB's v7.3 files, which are HDF5 with every array transposed."""

import io
import math
from functools import partial
from typing import Any

import numpy as np

from pl_gev._files.faults import FileFault, check_bytes, reporting_damage
from pl_gev._files.variables import Variable

_KIND = "MATLAB v7.3 file"
_NUMERIC_CLASSES = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read(data: bytes) -> list[Variable]:
    """The variables, and the fields of structs."""
    try:
        import h5py
    except ImportError as error:
        raise FileFault(
            "this is a MATLAB v7.3 file, which needs h5py",
            'Install it with `pip install ".[hdf5]"` in a clone of pl-gev, or save the file '
            "with save('matrix.mat', 'A', '-v7').",
        ) from error
    variables, structs = [], {""}

    def visit(path: str, item: Any) -> None:
        parent, kind = path.rpartition("/")[0], _class(item)
        if parent in structs and not path.startswith("#"):  # "#refs#" holds the insides of cells.
            if kind == "struct":
                structs.add(path)
            shape = _shape(item) if kind in _NUMERIC_CLASSES else None
            name = path.replace("/", ".")
            variables.append(Variable(name, shape, partial(load, path), is_field=bool(parent)))

    def load(path: str) -> Any:
        with reporting_damage(_KIND), h5py.File(io.BytesIO(data)) as file:
            return _load(file[path])

    with reporting_damage(_KIND), h5py.File(io.BytesIO(data)) as file:
        file.visititems(visit)  # It follows no link to another file.
    return variables


def _class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _shape(item: Any) -> tuple[int, ...]:
    if "MATLAB_sparse" in item.attrs:
        return int(np.ravel(item.attrs["MATLAB_sparse"])[0]), item["jc"].size - 1
    return (0, 0) if item.attrs.get("MATLAB_empty") else item.shape[::-1]


def _load(item: Any) -> Any:
    if "MATLAB_sparse" not in item.attrs:
        return _array(item).T
    from scipy.sparse import csc_array  # Slow to import, and few files need it.

    # A matrix of zeros has pointers only.
    values, rows, pointers = (
        _array(item[part]).ravel() if part in item else np.zeros(0) for part in ("data", "ir", "jc")
    )
    return csc_array((values, rows.astype(int), pointers.astype(int)), shape=_shape(item))


def _array(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise ValueError("its numbers are kept in another file")
    check_bytes(max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
    values = dataset[()]
    if values.dtype.names:
        return values["real"] + 1j * values["imag"].astype(float)
    return values if np.iscomplexobj(values) else values.astype(float)
