"""Reading PennyLane operators, and Pauli sums from files, without forming their matrices."""

import sys
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from pl_gev._base.errors import warn
from pl_gev._files import PauliText
from pl_gev._problems.gate_lists import (
    BlockEncoding,
    GateList,
    Wires,
    is_function_or_tape,
    read_gates,
)

#: The coefficient of each word, given as the masks x and z of X**x Z**z. The first wire's bit is
#: the highest, and a Y's factor i is part of the coefficient.
Terms = dict[tuple[int, int], complex]

# A gate or observable on more wires than this is a dense matrix in all but name.
_MOST_WIRES_TO_DECOMPOSE = 5
_BLOCK_ENCODINGS = ("PrepSelPrep", "BlockEncode", "FABLE")
_UNMAPPED = {
    ("FermiWord", "FermiSentence", "FermiC", "FermiA"): (
        "fermionic",
        "qp.jordan_wigner({0}), qp.parity_transform({0}, n) or qp.bravyi_kitaev({0}, n)",
    ),
    ("FermionOperator", "InteractionOperator"): (
        "fermionic",
        "openfermion.jordan_wigner({0}) or openfermion.bravyi_kitaev({0})",
    ),
    ("BoseWord", "BoseSentence"): ("bosonic", "qp.binary_mapping({0}) or qp.unary_mapping({0})"),
}


@dataclass(frozen=True)
class Operator:
    name: str
    wires: Wires
    #: Each word's (wire, letter) pairs with its coefficient, if it comes as a Pauli sum.
    words: list[tuple[Iterable[tuple[Hashable, str]], Any]] | None
    #: A PennyLane operator, or the gates of something that is only a circuit.
    source: Any = None

    @cached_property
    def circuit(self) -> GateList | None:
        """Its gates, if it is a unitary circuit, or a block of one, and more than a Pauli word."""
        if self.source is None or isinstance(self.source, GateList):
            return self.source
        if not getattr(self.source, "has_decomposition", False) and not _is_gate(self.source):
            return None
        if self.words is not None and len(self.words) == 1:
            return None
        try:
            return read_gates(self.name, self.source)
        except (ValueError, sys.modules["pennylane"].exceptions.DecompositionUndefinedError):
            return None

    def terms(self, order: Wires) -> Terms | None:
        """None if only a matrix describes it."""
        if (words := self._all_words) is None:
            return None
        bit = {wire: 1 << place for place, wire in enumerate(reversed(order))}
        terms: Terms = {}
        for word, coefficient in words:
            x, z = (sum(bit[w] for w, letter in word if letter in has) for has in ("XY", "YZ"))
            factor = self._number(coefficient) * (1, 1j, -1, -1j)[(x & z).bit_count() % 4]
            terms[x, z] = terms.get((x, z), 0) + factor
        return {masks: value for masks, value in terms.items() if value}

    def matrix(self, order: Wires) -> Any:
        if self.words is not None:
            return matrix_of(self.terms(order) or {}, len(order))
        if isinstance(self.source, GateList):
            return self.source.scale * self.source.on(order).columns(np.arange(2 ** len(order)))
        try:
            if self.source.has_sparse_matrix and not self.source.has_matrix:
                return self.source.sparse_matrix(wire_order=list(order))
            return sys.modules["pennylane"].matrix(self.source, wire_order=list(order))
        except Exception as error:  # each kind of operator has its own way to have no matrix
            raise ValueError(
                f"{self.name} is a {self.source.name}, which has no matrix; pass an observable or "
                "a gate, or sums and products of them."
            ) from error

    def as_data(self, order: Wires) -> PauliText | np.ndarray:
        """On the wires 0, 1, ..., with nothing of PennyLane left."""
        if (words := self._all_words) is None:
            return self.matrix(order)
        numbered = (tuple(sorted((order.index(w), p) for w, p in word)) for word, _ in words)
        return PauliText(
            {n: self._number(c) for n, (_, c) in zip(numbered, words, strict=True)}, len(order)
        )

    @cached_property
    def _all_words(self) -> list[Any] | None:
        if isinstance(self.source, GateList):
            return None
        if self.words is not None or (sentence := _as_sentence(self.source)) is None:
            return self.words
        return _words(sentence)

    def _number(self, coefficient: Any) -> complex:
        try:
            value = complex(coefficient)
        except (TypeError, ValueError):
            value = complex("nan")
        if not abs(value) < 1e300:
            raise ValueError(
                f"{self.name} has the coefficient {coefficient!r}; each must be one finite number."
            )
        return value


def as_operator(name: str, value: Any) -> Operator | None:
    """None for anything that is not an operator."""
    kind, qp = type(value).__name__, sys.modules.get("pennylane")
    for kinds, (particles, mappings) in _UNMAPPED.items():
        if kind in kinds:
            raise ValueError(
                f"{name} is a {particles} operator. Map it to qubits first, with "
                f"{mappings.format(name)}."
            )
    if isinstance(value, BlockEncoding) or is_function_or_tape(value):
        gates = (
            vars(value)["_block"] if isinstance(value, BlockEncoding) else read_gates(name, value)
        )
        return Operator(name, gates.wires, None, gates)
    if isinstance(value, PauliText):
        return Operator(name, tuple(range(value.qubits)), list(value.terms.items()))
    if kind == "QubitOperator" and isinstance(getattr(value, "terms", None), dict):  # OpenFermion's
        wires = dict.fromkeys(wire for word in value.terms for wire, _ in word)
        return Operator(name, tuple(wires), list(value.terms.items()))
    if qp and isinstance(
        value, qp.operation.Operator | qp.pauli.PauliSentence | qp.pauli.PauliWord
    ):
        sentence = value.pauli_rep
        return Operator(
            name, tuple(value.wires), None if sentence is None else _words(sentence), value
        )
    return None


def choose_order(operators: list[Operator], wire_order: Any) -> Wires:
    """The user's order; else sorted, or as they first appear if the labels do not sort."""
    used = list(dict.fromkeys(wire for operator in operators for wire in operator.wires))
    if wire_order is None:
        if not used:
            raise ValueError("The operator acts on no wire; name its wires with wire_order.")
        try:
            return tuple(sorted(used))  # type: ignore[type-var]
        except TypeError:
            return tuple(used)
    try:
        order = tuple(w.item() if isinstance(w, np.generic) else w for w in wire_order)
        fits = set(used) <= set(order) and 0 < len(set(order)) == len(order)
    except TypeError:
        fits = False
    if not fits:
        raise ValueError(
            f"wire_order must list each of the operators' wires {used} once, and may add others; "
            f"got {wire_order!r}."
        )
    return order


def matrix_of(terms: Terms, qubits: int) -> np.ndarray:
    columns, matrix = np.arange(2**qubits), np.zeros((2**qubits, 2**qubits), dtype=complex)
    for (x, z), coefficient in terms.items():
        matrix[columns ^ x, columns] += (
            np.where(np.bitwise_count(columns & z) & 1, -1, 1) * coefficient
        )
    return matrix


def hint_at_block_encoding(operator: Operator) -> None:
    if (template := getattr(operator.source, "name", None)) in _BLOCK_ENCODINGS:
        warn(
            f"{operator.name} is a {template}, which stands for its whole unitary here. For the "
            "block that it encodes, pass pl_gev.BlockEncoding(operation, ancillas, scale)."
        )


def _is_gate(value: Any) -> bool:
    return isinstance(value, sys.modules["pennylane"].operation.Operation)


def _words(sentence: Any) -> list[Any]:
    return [(tuple(word.items()), coefficient) for word, coefficient in sentence.items()]


def _as_sentence(operator: Any) -> Any:
    """A Pauli sum from one whose small parts are not: projectors, ladder operators, gates."""
    qp = sys.modules["pennylane"]
    if operator.pauli_rep is not None:
        return operator.pauli_rep
    if isinstance(operator, qp.ops.SProd):
        base = _as_sentence(operator.base)
        return None if base is None else base * operator.scalar
    if isinstance(operator, qp.ops.Sum | qp.ops.Prod):
        parts = [_as_sentence(part) for part in operator.operands]
        join = (lambda a, b: a + b) if isinstance(operator, qp.ops.Sum) else (lambda a, b: a @ b)
        return None if any(part is None for part in parts) else reduce(join, parts)
    if len(operator.wires) > _MOST_WIRES_TO_DECOMPOSE or not operator.has_matrix:
        return None
    matrix = operator.matrix()
    # PennyLane drops coefficients below about 1e-8, so it is given a matrix of a large norm.
    scale = (np.abs(matrix).max() or 1.0) * 2.0**-26
    options = {"wire_order": operator.wires, "pauli": True, "check_hermitian": False}
    return qp.pauli_decompose(matrix / scale, **options) * scale
