"""Checks of arguments, worded alike everywhere."""

import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
import psutil

from pl_gev._base.conversions import as_numpy, is_traced, lazy_matrix

#: For all eigenvalues of a matrix with the built-in ansätze, whose time grows as N⁴.
MAX_SIZE = 128
# Training holds a few dozen arrays of the matrix's size.
_BYTES_PER_ENTRY = 800
FOR_LARGE_OPERATORS = (
    "With k and an ansatz, a few eigenvalues of a Pauli sum need no matrix. A first try is "
    "pl_gev.solve(H, k=1, ansatz=qp.SimplifiedTwoDesign, layers=2, max_iterations=200, "
    "throw=False). An ansatz that fits the problem gets much nearer."
)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name}={value!r} is not known; choose one of {listed}.")
    return value


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Return ``value`` as an int. Whole floats pass, because shots are written like 1e8."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < minimum:
        raise ValueError(f"{name} must be a whole number, at least {minimum}; got {value!r}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive finite number; got {value!r}.")
    return float(value)


def check_seed(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be None, a non-negative integer or a NumPy Generator; got {seed!r}."
        ) from None


def check_angles(name: str, value: Any, shape: tuple[int, ...], stack: bool = False) -> np.ndarray:
    """Return finite real angles of ``shape``, behind any leading axes if ``stack``."""
    try:
        angles = np.asarray(value)
    except ValueError:
        angles = np.asarray(None)
    if angles.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be an array of real angles with shape {shape}.")
    if (angles.shape[-len(shape) :] if stack else angles.shape) != shape:
        raise ValueError(f"{name} has shape {angles.shape}, but this circuit takes {shape}.")
    if not np.isfinite(angles).all():
        raise ValueError(f"{name} contains NaN or infinity; every angle must be finite.")
    return angles.astype(float)


def check_shape(given: tuple[int, ...], shape: tuple[int, ...]) -> None:
    """For the angles that a loss or its QNode is called with: one set, or a stack of them."""
    if given[-len(shape) :] != shape:
        raise ValueError(
            f"params has shape {given}, but this circuit takes {shape}, or a stack of those. If "
            "they are a result's, use Loss(stage)(stage.params) for each of result.stages. "
            "Loss(problem, layers=None) has as many layers as solve takes by default."
        )


def largest_size() -> int:
    """The size limit with ``k`` or an ansatz: a power of two, by the memory that is free."""
    return max(1024, 2 ** int(math.log(psutil.virtual_memory().available / _BYTES_PER_ENTRY, 4)))


def check_size(name: str, size: int, limit: int, is_pauli_sum: bool = False) -> None:
    if size > limit and is_pauli_sum:
        raise ValueError(
            f"{name} acts on {size.bit_length() - 1} qubits, too large for its matrix: the size "
            f"limit for this call is {limit} x {limit}. {FOR_LARGE_OPERATORS}"
        )
    if size > limit:
        raise ValueError(
            f"{name} is {size} x {size}, too large: the size limit is {MAX_SIZE} x {MAX_SIZE} for "
            f"all eigenvalues, and {largest_size()} rows in this machine's memory with k= or an "
            "ansatz. Ask for fewer eigenvalues, or use scipy.sparse.linalg.eigs."
        )


def check_not_traced(name: str, value: Any) -> None:
    """For the functions that have no derivative."""
    if is_traced(value):
        raise ValueError(
            f"{name} is being traced for derivatives, but only eigvals, eig and eigs are "
            "differentiable in their matrices. Use one of those, or pass plain numbers, as "
            "tensor.detach() gives."
        )


def as_array(name: str, value: Any, limit: int = MAX_SIZE) -> np.ndarray:
    """A dense array of any shape. ``limit`` holds if the entries are yet to be formed."""
    check_not_traced(name, value)
    if lazy := lazy_matrix(value):
        shape, form = lazy
        if 0 not in shape:
            _check_square(name, shape, limit)
        value = form()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them with numbers first.")
    try:
        array = as_numpy(value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise ValueError(
            f"{name} is not a rectangular array of numbers ({error}); give rows of equal length."
        ) from None
    if array.ndim == 0 and array.dtype.kind not in "biufc":
        remedy = (
            "to load a file, use pl_gev.read_matrix"
            if isinstance(value, str | bytes | os.PathLike)
            else "convert it to a NumPy array, a SciPy sparse matrix or a PennyLane operator"
        )
        raise ValueError(f"{name} must be a numeric matrix, not {type(value).__name__}; {remedy}.")
    return array


def check_matrix(name: str, value: Any, limit: int = MAX_SIZE) -> np.ndarray:
    """Return a read-only dense complex copy of a square, finite, numeric matrix."""
    array = as_array(name, value, limit)
    _check_square(name, array.shape, limit)
    matrix = _as_complex(name, array)
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        cause = "NaN" if np.isnan(matrix[row, column]) else "infinite (inf)"
        raise ValueError(f"{name}[{row}, {column}] is {cause}; every entry must be finite.")
    if max(np.abs(matrix.real).max(), np.abs(matrix.imag).max()) > 1e305:
        raise ValueError(f"{name} has entries above 1e305, so its norm overflows; rescale it.")
    matrix.flags.writeable = False
    return matrix


def _as_complex(name: str, array: np.ndarray) -> np.ndarray:
    # NumPy would turn "1" into 1 and None into NaN without a word.
    objects = array.dtype.kind == "O" and not any(
        entry is None or isinstance(entry, str | bytes) for entry in array.flat
    )
    if objects or array.dtype.kind in "biufc":
        try:
            return np.array(array, dtype=complex, order="C")
        except (TypeError, ValueError, OverflowError):
            pass
    raise ValueError(
        f"{name} has non-numeric entries (dtype {array.dtype}); convert them to floats first."
    )


def _check_square(name: str, shape: tuple[int, ...], limit: int) -> None:
    if 0 in shape:
        raise ValueError(f"{name} is empty (shape {shape}); give a matrix of at least 1 x 1.")
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square 2-D matrix, but has shape {shape}.")
    check_size(name, shape[0], limit)
