"""The public reader."""

import os

import numpy as np

from pl_gev._files.faults import FileFault
from pl_gev._files.formats import list_variables
from pl_gev._files.source import STDIN, read_bytes, split_variable
from pl_gev._files.variables import choose


def read_matrix(path: str | os.PathLike[str], *, variable: str | None = None) -> np.ndarray:
    """Read a square matrix from a file, whose format is told from its content.

    The formats are NumPy's .npy and .npz, Matrix Market, MATLAB .mat up to v7, Octave text, JSON,
    and delimited or pasted text; any of them may be gzipped. Nothing is unpickled or evaluated.

    Args:
        path: The file, or ``"-"`` for standard input. ``"model.mat:K"`` means variable ``K`` of
            ``model.mat``, unless a file has that very name.
        variable: The variable to read. By default, the file's only square matrix.

    Returns:
        A dense, finite, square array: complex128 if the file holds complex numbers, else float64.

    Raises:
        ValueError: If the file is missing, damaged or ambiguous, holds no square matrix, or is
            past 64 MiB or 1024 x 1024. The message names the file, the line, the cause and a
            remedy.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "A.txt")
        ...     _ = file.write_text("[1 2i; 3 4]")
        ...     read_matrix(file).tolist() == [[1, 2j], [3, 4]]
        True
    """
    file = os.fsdecode(path)
    if variable is None:
        file, variable = split_variable(file)
    try:
        return choose(list_variables(read_bytes(file), file), variable, file).read()
    except FileFault as fault:
        place = "standard input" if file == STDIN else file or repr(file)
        if fault.line is not None:
            place += f", line {fault.line}"
        raise ValueError(f"{place}: {fault}") from fault.__cause__
