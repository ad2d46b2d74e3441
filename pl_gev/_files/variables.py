"""What a file holds, and which of it to read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_gev._files.faults import FileFault, check_shape, excerpt, reporting_damage

_MOST_LISTED = 20


@dataclass(frozen=True)
class Variable:
    """One item of a file. Its shape is known before its values are loaded."""

    name: str  # Empty in formats that hold a single matrix.
    shape: tuple[int, ...] | None  # None for anything but an array of numbers.
    load: Callable[[], Any] = tuple
    line: int | None = None
    is_field: bool = False  # of a struct, and so named "struct.field"

    @classmethod
    def holding(cls, matrix: np.ndarray, name: str = "") -> "Variable":
        """A variable whose values have been read already."""
        return cls(name, matrix.shape, lambda: matrix)

    def read(self) -> np.ndarray:
        """The values, as a dense, finite, square array of float64 or complex128."""
        if self.shape is None:
            raise FileFault(
                f"{excerpt(self.name) if self.name else 'the content'} is not an array of numbers",
                "Save the matrix as a plain numeric array, outside any cell, array of structs, "
                "table or pickled object.",
                self.line,
            )
        check_shape(self.shape, self.line)
        values = self.load()
        if not isinstance(values, np.ndarray):
            values = _densify(values)
        matrix = np.asarray(values, complex if np.iscomplexobj(values) else float, order="C")
        if not np.isfinite(matrix).all():
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            raise FileFault(
                f"the entry in row {row + 1}, column {column + 1} is {matrix[row, column]}",
                "Replace it by a finite number.",
                self.line,
            )
        return matrix


def choose(variables: list[Variable], name: str | None, file: str) -> Variable:
    """The variable of that name or else the only square matrix, of the file or the named struct."""
    if not variables:
        raise FileFault("the file holds no variables", "Save a matrix in it.")
    if name is not None:
        members = [each for each in variables if each.is_field and each.name.startswith(f"{name}.")]
        if not members:
            return _named(variables, name)
        variables = members
    numeric = [each for each in variables if each.shape is not None]
    # MATLAB stores every scalar as 1 x 1, and a tolerance must not pass for the matrix.
    square = [
        each
        for each in numeric
        if each.shape and len(each.shape) == 2 and each.shape[0] == each.shape[1] > 1
    ]
    # The SuiteSparse collection keeps other square matrices, such as Zeros, beside Problem.A.
    square = (
        [each for each in square if not each.is_field]
        or [each for each in numeric if each.name == "Problem.A"]
        or square
    )
    numeric = [each for each in numeric if not (each.is_field and each.shape == (1, 1))]
    for candidates in (square, numeric, variables):
        if len(candidates) == 1:
            return candidates[0]
    if not square:
        raise FileFault(
            f"the file holds no square matrix, only {_listing(variables)}",
            "Save the matrix as a numeric variable of its own.",
        )
    raise FileFault(
        f"the file holds several square matrices: {_listing(square)}",
        f"Pick one by adding its name to the path, as in {file + ':' + square[0].name!r}, "
        "or save it alone.",
    )


def _named(variables: list[Variable], name: str) -> Variable:
    matches = [each for each in variables if each.name == name]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise FileFault(
            f"{name!r} is stored {len(matches)} times", "Keep only one.", matches[-1].line
        )
    if not any(each.name for each in variables):
        raise FileFault(
            f"there is no variable {name!r}, because the file names none", "Give the path alone."
        )
    raise FileFault(
        f"there is no variable {name!r}, only {_listing(variables)}", "Pick one of those."
    )


def _listing(variables: list[Variable]) -> str:
    entries = [
        f"{excerpt(each.name)} ({_describe(each.shape)})" for each in variables[:_MOST_LISTED]
    ]
    if len(variables) > _MOST_LISTED:
        entries.append(f"and {len(variables) - _MOST_LISTED} more")
    return ", ".join(entries)


def _describe(shape: tuple[int, ...] | None) -> str:
    if shape is None:
        return "not numeric"
    return " x ".join(map(str, shape)) or "scalar"


def _densify(sparse: Any) -> np.ndarray:
    with reporting_damage("sparse matrix"):
        # SciPy trusts stored indices, and writes outside the array where they are wrong.
        if hasattr(sparse, "check_format"):
            sparse.check_format(full_check=True)
            if (sparse.indptr[1:] < sparse.indptr[:-1]).any():
                raise ValueError("index pointers decrease")
            if any(np.remainder(sparse.shape, getattr(sparse, "blocksize", 1))):
                raise ValueError("the blocks do not fit the shape")
        # The COO form checks every index against the shape as it is built.
        return np.asarray(sparse.tocoo().toarray())
