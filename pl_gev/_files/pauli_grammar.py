"""The one grammar of Pauli sums.

    sum      = term, { term }
    term     = [ signs ], [ number ], operator  |  [ signs ], operator, number
    operator = atom, { [ "*" | "@" ], atom }
    atom     = word like XIZ  |  factor like X0 or X(0)  |  a sum in any brackets

Quotes, commas, colons and line ends only keep tokens apart. A term ends once it has both of its
parts, or at a sign.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pl_gev._files.cells import Row
from pl_gev._files.entries import parse_number
from pl_gev._files.faults import MAX_TERMS, FileFault, check_items, excerpt
from pl_gev._files.lines import Line
from pl_gev._files.pauli_tokens import Token

ATOMS = ("word", "factor", "identity", "open", "ladder")
_EXAMPLE = "Write each term as 'IXYZ 0.5' or '0.5 X1 Y2', and start any other line with #."
_MOST_DEPTH = 50


class Term(NamedTuple):
    """``sign`` times the product of some of the parser's ``numbers``, times these letters."""

    letters: dict[int, str]
    numbers: tuple[int, ...] = ()
    sign: int = 1


class Parser:
    """Recursive descent, with one token of lookahead, and two after a number."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._rest, self._ahead = iter(tokens), list[Token]()
        self._last: Token | None = None
        self._end_of_last_term: Line | None = None
        #: Each number's text, to be read with one decimal mark for all.
        self.numbers: list[Row] = []
        #: The words as they were written, if they were written out.
        self.words: set[str] = set()
        self.qubits = 0

    def sum(self, depth: int = 0) -> list[Term]:
        terms: list[Term] = []
        while (kind := self._skip("gap", "newline")) not in ("end", "close"):
            terms += self._term(depth)
            check_items(len(terms), MAX_TERMS, "terms")
        if (kind == "close") != (depth > 0) or not terms:
            raise self._fault()
        self._take()
        return terms

    def _term(self, depth: int) -> list[Term]:
        signs, start = "", self._peek()
        while self._skip("newline") == "sign":
            signs += self._take().text
        if self._peek().kind == "end":
            raise FileFault(
                "the sum ends before its last term", "Save it again.", start.line.number
            )
        start, shares_its_line = self._peek(), self._peek().line == self._end_of_last_term
        number = self._number() if self._peek().kind == "number" else None
        if self._skip("gap", "times", "newline") not in ATOMS:
            raise self._fault(start if number is not None else None)
        if shares_its_line and self._peek().line != start.line:  # a number too many on that line
            raise self._fault(start)
        is_word, operator = self._peek().kind == "word", self._operator(depth)
        if number is None and not operator[0].numbers and self._has_number_after(is_word):
            self._skip("gap", "times", "newline")
            number = self._number()
        if number is None and is_word and not (signs or self._is_signed(self._peek())):
            raise self._fault(start)
        # What follows on the same line must be set apart, or it may be a part of this term.
        after = self._peek()
        is_apart = self._is_signed(after) or (is_word and after.kind == "word")
        if after.kind in ("number", *ATOMS) and not is_apart:
            raise self._fault()
        self._end_of_last_term = self._last and self._last.line
        own, sign = () if number is None else (number,), (-1) ** signs.count("-")
        return [Term(term.letters, term.numbers + own, term.sign * sign) for term in operator]

    def _operator(self, depth: int) -> list[Term]:
        is_word, terms = self._peek().kind == "word", self._atom(depth)
        while not is_word:
            follows = self._peek(1).kind
            is_listed = (
                depth and self._peek().kind == "gap" and self._last_kind == follows == "factor"
            )
            if is_listed or (self._peek().kind == "times" and follows in ATOMS):
                self._take()
            if self._peek().kind not in ATOMS:
                break
            line, others = self._peek().line.number, self._atom(depth)
            check_items(len(terms) * len(others), MAX_TERMS, "terms")
            terms = [_product(term, other, line) for term in terms for other in others]
        return terms

    def _atom(self, depth: int) -> list[Term]:
        if self._peek().kind == "open" and depth == _MOST_DEPTH:
            raise self._fault()
        kind, text, line = self._take()
        if kind == "open":
            return self.sum(depth + 1)
        if kind == "ladder":
            raise not_qubits("Fermion", line.number)
        if kind == "word":
            letters = dict(enumerate(text.upper()))
            if (length := len(next(iter(self.words), text))) != len(text):
                raise FileFault(
                    f"{excerpt(text)} has {len(text)} letter(s), but the words before it have "
                    f"{length}",
                    "Give every word one letter for each qubit, with I for the identity.",
                    line.number,
                )
            self.words.add(text)
        else:
            letter = text.removeprefix("Pauli")[0].upper().replace("[", "I")
            letters = dict.fromkeys(map(int, re.findall(r"\d{1,9}", text)), letter)
        self.qubits = max(self.qubits, max(letters, default=-1) + 1)
        return [Term({qubit: letter for qubit, letter in letters.items() if letter != "I"})]

    def _has_number_after(self, is_word: bool) -> bool:
        """A signed number just before an operator begins the next term instead."""
        skipped = ("gap", "times", "newline") if is_word else ("gap", "times")
        place = 0
        while self._peek(place).kind in skipped:
            place += 1
        number, following = self._peek(place), self._peek(place + 1).kind
        begins_next = self._is_signed(number) and following in ("times", *ATOMS)
        return number.kind == "number" and not begins_next

    def _number(self) -> int:
        _, text, line = self._take()
        inner = text[1:-1].strip() if text.startswith("(") and parse_number(text) is None else text
        self.numbers.append(Row(line.number, [re.sub(r"^([+-])\s++", r"\1", inner)]))
        return len(self.numbers) - 1

    @staticmethod
    def _is_signed(token: Token) -> bool:
        return token.kind == "sign" or (token.kind == "number" and token.text[0] in "+-")

    @property
    def _last_kind(self) -> str:
        return self._last.kind if self._last else ""

    def _peek(self, place: int = 0) -> Token:
        while len(self._ahead) <= place:
            previous = self._ahead[-1] if self._ahead else self._last
            line = previous.line if previous else Line(1, "")
            self._ahead.append(next(self._rest, None) or Token("end", "", line))
        return self._ahead[place]

    def _take(self) -> Token:
        self._peek()
        self._last = self._ahead.pop(0)
        return self._last

    def _skip(self, *kinds: str) -> str:
        """The kind of the first token after these."""
        while self._peek().kind in kinds:
            self._take()
        return self._peek().kind

    def _fault(self, start: Token | None = None) -> FileFault:
        """For the term that began with ``start``, unless the next token is the culprit."""
        kind, text, line = self._peek()
        if kind == "other":
            cause = f": {excerpt(text)} is not a number, and not a Pauli factor such as X0"
        else:
            cause, line = "", (start or self._peek()).line
        said = f"{excerpt(line.text.strip())} is not a term of a Pauli sum{cause}"
        return FileFault(said, _EXAMPLE, line.number)


def not_qubits(kind: str, line: int) -> FileFault:
    fermionic = kind in ("Fermion", "Majorana")
    mapping = "jordan_wigner or bravyi_kitaev" if fermionic else "a binary or unary mapping"
    return FileFault(
        f"this is a {kind}Operator, not a sum of Pauli words",
        f"Map it to qubits first, with {mapping} (OpenFermion or PennyLane), and save the result.",
        line,
    )


def _product(term: Term, other: Term, line: int) -> Term:
    if shared := term.letters.keys() & other.letters.keys():
        raise FileFault(
            f"qubit {min(shared)} occurs twice in one word", "Multiply its factors out.", line
        )
    return Term(term.letters | other.letters, term.numbers + other.numbers, term.sign * other.sign)
