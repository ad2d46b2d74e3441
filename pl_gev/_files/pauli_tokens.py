"""The tokens in which people and programs write sums of Pauli words."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from pl_gev._files.entries import MAGNITUDE
from pl_gev._files.lines import Line

_REAL = rf"[+-]?+{MAGNITUDE}"
_WORD = r"(?:[IXYZ]++|[ixyz]{2,}+)(?![\w(])"
_WORD_FIRST = re.compile(rf"[\s|\"']*+{_WORD}[^@\[]*+")


class Token(NamedTuple):
    """``kind`` is the name of a group in ``_pattern``."""

    kind: str
    text: str
    line: Line


@cache
def _pattern(word_first: bool, decimal_commas: bool, two_columns: bool) -> re.Pattern[str]:
    """An I that stands apart is the imaginary unit only after a line's word."""
    size = r"(?:[0-9]++,(?=[0-9]))?" * decimal_commas + MAGNITUDE
    apart = r"\s*+\*?+\s*+(?:im|[ijJI])\b" if word_first else r"\s*+\*?+\s*+(?:im|[ij])\b"
    imaginary = rf"(?:{size}(?:(?:im|[ij])(?![a-z])|[JI]\b|{apart})|(?:im|i)\b)"
    number = (
        rf"(?:[+-]\s*+)?+(?:{size}\s*+(?:[+-]\s*+){{1,2}}{imaginary}"
        rf"|{imaginary}(?:[+-]{size}(?![\w.]))?|{size})"
    )
    columns = rf"{_REAL}(?:\s*+[,;|]\s*+|\s++){_REAL}|" * two_columns
    kinds = {
        "space": r"""[\s"']++|SparsePauliOp|(?:np\.)?(?:complex|float)\d*+(?=\()""",
        "ladder": r"\[(?:\s*+\d++\^?+)++\s*+\]",
        "pair": rf"{columns}[(\[]\s*+{_REAL}\s*+,\s*+{_REAL}\s*+[)\]]",
        "number": rf"\(\s*+{number}\s*+\)|{number}",
        "identity": r"\[\s*+\]|I(?:dentity)?+\((?:wires=)?+[\d\s,\[\]]*+\)",
        "factor": r"(?:Pauli)?+[XYZ]\((?:wires=)?+\[?+\d{1,9}\]?+\)|[IXYZixyz]_?+\d{1,9}(?![\d.])",
        "word": _WORD,
        "sign": r"[+-]",
        "times": r"[*@]",
        "open": r"[(\[{]",
        "close": r"[)\]}]",
        "gap": r"[,;:=|]",
        "coefficients": r"coeffs\s*+=",
        "other": r"[^\s,;:=|*@()\[\]{}\"']++",
    }
    return re.compile("|".join(f"(?P<{kind}>{text})" for kind, text in kinds.items()))


def tokens_in(line: Line, two_columns: bool = False) -> Iterator[Token]:
    """With ``two_columns``, two real numbers in a row are the parts of a complex one."""
    # Where commas set cells apart, as in the labelled row "X,1,2", none is a decimal comma.
    decimal_commas = ";" in line.text or line.text.count(",") == 1
    pattern = _pattern(bool(_WORD_FIRST.fullmatch(line.text)), decimal_commas, two_columns)
    for match in pattern.finditer(line.text):
        kind, text = str(match.lastgroup), match[0]
        if kind == "pair":
            kind, text = "number", "({},{})".format(*re.findall(_REAL, text))
        elif kind == "factor" and text[0].islower() and "[" not in line.text:
            kind = "other"  # a label of a table, more likely
        if kind != "space":
            yield Token(kind, text, line)


def with_pairs_joined(text: str) -> str:
    """Indented JSON spreads [re, im] over four lines. The other lines keep their numbers."""

    def joined(pair: re.Match[str]) -> str:
        return f"[{pair[1]},{pair[2]}]" + "\n" * pair[0].count("\n")

    is_listed = re.match(rf'\s*+[\[{{][^"]{{0,999}}+"{_WORD}', text)
    return re.sub(rf"\[\s++({_REAL}),\s++({_REAL})\s++\]", joined, text) if is_listed else text


def tokens_of(lines: Iterable[Line], two_columns: bool) -> Iterator[Token]:
    for line in lines:
        yield from tokens_in(line, two_columns)
        yield Token("newline", "", line)


def paired(tokens: list[Token]) -> list[Token]:
    """Qiskit prints all words, and then all coefficients."""
    words, numbers = ([t for t in tokens if t.kind == kind] for kind in ("word", "number"))
    if len(words) != len(numbers) or any(token.kind in ("other", "factor") for token in tokens):
        return tokens
    ends = (word._replace(kind="newline") for word in words)
    return [token for term in zip(words, numbers, ends, strict=True) for token in term]
