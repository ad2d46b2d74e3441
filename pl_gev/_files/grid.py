"""From rows of cells to a square array."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pl_gev._files.cells import Row, has_detached_part, unquote
from pl_gev._files.entries import check_not_abridged, is_plain, parse_number, require_number
from pl_gev._files.faults import MAX_ORDER, FileFault, check_shape, excerpt

_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}") for mark in ".,"}


def usual_width(widths: list[int]) -> int:
    """The most common of these widths; of two as common, the larger."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width))


def to_array(rows: list[Row], *, semicolons: bool = False) -> np.ndarray:
    """The entries of rows that have no labels, and must be equally long."""
    rows = [
        Row(row.line, list(map(unquote, row.cells))) if _has(row, "\"'") else row for row in rows
    ]
    width = usual_width([len(row.cells) for row in rows])
    if max(width, len(rows)) > MAX_ORDER:
        check_shape((len(rows), width))
    for row in rows:
        if len(row.cells) != width:
            raise _ragged(row, width)
    return np.array(list(read_values(rows, semicolons=semicolons)))


def read_values(
    rows: list[Row], *, semicolons: bool = False, place: str = ""
) -> Iterator[np.ndarray]:
    """The numbers of each row, with one decimal mark for all of them."""
    decimal_commas = _uses_decimal_commas(rows, semicolons)
    for row in rows:
        values = _plain_values(row.cells, decimal_commas)
        yield np.array(_values(row, decimal_commas, place)) if values is None else values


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

    def marked(mark: str) -> Iterator[tuple[int, str]]:
        cells = ((row.line, cell) for row in rows if _has(row, mark) for cell in row.cells)
        for line, cell in cells:
            if mark in cell and (mark == "." or _has_decimal_comma(cell)):
                yield line, cell

    comma, point = next(marked(","), None), next(marked("."), None)
    if comma and point:
        raise FileFault(
            f"{excerpt(comma[1])} has a comma, but {excerpt(point[1])} on line {point[0]} has "
            "a point",
            "Use one decimal mark throughout, and no thousands separators.",
            comma[0],
        )
    # Semicolons go with decimal commas; there it is a point that may group thousands.
    mark, first = (".", point) if semicolons else (",", comma)
    if first and all(_GROUPED[mark].fullmatch(cell) for _, cell in marked(mark)):
        line, cell = first
        raise FileFault(
            f"in {cell!r}, the {mark!r} may be a decimal mark or a thousands separator",
            f"Remove thousands separators; if it is a decimal mark, write one entry as {cell}0.",
            line,
        )
    return comma is not None


def _has_decimal_comma(cell: str) -> bool:
    pointed = cell.replace(",", ".")
    return parse_number(pointed) is not None and parse_number(cell) is None


def _has(row: Row, characters: str) -> bool:
    return any(map("".join(row.cells).__contains__, characters))


def _plain_values(cells: list[str], decimal_commas: bool) -> np.ndarray | None:
    """A whole row at once, if Python itself reads every cell: many times quicker than `_values`."""
    text = "\n".join(cells).replace("im", "i")
    if not is_plain(text) or text.count("\n") >= len(cells):
        return None
    text = text.replace("i", "j").replace(" + ", "+").replace(" - ", "-")
    text = text.replace(",", ".") if decimal_commas else text
    kind = complex if "j" in text else float
    if kind is complex:  # numpy.savetxt may write "1+-2j".
        text = text.replace("+-", "-")
    # Python takes (5) for 5, and a spreadsheet for -5.
    if text.count("(") == text.count("j)"):
        with suppress(ValueError):
            values = np.fromiter(map(kind, text.split("\n")), kind, len(cells))
            return values if np.isfinite(values).all() else None
    return None


def _values(row: Row, decimal_commas: bool, place: str) -> list[float | complex]:
    values = []
    for column, cell in enumerate(row.cells, 1):
        if decimal_commas and "," in cell:
            pointed = cell.replace(",", ".")
            # What is no number is reported as written. "(1,5)" is neither a pair here nor -1.5.
            if parse_number(pointed) is not None or parse_number(cell) is not None:
                cell = pointed
        values.append(require_number(cell, row.line, place or f"entry {column}"))
    return values
