"""MATLAB's .mat files, v4 to v7.

SciPy decodes the values. It believes every size and type code that it meets, to the point of
crashing on a wrong one, so a v5 variable is unpacked and checked here before SciPy sees it.
"""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from pl_gev._files.faults import (
    MAX_BYTES,
    MAX_VARIABLES,
    check_bytes,
    check_items,
    reporting_damage,
)
from pl_gev._files.variables import Variable

_KIND = "MATLAB file"
_HEADER_BYTES = 128
# Codes of element types and array classes in the v5 format, which v6 and v7 share.
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_MATRIX_TYPE, _COMPRESSED_TYPE = 14, 15
_STRUCT_CLASS, _SPARSE_CLASS, _OPAQUE_CLASS = 2, 5, 17
_NUMERIC_CLASSES = range(5, 16)
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800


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
    """The variables of a v5, v6 or v7 file, and the fields of its structs."""
    order = "<" if data[:_HEADER_BYTES].endswith(b"IM") else ">"
    variables: list[Variable] = []
    room = MAX_BYTES
    with reporting_damage(_KIND):
        for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
            if kind == _COMPRESSED_TYPE:
                # Only a struct has to be unpacked to learn what it holds.
                opening = memoryview(zlib.decompressobj().decompress(body[:4096], 1024))
                _, size, _, _, bits = struct.unpack_from(f"{order}5I", opening)
                if bits & 0xFF == _STRUCT_CLASS:
                    check_bytes(MAX_BYTES - (room := room - size))
                    found = _variables(_inflate(body, size), order)
                else:
                    found = _variables(opening[8:], order, partial(_inflate, body, size))
            elif kind == _MATRIX_TYPE:
                found = _variables(body, order)
            else:
                raise ValueError(f"an element of type {kind} is not a variable")
            variables.extend(islice(found, MAX_VARIABLES + 1))
            check_items(len(variables), MAX_VARIABLES, "variables")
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
        parts = 2 if is_complex and code % 10 != 2 else 1  # Sparse data has a fourth column.
        number_bytes = (8, 4, 4, 2, 2, 1)[code // 10 % 10]
        position += 20 + name_bytes + rows * columns * parts * number_bytes
    if position > len(data):
        raise ValueError("a variable claims more bytes than the file has")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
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


def _inflate(packed: memoryview, size: int) -> memoryview:
    """The body of a compressed variable. Octave's stated size can be a few bytes out."""
    check_bytes(size)
    inflater = zlib.decompressobj()
    element = inflater.decompress(packed, size + 4096)
    if not inflater.eof:
        raise ValueError("a compressed variable does not have its stated size")
    return memoryview(element)[8:]


def _variables(
    body: memoryview, order: str, whole: Callable[[], memoryview] | None = None, field: str = ""
) -> Iterator[Variable]:
    """A variable and its fields. With `whole`, which gives all of it, `body` is only its start."""
    parts = _elements(body, order)
    (_, flags), (_, dimensions), (_, name) = islice(parts, 3)
    array_class = struct.unpack(f"{order}2I", flags)[0] & 0xFF
    # Strings and tables have a name but no dimensions.
    label = field or str(dimensions if array_class == _OPAQUE_CLASS else name, "latin-1")
    if array_class in _NUMERIC_CLASSES:
        shape = struct.unpack(f"{order}{min(len(dimensions) // 4, 32)}i", dimensions)
        load = partial(_load_v5, whole or (lambda: body), order)
        yield Variable(label, shape, load, is_field=bool(field))
        return
    yield Variable(label, None, is_field=bool(field))
    if array_class == _STRUCT_CLASS and dimensions == struct.pack(f"{order}2i", 1, 1):
        (_, stride), (_, names) = islice(parts, 2)
        (step,) = struct.unpack(f"{order}i", stride)
        for start, (_, value) in zip(range(0, len(names), step), parts, strict=False):
            key = str(names[start : start + step], "latin-1").partition("\0")[0]
            if value:
                yield from _variables(value, order, field=f"{label}.{key}")


def _load_v5(body: Callable[[], memoryview], order: str) -> Any:
    """Check one numeric variable, and hand it to SciPy as a file of its own."""
    with reporting_damage(_KIND):
        (_, flags), (_, dimensions), _, *arrays = islice(_elements(body(), order), 8)
        bits, capacity = struct.unpack(f"{order}2I", flags)
        if bits & _LOGICAL_FLAG and len(arrays) == 3:  # Octave marks a sparse logical as dense.
            bits = bits & ~0xFF | _SPARSE_CLASS
        expected = (3 if bits & 0xFF == _SPARSE_CLASS else 1) + bool(bits & _COMPLEX_FLAG)
        if len(arrays) != expected or not _NUMBER_TYPES.issuperset(kind for kind, _ in arrays):
            raise ValueError("a numeric variable does not hold numbers")
        opening = (6, struct.pack(f"{order}2I", bits, capacity)), (5, dimensions), (1, b"A")
        pieces: list[Any] = []
        for kind, content in (*opening, *arrays):
            pieces += (
                struct.pack(f"{order}2I", kind, len(content)),
                content,
                bytes(-len(content) % 8),
            )
        marks = struct.pack(f"{order}2H2I", 0x100, 0x4D49, _MATRIX_TYPE, sum(map(len, pieces)))
    return _load(b"".join([b"MATLAB".ljust(124), marks, *pieces]), "A")


def _load(data: bytes, name: str) -> Any:
    from scipy.io import loadmat  # Slow to import, and few files need it.

    with reporting_damage(_KIND):
        return loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]
