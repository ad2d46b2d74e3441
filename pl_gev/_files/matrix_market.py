"""Matrix Market text.

SciPy's reader does not serve: it rejects plus signs and comments among the entries, reads 1.5D+03
as 1.5, fills a symmetric array that was cut short with zeros, and adds up repeated entries.
"""

import re

import numpy as np

from pl_gev._files.coordinates import (
    MIRRORS,
    assemble,
    fields,
    indices,
    read_rows,
    stored_places,
    whole_number,
)
from pl_gev._files.faults import HEAD, FileFault, check_shape, excerpt
from pl_gev._files.lines import Line, content_lines, line_at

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


def has_banner(text: str) -> bool:
    """Whether the text declares itself Matrix Market."""
    return _BANNER.search(text, 0, HEAD) is not None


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
    banner_line = line_at(text, banner.start())
    layout, field, symmetry = _declaration(banner[1], banner_line)
    size = next(content_lines(text[banner.end() : banner.end() + HEAD], banner_line), None)
    if size is None:
        raise FileFault("no size follows the banner", "Save the file again.", banner_line)
    order, width, *stated = (
        whole_number(each, size.number) for each in fields(size, _SIZE_FIELDS[layout])
    )
    check_shape((order, width), size.number)
    body = "\n" + "".join(text.split("\n", size.number)[size.number :])
    if layout == "coordinate":
        if stated[0] > order**2:
            raise FileFault(
                f"{stated[0]} entries do not fit a {order} x {order} matrix",
                "Give each entry once, and check the stated size.",
                size.number,
            )
        table, lines = read_rows(body, size.number, stated[0], 2 + _VALUE_FIELDS[field])
        rows, columns = (indices(table[:, n], order, lines) for n in (0, 1))
        table = table[:, 2:]
    else:
        rows, columns = stored_places(order, symmetry)
        table, lines = read_rows(body, size.number, len(rows), _VALUE_FIELDS[field])
    if np.iscomplexobj(table):
        raise FileFault(
            "an entry is not a real number",
            "Declare the matrix 'complex', and write the two parts as separate numbers.",
            lines[table.imag.any(axis=1).argmax()],
        )
    values = np.ones(len(rows)) if field == "pattern" else table[:, 0]
    if field == "complex":
        values = values + 1j * table[:, 1]
    return assemble(order, rows, columns, values, lines, symmetry)


def _declaration(words: str, line: int) -> tuple[str, str, str]:
    match words.lower().split(maxsplit=4):
        case ["matrix", layout, field, symmetry] if (
            layout in _SIZE_FIELDS
            and field in _VALUE_FIELDS
            and symmetry in MIRRORS
            and (layout, field) != ("array", "pattern")
        ):
            return layout, field, symmetry
    raise FileFault(
        f"{excerpt(words, 60)} is not a kind of Matrix Market matrix",
        f"Write a banner such as {_EXAMPLE}.",
        line,
    )
