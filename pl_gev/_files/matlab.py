"""MATLAB's .mat files, v4 to v7.

SciPy decodes the values. It believes every size and type code that it meets, to the point of
crashing on a wrong one, so a v5 variable is unpacked and checked here before SciPy sees it.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from pl_gev._files.faults import reporting_damage
from pl_gev._files.limits import MAX_BYTES, check_bytes
from pl_gev._files.variables import Variable

_KIND = "MATLAB file"
_HEADER_BYTES = 128
# Codes of element types and array classes in the v5 format, which v6 and v7 share.
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_MATRIX_TYPE, _COMPRESSED_TYPE = 14, 15
_SPARSE_CLASS, _OPAQUE_CLASS = 5, 17
_NUMERIC_CLASSES = range(5, 16)
_COMPLEX_FLAG = 0x800


def is_v4(data: bytes) -> bool:
    """Whether the file opens with a plausible v4 variable: that format has no signature."""
    if len(data) < 20:
        return False
    headers = (struct.unpack_from(f"{order}5I", data) for order in "<>")
    return any(
        code < 1100 and is_complex < 2 and 0 < name_bytes < 4096
        for code, _, _, is_complex, name_bytes in headers
    )


def is_v5(data: bytes) -> bool:
    """Whether the file has the version and byte-order marks of v5 to v7."""
    return data[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI")


def read_v4(data: bytes) -> list[Variable]:
    """The variables of a v4 file."""
    from scipy.io import whosmat  # Slow to import, and few files need it.

    with reporting_damage(_KIND):
        _check_v4_sizes(data)
        return [
            Variable(name, None if kind == "char" else shape, partial(_load, data, name))
            for name, shape, kind in whosmat(io.BytesIO(data))
        ]


def read_v5(data: bytes) -> list[Variable]:
    """The variables of a v5, v6 or v7 file."""
    header = data[:_HEADER_BYTES]
    order = "<" if header.endswith(b"IM") else ">"
    variables, unpacked = [], 0
    with reporting_damage(_KIND):
        for kind, body in _elements(data[_HEADER_BYTES:], order):
            if kind == _COMPRESSED_TYPE:
                inflater = zlib.decompressobj()
                element = inflater.decompress(body, MAX_BYTES - unpacked + 1)
                unpacked += len(element)
                check_bytes(unpacked)
                if not inflater.eof:
                    raise ValueError("a compressed variable ends early")
                kind, body = next(_elements(element, order))
            if kind != _MATRIX_TYPE:
                raise ValueError(f"an element of type {kind} is not a variable")
            variables.append(_variable(header, body, order))
    # MATLAB keeps the insides of objects in a variable without a name.
    return [each for each in variables if each.name]


def _check_v4_sizes(data: bytes) -> None:
    """SciPy steps from variable to variable by their sizes, for ever if one is negative."""
    order = "<" if struct.unpack_from("<I", data)[0] < 1000 else ">"
    position = 0
    while position < len(data):
        code, rows, columns, is_complex, name_bytes = struct.unpack_from(
            f"{order}5I", data, position
        )
        if code >= 1100 or is_complex > 1 or max(rows, columns, name_bytes) >= 2**31:
            raise ValueError("a variable has an impossible header")
        parts = (
            2 if is_complex and code % 10 != 2 else 1
        )  # Sparse data has a fourth column instead.
        number_bytes = (8, 4, 4, 2, 2, 1)[code // 10 % 10]
        position += 20 + name_bytes + rows * columns * parts * number_bytes
    if position > len(data):
        raise ValueError("a variable claims more bytes than the file has")


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, position)
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start = position + 8
            end = start + size + (0 if kind == _COMPRESSED_TYPE else -size % 8)
        if start + size > min(end, len(data)):
            raise ValueError("a variable claims more bytes than the file has")
        yield kind, data[start : start + size]
        position = end


def _variable(header: bytes, body: bytes, order: str) -> Variable:
    parts = _elements(body, order)
    (_, flags), (_, dimensions), (_, name) = islice(parts, 3)
    bits, _ = struct.unpack(f"{order}2I", flags)
    array_class = bits & 0xFF
    if array_class == _OPAQUE_CLASS:  # Strings and tables have a name but no dimensions.
        return Variable(dimensions.decode("latin-1"), None)
    label = name.decode("latin-1")
    if array_class not in _NUMERIC_CLASSES:
        return Variable(label, None)
    expected = (3 if array_class == _SPARSE_CLASS else 1) + bool(bits & _COMPLEX_FLAG)
    kinds = [kind for kind, _ in islice(parts, expected + 1)]
    if len(kinds) != expected or not _NUMBER_TYPES.issuperset(kinds):
        raise ValueError("a numeric variable does not hold numbers")
    shape = struct.unpack(f"{order}{min(len(dimensions) // 4, 32)}i", dimensions)
    alone = header + struct.pack(f"{order}2I", _MATRIX_TYPE, len(body)) + body
    return Variable(label, shape, partial(_load, alone, label))


def _load(data: bytes, name: str) -> Any:
    from scipy.io import loadmat  # Slow to import, and few files need it.

    with reporting_damage(_KIND):
        return loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]
