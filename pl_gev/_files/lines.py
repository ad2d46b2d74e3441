"""From bytes to plain text, whatever saved them, and to its lines that carry content."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

from pl_gev._files.faults import FileFault

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# Unicode's own normalisation will not do: it turns 10² into 102.
_PLAIN_FORMS = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")),
    **str.maketrans(dict.fromkeys("\v\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")),
    **str.maketrans(dict.fromkeys("\r\f\x85\u2028\u2029", "\n")),
    **str.maketrans(dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")),
}
_CODE_FENCE = re.compile(r"^```\w*+ *+$", re.MULTILINE)  # copied along from a chat or a README
_CONTROLS = [chr(code) for code in range(32) if code not in range(9, 14)]
# Excel's error values, such as #N/A and #DIV/0!, stand for entries.
_COMMENT = r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)"
# "5%", "5 %" and "Bus #1" start no comment.
_COMMENT_TAIL = re.compile(rf"(?<=[\s;\]]){_COMMENT}(?= *+[^\W\d]| ++\d++[^\W\d]|[#%])|(?<=\s)# ")
# Comments, empty spreadsheet rows, and the rule under a heading.
_SKIPPED = rf'[ \t]*+{_COMMENT}.*+|[ \t,;"]*+|[ \t|:+]*+[-=]{{3}}[-= \t|:+]*+'
_CONTENT = re.compile(rf"(?:(?:{_SKIPPED})(?:\n++|\Z))*+(.*+)")


def decode(data: bytes) -> str:
    """Text with "\\n" line ends, and ASCII in place of typographic signs and spaces."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise _not_text(f"invalid {encoding.upper()}") from error
        # Code pages agree on digits and signs, so a wrong guess garbles only labels and comments.
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a")  # DOS's end-of-file mark
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    for code, plain in _PLAIN_FORMS.items():  # str.translate takes many times as long.
        if chr(code) in text:
            text = text.replace(chr(code), plain)
    if controls := [position for position in map(text.find, _CONTROLS) if position >= 0]:
        first = min(controls)
        raise _not_text(f"the control character {text[first]!r}", line_at(text, first))
    return _CODE_FENCE.sub("", text) if "```" in text else text


def _wide_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte.
    sample = data[:4096]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if sample[start::2].count(0) > len(sample) / 4:
            return encoding
    return None


def _not_text(finding: str, line: int | None = None) -> FileFault:
    return FileFault(
        f"this is neither text nor a known binary format: it has {finding}",
        "Save the matrix as CSV, .npy, .npz, .mat, Matrix Market or JSON.",
        line,
    )


class Line(NamedTuple):
    """A line of the file, counted from 1."""

    number: int
    text: str


def content_lines(text: str, first: int = 1) -> Iterator[Line]:
    """The lines that are left without comments and blank rows, each found when it is asked for."""
    number, counted = first, 0
    for match in _CONTENT.finditer(text):
        line = match[1]
        if any(mark in line for mark in "#%/!"):  # far quicker than the search
            line = _COMMENT_TAIL.split(line, maxsplit=1)[0]
        if line.strip(' \t,;"'):
            number += text.count("\n", counted, match.start(1))
            counted = match.start(1)
            yield Line(number, line)


def line_at(text: str, position: int) -> int:
    """The number of the line that holds this position."""
    return text.count("\n", 0, position) + 1
