"""Harwell-Boeing and Rutherford-Boeing text: a header, then pointers, indices and values.

SciPy's reader takes only real unsymmetric assembled matrices, and few Fortran formats.
"""

import re

import numpy as np

from pl_gev._files.coordinates import MIRRORS, assemble, indices, stored_places
from pl_gev._files.faults import HEAD, MAX_ORDER, SAVE_AGAIN, FileFault, check_shape
from pl_gev._files.fortran import FORMAT, Records
from pl_gev._files.lines import line_at

# The third and fourth lines, and the fifth that announces right-hand sides.
_HEADER = re.compile(
    r"^[ \t]*+(?P<type>[rcipq][ushzr][ae])(?P<sizes>(?:[ \t]++\d{1,14}){3,4})[ \t]*+\n"
    r"\s*+(?P<formats>\(.*+)(?:\n\s*+[fm].*+)?+",
    re.IGNORECASE | re.MULTILINE,
)
_SYMMETRIES = {"s": "symmetric", "h": "hermitian", "z": "skew-symmetric"}


def has_header(text: str) -> bool:
    """Whether the text declares a matrix of this format."""
    return _HEADER.search(text, 0, HEAD) is not None


def read(text: str) -> np.ndarray:
    """The dense matrix. Right-hand sides after it are ignored."""
    header = next(_HEADER.finditer(text))
    line = line_at(text, header.start())
    field, structure, layout = list(header["type"].lower())
    order, columns, count, *rest = map(int, header["sizes"].split())
    by_element = layout == "e"
    check_shape((order, order if by_element else columns), line)
    if field == "q" or (by_element and structure == "r"):
        raise FileFault(
            f"type {header['type']!r} has "
            + ("its values in another file" if field == "q" else "rectangular elements"),
            "Save the assembled matrix with its values.",
            line,
        )
    formats = FORMAT.findall(header["formats"])
    if len(formats) < (2 if field == "p" else 3):
        raise FileFault("a Fortran format is missing", SAVE_AGAIN, line + 1)
    value_count = sum(rest) if by_element else count
    if max(columns, count, value_count) > (MAX_ORDER if by_element else order + 1) ** 2:
        raise FileFault("the header claims more entries than the matrix can have", SAVE_AGAIN, line)

    records = Records(text, header.end(), line + 1)
    pointers, lines = records.read(formats[0], columns + 1)
    pointers = indices(pointers, count + 1, lines)
    if pointers[0] or pointers[-1] != count or (np.diff(pointers) < 0).any():
        raise FileFault(f"the pointers do not rise from 1 to {count + 1}", SAVE_AGAIN, lines[0])
    rows, lines = records.read(formats[1], count)
    rows = indices(rows, order, lines)
    values = None
    if field != "p":
        # The line before the type counts the lines: in all, of pointers, of indices, of values.
        counts = re.findall(r"\d{1,14}", text[: header.start()].rstrip().rpartition("\n")[2])
        cards = int(counts[3]) if len(counts) > 3 else None
        values, _ = records.read(formats[2], value_count * (2 if field == "c" else 1), cards)
        values = values.view(complex) if field == "c" else values
    symmetry = _SYMMETRIES.get(structure, "general")
    if by_element:
        return _sum_elements(order, np.split(rows, pointers[1:-1]), values, symmetry, line)
    places = rows, np.repeat(np.arange(order), np.diff(pointers))
    return assemble(order, *places, np.ones(count) if values is None else values, lines, symmetry)


def _sum_elements(
    order: int, elements: list[np.ndarray], values: np.ndarray | None, symmetry: str, line: int
) -> np.ndarray:
    """Each element is a small dense matrix, added to the rows and columns that it lists."""
    matrix = np.zeros((order, order), float if values is None else values.dtype)
    sizes = np.array([len(element) for element in elements])
    diagonal = -sizes if symmetry == "skew-symmetric" else sizes
    counts = (sizes**2 + diagonal) // 2 if MIRRORS[symmetry] else sizes**2
    if sizes.max() > order or (values is not None and counts.sum() != len(values)):
        raise FileFault("the elements do not have the sizes in the header", SAVE_AGAIN, line)
    for element, count, end in zip(elements, counts, np.cumsum(counts), strict=True):
        block = np.ix_(element, element)
        if values is None:
            matrix[block] = 1
        else:
            size, part = len(element), values[end - count : end]
            places = stored_places(size, symmetry)
            np.add.at(matrix, block, assemble(size, *places, part, np.full(count, line), symmetry))
    return matrix
