"""From bytes to plain text, whatever system or editor saved them."""

import codecs
import re

from pl_gev._files.faults import FileFault
from pl_gev._files.limits import check_items

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# Unicode's own normalisation will not do: it turns 10² into 102.
_PLAIN_FORMS = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")),
    **str.maketrans(dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")),
    **str.maketrans(dict.fromkeys("\r\f\x85\u2028\u2029", "\n")),
    **str.maketrans(dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")),
}
_CODE_FENCE = re.compile(r"^```\w*+ *+$", re.MULTILINE)  # copied along from a chat or a README
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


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
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_PLAIN_FORMS)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise _not_text(f"the control character {control[0]!r}", line)
    check_items(text.count("\n"), "lines")
    return _CODE_FENCE.sub("", text)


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
