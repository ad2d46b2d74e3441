"""Sums of Pauli words: lines like "IIXY 0.5", and OpenFermion's "0.5 [X2 Y3] +"."""

import cmath
import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from pl_gev._base.arrays import walsh_transform
from pl_gev._files.cells import ENCLOSED, Row, unquote
from pl_gev._files.entries import parse_number
from pl_gev._files.faults import (
    HEAD,
    MAX_ORDER,
    MAX_TERMS,
    FileFault,
    check_items,
    excerpt,
    too_large,
)
from pl_gev._files.grid import read_values
from pl_gev._files.lines import Line, content_lines

Word = tuple[tuple[int, str], ...]

_LETTERS = r"[\"']?+(?P<word>[IXYZ]++|[ixyz]{2,}+)[\"']?+"
_SEPARATOR = r"(?:\s*+[,;:=|*]\s*+|\s++)"
_WORD_FIRST = re.compile(rf"{_LETTERS}{_SEPARATOR}(?P<value>\S.*+)")
_WORD_LAST = re.compile(rf"(?P<value>.{{1,200}}?){_SEPARATOR}{_LETTERS}")
_BRACKETED = re.compile(r"(?P<value>[^\[\]]*+)\[(?P<factors>[^\[\]]*+)\]")
_FACTOR = re.compile(r"([IXYZ])(\d{1,9})", re.IGNORECASE)
_BETWEEN_TERMS = re.compile(r"(?<=\])\s*+(?:\+|(?=-))")
_LADDER = re.compile(r"(?:\s*+\d++\^?+)++\s*+")
_HEADER = re.compile(r"\s*+(Qubit|Fermion|Boson|Quad|Ising|Majorana)Operator:?+\s*+")
_SAMPLE_LINES, _LONGEST_SAMPLE = 50, 10_000
_EXAMPLE = "Write each term as 'IXYZ 0.5' or '0.5 [X1 Y2]', and start any other line with #."


class PauliText(NamedTuple):
    """A sum of Pauli words, as a file gives it.

    Attributes:
        terms: The coefficient of each word. A word is its sorted (qubit, "X", "Y" or "Z") pairs.
        qubits: The length of the file's words, or its highest index plus one.
    """

    terms: dict[Word, complex]
    qubits: int


def is_pauli_sum(text: str) -> bool:
    """Whether at least half of the first lines are terms."""
    lines = list(islice(content_lines(text[:HEAD]), _SAMPLE_LINES))
    if lines and _HEADER.fullmatch(lines[0].text):
        return True
    texts = [_pieces(line.text[:_LONGEST_SAMPLE])[0] for line in _without_titles(lines)]
    # A lone I may be the imaginary unit, as in the matrix "0 I / I 0".
    terms = [term for term in map(_split, texts) if term and _is_term(term)]
    return 2 * len(terms) >= len(texts) and any(
        term.groupdict().get("word") != "I" for term in terms
    )


def read(text: str) -> PauliText:
    """The sum, with the coefficients of a repeated word added."""
    check_items(max(text.count("\n"), text.count("[")), MAX_TERMS, "terms")
    lines = list(content_lines(text))
    if (header := _HEADER.fullmatch(lines[0].text)) and header[1] not in ("Qubit", "Ising"):
        raise _not_qubits(header[1], lines[0].number)
    if lines[-1].text.rstrip().endswith("+") or not (body := _without_titles(lines)):
        raise FileFault("the sum ends before its last term", "Save it again.", lines[-1].number)
    words, rows, qubits, lengths = [], [], 0, {}
    for number, line in body:
        for piece in filter(None, _pieces(line)):
            term = _split(piece)
            if term is None:
                raise FileFault(f"{excerpt(piece)} is not a term of a Pauli sum", _EXAMPLE, number)
            if term.re is _BRACKETED:
                factors = _factors(term["factors"], number)
            else:
                factors = dict(enumerate(term["word"].upper()))
                lengths[len(factors)] = number
                if len(lengths) > 1:
                    raise FileFault(
                        f"{excerpt(term['word'])} has {len(factors)} letter(s), but the words "
                        f"before it have {next(iter(lengths))}",
                        "Give every word one letter for each qubit, with I for the identity.",
                        number,
                    )
            qubits = max(qubits, max(factors, default=-1) + 1)
            words.append(tuple(pair for pair in sorted(factors.items()) if pair[1] != "I"))
            rows.append(Row(number, [_coefficient(term)]))
    terms: dict[Word, complex] = {}
    values = read_values(rows, place="the coefficient")
    for word, row, (value,) in zip(words, rows, values, strict=True):
        terms[word] = terms.get(word, 0) + complex(value)
        if not cmath.isfinite(terms[word]):
            raise FileFault("this word's total is not finite", "Scale the sum down.", row.line)
    return PauliText(terms, qubits)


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


def _without_titles(lines: list[Line]) -> list[Line]:
    """Drop leading prose, but nothing that may be a term with a mistake in it."""
    for start, line in enumerate(lines):
        pieces = re.findall(r"[^\s,;:=|*\"']+", line.text[:_LONGEST_SAMPLE])
        numeric = [bool(re.match(r"[IXYZ]*+[-+(.]*+\d", piece)) for piece in pieces] or [False]
        pauli = any(re.fullmatch(r"[IXYZ]+|\[[IXYZ]\d.*", piece) for piece in pieces)
        if pauli or numeric[0] or numeric[-1] or (any(numeric) and len(pieces) < 4):
            return lines[start:]
    return []


def _pieces(text: str) -> list[str]:
    pieces = _BETWEEN_TERMS.split(text) if "]" in text else [text]
    return [piece.strip(" \t,;|").removesuffix("+").rstrip() for piece in pieces]


def _split(text: str) -> re.Match[str] | None:
    term = _BRACKETED.fullmatch(text) or _WORD_FIRST.fullmatch(text) or _WORD_LAST.fullmatch(text)
    # "X,1,2" is a labelled row: where commas separate, none is a decimal comma.
    if term and term.re is not _BRACKETED and re.sub(ENCLOSED, "", text).count(",") > 1:
        return None
    return term


def _is_term(term: re.Match[str]) -> bool:
    value = _coefficient(term)
    is_number = parse_number(value.replace(",", ".")) is not None
    if term.re is not _BRACKETED:
        return is_number
    if _FACTOR.match(term["factors"].strip()) or re.match(r"[\d\s]++\^", term["factors"]):
        return True
    written = term["value"].strip(" \t+-")
    return is_number and bool(written) and "*" not in written


def _coefficient(term: re.Match[str]) -> str:
    text = unquote(term["value"].strip(" \t*,;")).removeprefix("+").lstrip()
    if term.re is _BRACKETED and text in ("", "-"):
        return f"{text}1"
    if text.startswith("-") and text[1:].lstrip().startswith("("):  # "- (1+2j) * XX"
        value = parse_number(text[1:].lstrip())
        return text if value is None else repr(-value)
    return re.sub(r"^-\s++", "-", text)


def _factors(text: str, line: int) -> dict[int, str]:
    if _LADDER.fullmatch(text):
        raise _not_qubits("Fermion", line)
    factors: dict[int, str] = {}
    for piece in text.replace(",", " ").split():
        factor = _FACTOR.fullmatch(piece)
        if not factor:
            raise FileFault(f"{excerpt(piece)} is not a Pauli factor such as X0", _EXAMPLE, line)
        if int(factor[2]) in factors:
            raise FileFault(
                f"qubit {factor[2]} occurs twice in one word", "Multiply its factors out.", line
            )
        factors[int(factor[2])] = factor[1].upper()
    return factors


def _not_qubits(kind: str, line: int) -> FileFault:
    fermionic = kind in ("Fermion", "Majorana")
    mapping = "jordan_wigner or bravyi_kitaev" if fermionic else "a binary or unary mapping"
    return FileFault(
        f"this is a {kind}Operator, not a sum of Pauli words",
        f"Map it to qubits first, with {mapping} (OpenFermion or PennyLane), and save the result.",
        line,
    )
