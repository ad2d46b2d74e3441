"""Telling a file's format from its content."""

from pl_gev._files import (
    brackets,
    delimited,
    json_text,
    matlab,
    matrix_market,
    numpy_binary,
    octave,
)
from pl_gev._files.decoding import decode
from pl_gev._files.faults import FileFault
from pl_gev._files.lines import content_lines
from pl_gev._files.variables import Variable

_HDF5 = "In MATLAB or Octave, use save('matrix.mat', 'A', '-v7'); in Python, numpy.save."
_UNPACK = "Unpack it and name the matrix file inside."
# Offset, signature, what it marks, remedy.
_UNSUPPORTED = (
    (124, b"\0\2IM", "a MATLAB v7.3 file", _HDF5),
    (0, b"\x89HDF", "an HDF5 file", _HDF5),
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


def list_variables(data: bytes, file: str) -> list[Variable]:
    """What these bytes hold."""
    for offset, signature, kind, remedy in _UNSUPPORTED:
        if data.startswith(signature, offset):
            raise FileFault(f"this is {kind}, and is not read", remedy)
    if data.startswith(b"\x93NUMPY"):
        return [numpy_binary.read_npy(data)]
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return numpy_binary.read_npz(data)
    if matlab.is_v5(data):
        return matlab.read_v5(data)
    if matlab.is_v4(data):
        return matlab.read_v4(data)
    return _list_text_variables(decode(data), file)


def _list_text_variables(text: str, file: str) -> list[Variable]:
    if matrix_market.has_banner(text):
        return [Variable.holding(matrix_market.read(text))]
    if octave.has_header(text):
        return octave.read(text)
    if (variables := json_text.read(text)) is not None:
        return variables
    lines = content_lines(text)
    if not lines:
        raise FileFault("the file is empty, or holds only comments", "Save a matrix in it.")
    if file.lower().endswith((".mtx", ".mtx.gz")):
        matrix_market.check_banner_not_lost(lines[0])
    return brackets.read(lines) or [Variable.holding(delimited.read(lines))]
