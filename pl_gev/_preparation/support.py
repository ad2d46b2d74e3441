"""The basis states of a sparse state, as CNOTs and Xs move them about.

A term is one of those basis states, known by its place in the list first given. A set of terms is
an integer with one bit for each, so a gate acts on all the terms in one operation.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_gev._base.gate import Gate


class Support(NamedTuple):
    #: The terms that still have an amplitude.
    terms: int
    #: For each qubit, those of the terms in which it is 1.
    columns: tuple[int, ...]

    @classmethod
    def of(cls, indices: Sequence[int], qubits: int) -> "Support":
        width = qubits // 8 + 1
        rows = np.frombuffer(b"".join(index.to_bytes(width) for index in indices), dtype=np.uint8)
        bits = np.unpackbits(rows.reshape(-1, width), axis=1)[:, 8 * width - qubits :]
        packed = np.packbits(bits.T, axis=1, bitorder="little")
        columns = tuple(int.from_bytes(column.tobytes(), "little") for column in packed)
        return cls((1 << len(indices)) - 1, columns)

    @property
    def size(self) -> int:
        return self.terms.bit_count()

    def after(self, gates: Sequence[Gate]) -> "Support":
        columns = list(self.columns)
        for gate in gates:
            flipped = columns[gate.qubits[0]] if gate.name == "CNOT" else self.terms
            columns[gate.qubits[-1]] ^= flipped
        return Support(self.terms, tuple(columns))

    def without(self, terms: int) -> "Support":
        left = self.terms & ~terms
        return Support(left, tuple(column & left for column in self.columns))

    def where(self, qubits: Sequence[int]) -> int:
        """The terms in which all these qubits are 1."""
        terms = self.terms
        for qubit in qubits:
            terms &= self.columns[qubit]
        return terms

    def unlike(self, term: int) -> list[int]:
        """For each qubit, the terms that differ there from this one (a set of one)."""
        return [column ^ self.terms if column & term else column for column in self.columns]


def members(terms: int, count: int) -> np.ndarray:
    """A set of terms as ``count`` booleans."""
    packed = np.frombuffer(terms.to_bytes(count // 8 + 1, "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").astype(bool)


def thinning_gates(support: Support) -> list[Gate]:
    """CNOTs that make the terms more alike. They cut Jordan-Wigner strings down to their ends."""
    columns, size = list(support.columns), support.size

    def minority(column: int) -> int:
        ones = column.bit_count()
        return min(ones, size - ones)

    def gain(control: int, target: int) -> int:
        return minority(columns[target]) - minority(columns[target] ^ columns[control])

    busy = [qubit for qubit, column in enumerate(columns) if minority(column)]
    gains = {pair: gain(*pair) for pair in itertools.permutations(busy, 2)}
    gates = []
    while gains and gains[best := max(gains, key=gains.__getitem__)] > 1:
        control, target = best
        columns[target] ^= columns[control]
        gates.append(Gate("CNOT", best))
        for other in busy:
            if other != target:
                gains[other, target] = gain(other, target)
                gains[target, other] = gain(target, other)
    return gates


def confining_gates(support: Support, most: int) -> tuple[list[int], list[Gate]] | None:
    """At most ``most`` qubits that tell the terms apart, and gates that clear all the others.

    A qubit can be cleared if it is a parity of those kept, which Gaussian elimination decides.
    """
    anchor = support.terms & -support.terms
    kept: list[int] = []
    basis: list[tuple[int, int]] = []  # a reduced column, and the kept qubits that add up to it
    gates = []
    for qubit, column in enumerate(support.unlike(anchor)):
        sources = 0
        for reduced, parts in basis:
            if column ^ reduced < column:
                column, sources = column ^ reduced, sources ^ parts
        if column:
            if len(kept) == most:
                return None
            basis.append((column, sources | 1 << qubit))
            kept.append(qubit)
        elif sources:
            gates += [Gate("CNOT", (source, qubit)) for source in kept if sources >> source & 1]
    columns = support.after(gates).columns
    ones = [qubit for qubit, column in enumerate(columns) if column == support.terms]
    return kept, gates + [Gate("PauliX", (qubit,)) for qubit in ones]
