"""Matrices pasted with their brackets, from MATLAB, NumPy, Python, Julia or Mathematica."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, islice

from pl_gev._files.cells import ENCLOSED, Row, split_at, split_at_spaces
from pl_gev._files.entries import check_not_abridged
from pl_gev._files.faults import (
    MAX_ORDER,
    MAX_VARIABLES,
    FileFault,
    check_items,
    excerpt,
    too_large,
)
from pl_gev._files.grid import check_square, to_array
from pl_gev._files.lines import Line, content_lines
from pl_gev._files.variables import Variable

# Only calls that leave their argument as it is: inv([...]) and diag([...]) do not.
_CALL = r"(?:\w++\.)*+(?:(?:as)?array|Array|tensor|[mM]atrix)(?:\[\w++\])?\(\s*+"
# Julia writes the type of the entries first. Braces have become brackets by now.
_TYPE = r"Complex(?:F\d\d|\[\w++\])?|(?:Big)?Float\d*+|(?:Big|U)?Int\d*+|Bool|Real|Number|Any"
_OPENING = re.compile(
    rf"[ \t]*+(?:(?P<name>[^\W\d]\w*+)\s*+=\s*+)?+(?:{_CALL})?+(?P<type>{_TYPE})?+"
    r"(?=\[[\[\s]*+[-+.\d(ijI'\"])"
)
_R_LABEL = re.compile(r"\s*+\[\d++,\]")
_CLOSING = re.compile(r"(?:(?:,\s*+\w++=(?:\([^()]*+\)|[^,()\[\]]++))*+\s*+\))?+[;,\s]*+")
_TITLE = re.compile(r"\s*+[^\W\d][^\[\]=*]*+")
_FLAT = re.compile(r"\[(?P<body>[^\[\]]*+)\]")
_ROW_GAP = re.compile(r"[\s,;]*+")
_DOUBLE_OPENING = re.compile(r"\[\s*+(?=\[)")
# In MATLAB, dots at the end of a line continue the row.
_FLAT_ROW = re.compile(r"(?:[^;\n.]++|\.\.\.[ \t]*+\n|\.)++")
_BRACES = str.maketrans("{}", "[]")


class _Text:
    """The lines as one string, in which a position still tells its line."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines = lines
        self.string = "\n".join(line.text for line in lines).translate(_BRACES)
        self.starts = list(accumulate((len(line.text) + 1 for line in lines), initial=0))

    def line_at(self, position: int) -> int:
        return self.lines[bisect_right(self.starts, position) - 1].number

    def skip(self, optional: re.Pattern[str], position: int) -> int:
        match = optional.match(self.string, position)
        return match.end() if match else position

    def unexpected(self, position: int) -> FileFault:
        rest = self.string[position : position + 100].partition("\n")[0]
        check_not_abridged(rest.rstrip(", "), self.line_at(position))
        return FileFault(
            f"{excerpt(rest)} does not belong to a matrix in brackets"
            if rest
            else "the text ends before the brackets close",
            "Write it as [1 2; 3 4] or [[1, 2], [3, 4]], with every bracket closed and no "
            "operations around it.",
            self.line_at(position),
        )


def opens_nested(source: str) -> bool:
    """Whether the text has a list of lists, as JSON and a printed NumPy array do."""
    return re.search(r"\[\s*+\[", source) is not None


def read(source: str) -> list[Variable]:
    """The matrices, or none if the text does not open with one in brackets."""
    lines = content_lines(source)
    opening_lines = list(islice(lines, 2 * MAX_ORDER))
    position = _first_opening(_Text([Line(n, text[:1000]) for n, text in opening_lines]))
    if position is None:
        return []
    text = _Text(opening_lines)
    position = text.starts[position]
    if len(opening_lines) == 2 * MAX_ORDER:
        _check_rows_so_far(text, source)
        text = _Text([*opening_lines, *lines])
    variables: list[Variable] = []
    while position < len(text.string):
        opening = _OPENING.match(text.string, position)
        if not opening or (variables and not (opening["name"] and variables[0].name)):
            raise text.unexpected(position)
        rows, position = _rows(text, opening.end())
        position = text.skip(_CLOSING, position)
        matrix = to_array(rows)
        if (opening["type"] or "").startswith("Complex"):
            matrix = matrix.astype(complex)
        if not variables and position == len(text.string):
            check_square(rows)
        variables.append(Variable.holding(matrix, opening["name"] or ""))
    return variables


def _first_opening(text: _Text) -> int | None:
    """The index of the line where the first matrix opens."""
    for index, (line, start) in enumerate(zip(text.lines, text.starts, strict=False)):
        if _OPENING.match(text.string, start) and not _R_LABEL.match(line.text):
            return index
        if not _TITLE.fullmatch(line.text):
            break
    return None


def _check_rows_so_far(text: _Text, source: str) -> None:
    """Refuse thousands of short rows before the millions that may follow them are looked at."""
    string = text.string
    wrapped = opens_nested(string) or "..." in string
    rows = string.count("]") if wrapped else len(text.lines)
    check_items(source.count("= [") + source.count("=["), MAX_VARIABLES, "variables")
    if rows > (MAX_ORDER + 2) * max(string.count("="), 1):
        raise too_large("with so many rows", text.lines[-1].number)


def _rows(text: _Text, start: int) -> tuple[list[Row], int]:
    """The rows of the matrix that opens here, and where it ends."""
    inside = text.skip(_DOUBLE_OPENING, start)
    nested = inside > start
    matches = list(_bracketed_rows(text, inside))
    end = text.skip(_ROW_GAP, matches[-1].end())
    if nested:
        if not text.string.startswith("]", end):
            raise text.unexpected(end)
        end += 1
    elif len(matches) == 1:
        end = matches[0].end()
        return _split(_flat_rows(text, matches[0]), padded_by_numpy=False), end
    lines = [Line(text.line_at(match.start()), match["body"]) for match in matches]
    return _split(lines, padded_by_numpy=nested), end


def _bracketed_rows(text: _Text, position: int) -> Iterator[re.Match[str]]:
    for _ in range(MAX_ORDER + 1):
        match = _FLAT.match(text.string, position)
        if not match:
            raise text.unexpected(position)
        yield match
        position = text.skip(_ROW_GAP, match.end())
        if not text.string.startswith("[", position):
            return
    raise too_large("with so many rows", text.line_at(position))


def _flat_rows(text: _Text, matrix: re.Match[str]) -> list[Line]:
    lines = []
    for row in _FLAT_ROW.finditer(text.string, *matrix.span("body")):
        if entries := re.sub(r"\.\.\.[ \t]*+\n", " ", row[0]).strip():
            lines.append(Line(text.line_at(row.start()), entries))
        if len(lines) > MAX_ORDER:
            raise too_large("with so many rows", lines[-1].number)
    return lines


def _split(lines: list[Line], *, padded_by_numpy: bool) -> list[Row]:
    lines = [Line(line.number, line.text.strip().removesuffix(",")) for line in lines]
    for line in lines:
        if not line.text:
            raise FileFault("a row is empty", "Fill it in or delete it.", line.number)
    with_commas = ["," in text and "," in re.sub(ENCLOSED, "", text) for _, text in lines]
    if not any(with_commas):
        return split_at_spaces(lines, padded_by_numpy=padded_by_numpy)
    return [
        split_at(line, ",") if commas else split_at_spaces([line])[0]
        for line, commas in zip(lines, with_commas, strict=True)
    ]
