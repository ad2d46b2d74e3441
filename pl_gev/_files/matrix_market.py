"""Matrix Market text.

SciPy's reader does not serve: it rejects plus signs and comments among the entries, reads 1.5D+03
as 1.5, fills a symmetric array that was cut short with zeros, and adds up repeated entries.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np

from pl_gev._files.coordinates import check_count, claim, fields, index, whole_number
from pl_gev._files.entries import require_number
from pl_gev._files.faults import FileFault, excerpt
from pl_gev._files.limits import check_shape
from pl_gev._files.lines import Line, content_lines

_BANNER = re.compile(r"^[ \t]*+%%?+ ?MatrixMarket[ \t]++(?=matrix|vector)(.*)", re.I | re.M)
_EXAMPLE = "'%%MatrixMarket matrix coordinate real general'"
_SIZE_FIELDS = {"coordinate": 3, "array": 2}
_VALUE_FIELDS = {
    "real": 1,
    "double": 1,
    "integer": 1,
    "unsigned-integer": 1,
    "complex": 2,
    "pattern": 0,
}
_MIRRORS: dict[str, Callable[[complex], complex] | None] = {
    "general": None,
    "symmetric": lambda value: value,
    "skew-symmetric": lambda value: -value,
    "hermitian": lambda value: value.conjugate(),
}
_ROUNDING = 1e-12

_Entry = tuple[int, int, list[str], int]  # row, column, value fields, line


def has_banner(text: str) -> bool:
    """Whether the text declares itself Matrix Market."""
    return _BANNER.search(text) is not None


def check_banner_not_lost(first: Line) -> None:
    """Without its banner, a size line and two entries would pass for a 3 x 3 table."""
    if re.fullmatch(r"\s*+\d++\s++\d++\s++\d++\s*+", first.text):
        raise FileFault(
            "the Matrix Market banner is missing",
            f"Start the file with one such as {_EXAMPLE}, or rename a plain table to .txt.",
            first.number,
        )


def read(text: str) -> np.ndarray:
    """The dense matrix, with the stored triangle mirrored."""
    banner = next(_BANNER.finditer(text))
    banner_line = text.count("\n", 0, banner.start()) + 1
    layout, field, symmetry = _declaration(banner[1], banner_line)
    lines = content_lines(text[banner.end() :], banner_line)
    if not lines:
        raise FileFault("no size follows the banner", "Save the file again.", banner_line)
    size, body = lines[0], lines[1:]
    order, columns, *count = (
        whole_number(each, size.number) for each in fields(size, _SIZE_FIELDS[layout])
    )
    check_shape((order, columns), size.number)
    if layout == "coordinate":
        check_count(body, count[0], size.number)
        entries = _coordinate_entries(body, order, _VALUE_FIELDS[field])
    else:
        positions = _array_positions(order, symmetry)
        check_count(body, len(positions), size.number)
        entries = (
            (row, column, fields(line, _VALUE_FIELDS[field]), line.number)
            for (row, column), line in zip(positions, body, strict=True)
        )
    matrix = _fill(order, entries, symmetry)
    return matrix if field == "complex" else matrix.real


def _declaration(words: str, line: int) -> tuple[str, str, str]:
    match words.lower().split(maxsplit=4):
        case ["matrix", layout, field, symmetry] if (
            layout in _SIZE_FIELDS
            and field in _VALUE_FIELDS
            and symmetry in _MIRRORS
            and (layout, field) != ("array", "pattern")
        ):
            return layout, field, symmetry
    raise FileFault(
        f"{excerpt(words, 60)} is not a kind of Matrix Market matrix",
        f"Write a banner such as {_EXAMPLE}.",
        line,
    )


def _array_positions(order: int, symmetry: str) -> list[tuple[int, int]]:
    """Column by column: all of it, the lower triangle, or what is below a zero diagonal."""
    offset = {"general": -order, "skew-symmetric": 1}.get(symmetry, 0)
    columns, rows = np.triu_indices(order, offset)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def _coordinate_entries(body: list[Line], order: int, value_fields: int) -> Iterator[_Entry]:
    for line in body:
        row, column, *parts = fields(line, 2 + value_fields)
        yield index(row, order, line.number), index(column, order, line.number), parts, line.number


def _fill(order: int, entries: Iterator[_Entry], symmetry: str) -> np.ndarray:
    matrix = np.zeros((order, order), complex)
    mirror = _MIRRORS[symmetry]
    taken: dict[tuple[int, int], int] = {}
    for row, column, parts, line in entries:
        value = complex(*(_real(part, line) for part in parts)) if parts else 1
        claim(taken, (row, column), line)
        matrix[row, column] = value
        if mirror and row != column:
            claim(taken, (column, row), line)
            matrix[column, row] = mirror(value)
        elif mirror and not np.isclose(mirror(value), value, rtol=_ROUNDING, atol=0):
            raise FileFault(
                f"a {symmetry} matrix cannot have {value:g} on its diagonal",
                "Correct the entry, or store the whole matrix as 'general'.",
                line,
            )
    return matrix


def _real(text: str, line: int) -> float:
    value = require_number(text, line)
    if isinstance(value, complex):
        raise FileFault(
            f"{excerpt(text)} is not a real number",
            "Declare the matrix 'complex', and write the two parts as separate numbers.",
            line,
        )
    return value
