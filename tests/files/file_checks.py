"""What the tests of read_matrix share."""

import io
import re

import numpy as np
import pytest

from pl_gev import read_matrix

# Neither is symmetric, so a transposed reading shows.
REAL = np.array([[1.5, -2.0, 0.0], [4.0, 5.25, -6.0], [7.0, 8.0, 900.0]])
COMPLEX = REAL + 1j * np.array([[2.0, 0.0, -1.0], [-30.5, 1.0, 0.0], [0.0, 0.125, 3.0]])


def saved(folder, content, name="matrix"):
    """The path of a new file. It has no suffix, so only its content tells its format."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def written(writer, *arguments, **options):
    """The bytes that a library's writer produces."""
    stream = io.BytesIO()
    writer(stream, *arguments, **options)
    return stream.getvalue()


def assert_reads(path, expected, **options):
    """The file gives exactly these values, as float64 or complex128."""
    expected = np.asarray(expected, complex if np.iscomplexobj(expected) else float)
    np.testing.assert_array_equal(read_matrix(path, **options), expected, strict=True)


def assert_refused(path, pattern, **options):
    """The file is refused by a message that opens with its name and matches the pattern."""
    with pytest.raises(ValueError, match=f"^{re.escape(str(path))}.*{pattern}"):
        read_matrix(path, **options)
