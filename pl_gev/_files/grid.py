"""From rows of cells to a square array."""

import re
from collections import Counter

import numpy as np

from pl_gev._files.cells import Row, has_detached_part, unquote
from pl_gev._files.entries import check_not_abridged, parse_number, require_number
from pl_gev._files.faults import FileFault, excerpt
from pl_gev._files.limits import MAX_ORDER, check_shape

_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}") for mark in ".,"}


def usual_width(widths: list[int]) -> int:
    """The most common of these widths; of two as common, the larger."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width))


def to_array(rows: list[Row], *, semicolons: bool = False) -> np.ndarray:
    """The entries of rows that have no labels, and must be equally long."""
    rows = [Row(row.line, [unquote(cell) for cell in row.cells]) for row in rows]
    width = usual_width([len(row.cells) for row in rows])
    if max(width, len(rows)) > MAX_ORDER:
        check_shape((len(rows), width))
    for row in rows:
        if len(row.cells) != width:
            raise _ragged(row, width)
    decimal_commas = _uses_decimal_commas(rows, semicolons)
    return np.array([_values(row, decimal_commas) for row in rows])


def check_square(rows: list[Row]) -> None:
    """Refuse a table that is not square, which mostly means that it was misunderstood."""
    height, width = len(rows), len(rows[0].cells)
    if height == width:
        return
    _check_no_detached_part(rows)
    if width == 2 * height:
        remedy = (
            "If these are real and imaginary parts, write each pair as 1+2j; if the commas are "
            "decimal commas, put semicolons between the entries."
        )
    else:
        remedy = (
            "Check for a lost row or column, and delete any that holds numeric labels, sizes or "
            "totals."
        )
    raise FileFault(
        f"the numbers from here to line {rows[-1].line} make a {height} x {width} table, "
        "which is not square",
        remedy,
        rows[0].line,
    )


def _ragged(row: Row, width: int) -> FileFault:
    for cell in row.cells:
        check_not_abridged(cell, row.line)
    if len(row.cells) > width:
        _check_no_detached_part([row])
    return FileFault(
        f"the row {excerpt(' '.join(row.cells))} has {len(row.cells)} cell(s) where others "
        f"have {width}",
        "Give every row the same number of entries, or start the line with # if it is no row.",
        row.line,
    )


def _check_no_detached_part(rows: list[Row]) -> None:
    for row in rows:
        if has_detached_part(row.cells):
            raise FileFault(
                "the rows do not make a square, and text like '1 -2i' may be one entry or two",
                "Write one entry as 1-2i, or put commas between the entries.",
                row.line,
            )


def _uses_decimal_commas(rows: list[Row], semicolons: bool) -> bool:
    """Decide once for the whole table, and only where its entries leave no doubt."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    points = [(line, cell) for line, cell in cells if "." in cell]
    commas = [
        (line, cell)
        for line, cell in cells
        if "," in cell
        and parse_number(cell) is None
        and parse_number(cell.replace(",", ".")) is not None
    ]
    if commas and points:
        line, cell = commas[0]
        raise FileFault(
            f"{excerpt(cell)} has a comma, but {excerpt(points[0][1])} on line {points[0][0]} has "
            "a point",
            "Use one decimal mark throughout, and no thousands separators.",
            line,
        )
    # Semicolons go with decimal commas; there it is a point that may group thousands.
    mark, marked = (".", points) if semicolons else (",", commas)
    if marked and all(_GROUPED[mark].fullmatch(cell) for _, cell in marked):
        line, cell = marked[0]
        raise FileFault(
            f"in {cell!r}, the {mark!r} may be a decimal mark or a thousands separator",
            f"Remove thousands separators; if it is a decimal mark, write one entry as {cell}0.",
            line,
        )
    return bool(commas)


def _values(row: Row, decimal_commas: bool) -> list[float | complex]:
    values = []
    for column, cell in enumerate(row.cells, 1):
        if decimal_commas and "," in cell:
            pointed = cell.replace(",", ".")
            # What is no number is reported as written. "(1,5)" is neither a pair here nor -1.5.
            if parse_number(pointed) is not None or parse_number(cell) is not None:
                cell = pointed
        values.append(require_number(cell, row.line, f"entry {column}"))
    return values
