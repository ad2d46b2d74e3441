"""Telling a file's format from its content."""

import re

from pl_gev._files import (
    brackets,
    delimited,
    harwell_boeing,
    json_text,
    matlab,
    matlab_hdf5,
    matrix_market,
    numpy_binary,
    octave,
    pauli,
)
from pl_gev._files.faults import MAX_BYTES, USUAL_BYTES, FileFault, excerpt
from pl_gev._files.lines import content_lines, decode
from pl_gev._files.variables import Variable

_HDF5 = "In MATLAB or Octave, use save('matrix.mat', 'A', '-v7'); in Python, numpy.save."
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_NPY, _V73 = b"\x93NUMPY", b"\0\2IM"
_UNPACK = "Unpack it and name the matrix file inside."
# Offset, signature, what it marks, remedy.
_UNSUPPORTED = (
    (0, b"\x89HDF", "an HDF5 file without MATLAB's header", _HDF5),
    (0, b"Octave-1-", "Octave's binary format", "Use save -text or save -v7."),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook", "Save the sheet as CSV."),
    (0, b"BZh", "a bzip2 archive", _UNPACK),
    (0, b"\xfd7zXZ", "an xz archive", _UNPACK),
    (0, b"\x1f\x8b", "a file that was gzipped twice", _UNPACK),
    (257, b"ustar\0", "a tar archive", _UNPACK),
    (257, b"ustar  \0", "a tar archive", _UNPACK),
    *(
        (0, bytes([0x80, protocol]), "a pickle, which could run code", "Use numpy.save.")
        for protocol in range(2, 6)
    ),
)


def size_limit(head: bytes) -> int:
    """How many bytes to accept of a file that opens with these."""
    if head.startswith((_NPY, *_ZIP, b"\x1f\x8b")) or head.startswith(_V73, 124):
        return MAX_BYTES
    if matlab.is_v5(head) or matlab.is_v4(head):
        return MAX_BYTES
    text = head.replace(b"\0", b"").decode("ascii", "ignore")  # enough for any encoding
    states_size = matrix_market.has_banner, harwell_boeing.has_header, octave.has_header
    if any(test(text) for test in states_size) or brackets.opens_nested(text):
        return MAX_BYTES
    # A table that large has rows of several hundred numbers.
    is_wide = any(
        len(re.findall(r"\d++", line[:50_000])) > 500 for line in text.split("\n", 200)[:200]
    )
    return MAX_BYTES if is_wide else USUAL_BYTES


def list_variables(
    data: bytes, file: str, variable: str | None
) -> list[Variable] | pauli.PauliText:
    """What these bytes hold. Of Pauli sums, only the one that ``variable`` names."""
    for offset, signature, kind, remedy in _UNSUPPORTED:
        if data.startswith(signature, offset):
            raise FileFault(f"this is {kind}, and is not read", remedy)
    if data.startswith(_NPY):
        return [numpy_binary.read_npy(data)]
    if data.startswith(_ZIP):
        return numpy_binary.read_npz(data)
    if data.startswith(_V73, 124):
        return matlab_hdf5.read(data)
    if matlab.is_v5(data):
        return matlab.read_v5(data)
    if matlab.is_v4(data):
        return matlab.read_v4(data)
    text = decode(data)
    del data  # A large text takes as much memory again.
    if matrix_market.has_banner(text):
        return [Variable.holding(matrix_market.read(text))]
    if octave.has_header(text):
        return octave.read(text)
    if harwell_boeing.has_header(text):
        return [Variable.holding(harwell_boeing.read(text))]
    members = pauli.read_members(text)
    if variable in members or (
        len(members) == 1 and variable is None and not _has_matrix(text, members)
    ):
        return members[variable or next(iter(members))]
    if len(members) > 1 and variable is None and not _has_matrix(text, members):
        raise FileFault(
            f"the file holds several Pauli sums: {', '.join(map(excerpt, members))}",
            f"Pick one by adding its name to the path, as in {f'{file}:{next(iter(members))}'!r}.",
        )
    if not members and (found := pauli.read(text)):
        if variable is not None:
            raise FileFault(f"a Pauli sum has no variable {variable!r}", "Give the path alone.")
        return found
    if (variables := json_text.read(text)) is not None:
        return variables
    first = next(content_lines(text), None)
    if first is None:
        raise FileFault("the file is empty, or holds only comments", "Save a matrix in it.")
    if file.lower().endswith((".mtx", ".mtx.gz")):
        matrix_market.check_banner_not_lost(first)
    return brackets.read(text) or [Variable.holding(delimited.read(content_lines(text)))]


def _has_matrix(text: str, sums: dict[str, pauli.PauliText]) -> bool:
    shapes = [own.shape or () for own in json_text.read(text) or () if own.name not in sums]
    return any(len(shape) == 2 and shape[0] == shape[1] > 1 for shape in shapes)
