"""Sums of Pauli words: telling one from a table, and adding its terms up."""

import cmath
import json
import math
import re
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from pl_gev._base.arrays import walsh_transform
from pl_gev._files.faults import (
    HEAD,
    MAX_ORDER,
    MAX_TERMS,
    USUAL_BYTES,
    FileFault,
    check_items,
    too_large,
)
from pl_gev._files.grid import read_values
from pl_gev._files.lines import Line, content_lines
from pl_gev._files.pauli_grammar import Parser, Term, not_qubits
from pl_gev._files.pauli_tokens import Token, paired, tokens_in, tokens_of, with_pairs_joined

Word = tuple[tuple[int, str], ...]

_HEADER = re.compile(r"\s*+(Qubit|Fermion|Boson|Quad|Ising|Majorana)Operator:?+\s*+")
_TWO_COLUMNS = re.compile(
    r"(?<![a-z])re(?:al)?+(?![a-z]).*(?<![a-z])im(?:ag|aginary)?+(?![a-z])", re.I
)
_NAME = re.compile(r"\s*+(?![IXYZ]++\b|[ixyz]{2,}+\b|[IXYZ]_?\d)[A-Za-z]\w*+\s*+=")
_OPERATORS = ("word", "factor", "identity", "ladder")
_SAMPLE_LINES, _LONGEST_SAMPLE = 50, 10_000


class PauliText(NamedTuple):
    """A sum of Pauli words, as a file gives it.

    Attributes:
        terms: The coefficient of each word. A word is its sorted (qubit, "X", "Y" or "Z") pairs.
        qubits: The length of the file's words, or its highest index plus one.
    """

    terms: dict[Word, complex]
    qubits: int


def read(text: str) -> PauliText | None:
    """The sum, with the coefficients of a repeated word added; None if the text is no sum."""
    lines, titles = content_lines(with_pairs_joined(text)), []
    for first in islice(lines, _SAMPLE_LINES):
        if not _is_title(first):
            break
        titles.append(first)
    else:
        first = Line(len(titles), "")
    header = _HEADER.fullmatch(titles[0].text) if titles else None
    if header and header[1] not in ("Qubit", "Ising"):
        raise not_qubits(header[1], titles[0].number)
    if header and not first.text:
        raise FileFault("the sum ends before its first term", "Save it again.", first.number)
    is_meant = bool(header) or _is_meant_as_a_sum(text, len(titles))
    if is_meant:
        check_items(max(text.count("\n"), text.count("[")), MAX_TERMS, "terms")
    two_columns = bool(titles and _TWO_COLUMNS.search(titles[-1].text))
    name = _NAME.match(first.text)
    first = first._replace(text=first.text[name.end() :]) if name else first
    tokens = tokens_of(chain([first], lines), two_columns)
    parser = Parser(paired([*tokens]) if "SparsePauliOp" in first.text else tokens)
    try:
        terms = parser.sum()
    except FileFault:
        if is_meant:
            raise
        return None
    return _added(terms, parser) if header or not _is_a_table_too(parser, terms, first) else None


def read_members(text: str) -> dict[str, PauliText]:
    """The sums that a JSON object holds under its keys."""
    try:
        document = json.loads(text) if re.match(r"\s*+\{", text) and len(text) < USUAL_BYTES else {}
    except (ValueError, RecursionError):
        return {}
    texts = {
        key: json.dumps(own) for key, own in document.items() if isinstance(own, dict | list | str)
    }
    found = {}
    for key, member in texts.items():
        with suppress(FileFault):
            found[key] = read(member)
    return {key: own for key, own in found.items() if own}


def to_matrix(operator: PauliText) -> np.ndarray:
    """The dense matrix, with qubit 0 as the most significant bit; quick for millions of terms."""
    qubits = operator.qubits
    if qubits >= MAX_ORDER.bit_length():
        raise too_large(f"of {qubits} qubits")
    order = 2**qubits
    # A word takes column c to row c ^ flips, with the sign (-1)^(c . signs) and an i for each Y.
    table = np.zeros((order, order), complex)
    for word, value in operator.terms.items():
        flips = sum(order >> qubit + 1 for qubit, letter in word if letter != "Z")
        signs = sum(order >> qubit + 1 for qubit, letter in word if letter != "X")
        table[flips, signs] = value * (1, 1j, -1, -1j)[(flips & signs).bit_count() % 4]
    matrix, columns = np.zeros_like(table), np.arange(order)
    for flips in np.flatnonzero(table.any(axis=1)).tolist():
        matrix[columns ^ flips, columns] = walsh_transform(table[flips])
    return matrix if matrix.imag.any() else matrix.real


def _added(terms: list[Term], parser: Parser) -> PauliText:
    rows = parser.numbers
    values = [complex(value) for (value,) in read_values(rows, place="the coefficient")]
    total: dict[Word, complex] = {}
    for letters, numbers, sign in terms:
        word = tuple(sorted(letters.items()))
        total[word] = total.get(word, 0j) + sign * math.prod(values[place] for place in numbers)
        if not cmath.isfinite(total[word]):
            line = rows[numbers[0]].line
            raise FileFault("this word's total is not finite", "Scale the sum down.", line)
    return PauliText(total, parser.qubits)


def _sample(line: Line) -> list[Token]:
    return [*tokens_in(line._replace(text=line.text[:_LONGEST_SAMPLE]))]


def _is_title(line: Line) -> bool:
    """Prose, and nothing that could be a term, even one with a mistake in it."""
    tokens = [token for token in _sample(line) if token.kind != "gap"]
    kinds = [token.kind for token in tokens]
    if "other" not in kinds or any(kind in _OPERATORS for kind in kinds):
        return False
    if any(re.match(r"[IXYZ]++[-+(.]*+\d|[xyz]\d", token.text) for token in tokens):
        return False
    has_number = "number" in (kinds[0], kinds[-1]) or ("number" in kinds and len(kinds) < 4)
    return not (has_number or {kinds[0], kinds[-1]} & {"sign", "open"})


def _is_meant_as_a_sum(text: str, titles: int) -> bool:
    """For a text with a fault: whether at least half of its first lines look like terms."""
    lines = [*islice(content_lines(text[:HEAD]), titles, titles + _SAMPLE_LINES)]
    names_words = bool(
        titles and re.match(r"\W*+pauli\w*+\W++(re|im|coef)", text[:HEAD], re.IGNORECASE)
    )
    likely = sum(_looks_like_terms(_sample(line), names_words) for line in lines)
    return likely > 0 and 2 * likely >= len(lines)


def _looks_like_terms(tokens: list[Token], names_words: bool) -> bool:
    """A row of a table has more numbers than labels, and its heading has no number at all."""
    text = tokens[0].line.text if tokens else ""
    kinds = [token.kind for token in tokens if token.text != "I"]
    words, factors, numbers = map(kinds.count, ("word", "factor", "number"))
    if re.search(r"\b[XYZ]\(", text) or (factors and re.search(r"[\[*@]", text)):
        return True
    if kinds[:1] == ["number"] and kinds[1:2] in (["identity"], ["ladder"]):
        return True
    if names_words:
        return words > 0 and numbers > 0
    has_cells = text.count(",") > 1 and words + factors == 1
    return 0 < numbers <= words + factors and not has_cells


def _is_a_table_too(parser: Parser, terms: list[Term], first: Line) -> bool:
    """A lone I may be the imaginary unit, and one label above one number is a 1 x 1 table."""
    if parser.words == {"I"} and parser.qubits == 1 and not any(term.letters for term in terms):
        return True
    if not parser.numbers:
        return not any(term.letters for term in terms)
    return len(terms) == 1 and parser.numbers[0].line != first.number
