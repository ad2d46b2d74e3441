"""From a path to bytes."""

import gzip
import io
import os
import sys
from collections.abc import Callable
from typing import IO

from pl_gev._files.faults import HEAD, MAX_BYTES, FileFault, check_bytes, reporting_damage

STDIN = "-"


def split_variable(path: str) -> tuple[str, str | None]:
    """Split "model.mat:K" into file and variable, unless it is itself a file's name."""
    file, _, variable = path.rpartition(":")
    if variable and not os.path.exists(path) and (file == STDIN or os.path.exists(file)):
        return file, variable
    return path, None


def read_bytes(file: str, size_limit: Callable[[bytes], int]) -> bytes:
    """The content of a file or of standard input, unpacked if it is gzipped.

    Args:
        file: Its path.
        size_limit: How many bytes to accept of a content that opens with the given ones.
    """
    try:
        if file == STDIN:
            data = _read(_stdin(), size_limit)
        else:
            with open(file, "rb") as stream:
                check_bytes(os.fstat(stream.fileno()).st_size, MAX_BYTES)
                data = _read(stream, size_limit)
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
    if data.startswith(b"\x1f\x8b"):
        with reporting_damage("gzip file"), gzip.open(io.BytesIO(data)) as unpacked:
            return _read(unpacked, size_limit)
    return data


def _read(stream: IO[bytes] | gzip.GzipFile, size_limit: Callable[[bytes], int]) -> bytes:
    parts = [stream.read(HEAD)]
    if len(parts[0]) == HEAD:
        limit = size_limit(parts[0])
        while part := stream.read(HEAD):
            check_bytes(len(parts) * HEAD + len(part), limit)
            parts.append(part)
    return b"".join(parts)


def _stdin() -> IO[bytes]:
    if sys.stdin is None:
        raise FileFault("it is closed", "Pipe the matrix in, or name a file.")
    if hasattr(sys.stdin, "buffer"):
        return sys.stdin.buffer
    # Notebooks and IDEs replace stdin by a stream that has text only.
    data: str | bytes = sys.stdin.read()
    return io.BytesIO(data.encode() if isinstance(data, str) else data)
