"""The sizes, indices and entry counts that Matrix Market and Octave files state."""

from collections.abc import Sequence

from pl_gev._files.faults import FileFault, excerpt
from pl_gev._files.lines import Line

_MOST_DIGITS = 30


def whole_number(text: str, line: int) -> int:
    """A size, count or index."""
    digits = text.removeprefix("+")
    if not (digits.isascii() and digits.isdigit() and len(digits) <= _MOST_DIGITS):
        raise FileFault(
            f"{excerpt(text)} stands where a size or index belongs", "Write a whole number.", line
        )
    return int(digits)


def index(text: str, order: int, line: int) -> int:
    """An index that the file counts from 1, counted from 0."""
    value = whole_number(text, line)
    if not 1 <= value <= order:
        raise FileFault(
            f"index {value} is outside 1 to {order}",
            "Count rows and columns from 1, and check the stated size.",
            line,
        )
    return value - 1


def fields(line: Line, count: int) -> list[str]:
    """The values on a line, which must be this many."""
    found = line.text.split(maxsplit=count)
    if len(found) != count:
        raise FileFault(
            f"{excerpt(line.text.strip())} is not the {count} value(s) that the header calls for",
            "Correct the line or the header.",
            line.number,
        )
    return found


def check_count(lines: Sequence[Line], count: int, header_line: int) -> None:
    """Refuse more or fewer lines of entries than the header promises."""
    if len(lines) != count:
        raise FileFault(
            f"the header calls for {count} line(s) of entries, but the file has {len(lines)}",
            "Correct the header or the entries; if the file was cut short, save it again.",
            lines[count].number if len(lines) > count else header_line,
        )


def claim(taken: dict[tuple[int, int], int], position: tuple[int, int], line: int) -> None:
    """Refuse a second entry for one place: some programs add the two, others keep the last."""
    if position in taken:
        raise FileFault(
            f"row {position[0] + 1}, column {position[1] + 1} was already set by line "
            f"{taken[position]}",
            "Give each entry once (their sum, if they add up), and only one triangle of a "
            "symmetric matrix.",
            line,
        )
    taken[position] = line
