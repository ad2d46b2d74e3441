"""The readers."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pl_gev._files.faults import FileFault
from pl_gev._files.formats import list_variables, size_limit
from pl_gev._files.pauli import PauliText, to_matrix
from pl_gev._files.source import STDIN, read_bytes, split_variable
from pl_gev._files.variables import Variable, choose


def read_matrix(path: str | os.PathLike[str], *, variable: str | None = None) -> np.ndarray:
    """Read a square matrix from a file, whose format is told from its content.

    The formats are NumPy's .npy and .npz, MATLAB .mat (v7.3 needs the extra ``hdf5``), Matrix
    Market, Harwell-Boeing, Rutherford-Boeing, Octave text, JSON, delimited or pasted text, and
    sums of Pauli words (qubit 0 is the most significant bit). Any of them may be gzipped. Nothing
    is unpickled or evaluated.

    Args:
        path: The file, or ``"-"`` for standard input. ``"model.mat:K"`` means variable ``K`` of
            ``model.mat``, unless a file has that very name.
        variable: The variable to read. ``"Problem.A"`` is a field of a struct. By default, the
            file's only square matrix.

    Returns:
        A dense, finite, square array: complex128 if the file holds complex numbers, else float64.

    Raises:
        ValueError: If the file is missing, damaged or ambiguous, holds no square matrix, or is
            past 1 GiB or 4096 x 4096. The message names the file, the line, the cause and a
            remedy.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "A.txt")
        ...     _ = file.write_text("[1 2i; 3 4]")
        ...     read_matrix(file).tolist() == [[1, 2j], [3, 4]]
        True
    """
    with _chosen(path, variable) as found:
        if isinstance(found, PauliText):
            found = Variable.holding(to_matrix(found))
        return found.read()


def read_input(path: str | os.PathLike[str]) -> np.ndarray | PauliText:
    """Read a file as `read_matrix` does, but keep a Pauli sum, of any size, as its terms."""
    with _chosen(path, None) as found:
        return found if isinstance(found, PauliText) else found.read()


@contextmanager
def _chosen(path: str | os.PathLike[str], variable: str | None) -> Iterator[Variable | PauliText]:
    """What the path names. A fault, here or in the block, gains the file's name and line."""
    file = os.fsdecode(path)
    if variable is None:
        file, variable = split_variable(file)
    try:
        with np.errstate(all="ignore"):  # What overflows is reported with its place.
            content = list_variables(read_bytes(file, size_limit), file, variable)
            yield content if isinstance(content, PauliText) else choose(content, variable, file)
    except FileFault as fault:
        place = "standard input" if file == STDIN else file or repr(file)
        if fault.line is not None:
            place += f", line {fault.line}"
        raise ValueError(f"{place}: {fault}") from fault.__cause__
