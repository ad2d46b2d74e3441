"""Tables with one row to a line: CSV and its relatives, and printed matrices without brackets."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pl_gev._files.cells import ENCLOSED, Row, split_at, split_at_spaces, unquote
from pl_gev._files.faults import MAX_ORDER, FileFault, too_large
from pl_gev._files.grid import check_square, to_array, usual_width
from pl_gev._files.labels import split_heading, without_labels
from pl_gev._files.lines import Line

_MOST_LINES = MAX_ORDER + 100  # room for titles and labels
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 50, 10_000
_NOT_DELIMITING = re.compile(rf"{ENCLOSED}|\[\d*+,\d*+\]|\|[\w+-]++[>⟩]")  # R's [1,] and kets
_SPACED_NUMBERS = re.compile(r"[\d.ij] ++-?+\.?+\d[\d.eE+-]*+(?:\s|$)")
_SCALE_FACTOR = re.compile(r"\s*+[\d.]++(?:[eE][+-]?+\d++)?+\s*+\*\s*+|\s*+Common scale factor.*")


def read(content: Iterator[Line]) -> np.ndarray:
    """The square matrix in these lines."""
    lines = list(islice(content, _MOST_LINES + 1))
    if len(lines) > _MOST_LINES:
        raise too_large("with so many rows", lines[-1].number)
    _check_no_scale_factor(lines)
    lines = _without_row_ends(lines)
    delimiter = _delimiter(lines)
    rows = [split_at(line, delimiter) for line in lines] if delimiter else split_at_spaces(lines)
    if delimiter == "\t":
        rows = _without_aligning_tabs(rows)
    rows = [row for row in rows if any(map(unquote, row.cells))] or rows
    heading, rows = _without_margins(*split_heading(rows))
    rows = without_labels(heading, rows)
    matrix = to_array(rows, semicolons=delimiter == ";")
    check_square(rows)
    return matrix


def _check_no_scale_factor(lines: list[Line]) -> None:
    for line in lines:
        if _SCALE_FACTOR.fullmatch(line.text):
            raise FileFault(
                "this is a screen display, rounded and divided by a common factor",
                "Save the matrix with save or writematrix, or paste the output of mat2str.",
                line.number,
            )


def _without_row_ends(lines: list[Line]) -> list[Line]:
    """Handle semicolons that end rows, as in MATLAB, and do not separate entries."""
    if len(lines) == 1 and re.search(r"[^;\s] ++[^;\s]", lines[0].text):
        texts = lines[0].text.split(";", _MOST_LINES)
        return [Line(lines[0].number, text) for text in texts if text.strip()]
    trimmed = [Line(line.number, line.text.rstrip().removesuffix(";")) for line in lines]
    ends_rows = any(";" in line.text for line in lines) and _delimiter(trimmed) != ";"
    return trimmed if ends_rows else lines


def _delimiter(lines: list[Line]) -> str | None:
    """The delimiter that most lines of numbers have, or None for spaces."""
    texts = [line.text[:_SAMPLE_CHARACTERS] for line in lines[-_SAMPLE_LINES:]]
    texts = [_NOT_DELIMITING.sub("0", text).strip() for text in texts]
    # Titles have punctuation of their own, and mostly end in a word.
    texts = [text for text in texts if not re.search(r"[^\W\d]{3}\W*+$", text[-100:])] or texts

    def most_have(pattern: str | re.Pattern[str]) -> bool:
        return 2 * sum(bool(re.search(pattern, text)) for text in texts) >= len(texts)

    if most_have(";"):
        return ";"
    if most_have(r"\|"):
        return "|"
    # Between digits a comma may be a decimal comma, if spaces or tabs separate the entries.
    if most_have(r"(?<!\d),|,(?!\d)") and not most_have(r"[^,\s] *+\t *+[^,\s]"):
        return ","
    if most_have("\t"):
        numbers = (text.partition("\t")[2] if text[:1].isalpha() else text for text in texts)
        return None if any(map(_SPACED_NUMBERS.search, numbers)) else "\t"
    unlabelled = [re.sub(r"^[^\W\d][^,]*+", "", text) for text in texts]
    spaced = sum(bool(re.search(r"[\dij] ++[-+]?+\d[\d,]*+(?:[eE\s+-]|$)", t)) for t in unlabelled)
    return "," if most_have(",") and 2 * spaced <= len(texts) else None


def _without_aligning_tabs(rows: list[Row]) -> list[Row]:
    """Tell tabs that only line up the columns from tabs around an empty cell."""
    filled = [Row(row.line, list(filter(None, row.cells))) for row in rows]
    if any(len(row.cells) != len(rows) for row in filled):
        return rows
    gaps = {tuple(map(bool, row.cells)) for row in rows}
    is_grid = len({len(row.cells) for row in rows}) == 1
    return rows if is_grid and len(gaps) > 1 else filled


def _without_margins(heading: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Drop the empty columns that a spreadsheet leaves on either side."""
    spans = [
        [next((n for n in range(len(cells))[::way] if unquote(cells[n])), 0) for way in (1, -1)]
        for _, cells in rows
    ]
    left = min(span[0] for span in spans)
    right = usual_width([span[-1] + 1 for span in spans])
    trimmed = [
        Row(row.line, row.cells[left : max(right, span[-1] + 1)])
        for row, span in zip(rows, spans, strict=True)
    ]
    return heading[left:right] if not any(heading[right:]) else [], trimmed
