"""The lines of a text that carry content, with their numbers."""

import re
from typing import NamedTuple

# Excel's error values, such as #N/A and #DIV/0!, stand for entries.
_COMMENT = r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)"
_COMMENT_LINE = re.compile(rf"\s*+{_COMMENT}")
# "5%", "5 %" and "Bus #1" start no comment.
_COMMENT_TAIL = re.compile(rf"(?<=[\s;\]]){_COMMENT}(?= *+[^\W\d]| ++\d++[^\W\d]|[#%])|(?<=\s)# ")
# An empty spreadsheet row, or the rule under a heading.
_FILLER = re.compile(r'[\s,;"]*+|[\s|:+]*+[-=]{3}[-=\s|:+]*+')


class Line(NamedTuple):
    """A line of the file, counted from 1."""

    number: int
    text: str


def content_lines(text: str, first: int = 1) -> list[Line]:
    """The lines that are left without comments and blank rows."""
    lines = []
    for number, line in enumerate(text.split("\n"), first):
        if not line or _COMMENT_LINE.match(line):
            continue
        if any(mark in line for mark in "#%/!"):  # far quicker than the search
            line = _COMMENT_TAIL.split(line, maxsplit=1)[0]
        if not _FILLER.fullmatch(line):
            lines.append(Line(number, line))
    return lines
