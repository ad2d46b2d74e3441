"""From a path to bytes."""

import gzip
import io
import os
import sys

from pl_gev._files.faults import FileFault, reporting_damage
from pl_gev._files.limits import MAX_BYTES, check_bytes

STDIN = "-"


def split_variable(path: str) -> tuple[str, str | None]:
    """Split "model.mat:K" into file and variable, unless it is itself a file's name."""
    file, _, variable = path.rpartition(":")
    if variable and not os.path.exists(path) and (file == STDIN or os.path.exists(file)):
        return file, variable
    return path, None


def read_bytes(file: str) -> bytes:
    """The content of a file or of standard input, unpacked if it is gzipped."""
    try:
        data = _read_stdin() if file == STDIN else _read_file(file)
    except FileFault:
        raise
    except FileNotFoundError:
        raise FileFault("there is no such file", "Check its name and folder.") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(file):
            raise FileFault("this is a directory", "Name a matrix file inside it.") from None
        raise FileFault(
            f"it cannot be read ({getattr(error, 'strerror', None) or error})",
            "Check its name and permissions.",
        ) from error
    check_bytes(len(data))
    if data.startswith(b"\x1f\x8b"):
        with reporting_damage("gzip file"), gzip.open(io.BytesIO(data)) as stream:
            data = stream.read(MAX_BYTES + 1)
        check_bytes(len(data))
    return data


def _read_file(file: str) -> bytes:
    with open(file, "rb") as stream:
        check_bytes(os.fstat(stream.fileno()).st_size)
        return stream.read(MAX_BYTES + 1)  # A pipe reports no size.


def _read_stdin() -> bytes:
    if sys.stdin is None:
        raise FileFault("it is closed", "Pipe the matrix in, or name a file.")
    # Notebooks and IDEs replace stdin by a stream that has text only.
    data = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_BYTES + 1)
    return data.encode() if isinstance(data, str) else data
