"""Cutting rows of text into cells."""

import re
from functools import cache
from itertools import islice
from typing import NamedTuple

from pl_gev._files.entries import has_both_parts, parse_number
from pl_gev._files.faults import MAX_ORDER, too_large
from pl_gev._files.lines import Line

# Quotes and parentheses keep a cell together.
ENCLOSED = r'"[^"]*+"|\([^()]*+\)'
_SPACED_CELL = re.compile(rf"((?:{ENCLOSED}|\S)++)")
_SIGNS = ("+", "-")
_MOST_CELLS = MAX_ORDER + 100  # room for a label and margins
_MOST_PIECES = 4 * _MOST_CELLS  # "1 + 2i" is one cell


class Row(NamedTuple):
    """The cells of one row, still with their quotes, and the line where it starts."""

    line: int
    cells: list[str]


def split_at(line: Line, delimiter: str) -> Row:
    """Cells between delimiters, the empty ones included."""
    if _encloses(line.text, delimiter):
        pieces = _pieces(_delimited_cell(delimiter), delimiter + line.text)
    else:
        pieces = list(map(str.strip, line.text.split(delimiter, _MOST_CELLS)))
    return _row(line, pieces)


def split_at_spaces(lines: list[Line], *, padded_by_numpy: bool = False) -> list[Row]:
    """Cells between spaces.

    "1 - 2i" is one entry and "1 -2i" is two, as in MATLAB. But printf and NumPy write the latter
    for one, so it is joined where that gives every entry both parts, unless the rows make a square
    as they stand.
    """
    rows = [_row(line, _spaced_cells(line.text)) for line in lines]
    widths = [len(row.cells) for row in rows if parse_number(unquote(row.cells[-1])) is not None]
    if not padded_by_numpy and set(widths) == {len(widths)}:
        return rows
    joined = []
    for row in rows:
        cells = _join_parts(row.cells)
        if any(parse_number(cell) is not None and not has_both_parts(cell) for cell in cells):
            return rows
        joined.append(Row(row.line, cells))
    return joined


def has_detached_part(cells: list[str]) -> bool:
    """Whether two neighbours, such as "1" and "-2i", could be one entry."""
    return len(_join_parts(cells)) < len(cells)


def unquote(cell: str) -> str:
    """A cell without the quotes around it."""
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'":
        return cell[1:-1].strip()
    return cell


@cache
def _delimited_cell(delimiter: str) -> re.Pattern[str]:
    return re.compile(rf"[{delimiter}]((?:{ENCLOSED}|[^{delimiter}])*+)")


def _encloses(text: str, delimiter: str) -> bool:
    """Whether quotes or parentheses may hide a delimiter, so that str.split will not do."""
    return '"' in text or (
        "(" in text and bool(re.search(rf"\([^(){delimiter}]*+[{delimiter}]", text))
    )


def _pieces(cell: re.Pattern[str], text: str) -> list[str]:
    return [match[1].strip() for match in islice(cell.finditer(text), _MOST_PIECES)]


def _spaced_cells(text: str) -> list[str]:
    enclosed = _encloses(text, r"\s")
    pieces = _pieces(_SPACED_CELL, text) if enclosed else text.split(maxsplit=_MOST_PIECES)
    has_operators = any(sign + space in text for sign in _SIGNS for space in " \t")
    return _join_operators(pieces) if has_operators else pieces


def _row(line: Line, cells: list[str]) -> Row:
    # NumPy's "1. +2.j" is still two cells here.
    if len(cells) > _MOST_CELLS and len(_join_parts(cells)) > _MOST_CELLS:
        raise too_large("with so many columns", line.number)
    return Row(line.number, cells)


def _join_operators(pieces: list[str]) -> list[str]:
    """Join "1 + 2i" and "1+ -2i". A dash between reals stays a cell: it may mark a gap."""
    cells: list[str] = []
    for piece in pieces:
        cells.append(piece)
        if len(cells) > 1 and cells[-2].endswith(_SIGNS):
            count = 3 if cells[-2] in (*_SIGNS, "+-") else 2
            entry = " ".join(cells[-count:])
            if isinstance(parse_number(entry.replace(",", ".")), complex):
                cells[-count:] = [entry]
    return cells


def _join_parts(cells: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in cells:
        if joined and cell.startswith(_SIGNS) and has_both_parts(f"{joined[-1]} {cell}"):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
